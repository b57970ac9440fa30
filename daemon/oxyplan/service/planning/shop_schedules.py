"""The schedules that a plan chooses from, what each costs the shop, and what must be said of it."""

from collections.abc import Iterable
from typing import TypedDict

from oxyplan.errors import InputError, SolverError
from oxyplan.messages import Phrase
from oxyplan.plant.case import Case
from oxyplan.plant.loops import scenario_name
from oxyplan.service.planning.plan_task import PlanTask, ShopTask
from oxyplan.shop.advice import OWN_SCENARIO, unchanged, with_own_times
from oxyplan.shop.retiming import retime
from oxyplan.shop.schedule import Schedule
from oxyplan.shop.supply import Supply, near_term_supply, periods_in_sight, supply_of

_MOST_CASTS_NAMED = 12

_CANNOT_BE_MADE = Phrase("schedule.cannot_be_made", "Schedule {number} cannot be made: {cause}")
_FORECAST_INSTEAD = Phrase(
    "schedule.forecast_instead", "The steel shop's demand is forecast instead."
)
_FAULTS = Phrase("schedule.faults", "{faults:sentences}")
_CAST_LATE = Phrase("schedule.cast_late", "cast {cast} by {delay:duration}")
_MORE_LATE = Phrase("schedule.more_late", "{count} more cast", "{count} more casts")
_RATIONED = Phrase(
    "schedule.rationed", "Oxygen is short, so schedule {number} delays steel: {casts:and}."
)
_AS_DUE = Phrase(
    "schedule.held_as_due",
    "Heats are held only as they fall due. While {names:and} stays out, more will be held to save "
    "liquid: casts may end up {most:duration} late, and {total:duration} in all.",
)
_LATE = Phrase("schedule.late", "Schedule {number} is behind the shop's own times: {casts:and}.")
_PRICED = Phrase("schedule.lateness_priced", "That lateness costs {price:money}.")
_NO_NUMBER = Phrase(
    "schedule.no_number",
    "The shop keeps its own times. They need more converters at once than any schedule allows, "
    "so no schedule number is written.",
)
_NOT_COUNTED_ON = Phrase(
    "schedule.not_counted_on",
    "The shop has not been following advice, so this plan does not count on those delays.",
)


class Costs(TypedDict, total=False):
    makespan: float
    waiting: float
    lateness: float
    on_request: bool


def schedule_shop(
    task: PlanTask, shop: ShopTask, case: Case
) -> tuple[dict[str, Schedule], str | None]:
    """By scenario name, in order of preference; and why any cannot be made."""
    schedules, faults = {}, []
    for capacity in shop.capacities:
        name = scenario_name(capacity)
        try:
            if shop.levelled:
                schedules[name] = _levelled(task, shop, case, capacity)
            else:
                schedules[name] = shop.ready.get(name) or _shortest(task, shop, capacity)
        except (InputError, SolverError) as error:
            faults.append(_CANNOT_BE_MADE(number=capacity, cause=error))
    if shop.levelled:
        schedules = _with_own_timetable(task, shop, schedules)
    if faults and not schedules:
        faults.append(_FORECAST_INSTEAD())
    return schedules, _FAULTS(faults=faults) if faults else None


def costs(shop: ShopTask, schedule: Schedule, offered: Iterable[Schedule]) -> Costs:
    """Lateness is expected only as far as the advice is expected to be followed.

    `offered` is in order of preference.
    """
    if not schedule.levelled:
        return {"makespan": schedule.makespan, "waiting": schedule.waiting}
    # A steadier level is no reason to make a cast late, nor to risk that by a lower capacity.
    gentlest = next((s for s in offered if not s.rationed and not s.unchanged), schedule)
    return {
        "lateness": _lateness(schedule) * (shop.following or 0.0),
        "on_request": not (schedule is gentlest or schedule.rationed or schedule.unchanged),
    }


def schedule_notes(shop: ShopTask, schedule: Schedule, case: Case) -> list[str]:
    notes: list[str] = list(schedule.notes)
    late = [_CAST_LATE(cast=cast, delay=60 * m) for cast, m in schedule.late_casts().items()]
    if rest := late[_MOST_CASTS_NAMED:]:
        late[_MOST_CASTS_NAMED:] = [_MORE_LATE(count=len(rest))]
    if late:
        notes.append(
            (_RATIONED if schedule.rationed else _LATE)(number=schedule.capacity, casts=late)
        )
    if late and (economics := case.economics):
        price = economics.cast_delay_per_minute * _lateness(schedule)
        notes.append(_PRICED(price=(price, economics.currency)))
    if schedule.rationed and not shop.following:
        notes.append(_NOT_COUNTED_ON())
    if schedule.capacity not in shop.capacities:
        notes.append(_NO_NUMBER())
    return notes


def _levelled(task: PlanTask, shop: ShopTask, case: Case, capacity: int) -> Schedule:
    """The highest of several capacities never rations, so a dispatcher can keep casting."""
    start, periods = task.horizon.start, periods_in_sight(case)

    def levelled(supply: Supply) -> Schedule:
        return retime(
            shop.heats,
            shop.rules,
            capacity,
            supply,
            now=task.now,
            in_force=shop.in_force,
            may_ration=capacity < max(shop.capacities) or len(shop.capacities) == 1,
        )

    whole = levelled(supply_of(case, start, periods, back=shop.tripped))
    if not (whole.rationed and shop.tripped):
        return whole
    first = levelled(near_term_supply(case, start, periods, None, shop.tripped))
    late = whole.late_casts().values()
    note = _AS_DUE(names=sorted(shop.tripped), most=60 * max(late), total=60 * sum(late))
    return first.model_copy(update={"rationed": True, "notes": (note, *first.notes)})


def _shortest(task: PlanTask, shop: ShopTask, capacity: int) -> Schedule:
    from oxyplan.paper.makespan.live import reschedule

    schedule = reschedule(
        shop.heats,
        shop.rules,
        capacity,
        now=task.now,
        free_from=max(task.horizon.start, task.now),
        in_force=shop.in_force,
        time_limit_s=shop.time_limit_s,
    )
    if shop.following is None:
        return schedule
    return with_own_times(schedule, shop.in_force, shop.heats, now=task.now)


def _with_own_timetable(
    task: PlanTask, shop: ShopTask, schedules: dict[str, Schedule]
) -> dict[str, Schedule]:
    """A schedule with no late cast is the shop's own or better. With none such, the own is added.

    While advice is not counted on, all schedules tie. The first then wins, so order matters.
    """
    own = unchanged(shop.heats, now=task.now, before=shop.in_force)
    if all(_lateness(schedule) > _lateness(own) for schedule in schedules.values()):
        highest = max(shop.capacities)
        number = highest if own.peak() <= highest else own.capacity
        schedules = schedules | {
            OWN_SCENARIO: own.model_copy(update={"capacity": number, "unchanged": True})
        }
    return dict(sorted(schedules.items(), key=lambda item: _preference(item[1])))


def _preference(schedule: Schedule) -> tuple[bool, int, int]:
    return not schedule.rationed, _lateness(schedule), -schedule.capacity


def _lateness(schedule: Schedule) -> int:
    return sum(schedule.late_casts().values())
