"""One short sentence on why trim moves as it does."""

from collections.abc import Mapping, Sequence

import numpy as np

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.explain.headers import why_short, why_vented
from oxyplan.optimise.explain.wording import ahead, flow_nm3_h
from oxyplan.optimise.header_results import link_flows
from oxyplan.optimise.trim.records import TrimState
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.level_phrase import LevelPhrase
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.plant.network import Header, Unit
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.stepping import Trajectory

_MOVE = Phrase("trim.move", "{move}, because {cause}.")
_SUPPLY_UP = Phrase("trim.supply_up", "Supply rises by {flow:flow}")
_SUPPLY_DOWN = Phrase("trim.supply_down", "Supply falls by {flow:flow}")
_FURNACES_UP = Phrase("trim.furnaces_up", "The furnaces get more oxygen")
_FURNACES_DOWN = Phrase("trim.furnaces_down", "The furnaces get less oxygen")
_LIQUEFIER_UP = Phrase("trim.liquefier_up", "More oxygen is liquefied")
_LIQUEFIER_DOWN = Phrase("trim.liquefier_down", "Less oxygen is liquefied")
_SWAP = Phrase("trim.swap", "{lowered} goes down and {raised} goes up")
_STEADY = LevelPhrase(
    Phrase(
        "trim.steady", "No move is needed: the level should stay from {low:about} to {high:volume}."
    ),
    Phrase(
        "trim.steady_pressure", "No move is needed: the pressure should stay from {low} to {high}."
    ),
)
_LOW = LevelPhrase(
    Phrase("trim.cause.low", "the holder is low"),
    Phrase("trim.cause.low_pressure", "the holder is low, at {level}"),
)
_HIGH = LevelPhrase(
    Phrase("trim.cause.high", "the holder is high"),
    Phrase("trim.cause.high_pressure", "the holder is high, at {level}"),
)
_PEAK = Phrase("trim.cause.peak", "demand will draw the holder down {when}")
_LULL = LevelPhrase(
    Phrase("trim.cause.lull", "a lull in demand will fill the holder {when}"),
    Phrase("trim.cause.lull_pressure", "a lull in demand will raise the holder's pressure {when}"),
)
_FILLS = Phrase("trim.cause.fills", "the holder would run high {when}")
_BELOW_TARGET = Phrase("trim.cause.below_target", "the holder is below its target")
_ABOVE_TARGET = Phrase("trim.cause.above_target", "the holder is above its target")
_FORCED = Phrase(
    "trim.cause.forced",
    "{names:and} must come within its allowed range",
    "{names:and} must come within their allowed ranges",
)
_HELD = Phrase(
    "trim.cause.held",
    "{names:and} goes to the value that was set for it",
    "{names:and} go to the values that were set for them",
)
_BEST = Phrase("trim.cause.best", "that does best over the hours ahead")
_CHEAPER = Phrase("trim.cause.cheaper", "that costs less over the hours ahead")
_LIMITS = Phrase("trim.cause.limits", "that suits their limits in the hours ahead")
_RESERVE = Phrase("trim.cause.reserve", "the tank is below its reserve")
_VENTS = LevelPhrase(
    Phrase(
        "trim.vents", "Trim cannot hold the level: {lost:volume} would be vented, starting {when}."
    ),
    Phrase(
        "trim.vents_at_maximum",
        "Trim cannot keep the pressure below {max}: {lost:volume} would be vented, starting "
        "{when}.",
    ),
)
_MAKES_UP = LevelPhrase(
    Phrase(
        "trim.makes_up",
        "Trim cannot hold the level: {lost:volume} would be made up from liquid, starting {when}.",
    ),
    Phrase(
        "trim.makes_up_at_minimum",
        "Trim cannot keep the pressure above {min}: {lost:volume} would be made up from liquid, "
        "starting {when}.",
    ),
)
_VENTS_AT = Phrase(
    "trim.vents_at", "{lost:volume} would be vented at {header}, starting {when}: {causes:and}."
)
_SHORT_AT = Phrase(
    "trim.short_at", "{header} would be {lost:volume} short, starting {when}: {causes:and}."
)
_HEADER_LOW = Phrase("trim.cause.header_low", "{header} is low")
_HEADER_HIGH = Phrase("trim.cause.header_high", "{header} is high")
_HEADER_FALLS = Phrase("trim.cause.header_falls", "{header} would run low {when}")
_HEADER_RISES = Phrase("trim.cause.header_rises", "{header} would run high {when}")

# The level is off its target beyond this share of the holder's range.
_OFF_TARGET = 0.2
# Less venting at another header than this share of that range would only hide the real reason.
_LEAST_VENTED = 0.005
_NEAR_MINUTES = 180
# Demand lulls below this share of its mean.
_LULL_SHARE = 0.99
# Of the largest setpoint.
_LEAST_MOVE = 1e-5


def reason_for(case: Case, state: TrimState, run: Trajectory) -> Message:
    """`run` covers the periods that trim looked at."""
    plant, left = run.plant, run.plant.periods - state.periods_beyond
    holder = plant.header(HOLDER)
    elsewhere = _losses_elsewhere(case, state.period, run, left)
    if short := elsewhere.get(_SHORT_AT):
        return short
    lost = np.array([run.vent[holder.name], run.makeup(holder.name)])[:, :left]
    if lost.any():
        period = int(lost.any(axis=0).argmax())
        side = int(lost[:, period].argmax())
        when = ahead(case, state.period, period)
        return (_VENTS, _MAKES_UP)[side](case.gasholder, lost=float(lost[side].sum()), when=when)
    if vented := elsewhere.get(_VENTS_AT):
        return vented

    def because(move: Message, kind: str, *, adds: bool) -> Message:
        cause = _forced(run, kind, rises=adds == (kind == ASU)) or _cause(
            case, state.period, run, plant.of_kind(ASU, kind), adds=adds
        )
        return _MOVE(move=move, cause=cause)

    moves = {kind: _first_moves(run, kind) for kind in (ASU, FURNACE, LIQUEFIER)}
    load, rate, liquefied = (sum(each.values()) for each in moves.values())
    if (flow := flow_nm3_h(case, abs(load))) >= 1:
        return because((_SUPPLY_UP if load > 0 else _SUPPLY_DOWN)(flow=flow), ASU, adds=load > 0)
    if abs(rate) > 1e-6:
        return because((_FURNACES_UP if rate > 0 else _FURNACES_DOWN)(), FURNACE, adds=rate < 0)
    if flow_nm3_h(case, abs(liquefied)) >= 1:
        if liquefied > 0 and any(tank.level < tank.reserve for tank in plant.tanks):
            return _MOVE(move=_LIQUEFIER_UP(), cause=_RESERVE())
        move = _LIQUEFIER_UP if liquefied > 0 else _LIQUEFIER_DOWN
        return because(move(), LIQUEFIER, adds=liquefied < 0)
    level = run.levels[holder.name][:left]
    steady = _STEADY(case.gasholder, low=level.min(), high=level.max())
    return _swap(run, moves[ASU]) or _swap(run, moves[FURNACE]) or steady


def _losses_elsewhere(case: Case, first: int, run: Trajectory, left: int) -> dict[Phrase, Message]:
    """The first shortage and the first venting at a header other than the holder."""
    found: dict[Phrase, Message] = {}
    holder = run.plant.header(HOLDER)
    least = {_SHORT_AT: 0.0, _VENTS_AT: _LEAST_VENTED * (holder.max - holder.min)}
    for name in (header.name for header in case.headers):
        for phrase, lost in (
            (_SHORT_AT, run.short[name][:left]),
            (_VENTS_AT, run.vent[name][:left]),
        ):
            if lost.sum() > least[phrase] and phrase not in found:
                period = int(lost.astype(bool).argmax())
                if phrase is _VENTS_AT:
                    causes = why_vented(run.plant, name, period)
                else:
                    causes = why_short(run.plant, link_flows(run), name, period)
                when = ahead(case, first, period)
                found[phrase] = phrase(lost=lost.sum(), header=name, when=when, causes=causes)
    return found


def _first_effect(run: Trajectory, holder: Header) -> float:
    """How much the moves that are made now change what it gets."""
    moves = _first_moves(run, ASU, FURNACE, LIQUEFIER).items()
    effects = (run.plant.effect(u, holder.name) * np.ravel(u.scale)[0] * by for u, by in moves)
    return float(abs(sum(effects)))


def _first_moves(run: Trajectory, *kinds: str) -> dict[Unit, float]:
    return {
        unit: 0.0 if unit.setpoint is None else float(run.setpoints[unit][0]) - unit.setpoint
        for unit in run.plant.of_kind(*kinds)
    }


def _level_without_moves(run: Trajectory, holder: Header, units: Sequence[Unit]) -> Array:
    """Were these units to stay where they are, and the holder to have no limits."""
    surplus = run.surplus(holder.name)
    for unit in units:
        path = run.setpoints[unit]
        moved = path - (path[0] if unit.setpoint is None else unit.setpoint)
        surplus -= run.plant.effect(unit, holder.name) * unit.scale * moved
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


def _forced(run: Trajectory, kind: str, *, rises: bool) -> Message | None:
    """The cause of a move that no unit which trim is free to move has a part in."""
    sign, held, outside, chosen = 1 if rises else -1, [], [], 0.0
    for unit, move in _first_moves(run, kind).items():
        live, has_part = unit.setpoint or 0.0, sign * move > _LEAST_MOVE * unit.high
        if unit.fixed is not None and not np.isnan(unit.fixed[0]):
            held += [unit.name] * has_part
        elif has_part and (live < unit.low if rises else live > unit.capacity(0)):
            outside.append(unit.name)
        elif abs(move) > _LEAST_MOVE * unit.high:
            chosen += sign * move
    if chosen > 0 or not (names := outside or held):
        return None
    return (_FORCED if outside else _HELD)(names=names, count=len(names))


def _cause(
    case: Case, first: int, run: Trajectory, units: Sequence[Unit], *, adds: bool
) -> Message:
    """Of a move that trim chose. The level is blamed only if it is, or would go, the other way."""
    holder = max(run.plant.holders, key=lambda each: _first_effect(run, each))
    sign, far = 1 if adds else -1, _OFF_TARGET * (holder.max - holder.min)
    if (off_target := sign * (holder.target - holder.level)) > far:
        if holder.name != HOLDER:
            return (_HEADER_LOW if adds else _HEADER_HIGH)(header=holder.name)
        return (_LOW if adds else _HIGH)(case.gasholder, level=holder.level)
    gaps = sign * (holder.target - _level_without_moves(run, holder, units))
    if case.economics and gaps[: round(_NEAR_MINUTES / case.period_minutes) or 1].max() <= far:
        return _CHEAPER()
    if gaps.max() <= max(off_target, 0) + holder.tolerance_nm3:
        is_off = holder.name == HOLDER and off_target > holder.tolerance_nm3
        return (_BELOW_TARGET if adds else _ABOVE_TARGET)() if is_off else _BEST()
    period = int((gaps > far).argmax() if gaps.max() > far else gaps.argmax())
    when = ahead(case, first, period)
    if holder.name != HOLDER:
        return (_HEADER_FALLS if adds else _HEADER_RISES)(header=holder.name, when=when)
    if adds:
        return _PEAK(when=when)
    demand = _demand_without_moves(run)
    lulls = demand[: period + 1].min() < _LULL_SHARE * demand.mean()
    return _LULL(case.gasholder, when=when) if lulls else _FILLS(when=when)


def _demand_without_moves(run: Trajectory) -> Array:
    users = (unit for unit in run.plant.units if unit.is_rate)
    return np.asarray(sum(unit.held(run.plant.periods) * unit.scale for unit in users))
