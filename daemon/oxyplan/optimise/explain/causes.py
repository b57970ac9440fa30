"""Why a plan has too little or too much oxygen at some time, by the plan's own numbers."""

import numpy as np

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.explain.headers import is_full
from oxyplan.optimise.explain.limits import Limit, Mask, grouped, limits_of
from oxyplan.optimise.explain.wording import flow_nm3_h
from oxyplan.optimise.plan.result import Plan
from oxyplan.plant.buffering import links_that_hold
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array
from oxyplan.plant.floors import at_floor
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.level_phrase import LevelPhrase
from oxyplan.plant.network import Plant, Steering, Unit
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.translation import plant_of

_STARTS_LOW = LevelPhrase(
    Phrase("limit.starts_low", "the holder starts low, at {level:volume}"),
    Phrase("limit.starts_at_low_pressure", "the holder starts low, at {level}"),
)
_STARTS_HIGH = LevelPhrase(
    Phrase("limit.starts_high", "the holder starts high, at {level:volume}"),
    Phrase("limit.starts_at_high_pressure", "the holder starts high, at {level}"),
)
_SURPLUS_LATER = Phrase("remedy.surplus_later", "the plan must also allow for a surplus later")
_SHORTAGE_LATER = Phrase("remedy.shortage_later", "the plan must also allow for a shortage later")
_LESSER_COST = Phrase("cause.lesser_cost", "it accepts this as the lesser cost")
_RAISES = Phrase("cause.raises", "the plan raises {loads:and}")
_LOWERS = Phrase("cause.lowers", "the plan lowers {loads:and}")
_TO_LOAD = Phrase("cause.to_load", "{name} to {flow:flow}")
_NOT_AT_MINIMUM = Phrase("cause.not_at_minimum", "the plan does not turn {names:and} fully down")
_NOT_AT_MAXIMUM = Phrase("cause.not_at_maximum", "the plan does not turn {names:and} fully up")
_BY_HAND = Phrase("limit.state.by_hand", "moved only by orders")
_AT_FLOOR = Phrase("limit.state.at_floor", "held up by the floor for {gases:and}")


def causes_of(
    case: Case, plan: Plan, period: int, at_other_limit: Mask, *, surplus: bool
) -> list[Message]:
    """Of a surplus or a shortage in `period`.

    `at_other_limit` is when the holder has no room the other way. What came before the last such
    time is no cause.
    """
    holder, earlier = case.gasholder, np.flatnonzero(at_other_limit[:period])
    first = max(period // 2, int(earlier[-1]) + 1 if earlier.size else 0)
    limits, choices = _of_units(case, plan, slice(first, period + 1), surplus=surplus)
    causes = []
    if must_allow := at_other_limit[period + 1 :].any() and bool(choices):
        causes.append((_SHORTAGE_LATER if surplus else _SURPLUS_LATER)())
    room = holder.max - holder.level if surplus else holder.level - holder.min
    if room < holder.half_range / 2 and not earlier.size:
        causes.append((_STARTS_HIGH if surplus else _STARTS_LOW)(holder, level=holder.level))
    return [*causes, *limits, *choices, *([_LESSER_COST()] if choices and not must_allow else [])]


def _of_units(
    case: Case, plan: Plan, run_up: slice, *, surplus: bool
) -> tuple[list[Message], list[Message]]:
    """A limit is a cause only if no ASU has room in `run_up`. Room left is the plan's own choice.

    An upset, such as an outage, is a cause in any case.
    """
    plant = plant_of(case)
    reaches = {name: each[run_up] for name, each in _reach_the_holder(plant, plan).items()}
    limits = [
        limit._replace(applies=applies)
        for limit in (*limits_of(case, plan), *_other_holds(plant, plan))
        if (limit.holds_level_up if surplus else limit.holds_level_down)
        and (applies := limit.applies[run_up] & reaches[limit.unit]).any()
    ]
    free = {name: each.copy() for name, each in reaches.items()}
    for limit in limits:
        free[limit.unit] &= ~limit.applies
    loads = {asu: np.array(plan.loads[asu.name]) for asu in plant.of_kind(ASU)}
    with_room = [
        asu
        for asu, load in loads.items()
        if (free[asu.name] & (load[run_up] > asu.low + _slack(asu) if surplus else True)).any()
    ]
    states: dict[str, Message] = {}
    for limit in limits:
        is_asu = limit.unit in plan.loads
        if limit.is_upset or not (with_room or (free[limit.unit].any() and not is_asu)):
            states.setdefault(limit.unit, limit.state)
    return grouped(states), _choices(
        case, {a: loads[a] for a in with_room}, run_up, surplus=surplus
    )


def _choices(
    case: Case, loads: dict[Unit, Array], run_up: slice, *, surplus: bool
) -> list[Message]:
    """What the plan does with the ASUs that have room."""
    moved, others, sign = [], [], 1 if surplus else -1
    for asu, load in loads.items():
        first, last = load[run_up][[0, -1]]
        if sign * (last - first) > _slack(asu) and first >= asu.low:
            moved.append(_TO_LOAD(name=asu.name, flow=flow_nm3_h(case, last)))
        else:
            others.append(asu.name)
    moves, keeps = (_RAISES, _NOT_AT_MINIMUM) if surplus else (_LOWERS, _NOT_AT_MAXIMUM)
    return ([moves(loads=moved)] if moved else []) + ([keeps(names=others)] if others else [])


def _slack(asu: Unit) -> float:
    return 1e-6 * (1 + asu.high)


def _other_holds(plant: Plant, plan: Plan) -> list[Limit]:
    """They have sentences of their own, and so are not among the plan's limits."""
    always, floors = np.ones(plant.periods, bool), at_floor(plant, plan.setpoints(plant))
    holds = [Limit(asu.name, _BY_HAND(), always, True, True) for asu in plant.by_hand]
    for asu in plant.of_kind(ASU):
        if gases := [gas for gas in floors if asu.yields.get(gas)]:
            binds = np.any([floors[gas] for gas in gases], axis=0)
            holds.append(Limit(asu.name, _AT_FLOOR(gases=gases), binds, False, True))
    return holds


def _reach_the_holder(plant: Plant, plan: Plan) -> dict[str, Mask]:
    """By unit: the periods in which its limits bear on the holder, with no full link between."""
    passes = {HOLDER: np.ones(plant.periods, bool)}
    for header, result in plan.headers.items():
        compressors = links_that_hold(plant, header, Steering.TAKES_SURPLUS)
        full = [is_full(link, np.array(plan.links[link.name])) for link in compressors]
        blocked = np.all(full, axis=0) & np.any([plan.links[c.name] for c in compressors], axis=0)
        losing = np.add(result.vent, result.shortage) > 0
        joined = any(link.feeds.keys() == {header, HOLDER} for link in plant.automatic)
        passes[header] = ~(blocked | losing) & (joined or HOLDER in plant.buffer_shares(header))
    nowhere = np.zeros(plant.periods, bool)
    return {
        unit.name: np.any([passes.get(header, nowhere) for header in unit.feeds], axis=0)
        for unit in plant.units
    }
