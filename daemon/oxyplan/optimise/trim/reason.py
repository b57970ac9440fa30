"""One short sentence on why trim moves as it does."""

from collections.abc import Mapping, Sequence

import numpy as np

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.explain.wording import during, flow_nm3_h
from oxyplan.optimise.trim.records import TrimState
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.plant.network import Header, Unit
from oxyplan.plant.stepping import Trajectory

_MOVE = Phrase("trim.move", "{move}, because {cause}.")
_SUPPLY_UP = Phrase("trim.supply_up", "Supply rises by {flow:flow}")
_SUPPLY_DOWN = Phrase("trim.supply_down", "Supply falls by {flow:flow}")
_FURNACES_UP = Phrase("trim.furnaces_up", "The furnaces get more oxygen")
_FURNACES_DOWN = Phrase("trim.furnaces_down", "The furnaces get less oxygen")
_LIQUEFIER_UP = Phrase("trim.liquefier_up", "More oxygen is liquefied")
_LIQUEFIER_DOWN = Phrase("trim.liquefier_down", "Less oxygen is liquefied")
_SWAP = Phrase("trim.swap", "{lowered} goes down and {raised} goes up")
_STEADY = Phrase(
    "trim.steady", "No move is needed: the level should stay from {low:about} to {high:volume}."
)
_LOW = Phrase("trim.cause.low", "the holder is low")
_HIGH = Phrase("trim.cause.high", "the holder is high")
_PEAK = Phrase("trim.cause.peak", "demand will draw the holder down {when}")
_LULL = Phrase("trim.cause.lull", "a lull in demand will fill the holder {when}")
_CHEAPER = Phrase("trim.cause.cheaper", "that costs less over the hours ahead")
_LIMITS = Phrase("trim.cause.limits", "that suits their limits in the hours ahead")
_RESERVE = Phrase("trim.cause.reserve", "the tank is below its reserve")
_VENTS = Phrase(
    "trim.vents", "Trim cannot hold the level: {lost:volume} would be vented, starting {when}."
)
_MAKES_UP = Phrase(
    "trim.makes_up",
    "Trim cannot hold the level: {lost:volume} would be made up from liquid, starting {when}.",
)

# The level is off its target beyond this share of the holder's range.
_OFF_TARGET = 0.2
_NEAR_MINUTES = 180
# Of the largest setpoint.
_LEAST_MOVE = 1e-5


def reason_for(case: Case, state: TrimState, run: Trajectory, holder: Header) -> Message:
    """`run` covers the periods that trim looked at."""
    plant, left = run.plant, run.plant.periods - state.periods_beyond
    lost = np.array([run.vent[holder.name], run.makeup(holder.name)])[:, :left]
    if lost.any():
        period = int(lost.any(axis=0).argmax())
        side = int(lost[:, period].argmax())
        when = during(case, state.period + period)
        return (_VENTS, _MAKES_UP)[side](lost=float(lost[side].sum()), when=when)

    def because(move: Message, kind: str, *, adds: bool) -> Message:
        unsteered = _level_without_moves(run, holder, plant.of_kind(kind))
        return _MOVE(move=move, cause=_cause(case, state.period, holder, unsteered, adds=adds))

    moves = {kind: _first_moves(run, kind) for kind in (ASU, FURNACE, LIQUEFIER)}
    load, rate, liquefied = (sum(each.values()) for each in moves.values())
    if (flow := flow_nm3_h(case, abs(load))) >= 1:
        return because((_SUPPLY_UP if load > 0 else _SUPPLY_DOWN)(flow=flow), ASU, adds=load > 0)
    if abs(rate) > 1e-6:
        return because((_FURNACES_UP if rate > 0 else _FURNACES_DOWN)(), ASU, adds=rate < 0)
    if flow_nm3_h(case, abs(liquefied)) >= 1:
        if liquefied > 0 and any(tank.level < tank.reserve for tank in plant.tanks):
            return _MOVE(move=_LIQUEFIER_UP(), cause=_RESERVE())
        move = _LIQUEFIER_UP if liquefied > 0 else _LIQUEFIER_DOWN
        return because(move(), LIQUEFIER, adds=liquefied < 0)
    level = run.levels[holder.name][:left]
    steady = _STEADY(low=level.min(), high=level.max())
    return _swap(run, moves[ASU]) or _swap(run, moves[FURNACE]) or steady


def _first_moves(run: Trajectory, kind: str) -> dict[Unit, float]:
    return {
        unit: 0.0 if unit.setpoint is None else float(run.setpoints[unit][0]) - unit.setpoint
        for unit in run.plant.of_kind(kind)
    }


def _level_without_moves(run: Trajectory, holder: Header, units: Sequence[Unit]) -> Array:
    """Were these units to stay where they are, and the holder to have no limits."""
    surplus = run.surplus(holder.name)
    for unit in units:
        path = run.setpoints[unit]
        moved = path - (path[0] if unit.setpoint is None else unit.setpoint)
        surplus -= unit.feeds.get(holder.name, 0) * unit.scale * moved
    return np.asarray(holder.level + surplus.cumsum())


def _swap(run: Trajectory, moves: Mapping[Unit, float]) -> Message | None:
    """Moves that cancel out."""
    if not moves:
        return None
    lowered, raised = min(moves, key=moves.__getitem__), max(moves, key=moves.__getitem__)
    least = _LEAST_MOVE * max(run.setpoints[unit][0] for unit in moves)
    if min(moves[raised], -moves[lowered]) <= least:
        return None
    move = _SWAP(lowered=lowered.name, raised=raised.name)
    return _MOVE(move=move, cause=_CHEAPER() if run.plant.currency else _LIMITS())


def _cause(case: Case, first: int, holder: Header, unsteered: Array, *, adds: bool) -> Message:
    sign, far = 1 if adds else -1, _OFF_TARGET * (holder.max - holder.min)
    if sign * (holder.target - holder.level) > far:
        return _LOW() if adds else _HIGH()
    gaps = sign * (holder.target - unsteered)
    if case.economics and gaps[: round(_NEAR_MINUTES / case.period_minutes) or 1].max() <= far:
        return _CHEAPER()
    period = int((gaps > far).argmax() if gaps.max() > far else gaps.argmax())
    return (_PEAK if adds else _LULL)(when=during(case, first + period))
