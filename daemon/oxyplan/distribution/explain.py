"""A plan in the dispatcher's words: what is at risk, why this schedule, and what limits it."""

from collections.abc import Iterator, Sequence

import numpy as np

from oxyplan.distribution.balance import margins, tolerance_nm3
from oxyplan.distribution.binding import binding_limits, shortage_causes, surplus_causes
from oxyplan.distribution.operating import delay_minutes
from oxyplan.distribution.plan import Alternative, Plan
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
        f"after {volume(plan.protection[period])} of protection."
    )


def _what_is_short(case: Case, plan: Plan) -> Iterator[str]:
    holder = case.gasholder
    protection = np.array(plan.protection)
    above_min, below_max = margins(
        holder, np.array(plan.level), np.minimum(protection, holder.half_range)
    )
    sides = (
        (above_min, plan.makeup, "short", shortage_causes, "more supply or less demand"),
        (below_max, plan.vent, "in surplus", surplus_causes, "less supply or more demand"),
    )
    for room, lost, state, causes, cure in sides:
        gap = np.cumsum(lost) - room
        gap[np.array(lost) - room <= tolerance_nm3(holder)] = 0
        if gap.any():
            worst = int(gap.argmax())
            steady = float((gap / np.arange(1, case.periods + 1)).max())
            reasons = causes(case, plan, worst)
            yield (
                f"Oxygen is {state} by up to {volume(gap[worst])}, {during(case, worst)}"
                f"{f': {listed(reasons)}' if reasons else ''}. "
                f"From the start until then, {flow_at_least(case, steady)} {cure} would cover it."
            )
    if (too_wide := protection > holder.half_range + tolerance_nm3(holder)).any():
        widest = float(protection.max())
        yield (
            f"Demand is too uncertain for the holder {when(case, too_wide)}: protection reaches "
            f"{volume(widest)} each way, and there is room for {volume(holder.half_range)}. "
            f"No fixed plan covers that. It takes forecast errors "
            f"{np.ceil(100 * (1 - holder.half_range / widest)):.0f} % smaller, or trim, which "
            "corrects them as they appear."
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
