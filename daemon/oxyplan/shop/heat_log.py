"""The heat log: what the shop's plan said of each task, and when. Times are seconds since 1970."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from pydantic import ValidationError

from oxyplan.shop.heats import HeatPlan, Key, SetAside, Task, deadlocked, route_fault, routes

# A plan rebuilt from the log reaches this far behind and ahead of the clock.
PAST_SECONDS = 4 * 3600
AHEAD_SECONDS = 24 * 3600
# Its origin moves in steps this long, so that unchanged tasks need not be built again.
_ORIGIN_STEP_SECONDS = 4 * 3600


class Revision(NamedTuple):
    """One task as it was known from `issued` on, until a later revision of it."""

    issued: float
    heat: str
    cast: str
    stage: str
    machine: str
    start: float
    minutes: int
    oxygen_nm3: float = 0.0
    transfer_minutes: int = 0
    release: float | None = None
    actual_start: float | None = None
    actual_end: float | None = None
    cancelled: bool = False
    features: Mapping[str, float] = {}
    visit: int = 1

    @property
    def key(self) -> Key:
        return self.heat, self.stage if self.visit == 1 else f"{self.stage}#{self.visit}"

    @property
    def end(self) -> float:
        """As reported, or else as expected."""
        if self.actual_end is not None:
            return self.actual_end
        return (self.start if self.actual_start is None else self.actual_start) + 60 * self.minutes

    def task(self, origin: float) -> Task:
        def minute(time: float | None) -> int | None:
            return None if time is None else round((time - origin) / 60)

        return Task(
            heat=self.heat,
            cast=self.cast,
            stage=self.stage,
            machine=self.machine,
            visit=self.visit,
            start=round((self.start - origin) / 60),
            minutes=self.minutes,
            transfer_minutes=self.transfer_minutes,
            oxygen_nm3=self.oxygen_nm3,
            release=minute(self.release),
            actual_start=minute(self.actual_start),
            actual_end=minute(self.actual_end),
            features=dict(self.features),
        )


def revision_of(task: Task, origin: float, issued: float) -> Revision:
    def time(minute: int | None) -> float | None:
        return None if minute is None else origin + 60 * minute

    return Revision(
        issued,
        task.heat,
        task.cast,
        task.stage,
        task.machine,
        origin + 60 * task.start,
        task.minutes,
        task.oxygen_nm3,
        task.transfer_minutes,
        time(task.release),
        time(task.actual_start),
        time(task.actual_end),
        features=task.features,
        visit=task.visit,
    )


def revisions_between(
    before: HeatPlan | None, after: HeatPlan, now: float, *, replaces_from: float = 0
) -> list[Revision]:
    """What is new in `after`. It says nothing of tasks that start before `replaces_from`."""
    old_origin, origin = (before.origin if before else None) or 0.0, after.origin or 0.0
    old = {task.key: task for task in before.tasks} if before else {}
    reports_progress = any(task.reported for task in old.values())
    changes = []
    for task in after.tasks:
        known = old.pop(task.key, None)
        if known is task and old_origin == origin:
            continue
        revision = revision_of(task, origin, now)
        if known is None or revision != revision_of(known, old_origin, now):
            changes.append(revision)
    for task in old.values():
        dropped = revision_of(task, old_origin, now)
        # In a plan that never reports progress, a task whose time has come has simply been run.
        still_to_run = not task.reported and (reports_progress or dropped.start > now)
        if still_to_run and dropped.start >= replaces_from:
            changes.append(dropped._replace(cancelled=True))
    return changes


class LogReplay:
    """Walks forward through a log that is in order of `issued`, and never looks past the clock."""

    def __init__(self, log: Iterable[Revision] = ()) -> None:
        self._log = list(log)
        self._next = 0
        self._now = 0.0
        self._latest: dict[Key, Revision] = {}
        self._tasks: dict[Key, Task] = {}
        self._casts: dict[str, str] = {}
        self._origin = 0.0

    def extend(self, revisions: Iterable[Revision]) -> None:
        self._log += revisions

    def advance(self, now: float) -> bool:
        """Take in all that was issued up to `now`. True if there was anything."""
        first, self._now = self._next, now
        while self._next < len(self._log) and (revision := self._log[self._next]).issued <= now:
            self._next += 1
            self._tasks.pop(revision.key, None)
            if revision.cancelled:
                self._latest.pop(revision.key, None)
            else:
                self._latest[revision.key] = revision
                self._casts[revision.heat] = revision.cast
        return self._next > first

    def standing(self) -> list[Revision]:
        """The latest revision of each task of the heats that are near the clock."""
        since, until = self._now - PAST_SECONDS, self._now + AHEAD_SECONDS
        recent = {row.heat for row in self._latest.values() if row.end >= since}
        for key in [key for key in self._latest if key[0] not in recent]:
            del self._latest[key]
            self._casts.pop(key[0], None)
            self._tasks.pop(key, None)
        near = {row.heat for row in self._latest.values() if row.start <= until}
        return [row for row in self._latest.values() if row.heat in near]

    def plan(self) -> HeatPlan | None:
        """Raises ValidationError if it is too large to be one."""
        if not (rows := self.standing()):
            return None
        earliest = min(min(row.start, row.actual_start or row.start) for row in rows)
        origin = earliest - earliest % _ORIGIN_STEP_SECONDS
        if origin != self._origin:
            self._origin, self._tasks = origin, {}
        tasks = tuple(self._built(rows))
        try:
            return HeatPlan(tasks=tasks, origin=origin)
        except ValidationError:
            return _without_contradictions(tasks, origin)

    def _built(self, rows: Iterable[Revision]) -> Iterator[Task]:
        """A heat that moves to another cast takes along the tasks that were not issued again."""
        for row in rows:
            key, cast = row.key, self._casts[row.heat]
            if key not in self._tasks or self._tasks[key].cast != cast:
                self._tasks[key] = row._replace(cast=cast).task(self._origin)
            yield self._tasks[key]


def _without_contradictions(tasks: tuple[Task, ...], origin: float) -> HeatPlan:
    causes = {route[0].heat: fault for route in routes(tasks) if (fault := route_fault(route))}
    while stuck := deadlocked(tasks := tuple(t for t in tasks if t.heat not in causes)):
        causes |= dict.fromkeys(sorted(stuck), "its times contradict the order of its stages")
    set_aside = tuple(SetAside(heat=heat, cause=cause) for heat, cause in causes.items())
    return HeatPlan(tasks=tasks, origin=origin, set_aside=set_aside)
