"""A plan in the dispatcher's words: what is at risk, why this schedule, and what limits it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from oxyplan.distribution.balance import margins, tolerance_nm3
from oxyplan.distribution.binding import binding_limits, shortage_causes, surplus_causes
from oxyplan.distribution.operating import delay_minutes
from oxyplan.distribution.plan import Alternative, Plan
from oxyplan.distribution.program import Array
from oxyplan.distribution.wording import during, flow_at_least, listed, volume, when
from oxyplan.plant.case import Case


def explain(case: Case, plan: Plan) -> tuple[str, ...]:
    at_risk = plan.status == "best_effort"
    return (
        _verdict(case, plan),
        _lost_oxygen(case, plan),
        *(_what_is_short(case, plan) if at_risk else [_tightest_margin(case, plan)]),
        *_schedules(case, plan),
        *binding_limits(case, plan),
        *(_unused_inputs(case) if plan.model == "published" else ()),
    )


def _verdict(case: Case, plan: Plan) -> str:
    if plan.status == "optimal":
        return (
            f"The level stays between {volume(min(plan.level))} and {volume(max(plan.level))}, and "
            "inside the holder's limits even at the worst demand allowed for."
        )
    room = np.minimum(*margins(case.gasholder, np.array(plan.level), np.array(plan.protection)))
    short = (room < -tolerance_nm3(case.gasholder)) | (np.add(plan.vent, plan.makeup) > 0)
    worst = int(room.argmin())
    if room[worst] >= -tolerance_nm3(case.gasholder):
        return f"Best effort: the level is at a limit {when(case, short)}."
    return (
        f"Best effort: the level is under-protected {when(case, short)}. The tightest margin is "
        f"{volume(-room[worst])} short, {during(case, worst)}."
    )


def _lost_oxygen(case: Case, plan: Plan) -> str:
    losses = [
        f"{volume(sum(amounts))} {verb} {when(case, lost)}"
        for amounts, verb in ((plan.vent, "vented"), (plan.makeup, "made up from liquid"))
        if (lost := np.array(amounts) > tolerance_nm3(case.gasholder)).any()
    ]
    return f"Expected lost oxygen: {'; '.join(losses) or 'none'}."


def _tightest_margin(case: Case, plan: Plan) -> str:
    room = np.array(margins(case.gasholder, np.array(plan.level), np.array(plan.protection)))
    side, period = divmod(int(room.argmin()), case.periods)
    limit = ("above the holder's minimum", "below the holder's maximum")[side]
    return (
        f"Tightest margin: {volume(max(0, round(room.min())))} {limit} {during(case, period)}, "
        f"should demand by then be off by the {volume(plan.protection[period])} allowed for."
    )


def _what_is_short(case: Case, plan: Plan) -> Iterator[str]:
    shortage, surplus = _gaps(case, plan)
    for gap, opposite, state, causes, ahead_of in (
        (shortage, surplus, "short", shortage_causes, "a surplus"),
        (surplus, shortage, "in surplus", surplus_causes, "a shortage"),
    ):
        if gap.any():
            worst = int(gap.argmax())
            reasons = "; ".join(causes(case, plan, worst))
            if opposite.argmax() > worst:
                reasons = "; ".join(
                    filter(None, (f"the plan must also allow for {ahead_of} later", reasons))
                )
            yield (
                f"Oxygen is {state} by up to {volume(gap[worst])}, {during(case, worst)}"
                f"{f': {reasons}' if reasons else ''}."
            )
    if shortage.any() or surplus.any():
        yield _cure(case, shortage, surplus)
    yield from _too_uncertain(case, plan)


def _gaps(case: Case, plan: Plan) -> tuple[Array, Array]:
    """How much too little, and too much, oxygen there has been by each period."""
    holder, protection = case.gasholder, np.array(plan.protection)
    # Protection that cannot fit is no fault of supply, and is explained on its own.
    fitting = np.where(protection <= holder.half_range, protection, 0)
    rooms = np.array(margins(holder, np.array(plan.level), fitting))
    lost = np.array([plan.makeup, plan.vent])
    shortage, surplus = np.where(lost - rooms > tolerance_nm3(holder), lost.cumsum(1) - rooms, 0)
    return shortage, surplus


def _cure(case: Case, shortage: Array, surplus: Array) -> str:
    if shortage.any() and surplus.any():
        return (
            "The level has to swing further than the holder allows. It would take "
            f"{volume(shortage.max())} more supply before the shortage, and "
            f"{volume(surplus.max())} more demand before the surplus, or a smoother schedule."
        )
    steady = float(((shortage + surplus) / np.arange(1, case.periods + 1)).max())
    change = "more supply or less demand" if shortage.any() else "less supply or more demand"
    return f"{flow_at_least(case, steady)} {change} from the start would cure it."


def _too_uncertain(case: Case, plan: Plan) -> Iterator[str]:
    room, widest = case.gasholder.half_range, max(plan.protection)
    if widest > room:
        yield (
            f"Demand is too uncertain for the holder {when(case, np.array(plan.protection) > room)}"
            f": protection reaches {volume(widest)} each way, and there is room for "
            f"{volume(room)}. No fixed plan covers that. It takes forecast errors "
            f"{math.ceil(100 * (1 - room / widest))} % smaller, or trim, which corrects them as "
            "they appear."
        )


def _schedules(case: Case, plan: Plan) -> Iterator[str]:
    chosen = next(each for each in plan.alternatives if each.scenario == plan.scenario)
    others = [each for each in plan.alternatives if each is not chosen]
    if not others:
        reason = "it is the only one"
    elif case.required_scenario is not None:
        reason = "it was required"
    elif chosen.status == "optimal" and all(each.status != "optimal" for each in others):
        reason = "it alone keeps the level protected"
    elif chosen.status == "optimal" and any(each.status != "optimal" for each in others):
        reason = "it scores best of those that keep the level protected"
    else:
        reason = "it scores best"
    yield f"Schedule {chosen.scenario} is used because {reason}."
    for other in others:
        yield f"Schedule {other.scenario} would {listed(list(_cost(case, plan, chosen, other)))}."


def _cost(case: Case, plan: Plan, chosen: Alternative, other: Alternative) -> Iterator[str]:
    if other.objective is None or chosen.objective is None:
        yield "need more protection than the holder has room for"
        return
    gap = round(other.objective - chosen.objective)
    yield f"score {abs(gap):,} {'more' if gap > 0 else 'less'}" if gap else "score the same"
    if other.lost_nm3 >= 1:
        yield f"lose {volume(other.lost_nm3)} of oxygen"
    elif chosen.lost_nm3 >= 1:
        yield "lose no oxygen"
    if other.status == "best_effort":
        yield "leave the level under-protected"
    elif chosen.status == "best_effort":
        yield "keep the level protected"
    ours, theirs = (case.scenario_named(each.scenario) for each in (chosen, other))
    delay = round(delay_minutes(case, theirs) - delay_minutes(case, ours))
    if delay and plan.model == "operating":
        verb = "add" if delay > 0 else "save"
        yield f"{verb} {abs(delay):,} min of makespan and waiting in the steel shop"


def _unused_inputs(case: Case) -> Iterator[str]:
    """The paper's model knows none of these, and to ignore an outage in silence would mislead."""
    inputs: dict[str, Sequence[object]] = {
        "availability": [asu.availability for asu in case.asus],
        "fixed values": [each.fixed for each in case.asus] + [each.fixed for each in case.furnaces],
        "live rates": [furnace.rate for furnace in case.furnaces],
        "users' own deviations": [each.deviation for each in case.furnaces]
        + [each.deviation for each in case.scenarios]
        + [case.other_deviation],
        "tariff": [case.tariff],
        "protection": [case.protection],
    }
    unused = [name for name, values in inputs.items() if any(v is not None for v in values)]
    if unused:
        yield f"The published model ignores this case's {listed(unused)}."
