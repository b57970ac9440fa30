"""Why a plan uses its schedule, and what each of the others would have meant."""

from collections.abc import Iterator

from oxyplan.messages import Message, Phrase
from oxyplan.messages.phrase import rounded
from oxyplan.optimise.plan.result import Alternative, Plan
from oxyplan.plant.case import Case

_REQUIRED = Phrase("schedule.used.required", "Schedule {name} is used because it was asked for.")
_GENTLEST = Phrase(
    "schedule.used.gentlest", "Schedule {name} is used because it restricts the steel shop least."
)
_ONLY_SAFE = Phrase(
    "schedule.used.only_safe",
    "Schedule {name} is used because no other keeps the holder clear of its limits.",
)
_BEST_SAFE = Phrase(
    "schedule.used.best_safe",
    "Schedule {name} is used because it does best of those that keep the holder clear of its "
    "limits.",
)
_LEAST_SHORT = Phrase(
    "schedule.used.least_short", "Schedule {name} is used because it leaves the least oxygen short."
)
_BEST = Phrase(
    "schedule.used.best",
    "Schedule {name} is used because none does better, counting oxygen, the level and the steel "
    "shop's time.",
)

_WOULD = Phrase("schedule.other", "Schedule {name} would {effects:and}.")
_NO_ROOM = Phrase("schedule.other.no_room", "need more room than the holder has")
_BETTER = Phrase("schedule.other.better", "do better overall")
_WORSE = Phrase("schedule.other.worse", "do worse overall")
_AS_WELL = Phrase("schedule.other.as_well", "do as well")
_DEARER = Phrase("schedule.other.dearer", "cost {cost:money} more in all")
_CHEAPER = Phrase("schedule.other.cheaper", "cost {cost:money} less in all")
_SAME_COST = Phrase("schedule.other.same_cost", "cost the same in all")
_SHORT = Phrase("schedule.other.short", "leave the plant {short:volume} short")
_LOSES = Phrase("schedule.other.loses", "lose {lost:volume} of oxygen")
_LOSES_NONE = Phrase("schedule.other.loses_none", "lose no oxygen")
_AT_RISK = Phrase("schedule.other.at_risk", "put the holder at risk of a limit")
_SAFE = Phrase("schedule.other.safe", "keep the holder clear of its limits")
_SLOWER = Phrase("schedule.other.slower", "cost the steel shop {minutes:,} min of delay")
_RESTRICTS = Phrase("schedule.other.restricts", "restrict the steel shop more than is needed")
_QUICKER = Phrase("schedule.other.quicker", "save the steel shop {minutes:,} min of delay")


def explain_schedules(case: Case, plan: Plan) -> Iterator[Message]:
    chosen = next(each for each in plan.alternatives if each.scenario == plan.scenario)
    others = [each for each in plan.alternatives if each is not chosen]
    if not others:
        return
    at_risk = [each.status != "optimal" for each in others]
    if case.required_scenario is not None:
        reason = _REQUIRED
    elif all(case.scenario_named(each.scenario).on_request for each in others):
        reason = _GENTLEST
    elif all(round(each.shortage_nm3) > round(chosen.shortage_nm3) for each in others):
        reason = _LEAST_SHORT
    elif chosen.status == "optimal" and any(at_risk):
        reason = _ONLY_SAFE if all(at_risk) else _BEST_SAFE
    else:
        reason = _BEST
    yield reason(name=chosen.scenario)
    for other in others:
        yield _WOULD(name=other.scenario, effects=_effects(case, plan, chosen, other))


def _effects(case: Case, plan: Plan, chosen: Alternative, other: Alternative) -> list[Message]:
    if other.objective is None or chosen.objective is None:
        return [_NO_ROOM()]
    differs = rounded(other.shortage_nm3) != rounded(chosen.shortage_nm3)
    effects = [_SHORT(short=other.shortage_nm3)] if differs and other.shortage_nm3 >= 1 else []
    if rounded(other.lost_nm3) != rounded(chosen.lost_nm3):
        effects.append(_LOSES(lost=other.lost_nm3) if other.lost_nm3 >= 1 else _LOSES_NONE())
    if other.status != chosen.status:
        effects.append(_AT_RISK() if other.status == "best_effort" else _SAFE())
    ours, theirs = (case.scenario_named(each.scenario) for each in (chosen, other))
    delay = round(case.delay_minutes(theirs) - case.delay_minutes(ours))
    if theirs.on_request and not ours.on_request and delay <= 0:
        return [*effects, _RESTRICTS()]
    if delay and plan.model == "operating":
        effects.append((_SLOWER if delay > 0 else _QUICKER)(minutes=abs(delay)))
    # Where only one of the two is safe, that decides, whatever their objectives.
    if plan.cost and other.cost is not None:
        dearer = other.cost - plan.cost.total
        cost = abs(dearer), plan.cost.currency
        effects.append(
            _SAME_COST() if abs(dearer) < 0.5 else (_DEARER if dearer > 0 else _CHEAPER)(cost=cost)
        )
    elif other.status == chosen.status:
        gap = round(other.objective - chosen.objective)
        effects.append(_AS_WELL() if not gap else _BETTER() if gap > 0 else _WORSE())
    return effects
