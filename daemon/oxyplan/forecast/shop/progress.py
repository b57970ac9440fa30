"""How far the shop has got. The heat plan lags, so the meters have the last word.

Times are minutes from the meters' start, and the present is their end.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from oxyplan.forecast.flow import Array
from oxyplan.forecast.shop.meters import Meters, Run, runs_of
from oxyplan.shop.heats import Key

# Tasks and blows before this are over, and bear on nothing.
MEMORY_MINUTES = 240
# A blow is taken for a task's only within this distance of it.
_MATCH_MINUTES = 90
# Reported times are rounded, and the two clocks may differ a little.
_REPORT_SLACK_MINUTES = 3
# Less than this share of a heat's oxygen is a reblow, or a blow that has hardly begun.
_MAIN_BLOW_SHARE = 0.35
_REBLOW_MINUTES = 12
# A task this long overdue may never come, so those behind it no longer wait for it.
_GIVEN_UP_MINUTES = 60


class Listed(NamedTuple):
    """An oxygen task as the heat plan has it. Times are seconds since 1970."""

    key: Key
    cast: str
    machine: str
    start: float
    minutes: float
    oxygen_nm3: float
    # From the task's start to its blow, and the blow's length.
    blow_after_minutes: float
    blow_minutes: float
    actual_start: float | None
    actual_end: float | None


class Standing(IntEnum):
    """What a task waits for. Each has slips of its own."""

    CAST_RUNNING = 0
    CAST_NOT_BEGUN = 1
    CONVERTER_BUSY = 2
    # Reported as started, with no blow on the meter yet.
    CHARGED = 3


class Pending(NamedTuple):
    task: Listed
    # When its blow is due.
    due: int
    standing: Standing
    # Whether its start would have been seen. If so, it is known to lie ahead.
    watched: bool


class Blowing(NamedTuple):
    """What is left of a blow."""

    start: float
    nm3: float
    nm3_per_minute: float


class Seen(NamedTuple):
    """A task's blow. Its end is known only once it is over, and only on a meter."""

    start: float
    end: int | None = None


@dataclass
class Progress:
    pending: list[Pending] = field(default_factory=list)
    blowing: list[Blowing] = field(default_factory=list)
    seen: dict[Key, Seen] = field(default_factory=dict)


def progress_of(tasks: Sequence[Listed], meters: Meters) -> Progress:
    by_machine, since = defaultdict(list), meters.end - 60 * MEMORY_MINUTES
    for task in sorted(tasks, key=attrgetter("start")):
        if (task.actual_start or task.start) > since:
            by_machine[task.machine].append(task)
    progress = Progress()
    converters = [_Converter(queue, meters, progress) for queue in by_machine.values()]
    reports = any(task.actual_start is not None for task in tasks)
    running_casts = {t.cast for t in tasks if t.key in progress.seen or t.actual_start is not None}
    for converter in converters:
        converter.queue_the_rest(running_casts, reports=reports)
    return progress


class _Converter:
    """Adds one converter's tasks to the progress: first those begun, later the rest."""

    def __init__(self, tasks: list[Listed], meters: Meters, progress: Progress) -> None:
        self._origin, self._now, self._progress = meters.start, meters.minutes, progress
        self._waiting = [task for task in tasks if task.actual_start is None]
        self._free_from = -np.inf
        reported = sorted((t for t in tasks if t.actual_start is not None), key=self._start)
        volumes = meters.volumes.get(tasks[0].machine)
        self._metered = volumes is not None and _has_no_recent_gap(volumes)
        if volumes is None or not self._metered:
            for task in reported:
                self._go_by_the_clock(task)
            return
        self._volumes = np.fmax(volumes, 0)
        usual = sorted(tasks, key=attrgetter("oxygen_nm3"))[len(tasks) // 2]
        self._usual_nm3, self._usual_flow = usual.oxygen_nm3, usual.oxygen_nm3 / usual.blow_minutes
        runs = runs_of(self._volumes, self._usual_flow)
        self._match_unreported(self._follow_reported(reported, runs))

    def queue_the_rest(self, running_casts: set[str], *, reports: bool) -> None:
        """A plan may overlap on a converter, but the converter takes one heat at a time."""
        watched = self._metered or reports
        for task in self._waiting:
            start = (task.start - self._origin) / 60
            standing = (
                Standing.CAST_RUNNING if task.cast in running_casts else Standing.CAST_NOT_BEGUN
            )
            if not watched or start >= self._now - _GIVEN_UP_MINUTES:
                if start < self._free_from:
                    start, standing = self._free_from, Standing.CONVERTER_BUSY
                earliest = self._now - task.blow_after_minutes if watched else start
                self._free_from = max(start, earliest) + task.minutes
            due = round(start + task.blow_after_minutes)
            self._progress.pending.append(Pending(task, due, standing, watched))

    def _minute(self, time: float) -> float:
        return (time - self._origin) / 60

    def _start(self, task: Listed) -> float:
        return self._minute(task.start if task.actual_start is None else task.actual_start)

    def _end(self, task: Listed) -> float:
        if task.actual_end is None:
            return self._start(task) + task.minutes
        return self._minute(task.actual_end)

    def _go_by_the_clock(self, task: Listed) -> None:
        start = self._start(task) + task.blow_after_minutes
        self._progress.seen[task.key] = Seen(start)
        self._free_from = self._end(task)
        minutes = min(task.blow_minutes, start + task.blow_minutes - self._now)
        if minutes > 0 and task.actual_end is None:
            flow = task.oxygen_nm3 / task.blow_minutes
            self._progress.blowing.append(Blowing(max(start, self._now), minutes * flow, flow))

    def _follow_reported(self, reported: list[Listed], runs: list[Run]) -> list[Run]:
        """Each reported task has the flow of its own span. Returns the runs that none has."""
        starts = [round(self._start(task)) for task in reported]
        taken: set[Run] = set()
        for task, start, limit in zip(reported, starts, [*starts[1:], self._now], strict=False):
            self._free_from = end = self._end(task)
            own = [
                run
                for run in runs
                if start < run.end and run.start < end and run.start < limit
                if run.end > start + _REPORT_SLACK_MINUTES or run not in taken
            ]
            taken.update(own)
            if own:
                self._take(task, Run(max(own[0].start, start), min(own[-1].end, limit)))
            elif task.actual_end is None and limit == self._now < end:
                due = round(start + task.blow_after_minutes)
                self._progress.pending.append(Pending(task, due, Standing.CHARGED, True))
        return [run for run in runs if run not in taken]

    def _match_unreported(self, runs: list[Run]) -> None:
        """Each blow goes to the nearest task that has none. One that is left over still draws."""
        if not (blows := self._with_reblows_joined(runs)):
            return
        pairs = sorted(
            (abs(blow.start - task.blow_after_minutes - self._start(task)), place, blow)
            for blow in blows
            for place, task in enumerate(self._waiting)
            if self._start(task) < self._now + _MATCH_MINUTES
        )
        matched: dict[int, Run] = {}
        for distance, place, blow in pairs:
            if distance < _MATCH_MINUTES and place not in matched and blow not in matched.values():
                task, matched[place] = self._waiting[place], blow
                self._take(task, blow)
                end = blow.start - task.blow_after_minutes + task.minutes
                self._free_from = max(self._free_from, end)
        self._waiting = [task for place, task in enumerate(self._waiting) if place not in matched]
        if blows[-1] not in matched.values():
            self._note_rest(blows[-1], self._usual_nm3)

    def _with_reblows_joined(self, runs: list[Run]) -> list[Run]:
        """A short run of its own is a reblow of a reported heat, and is left out."""
        blows: list[Run] = []
        for run in runs:
            is_small = self._drawn(run) < _MAIN_BLOW_SHARE * self._usual_nm3
            if is_small and blows and run.start - blows[-1].end < _REBLOW_MINUTES:
                blows[-1] = Run(blows[-1].start, run.end)
            elif not is_small or run.end == self._now:
                blows.append(run)
        return blows

    def _drawn(self, run: Run) -> float:
        return float(self._volumes[run.start : run.end].sum())

    def _take(self, task: Listed, blow: Run) -> None:
        self._note_rest(blow, task.oxygen_nm3)
        is_whole = blow.start > 0 and blow.end < self._now - _REBLOW_MINUTES
        self._progress.seen[task.key] = Seen(blow.start, blow.end if is_whole else None)

    def _note_rest(self, blow: Run, nm3: float) -> None:
        if blow.end == self._now:
            # The first minute of a blow is seldom a whole one.
            steady = blow.end - blow.start > 2
            flow = float(self._volumes[-2:].max()) if steady else self._usual_flow
            rest = max(nm3 - self._drawn(blow), flow / 2)
            self._progress.blowing.append(Blowing(self._now, rest, flow))


def _has_no_recent_gap(volumes: Array) -> bool:
    """A blow could hide in a longer gap."""
    recent = volumes[-_GIVEN_UP_MINUTES:]
    return len(recent) == _GIVEN_UP_MINUTES and np.isnan(recent).sum() <= _REPORT_SLACK_MINUTES
