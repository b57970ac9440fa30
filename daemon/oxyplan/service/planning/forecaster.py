"""Keeps the forecast models, and retrains them on schedule."""

from oxyplan.forecast.heat_model import FinishedTask, HeatModel
from oxyplan.forecast.model import ForecastModel
from oxyplan.messages import Phrase
from oxyplan.plant.conversion import per_period
from oxyplan.plant.signals import STEEL_SHOP, key_of
from oxyplan.plant.timetable import Timetable
from oxyplan.records import Instant, Record
from oxyplan.safety.alarms import Code
from oxyplan.service.planning.jobs import run_training
from oxyplan.service.planning.training_task import TrainingOutcome, TrainingTask, UserHistory
from oxyplan.service.runner import LEARNING_RETRY_SECONDS, JobKind, JobRunner, JobSlot, Priority
from oxyplan.service.state.recorder import StoredRecord
from oxyplan.service.state.state import Part, State
from oxyplan.shop.heats import HeatPlan, Task

_DAY_SECONDS = 86_400
_MOST_FINISHED_TASKS = 500
# A blow's total is only as good as the part of it that was seen.
_LEAST_BLOW_COVERAGE = 0.99
_DEADLINE_SECONDS_PER_USER = 60

_FAILED = Phrase(
    "alarm.forecast_failed", "Retraining failed, so the old model stays: {faults:clauses}."
)
_FAULT = Phrase("forecast.fault", "{name}: {fault}")


def _failed_fits(outcome: TrainingOutcome) -> str | None:
    faults = [_FAULT(name=name, fault=fault) for name, fault in outcome.faults.items()]
    return _FAILED(faults=faults) if faults else None


_TRAINING = JobKind(
    function=run_training,
    priority=Priority.LEARNING,
    retry_seconds=LEARNING_RETRY_SECONDS,
    alarm=(Code.FORECAST_FAILED, ""),
    failure=lambda error: _FAILED(faults=[str(error)]),
    flaw=_failed_fits,
)


class _Models(Record):
    models: dict[str, ForecastModel]
    heat_model: HeatModel | None = None
    trained_at: Instant = 0


class _Finished(Record):
    # By the task's machine and start.
    tasks: dict[str, FinishedTask]


class Forecaster(Part):
    def __init__(self, state: State, runner: JobRunner) -> None:
        super().__init__(state)
        self._stored = StoredRecord(state.recorder, "forecast models", _Models(models={}))
        self._finished = StoredRecord(state.recorder, "finished heats", _Finished(tasks={}))
        self._timetable = Timetable(state.setup.site.forecast.retrain_hours)
        # Every start retrains, which also picks up a history imported in the meantime.
        self._due = 0.0
        self._slot: JobSlot[TrainingTask, TrainingOutcome, float] = JobSlot(runner, _TRAINING)

    @property
    def heat_model(self) -> HeatModel | None:
        return self._stored.value.heat_model

    def histories(self, now: float, days: float) -> dict[str, UserHistory]:
        site = self._setup.site
        nominal = {user.name: user.nominal_nm3_h for user in (*site.furnaces, *site.users)}
        if site.steel_shop.nominal_nm3_h:
            nominal[STEEL_SHOP] = site.steel_shop.nominal_nm3_h
        return {
            name: UserHistory(
                self._state.journal.history(name, now - days * _DAY_SECONDS, now),
                self._stored.value.models.get(name),
                flow,
            )
            for name, flow in nominal.items()
        }

    def advance(self, now: float) -> None:
        self._slot.collect(self._adopt)
        # A due time days ahead means that the clock was set back.
        is_due = not now < self._due < now + 2 * _DAY_SECONDS
        if self._slot.retry_due or (is_due and not self._slot.job):
            self._due = self._timetable.next_after(now, self._setup.calendar.zone)
            self._train(now)

    def measure_blows(self, heats: HeatPlan, now: float) -> None:
        """Learn what each newly finished task really drew, from its converter's flow."""
        known = self._finished.value.tasks
        measured = {}
        converters = {task.machine for task in heats.tasks if task.at_converter}
        # Degasser B must not be given the flow of converter B.
        for task in (t for t in heats.tasks if t.at_converter or t.machine not in converters):
            if heats.origin is None or task.actual_start is None or task.actual_end is None:
                continue
            start, end = heats.origin + 60 * task.actual_start, heats.origin + 60 * task.actual_end
            key = f"{task.machine}@{start:.0f}"
            if key not in known and start < end <= now and (blow := self._blow(task, start, end)):
                measured[key] = blow
        if measured:
            tasks = list((known | measured).items())[-_MOST_FINISHED_TASKS:]
            self._finished.save(tasks=dict(tasks))

    def _blow(self, task: Task, start: float, end: float) -> FinishedTask | None:
        key = key_of(task.machine, "flow")
        if not task.oxygen_nm3 or key not in self._setup.inputs:
            return None
        flow = self._state.journal.mean(key, start, end)
        if flow.value is None or flow.value <= 0 or flow.coverage < _LEAST_BLOW_COVERAGE:
            return None
        return FinishedTask(
            stage=task.stage,
            machine=task.machine,
            minutes=task.minutes,
            planned_nm3=task.oxygen_nm3,
            features=task.features,
            measured_nm3=per_period(flow.value, end - start),
        )

    def _train(self, now: float) -> None:
        site = self._setup.site
        horizon = self._setup.calendar.horizon_at(now)
        task = TrainingTask(
            now=now,
            horizon=horizon,
            lead_s=site.planning.lead_minutes * 60,
            settings=site.forecast,
            users=self.histories(now, site.forecast.history_days),
            finished=tuple(self._finished.value.tasks.values()),
            heat_model=self.heat_model,
        )
        self._slot.start(task, _DEADLINE_SECONDS_PER_USER * (len(task.users) + 1), now)

    def _adopt(self, begun_at: float, outcome: TrainingOutcome) -> None:
        entries = [
            self._state.recorder.entry("forecast.trained", name, report)
            for name, report in outcome.reports.items()
        ]
        self._stored.save(
            *entries, models=outcome.models, heat_model=outcome.heat_model, trained_at=begun_at
        )
