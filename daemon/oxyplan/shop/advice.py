"""Keeps the advised times up to date as the heat plan is revised, with no solver."""

from typing import Any

from oxyplan.shop.breach_notes import notes_on
from oxyplan.shop.checker import Breach, Rule, breaches
from oxyplan.shop.heats import CASTING, HeatPlan
from oxyplan.shop.own_times import Times, carried_times
from oxyplan.shop.problem import Starts
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.schedule import Schedule, TimedTask
from oxyplan.shop.shop_state import ShopState, as_of, as_reported, minutes_between
from oxyplan.shop.start_windows import start_windows

# The scenario of the shop's unchanged timetable, where no capacity's schedule keeps to it.
OWN_SCENARIO = "own"
# The rules that a late cast may break. Each such breach is stated.
WAITS = Rule.CAST, Rule.WAIT


def unchanged(heats: HeatPlan, *, now: float, before: Schedule | None = None) -> Schedule:
    """The timetable as it is listed, at a capacity that cannot bind.

    `before` remembers the shop's own times, and the tasks that the heat plan has dropped.
    """
    state = as_of(now, heats.origin, heats, before)
    own = carried_times(state).own
    return as_schedule(state, _oxygen_machines(state) or 1, own, listed_starts(state))


def carry_forward(advice: Schedule, heats: HeatPlan, rules: ShopRules, *, now: float) -> Schedule:
    """The same advice, applied to the latest heat plan. Moves that no longer fit are undone."""
    state = as_of(now, heats.origin, heats, advice)
    times = carried_times(state)
    if _is_disturbed(state, times, advice):
        carried = _fitted(state, rules, times, advice.capacity)
    else:
        carried = as_schedule(state, advice.capacity, *times)
        carried = with_wait_notes(carried, state, rules)
    return _with_flags_of(advice, carried)


def replace_advice(
    new: Schedule, given: Schedule | None, heats: HeatPlan, rules: ShopRules, *, now: float
) -> Schedule:
    """Replace the `given` advice with `new`, except for tasks that are now within the notice."""
    state = as_of(now, heats.origin, heats, given)
    times = carried_times(state)
    offered = {task.key: task for task in new.tasks}
    shift = minutes_between(state.origin, new.origin)
    free_from = state.now + rules.notice_minutes
    for place, task in enumerate(state.tasks):
        offer = offered.get(task.key)
        if offer is None or offer.own_start is None or task.key in state.started:
            continue
        if task.start == offer.start + shift:  # an MES may fetch a plan's times ahead of it
            times.own[place] = offer.own_start + shift
        start = times.own[place] + offer.start - offer.own_start
        if min(start, times.advised[place]) >= free_from:
            times.advised[place] = start
    return _with_flags_of(new, _fitted(state, rules, times, new.capacity))


def with_own_times(
    schedule: Schedule, before: Schedule | None, heats: HeatPlan, *, now: float
) -> Schedule:
    """A makespan schedule, with the shop's own time beside each task's."""
    state = as_of(now, schedule.origin, heats, before)
    own = dict(zip((t.key for t in state.tasks), carried_times(state).own, strict=True))
    tasks = (task.model_copy(update={"own_start": own.get(task.key)}) for task in schedule.tasks)
    return schedule.model_copy(update={"tasks": tuple(tasks)})


def keep_times(heats: HeatPlan, rules: ShopRules, capacity: int) -> Schedule:
    """With no clock and no supply: the listed times, delayed only where the capacity forces it."""
    state, kept = as_reported(heats), rules.model_copy(update={"most_move_minutes": 0})
    schedule = _fitted(state, kept, carried_times(state), capacity)
    makespan = max((task.end for task in schedule.tasks), default=0)
    return schedule.model_copy(update={"makespan": makespan})


def _with_flags_of(advice: Schedule, schedule: Schedule) -> Schedule:
    return schedule.model_copy(update={"rationed": advice.rationed, "unchanged": advice.unchanged})


def _is_disturbed(state: ShopState, times: Times, advice: Schedule) -> bool:
    """Whether the advice may no longer fit. Most revisions only report that all goes on."""
    overrunning, brought_forward = [], []
    for task, start in zip(state.tasks, times.advised, strict=True):
        key = task.key
        old, span = state.in_force.get(key), state.started.get(key)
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
    if overrunning and _oxygen_machines(state) > advice.capacity:
        return True
    return any(
        (task.heat == late.heat or task.machine == late.machine)
        and start < min(task.start, end + late.transfer_minutes)
        for late, end in overrunning
        for task, start in brought_forward
    )


def _fitted(state: ShopState, rules: ShopRules, times: Times, capacity: int) -> Schedule:
    starts = times.advised
    if _oxygen_machines(state) > capacity or starts != listed_starts(state):
        windows = start_windows(state, rules, capacity, times, state.now)
        starts = windows.keeping(starts).nearest(starts)
    return with_wait_notes(as_schedule(state, capacity, times.own, starts), state, rules)


def with_wait_notes(schedule: Schedule, state: ShopState, rules: ShopRules) -> Schedule:
    """Add a note for each caster or heat that waits longer than in the shop's own timetable."""
    if not schedule.late_casts():
        return schedule
    starts = [task.start for task in schedule.tasks[-len(state.tasks) :]]
    worse = new_breaches(state, rules, starts, listed_starts(state))
    return schedule.model_copy(update={"notes": notes_on([b for b in worse if b.rule in WAITS])})


def new_breaches(
    state: ShopState, rules: ShopRules, starts: Starts, *known: Starts
) -> list[Breach]:
    """The rules that `starts` breaks by more minutes than every one of the `known` timings."""

    own = carried_times(state).own

    def found(candidate: Starts) -> list[Breach]:
        tasks = _timed_tasks(state, own, candidate)
        schedule = Schedule(
            capacity=len(tasks) + 1, status="feasible", makespan=0, waiting=0, tasks=tasks
        )
        return breaches(state.tasks, rules, schedule, state.started, min([0, *candidate]))

    new = [breach for breach in found(starts) if not breach.settled]
    for each in known:
        minutes = {breach[:3]: breach.minutes for breach in found(each)} if new else {}
        new = [breach for breach in new if breach.minutes > minutes.get(breach[:3], -1)]
    return new


def _oxygen_machines(state: ShopState) -> int:
    return len({task.station for task in state.tasks if task.oxygen_nm3})


def listed_starts(state: ShopState) -> Starts:
    started = state.started
    return [span.start if (span := started.get(t.key)) else t.start for t in state.tasks]


def as_schedule(state: ShopState, capacity: int, own: Starts, starts: Starts) -> Schedule:
    tasks = _timed_tasks(state, own, starts)
    return Schedule(
        capacity=capacity,
        status="feasible",
        makespan=max([state.now, *(task.end for task in tasks)]) - state.now,
        waiting=_waiting(tasks, state.now),
        origin=state.origin,
        tasks=(*(task for task in state.dropped_tasks if task.oxygen_nm3), *tasks),
        levelled=True,
    )


def _timed_tasks(state: ShopState, own: Starts, starts: Starts) -> tuple[TimedTask, ...]:
    timed = []
    for task, own_start, start in zip(state.tasks, own, starts, strict=True):
        key = task.key
        span, old = state.started.get(key), state.in_force.get(key)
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
            "ended": task.actual_end is not None or (span is not None and span.end < state.now),
        }
        # Few tasks change in one revision, and making the rest anew would take most of the time.
        timed.append(old if old and vars(old) == fields else TimedTask(**fields))
    return tuple(timed)


def _waiting(tasks: tuple[TimedTask, ...], now: int) -> int:
    """Minutes from now on that heats wait beyond their transfers, and casters in mid-cast."""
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
