"""Checks a schedule against the shop's rules. It shares no code with the schedulers."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

from oxyplan.shop.heats import CASTING, Key, Task, routes
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.schedule import Schedule, TimedTask


class Rule(StrEnum):
    PLAN = "a task that differs from the heat plan"
    RELEASE = "a start before the release"
    TRANSFER = "a transfer shorter than planned"
    WAIT = "a wait over the longest allowed"
    ORDER = "a change of order on a machine"
    OVERLAP = "an overlap on a machine"
    CAST = "a gap in a cast"
    SETUP = "a short cast setup"
    CAPACITY = "more oxygen tasks at once than the capacity"


class Breach(NamedTuple):
    rule: Rule
    heat: str
    stage: str
    minutes: int = 0
    # The task is fixed, so this is history.
    settled: bool = False
    # The heat or cast has begun, so this may be beyond help.
    under_way: bool = False


def breaches(
    tasks: Sequence[Task],
    rules: ShopRules,
    schedule: Schedule,
    fixed: Collection[Key] = (),
    not_before: int = 0,
) -> list[Breach]:
    timed = {task.key: task for task in schedule.tasks}
    listed = {task.key: task for task in tasks}
    if len(timed) < len(schedule.tasks) or timed.keys() != listed.keys():
        keys = [task.key for task in schedule.tasks]
        odd = timed.keys() ^ listed.keys() or {key for key in keys if keys.count(key) > 1}
        return [Breach(Rule.PLAN, *key) for key in sorted(odd)]
    machines = defaultdict(list)
    for task in sorted(schedule.tasks, key=lambda task: task.start):
        machines[task.station].append(task)
    found = [b for task in tasks for b in _of_task(task, timed[task.key], task.key in fixed)]
    early = (t for t in schedule.tasks if t.start < not_before and t.key not in fixed)
    found += (Breach(Rule.RELEASE, *task.key, not_before - task.start) for task in early)
    for route in routes(tasks):
        found += _of_heat([timed[task.key] for task in route], listed, rules, fixed)
    for queue in machines.values():
        found += _of_machine(queue, listed, fixed)
        found += _of_caster(queue, rules, fixed)
    return found + list(_of_capacity(schedule, fixed))


def _of_task(task: Task, timed: TimedTask, fixed: bool) -> Iterator[Breach]:
    same = (task.cast, task.machine, task.oxygen_nm3) == (
        timed.cast,
        timed.machine,
        timed.oxygen_nm3,
    )
    lasts = timed.end > timed.start if fixed else timed.end - timed.start == task.minutes
    if not same or not lasts or task.actual_start not in (None, timed.start):
        yield Breach(Rule.PLAN, *task.key)
    if task.release is not None and timed.start < task.release:
        yield Breach(Rule.RELEASE, *task.key, task.release - timed.start, fixed)


def _of_heat(
    route: Sequence[TimedTask], listed: dict[Key, Task], rules: ShopRules, fixed: Collection[Key]
) -> Iterator[Breach]:
    for before, after in pairwise(route):
        wait = after.start - before.end - listed[before.key].transfer_minutes
        if wait < 0:
            yield Breach(Rule.TRANSFER, *after.key, -wait, after.key in fixed)
        if rules.longest_wait_minutes is not None and wait > rules.longest_wait_minutes:
            yield Breach(Rule.WAIT, *after.key, wait, after.key in fixed, route[0].key in fixed)


def _of_machine(
    queue: Sequence[TimedTask], listed: dict[Key, Task], fixed: Collection[Key]
) -> Iterator[Breach]:
    busy_until, all_fixed = queue[0].start, True
    for task in queue:
        all_fixed &= task.key in fixed
        if task.start < busy_until:
            yield Breach(Rule.OVERLAP, *task.key, busy_until - task.start, all_fixed)
        busy_until = max(busy_until, task.end)
    for before, after in pairwise(task for task in queue if task.key not in fixed):
        if listed[before.key].start > listed[after.key].start:
            yield Breach(Rule.ORDER, *after.key)


def _of_caster(
    queue: Sequence[TimedTask], rules: ShopRules, fixed: Collection[Key]
) -> Iterator[Breach]:
    running = False
    for before, after in pairwise(sorted(queue, key=lambda task: (task.end, task.key))):
        casting = before.stage == after.stage == CASTING
        same_cast = casting and before.cast == after.cast
        running = same_cast and (running or before.key in fixed)
        gap, settled = after.start - before.end, after.key in fixed
        if same_cast and gap > 0:
            yield Breach(Rule.CAST, *after.key, gap, settled, running)
        if casting and not same_cast and gap < rules.cast_setup_minutes:
            yield Breach(Rule.SETUP, *after.key, rules.cast_setup_minutes - gap, settled)


def _of_capacity(schedule: Schedule, fixed: Collection[Key]) -> Iterator[Breach]:
    """The count rises only when a task starts, so those are the minutes to look at."""
    since = schedule.capacity_from
    in_process: list[TimedTask] = []
    for task in sorted((t for t in schedule.tasks if t.oxygen_nm3), key=lambda task: task.start):
        in_process = [*(other for other in in_process if other.end > task.start), task]
        if len(in_process) > schedule.capacity:
            settled = all(
                other.key in fixed or (since is not None and other.start < since)
                for other in in_process
            )
            yield Breach(Rule.CAPACITY, *task.key, settled=settled)
