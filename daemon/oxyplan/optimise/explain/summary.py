"""A plan in the dispatcher's words. The first sentence says what becomes of the holder."""

from collections.abc import Iterator

import numpy as np

from oxyplan.messages import Message, Phrase
from oxyplan.messages.phrase import rounded
from oxyplan.optimise.explain.floors import floors_in_plan
from oxyplan.optimise.explain.headers import header_losses, header_risks, link_waste
from oxyplan.optimise.explain.limits import binding_limits
from oxyplan.optimise.explain.money import money_and_liquid, shortage
from oxyplan.optimise.explain.orders import planned_orders
from oxyplan.optimise.explain.remedies import causes_and_remedies
from oxyplan.optimise.explain.schedules import explain_schedules
from oxyplan.optimise.explain.wording import during, when, when_in_brief
from oxyplan.optimise.plan.result import Plan
from oxyplan.plant.buffering import losing_limits
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array
from oxyplan.plant.level_phrase import LevelPhrase
from oxyplan.plant.translation import holder_of, plant_of

_SAFE = Phrase("headline.safe", "The holder stays within its limits, and no oxygen is lost.")
_VENTS = LevelPhrase(
    Phrase("headline.vents", "The holder will be full {when}, and {vented:volume} will be vented."),
    Phrase(
        "headline.vents_at_maximum",
        "The holder will be at its maximum of {max} {when}, and {vented:volume} will be vented.",
    ),
)
_MAKES_UP = LevelPhrase(
    Phrase(
        "headline.makes_up",
        "The holder will be empty {when}, and {made_up:volume} will be made up from liquid.",
    ),
    Phrase(
        "headline.makes_up_at_minimum",
        "The holder will be at its minimum of {min} {when}, and {made_up:volume} will be made up "
        "from liquid.",
    ),
)
_VENTS_AND_MAKES_UP = Phrase(
    "headline.vents_and_makes_up",
    "The holder will reach both its limits: {vented:volume} will be vented, and "
    "{made_up:volume} made up from liquid.",
)
_MAY_EMPTY = LevelPhrase(
    Phrase(
        "headline.may_empty",
        "No loss is expected, but the holder could run empty {when} if demand is above the "
        "forecast.",
    ),
    Phrase(
        "headline.may_reach_minimum",
        "No loss is expected, but the holder could fall to its minimum of {min} {when} if demand "
        "is above the forecast.",
    ),
)
_MAY_FILL = LevelPhrase(
    Phrase(
        "headline.may_fill",
        "No loss is expected, but the holder could fill up {when} if demand is below the forecast.",
    ),
    Phrase(
        "headline.may_reach_maximum",
        "No loss is expected, but the holder could rise to its maximum of {max} {when} if demand "
        "is below the forecast.",
    ),
)
_MAY_DO_EITHER = LevelPhrase(
    Phrase(
        "headline.may_do_either",
        "No loss is expected, but the holder could fill up or run empty {when} if the forecast "
        "is off.",
    ),
    Phrase(
        "headline.may_reach_either",
        "No loss is expected, but the holder could reach its limit of {min} or {max} {when} if "
        "the forecast is off.",
    ),
)
_HOLDER_SAFE = Phrase("explain.holder_safe", "The holder loses no oxygen.")
_MAY_TOUCH = Phrase(
    "explain.holder_may_touch", "The holder could touch a limit {when} if the forecast is off."
)

_FULL_AND_EMPTY = LevelPhrase(
    Phrase("explain.full_and_empty", "It is full {full}, and empty {empty}."),
    Phrase("explain.maximum_and_minimum", "It is at {max} {full}, and at {min} {empty}."),
)
_RANGE = LevelPhrase(
    Phrase(
        "explain.level_range", "The level is expected to range from {low:about} to {high:volume}."
    ),
    Phrase(
        "explain.pressure_range", "The holder's pressure is expected to range from {low} to {high}."
    ),
)
_ABOVE_MINIMUM = LevelPhrase(
    Phrase(
        "explain.margin_above_minimum",
        "Tightest margin: {room:volume} above the holder's minimum {when}, if by then the plant "
        "has used {allowed:volume} more than forecast.",
    ),
    Phrase(
        "explain.pressure_above_minimum",
        "Tightest margin: {room} above the holder's minimum of {min} {when}, if by then the plant "
        "has used {allowed:volume} more than forecast.",
    ),
)
_BELOW_MAXIMUM = LevelPhrase(
    Phrase(
        "explain.margin_below_maximum",
        "Tightest margin: {room:volume} below the holder's maximum {when}, if by then the plant "
        "has used {allowed:volume} less than forecast.",
    ),
    Phrase(
        "explain.pressure_below_maximum",
        "Tightest margin: {room} below the holder's maximum of {max} {when}, if by then the plant "
        "has used {allowed:volume} less than forecast.",
    ),
)


def explain(case: Case, plan: Plan) -> tuple[Message, ...]:
    at_risk = plan.status == "best_effort"
    low, high = min(plan.level), max(plan.level)
    return (
        *shortage(case, plan),
        *_outcome(case, plan),
        *floors_in_plan(case, plan),
        *planned_orders(case, plan),
        *money_and_liquid(case, plan),
        *link_waste(case, plan),
        *([_RANGE(case.gasholder, low=low, high=high)] if rounded(low) != rounded(high) else []),
        *(causes_and_remedies(case, plan) if at_risk else _tightest_margin(case, plan)),
        *explain_schedules(case, plan),
        *binding_limits(case, plan),
    )


def _outcome(case: Case, plan: Plan) -> Iterator[Message]:
    full, empty = np.array([plan.vent, plan.makeup]) > holder_of(case).tolerance_nm3
    elsewhere = [*header_losses(case, plan), *header_risks(case, plan)]
    # What users go without comes before what the holder loses.
    if any(any(header.shortage) for header in plan.headers.values()) or not (full | empty).any():
        yield from elsewhere
        later = []
    else:
        later = elsewhere
    if full.any() and empty.any():
        yield _VENTS_AND_MAKES_UP(vented=sum(plan.vent), made_up=sum(plan.makeup))
        yield _FULL_AND_EMPTY(case.gasholder, full=when(case, full), empty=when(case, empty))
    elif full.any():
        yield _VENTS(case.gasholder, when=when_in_brief(case, full), vented=sum(plan.vent))
    elif empty.any():
        yield _MAKES_UP(case.gasholder, when=when_in_brief(case, empty), made_up=sum(plan.makeup))
    elif not elsewhere:
        yield _risk(case, plan)
    else:
        yield from _risk_of_holder_alone(case, plan)
    yield from later


def _risk_of_holder_alone(case: Case, plan: Plan) -> Iterator[Message]:
    lacking = _rooms(case, plan).min(axis=0) < -holder_of(case).tolerance_nm3
    yield _MAY_TOUCH(when=when_in_brief(case, lacking)) if lacking.any() else _HOLDER_SAFE()


def _risk(case: Case, plan: Plan) -> Message:
    low, high = _rooms(case, plan) < -holder_of(case).tolerance_nm3
    if plan.status == "optimal" or not (low | high).any():
        return _SAFE()
    risk = _MAY_DO_EITHER if low.any() and high.any() else _MAY_EMPTY if low.any() else _MAY_FILL
    return risk(case.gasholder, when=when_in_brief(case, low | high))


def _rooms(case: Case, plan: Plan) -> Array:
    limits = losing_limits(plant_of(case), holder_of(case))
    return limits.margins(np.array(plan.level), np.array(plan.protection))


def _tightest_margin(case: Case, plan: Plan) -> Iterator[Message]:
    rooms = _rooms(case, plan)
    side, period = divmod(int(rooms.argmin()), case.periods)
    if np.isfinite(room := rooms.min()):
        allowed = plan.protection[period]
        margin = _BELOW_MAXIMUM if side else _ABOVE_MINIMUM
        yield margin(
            case.gasholder, room=max(0, round(room)), when=during(case, period), allowed=allowed
        )
