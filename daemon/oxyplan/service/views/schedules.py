"""Task times in absolute time, as people and the MES read them."""

from oxyplan.errors import NotFoundError
from oxyplan.messages import Phrase
from oxyplan.plant.signals import STEEL_SHOP
from oxyplan.records import Instant, Record
from oxyplan.service.state.state import Part, State
from oxyplan.shop.schedule import Schedule

_OVERDUE_SECONDS = 60
_SHOWN_AS_THEY_ARE = {"heat", "cast", "stage", "machine", "oxygen_nm3", "started", "ended"}

_NONE_IN_FORCE = Phrase("schedule.none_in_force", "no schedule is in force")
_HAD_NO_HEATS = Phrase("schedule.plan_had_no_heats", "plan {id} had no heat plan")
_NO_TIMETABLE = Phrase(
    "schedule.no_timetable", "there is no heat plan with dates, and no schedule is in force"
)


class TaskTime(Record):
    heat: str
    cast: str
    stage: str
    machine: str
    start: Instant
    end: Instant
    oxygen_nm3: float
    # The shop's own time. None for a heat plan without dates.
    planned_start: Instant | None = None
    started: bool = False
    ended: bool = False
    # Its start has passed, and the MES, which reports such starts, has not reported it.
    overdue: bool = False
    # It would start while the shop is declared to stand still.
    in_stop: bool = False


class LateCast(Record):
    cast: str
    minutes: int


class ScheduleView(Record):
    number: int
    makespan_minutes: float
    waiting_minutes: float
    tasks: tuple[TaskTime, ...]
    levelled: bool = False
    late_casts: tuple[LateCast, ...] = ()
    # From 0 to 1: how far the shop has been following advice. None in a plan's own schedules.
    following: float | None = None


def schedule_view(schedule: Schedule, following: float | None = None) -> ScheduleView:
    origin = schedule.origin or 0.0
    return ScheduleView(
        number=schedule.capacity,
        makespan_minutes=schedule.makespan,
        waiting_minutes=schedule.waiting,
        tasks=tuple(
            TaskTime(
                start=origin + 60 * task.start,
                end=origin + 60 * task.end,
                planned_start=None if task.own_start is None else origin + 60 * task.own_start,
                **task.model_dump(include=_SHOWN_AS_THEY_ARE),
            )
            for task in schedule.tasks
        ),
        levelled=schedule.levelled,
        late_casts=tuple(LateCast(cast=c, minutes=m) for c, m in schedule.late_casts().items()),
        following=following,
    )


def live_view(state: State, schedule: Schedule) -> ScheduleView:
    """With what the present says of each task that has not started."""
    now, view = state.clock.now(), schedule_view(schedule, state.schedules.following)
    stops = [s for s in state.stops.pending(now) if s.unit == STEEL_SHOP and not s.share]
    heats = state.heats.current(now)
    reporting = {task.stage for task in heats.tasks if task.reported} if heats else set()

    def judged(task: TaskTime) -> TaskTime:
        overdue = task.stage in reporting and task.start < now - _OVERDUE_SECONDS
        in_stop = any(stop.start <= max(task.start, now) < stop.end for stop in stops)
        return task.model_copy(update={"overdue": overdue, "in_stop": in_stop})

    tasks = tuple(task if task.started else judged(task) for task in view.tasks)
    return view.model_copy(update={"tasks": tasks})


class ScheduleViews(Part):
    def in_force(self) -> Schedule | None:
        """With the delays so far."""
        return self._state.schedules.in_force(self._clock.now())

    def task_times(self, plan_id: int | None = None) -> ScheduleView:
        """Of the schedule that a plan chose, or else of the one in force."""
        if plan_id is None:
            schedule, lack = self.in_force(), _NONE_IN_FORCE()
        else:
            schedule = self._state.plans.proposal(plan_id).chosen_schedule
            lack = _HAD_NO_HEATS(id=plan_id)
        if schedule is None:
            raise NotFoundError(lack)
        return live_view(self._state, schedule) if plan_id is None else schedule_view(schedule)

    def timetable(self) -> ScheduleView:
        """The advice in force, or else the heat plan's own times."""
        schedule = self._state.schedules.timetable(self._clock.now())
        if schedule is None:
            raise NotFoundError(_NO_TIMETABLE())
        return live_view(self._state, schedule)
