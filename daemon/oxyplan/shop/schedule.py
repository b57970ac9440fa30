"""A heat plan with its times decided, in whole minutes from the schedule's origin."""

from typing import Literal, NamedTuple

from oxyplan.messages import Text
from oxyplan.records import Instant, NonNegative, Record
from oxyplan.shop.heats import CASTING, Key, TaskName

Status = Literal["optimal", "feasible"]


class TimedTask(TaskName):
    start: int
    end: int
    oxygen_nm3: NonNegative = 0
    # The rest is what must be remembered of a task once the heat plan changes or drops it.
    transfer_minutes: int = 0
    listed_start: int | None = None
    started: bool = False
    ended: bool = False
    # When the shop meant to start it. `listed_start` may by now be oxyplan's advice, echoed back.
    own_start: int | None = None


class Hold(NamedTuple):
    # Minutes until the shop would start the heat, by its heat plan.
    due_in: float
    # How long after the shop's own time it is to start.
    minutes: int


class Schedule(Record):
    capacity: int
    status: Status
    makespan: int
    waiting: int
    origin: Instant | None = None
    tasks: tuple[TimedTask, ...]
    notes: tuple[Text, ...] = ()
    # Tasks that start before this minute were timed under an earlier schedule's capacity.
    capacity_from: int | None = None
    # It keeps near the shop's own timetable, where the paper's schedules time every task anew.
    levelled: bool = False
    # It holds casts back for want of oxygen.
    rationed: bool = False
    # It was offered as the shop's own timetable, so it is never levelled anew.
    unchanged: bool = False

    def to_apply(self) -> dict[Key, float]:
        """The starts that a shop which follows must take over, in seconds since 1970.

        Levelled advice leaves most tasks alone. A shop that pinned those too could not catch up.
        """
        tasks = (t for t in self.tasks if not self.levelled or t.start != t.listed_start)
        return {task.key: (self.origin or 0.0) + 60 * task.start for task in tasks}

    def peak(self) -> int:
        """The most machines that are busy with oxygen tasks at any start that is still to come."""
        blows = [task for task in self.tasks if task.oxygen_nm3]
        minutes = {task.start for task in blows if not task.started}
        return max(
            (len({t.station for t in blows if t.start <= m < t.end}) for m in minutes), default=0
        )

    def held_heats(self, now: float) -> dict[str, Hold]:
        """Those that have not begun, and are to begin after their own time. The earliest first."""
        firsts = {task.heat: task for task in sorted(self.tasks, key=lambda task: -task.start)}
        minute = (now - (self.origin or 0.0)) / 60
        held = {}
        for task in sorted(firsts.values(), key=lambda task: task.start):
            if not task.started and task.own_start is not None and task.start > task.own_start:
                listed = task.own_start if task.listed_start is None else task.listed_start
                held[task.heat] = Hold(listed - minute, task.start - task.own_start)
        return held

    def late_casts(self, before: int | None = None) -> dict[str, int]:
        """By how many minutes each cast falls behind the shop's own times, the latest first.

        Where a heat is not listed as far as the caster, its last listed task counts. With
        `before`, only tasks that start before that minute do.
        """
        last = {task.heat: task for task in sorted(self.tasks, key=_progress)}
        late: dict[str, int] = {}
        for task in last.values():
            if before is not None and task.start >= before:
                continue
            if not task.started and task.own_start is not None and task.start > task.own_start:
                late[task.cast] = max(task.start - task.own_start, late.get(task.cast, 0))
        return dict(sorted(late.items(), key=lambda item: (-item[1], item[0])))


def _progress(task: TimedTask) -> tuple[bool, bool, int]:
    return task.stage == CASTING, not task.at_converter, task.start
