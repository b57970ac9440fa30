"""Advice on a shop's own timetable: carried through its revisions with no solver, and checked."""

from typing import Any

from oxyplan.shop.breach_notes import notes_on
from oxyplan.shop.checker import Breach, Rule, breaches
from oxyplan.shop.heats import CASTING, HeatPlan
from oxyplan.shop.own_times import Times, carried_times
from oxyplan.shop.problem import Starts
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.schedule import Schedule, TimedTask
from oxyplan.shop.situation import ShopState, as_of, as_reported, minutes_between
from oxyplan.shop.start_windows import start_windows

# The scenario of the shop's unchanged timetable, where no capacity's schedule keeps to it.
OWN_SCENARIO = "own"
# The rules that a late cast may break. Each such breach is stated.
WAITS = Rule.CAST, Rule.WAIT


def unchanged(heats: HeatPlan, *, now: float, before: Schedule | None = None) -> Schedule:
    """The timetable as it is listed, at a capacity that cannot bind.

    `before` remembers the shop's own times, and the tasks that the heat plan has dropped.
    """
    situation = as_of(now, heats.origin, heats, before)
    own = carried_times(situation).own
    return as_schedule(situation, _oxygen_machines(situation) or 1, own, listed_starts(situation))


def carry(advice: Schedule, heats: HeatPlan, rules: ShopRules, *, now: float) -> Schedule:
    """The same advice for the latest heat plan. What no longer fits is taken back."""
    situation = as_of(now, heats.origin, heats, advice)
    times = carried_times(situation)
    if _is_disturbed(situation, times, advice):
        carried = _fitted(situation, rules, times, advice.capacity)
    else:
        carried = as_schedule(situation, advice.capacity, *times)
        carried = noting_waits(carried, situation, rules)
    return _of_the_kind_of(advice, carried)


def take_over(
    new: Schedule, given: Schedule | None, heats: HeatPlan, rules: ShopRules, *, now: float
) -> Schedule:
    """New advice in place of that given. It was made a while ago, so some of it comes too late."""
    situation = as_of(now, heats.origin, heats, given)
    times = carried_times(situation)
    offered = {task.key: task for task in new.tasks}
    shift = minutes_between(situation.origin, new.origin)
    free_from = situation.now + rules.notice_minutes
    for place, task in enumerate(situation.tasks):
        offer = offered.get(task.key)
        if offer is None or offer.own_start is None or task.key in situation.started:
            continue
        if task.start == offer.start + shift:  # an MES may fetch a plan's times ahead of it
            times.own[place] = offer.own_start + shift
        start = times.own[place] + offer.start - offer.own_start
        if min(start, times.advised[place]) >= free_from:
            times.advised[place] = start
    return _of_the_kind_of(new, _fitted(situation, rules, times, new.capacity))


def with_own_times(
    schedule: Schedule, before: Schedule | None, heats: HeatPlan, *, now: float
) -> Schedule:
    """A makespan schedule, with the shop's own time beside each task's."""
    situation = as_of(now, schedule.origin, heats, before)
    own = dict(zip((t.key for t in situation.tasks), carried_times(situation).own, strict=True))
    tasks = (task.model_copy(update={"own_start": own.get(task.key)}) for task in schedule.tasks)
    return schedule.model_copy(update={"tasks": tuple(tasks)})


def keep_times(heats: HeatPlan, rules: ShopRules, capacity: int) -> Schedule:
    """With no clock and no supply: the listed times, delayed only where the capacity forces it."""
    situation, kept = as_reported(heats), rules.model_copy(update={"most_move_minutes": 0})
    schedule = _fitted(situation, kept, carried_times(situation), capacity)
    makespan = max((task.end for task in schedule.tasks), default=0)
    return schedule.model_copy(update={"makespan": makespan})


def _of_the_kind_of(advice: Schedule, schedule: Schedule) -> Schedule:
    return schedule.model_copy(update={"rationed": advice.rationed, "unchanged": advice.unchanged})


def _is_disturbed(situation: ShopState, times: Times, advice: Schedule) -> bool:
    """Whether the advice may no longer fit. Most revisions only report that all goes on."""
    overrunning, brought_forward = [], []
    for task, start in zip(situation.tasks, times.advised, strict=True):
        key = task.key
        old, span = situation.in_force.get(key), situation.started.get(key)
        if old is None:
            return True
        if span:
            if span.end > old.end:
                overrunning.append((task, span.end))
        elif (
            (start, start + task.minutes, task.machine) != (old.start, old.end, old.machine)
            or (task.cast, task.transfer_minutes) != (old.cast, old.transfer_minutes)
            or task.start not in (old.listed_start, start)
            or (task.release is not None and start < task.release)
        ):
            return True
        elif start != task.start:
            brought_forward.append((task, start))
    if overrunning and _oxygen_machines(situation) > advice.capacity:
        return True
    return any(
        (task.heat == late.heat or task.machine == late.machine)
        and start < min(task.start, end + late.transfer_minutes)
        for late, end in overrunning
        for task, start in brought_forward
    )


def _fitted(situation: ShopState, rules: ShopRules, times: Times, capacity: int) -> Schedule:
    starts = times.advised
    if _oxygen_machines(situation) > capacity or starts != listed_starts(situation):
        windows = start_windows(situation, rules, capacity, times, situation.now)
        starts = windows.keeping(starts).nearest(starts)
    return noting_waits(as_schedule(situation, capacity, times.own, starts), situation, rules)


def noting_waits(schedule: Schedule, situation: ShopState, rules: ShopRules) -> Schedule:
    """A delay may leave a caster or a heat waiting for longer than the timetable does."""
    if not schedule.late_casts():
        return schedule
    starts = [task.start for task in schedule.tasks[-len(situation.tasks) :]]
    worse = new_breaches(situation, rules, starts, listed_starts(situation))
    return schedule.model_copy(update={"notes": notes_on([b for b in worse if b.rule in WAITS])})


def new_breaches(
    situation: ShopState, rules: ShopRules, starts: Starts, *known: Starts
) -> list[Breach]:
    """The rules that these starts break further than any of the known ones do."""

    own = carried_times(situation).own

    def found(candidate: Starts) -> list[Breach]:
        tasks = _timed_tasks(situation, own, candidate)
        schedule = Schedule(
            capacity=len(tasks) + 1, status="feasible", makespan=0, waiting=0, tasks=tasks
        )
        return breaches(situation.tasks, rules, schedule, situation.started, min([0, *candidate]))

    new = [breach for breach in found(starts) if not breach.settled]
    for each in known:
        minutes = {breach[:3]: breach.minutes for breach in found(each)} if new else {}
        new = [breach for breach in new if breach.minutes > minutes.get(breach[:3], -1)]
    return new


def _oxygen_machines(situation: ShopState) -> int:
    return len({task.station for task in situation.tasks if task.oxygen_nm3})


def listed_starts(situation: ShopState) -> Starts:
    started = situation.started
    return [span.start if (span := started.get(t.key)) else t.start for t in situation.tasks]


def as_schedule(situation: ShopState, capacity: int, own: Starts, starts: Starts) -> Schedule:
    tasks = _timed_tasks(situation, own, starts)
    return Schedule(
        capacity=capacity,
        status="feasible",
        makespan=max([situation.now, *(task.end for task in tasks)]) - situation.now,
        waiting=_waiting(tasks, situation.now),
        origin=situation.origin,
        tasks=(*(task for task in situation.bygone if task.oxygen_nm3), *tasks),
        levelled=True,
    )


def _timed_tasks(situation: ShopState, own: Starts, starts: Starts) -> tuple[TimedTask, ...]:
    timed = []
    for task, own_start, start in zip(situation.tasks, own, starts, strict=True):
        key = task.key
        span, old = situation.started.get(key), situation.in_force.get(key)
        fields: dict[str, Any] = {
            "heat": task.heat,
            "cast": task.cast,
            "stage": task.stage,
            "machine": task.machine,
            "visit": task.visit,
            "start": start,
            "end": span.end if span else start + task.minutes,
            "oxygen_nm3": task.oxygen_nm3,
            "transfer_minutes": task.transfer_minutes,
            "listed_start": task.start,
            "own_start": own_start,
            "started": span is not None,
            "ended": task.actual_end is not None or (span is not None and span.end < situation.now),
        }
        # Few tasks change in one revision, and making the rest anew would take most of the time.
        timed.append(old if old and vars(old) == fields else TimedTask(**fields))
    return tuple(timed)


def _waiting(tasks: tuple[TimedTask, ...], now: int) -> int:
    """From now on: of heats beyond their transfers, and of casters in mid-cast."""
    waiting = 0
    heat_ready: dict[str, int] = {}
    caster_ready: dict[tuple[str, str], int] = {}
    for task in sorted(tasks, key=lambda task: task.start):
        waiting += max(0, task.start - max(now, heat_ready.get(task.heat, task.start)))
        heat_ready[task.heat] = task.end + task.transfer_minutes
        if task.stage == CASTING:
            casting = task.machine, task.cast
            waiting += max(0, task.start - max(now, caster_ready.get(casting, task.start)))
            caster_ready[casting] = task.end
    return waiting
