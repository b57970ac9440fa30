"""Why a best effort cannot keep the holder clear of its limits, and what would."""

import math
from collections.abc import Iterator

import numpy as np

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.explain.causes import causes_of
from oxyplan.optimise.explain.wording import during, flow_nm3_h, when
from oxyplan.optimise.plan.result import Plan
from oxyplan.plant.buffering import losing_limits
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array
from oxyplan.plant.level_phrase import LevelPhrase
from oxyplan.plant.translation import holder_of, plant_of

_SHORT = Phrase("remedy.short", "Oxygen could be short by up to {gap:volume} {when}")
# With a tank, the gap is vaporised, and "short" alone means what even liquid cannot give.
_SHORT_OF_GAS = Phrase(
    "remedy.short_of_gas", "Without liquid, oxygen could be short by up to {gap:volume} {when}"
)
_SURPLUS = Phrase("remedy.surplus", "There could be up to {gap:volume} too much oxygen {when}")
_GAP = Phrase("remedy.gap", "{gap}.")
_GAP_AND_CAUSES = Phrase("remedy.gap_and_causes", "{gap}: {causes:clauses}.")
_SWING = Phrase(
    "remedy.swing",
    "The level has to swing further than the holder allows. It would take {supply:volume} more "
    "supply before the shortage, and {demand:volume} more demand before the surplus, or a "
    "smoother schedule.",
)
_MORE_SUPPLY = Phrase(
    "remedy.more_supply", "{flow:flow} more supply or less demand from the start would cure it."
)
_LESS_SUPPLY = Phrase(
    "remedy.less_supply", "{flow:flow} less supply or more demand from the start would cure it."
)
_MORE_AT_HOLDER = Phrase(
    "remedy.more_at_holder",
    "{flow:flow} more supply or less demand at the holder itself, from the start, would cure it.",
)
_LESS_AT_HOLDER = Phrase(
    "remedy.less_at_holder",
    "{flow:flow} less supply or more demand at the holder itself, from the start, would cure it.",
)
_TOO_UNCERTAIN = LevelPhrase(
    Phrase(
        "remedy.too_uncertain",
        "Demand is too uncertain for the holder {when}: the level could stray by "
        "{widest:volume} each way, and there is room for {room:volume}. No fixed plan covers that. "
        "It takes forecast errors {percent} % smaller, or trim, which corrects them as they "
        "appear.",
    ),
    Phrase(
        "remedy.too_uncertain_pressure",
        "Demand is too uncertain for the holder {when}: the pressure could stray by {widest} "
        "each way, and there is room for {room}. No fixed plan covers that. It takes forecast "
        "errors {percent} % smaller, or trim, which corrects them as they appear.",
    ),
)


def causes_and_remedies(case: Case, plan: Plan) -> Iterator[Message]:
    rooms = _rooms(case, plan)
    shortage, surplus = _gaps(case, plan, rooms)
    at_minimum, at_maximum = rooms <= holder_of(case).tolerance_nm3
    short = _SHORT_OF_GAS if case.liquid else _SHORT
    for gap, at_other_limit, state in (
        (shortage, at_maximum, short),
        (surplus, at_minimum, _SURPLUS),
    ):
        if gap.any():
            worst = int(gap.argmax())
            causes = causes_of(case, plan, worst, at_other_limit, surplus=gap is surplus)
            size = state(gap=gap[worst], when=during(case, worst))
            yield _GAP_AND_CAUSES(gap=size, causes=causes) if causes else _GAP(gap=size)
    if shortage.any() or surplus.any():
        yield _cure(case, shortage, surplus)
    yield from _too_uncertain(case, plan)


def _rooms(case: Case, plan: Plan) -> Array:
    """Above the holder's minimum, and below its maximum."""
    holder, protection = holder_of(case), np.array(plan.protection)
    # Protection that cannot fit is no fault of supply, and is explained on its own.
    fitting = np.where(protection <= holder.half_range, protection, 0)
    return losing_limits(plant_of(case), holder).margins(np.array(plan.level), fitting)


def _gaps(case: Case, plan: Plan, rooms: Array) -> tuple[Array, Array]:
    """How much too little, and too much, oxygen there has been by each period."""
    holder = holder_of(case)
    lost = np.array([plan.makeup, plan.vent])
    shortage, surplus = np.where(lost - rooms > holder.tolerance_nm3, lost.cumsum(1) - rooms, 0)
    return shortage, surplus


def _cure(case: Case, shortage: Array, surplus: Array) -> Message:
    if shortage.any() and surplus.any():
        return _SWING(supply=_rounded_up(shortage.max()), demand=_rounded_up(surplus.max()))
    steady = float(((shortage + surplus) / np.arange(1, case.periods + 1)).max())
    cures = (_MORE_AT_HOLDER, _LESS_AT_HOLDER) if case.headers else (_MORE_SUPPLY, _LESS_SUPPLY)
    cure = cures[not shortage.any()]
    return cure(flow=_rounded_up(flow_nm3_h(case, steady)))


def _rounded_up(amount: float) -> int:
    """To the three figures that are shown, since a cure must be enough."""
    step: int = 10 ** max(0, math.floor(math.log10(amount)) - 2)
    return math.ceil(amount / step) * step


def _too_uncertain(case: Case, plan: Plan) -> Iterator[Message]:
    room, widest = losing_limits(plant_of(case), holder_of(case)).half_range, max(plan.protection)
    if widest > room:
        yield _TOO_UNCERTAIN(
            case.gasholder,
            when=when(case, np.array(plan.protection) > room),
            widest=widest,
            room=room,
            percent=math.ceil(100 * (1 - room / widest)),
        )
