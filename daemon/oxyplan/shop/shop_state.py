"""What has already happened in the shop, from the heat plan and the schedule in force."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, pairwise

from oxyplan.shop.heats import DAY_MINUTES, HeatPlan, Key, Task, queues, routes
from oxyplan.shop.problem import Span
from oxyplan.shop.schedule import Schedule, TimedTask

# A heat that is listed this much later than before has been put off, or its name is used again.
_ANOTHER_HEAT_MINUTES = 4 * 60
_NAME_STEM_LENGTH = 80


@dataclass(frozen=True)
class ShopState:
    """Times are minutes from `origin`."""

    origin: float | None
    now: int
    # The heat plan's tasks, after those that it has dropped but that still bear on them.
    tasks: Sequence[Task]
    started: Mapping[Key, Span]
    in_force: Mapping[Key, TimedTask]
    # Run and dropped, and kept only for the demand of the past.
    dropped_tasks: Sequence[TimedTask] = ()


def minute_of(instant: float, origin: float | None) -> int:
    """The first whole minute that is not before the instant."""
    return math.ceil(round((instant - (origin or 0.0)) / 60, 6))


def as_reported(heats: HeatPlan) -> ShopState:
    """The state for offline use: the present is the last time that the heat plan reports."""
    times = [t for task in heats.tasks for t in (task.actual_start, task.actual_end) if t]
    now = max([0, *times])
    started = _reported_spans(heats.tasks, now)
    _add_unreported_stages(routes(heats.tasks), started, {})
    return ShopState(heats.origin, now, heats.tasks, started, {})


def as_of(
    instant: float, origin: float | None, heats: HeatPlan, in_force: Schedule | None
) -> ShopState:
    now = minute_of(instant, origin)
    tasks = _moved_tasks(heats, origin)
    timed = _rename_reused_heats(_moved_times(in_force, origin) if in_force else (), tasks)
    started = _reported_spans(tasks, now)
    reporting, all_routes = {task.stage for task in tasks if task.reported}, routes(tasks)
    _add_unreported_stages(all_routes, started, timed)
    _add_presumed(all_routes, reporting, started, timed, now)
    recent, dropped_tasks = _split_past(_dropped_but_run(tasks, timed, now), tasks, now)
    started |= {task.key: Span(task.start, task.end) for task in recent}
    return ShopState(origin, now, [*map(_as_task, recent), *tasks], started, timed, dropped_tasks)


def minutes_between(origin: float | None, other: float | None) -> int:
    return round(((other or 0.0) - (origin or 0.0)) / 60)


def _moved_tasks(heats: HeatPlan, origin: float | None) -> Sequence[Task]:
    shift = minutes_between(origin, heats.origin)
    names = "start", "release", "actual_start", "actual_end"
    return [t.model_copy(update=_shifted(t, names, shift)) if shift else t for t in heats.tasks]


def _moved_times(schedule: Schedule, origin: float | None) -> Sequence[TimedTask]:
    shift = minutes_between(origin, schedule.origin)
    names = "start", "end", "listed_start", "own_start"
    return [t.model_copy(update=_shifted(t, names, shift)) if shift else t for t in schedule.tasks]


def _shifted(task: Task | TimedTask, names: Iterable[str], shift: int) -> dict[str, int]:
    return {name: time + shift for name in names if (time := getattr(task, name)) is not None}


def _rename_reused_heats(timed: Sequence[TimedTask], tasks: Sequence[Task]) -> dict[Key, TimedTask]:
    """Rename old heats whose names are used again, so that the new ones do not count as run."""
    by_key = {task.key: task for task in timed}
    reused = {
        task.heat
        for task in tasks
        if (old := by_key.get(task.key))
        and old.listed_start is not None
        and task.start - old.listed_start >= _ANOTHER_HEAT_MINUTES
        # Nor is it another heat if oxyplan itself advised the delay.
        and (old.own_start is None or task.start - old.start >= _ANOTHER_HEAT_MINUTES)
    }
    if not reused:
        return by_key
    reused -= {
        task.heat
        for task in tasks
        if (old := by_key.get(task.key)) and old.started and task.actual_start == old.start
    }
    if not reused:
        return by_key
    names = {task.heat for task in timed}
    suffix = next(s for n in count(1) if not any(h.endswith(s := f" (earlier {n})") for h in names))
    carried_on = {task.cast for task in tasks if task.heat in names - reused}
    for old in [task for task in timed if task.heat in reused]:
        cast = old.cast if old.cast in carried_on else old.cast[:_NAME_STEM_LENGTH] + suffix
        new = old.model_copy(update={"heat": old.heat[:_NAME_STEM_LENGTH] + suffix, "cast": cast})
        del by_key[old.key]
        by_key[new.key] = new
    return by_key


def _reported_spans(tasks: Sequence[Task], now: int) -> dict[Key, Span]:
    reported = [task for task in tasks if task.reported]
    spans = {task.key: _reported_span(task) for task in reported}
    as_run = [sorted(queue, key=lambda task: spans[task.key]) for queue in queues(reported)]
    # Once the heat or the machine has gone on to its next task, this one is over.
    over = {task.key for chain in (*routes(reported), *as_run) for task in chain[:-1]}
    if over and all(task.actual_end is None for task in reported):
        return spans  # this MES reports no ends, so a missing one is no overrun
    for task in reported:
        if task.actual_end is None and task.key not in over:
            spans[task.key] = Span(spans[task.key].start, max(spans[task.key].end, now))
    return spans


def _reported_span(task: Task) -> Span:
    start = task.actual_start
    if start is None:
        start = (task.actual_end or 0) - task.minutes
    end = start + task.minutes if task.actual_end is None else task.actual_end
    return Span(start, max(end, start + 1))


def _add_unreported_stages(
    all_routes: Iterable[Sequence[Task]], started: dict[Key, Span], timed: Mapping[Key, TimedTask]
) -> None:
    """A heat that has reached a stage has been through those before it."""
    for route in all_routes:
        for after, task in pairwise(reversed(route)):
            if not task.reported and after.key in started:
                start = started[after.key].start - task.transfer_minutes - task.minutes
                if (old := timed.get(task.key)) and old.started:
                    start = min(start, old.start)
                started[task.key] = Span(start, start + task.minutes)


def _add_presumed(
    all_routes: Iterable[Sequence[Task]],
    reporting: Collection[str],
    started: dict[Key, Span],
    timed: Mapping[Key, TimedTask],
    now: int,
) -> None:
    """At a stage for which the MES reports no times, tasks are taken to run when they are due."""
    for route in all_routes:
        if all(task.stage in reporting for task in route):
            continue
        ready = None
        for task in route:
            if task.key not in started:
                start = _due(task, timed.get(task.key), ready if reporting else None)
                if task.stage in reporting or start >= now:
                    break
                started[task.key] = Span(start, start + task.minutes)
            ready = started[task.key].end + task.transfer_minutes


def _due(task: Task, old: TimedTask | None, ready: int | None) -> int:
    retimed = old and old.own_start is not None and old.listed_start != task.start
    start = old.start if old and not retimed else task.start
    return max(time for time in (start, ready, task.release) if time is not None)


def _dropped_but_run(
    tasks: Sequence[Task], timed: Mapping[Key, TimedTask], now: int
) -> list[TimedTask]:
    """Tasks that have left the heat plan and did run. A heat that never began was cancelled."""
    listed = {task.key for task in tasks}
    dropped = [task for key, task in timed.items() if key not in listed]
    if any(task.reported for task in tasks):
        unfinished = {task.heat for task in dropped if task.start >= now}
        begun = {task.heat for task in dropped if task.started} | {task.heat for task in tasks}
        dropped = [task for task in dropped if task.heat in begun or task.heat not in unfinished]
    return [task for task in dropped if task.start < now and task.end > now - DAY_MINUTES]


def _split_past(
    past: Sequence[TimedTask], tasks: Sequence[Task], now: int
) -> tuple[list[TimedTask], list[TimedTask]]:
    heats = {task.heat for task in tasks}
    last = {task.station: task for task in sorted(past, key=lambda task: task.end)}
    recent, dropped_tasks = [], []
    for task in past:
        if task.heat in heats or task.end > now or last[task.station] is task:
            recent.append(task)
        else:
            dropped_tasks.append(
                task if task.started else task.model_copy(update={"started": True})
            )
    return recent, dropped_tasks


def _as_task(task: TimedTask) -> Task:
    # Not validated, since an overrun may be longer than any planned task.
    return Task.model_construct(
        **task.model_dump(include={"heat", "cast", "stage", "machine", "visit", "oxygen_nm3"}),
        start=task.start if task.listed_start is None else task.listed_start,
        minutes=task.end - task.start,
        transfer_minutes=task.transfer_minutes,
        features={},
    )
