"""Readiness, and the figures that monitoring collects."""

import math
from dataclasses import dataclass

from oxyplan.messages import Phrase
from oxyplan.plant.mode import Mode
from oxyplan.plant.signals import LEVEL_KEY
from oxyplan.ports import JournalStatus, Worker
from oxyplan.safety.alarms import Code
from oxyplan.safety.image import Image
from oxyplan.safety.lifecycle import PlanState
from oxyplan.service.history.forecast_errors import ForecastErrors, ForecastScore
from oxyplan.service.history.period_totals import PeriodTotals
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.heartbeat import Heartbeat

_NO_CYCLE = Phrase("not_ready.no_cycle", "the control cycle is not running")
_NO_LEVEL = Phrase("not_ready.no_level", "the level cannot be trusted")
_UNPROVEN = Phrase("not_ready.unproven", "the readings have yet to show that they are live")
_NO_STATE = Phrase("not_ready.no_state", "the state cannot be stored")
_NO_SAMPLES = Phrase("not_ready.no_samples", "samples cannot be stored")
_NO_PLAN = Phrase("not_ready.no_plan", "there is no plan for this shift")
_FAILING = Phrase("not_ready.failing", "a part of the service is failing")


@dataclass(frozen=True)
class Counts:
    journal: JournalStatus
    # By outcome, since the service started.
    writes: dict[str, int]
    active_alarms: list[Code]
    forecast_scores: tuple[ForecastScore, ...]


class HealthView(Part):
    def __init__(
        self,
        state: State,
        worker: Worker,
        totals: PeriodTotals,
        forecast_errors: ForecastErrors,
        heartbeat: Heartbeat,
    ) -> None:
        super().__init__(state)
        self._worker = worker
        self._totals = totals
        self._forecast_errors = forecast_errors
        self._heartbeat = heartbeat

    def not_ready(self, image: Image | None = None) -> list[str]:
        """What keeps the service from reading, planning or recording. InfluxDB is not needed."""
        image = image or self._state.readings.image()
        levels = self._setup.levels(image)
        faults: dict[str, object] = {
            _NO_CYCLE(): not self._heartbeat.cycle_is_sound,
            image.link_fault or _NO_LEVEL(): levels is None,
            _UNPROVEN(): levels and not image.can_write_on(self._setup.level_keys.values()),
            _NO_STATE(): self._state.recorder.fault,
            _NO_SAMPLES(): self._state.journal.status().storage_error,
            _NO_PLAN(): self._state.authority.reference(image.now) is None,
            _FAILING(): any(
                alarm.active and alarm.code is Code.INTERNAL_ERROR
                for alarm in self._state.alarms.listed()
            ),
        }
        return [fault for fault, holds in faults.items() if holds]

    def figures(self, image: Image | None = None) -> dict[str, float]:
        image = image or self._state.readings.image()
        switches = self._state.switches
        journal, holder = self._state.journal.status(), self._setup.site.holder
        waiting = self._state.plans.in_state(PlanState.PROPOSED)
        if switches.mode is Mode.ADVISORY:
            waiting = []
        level, period = image.values.get(LEVEL_KEY), self._totals.latest
        figures = {
            "ready": not self.not_ready(image),
            "link_up": image.link_fault is None,
            "data_age_s": self.data_age(),
            "level_nm3": level,
            "level_margin_nm3": level and min(level - holder.min_nm3, holder.max_nm3 - level),
            "backlog": journal.backlog,
            "journal_share": journal.share_of_cap,
            "alarms_active": sum(alarm.active for alarm in self._state.alarms.listed()),
            "approval_waiting_s": max((image.now - r.proposed_at for r in waiting), default=0),
            "mode": list(Mode).index(switches.mode),
            "writing_stopped": switches.stopped_by is not None,
            "service_factor": period.in_control if period else None,
            "solve_seconds": self._worker.last_seconds,
        }
        if holder.pressure and (margin := figures["level_margin_nm3"]) is not None:
            figures["level_margin_pressure"] = margin / holder.pressure.scale.nm3_per_unit
        known = {name: float(value) for name, value in figures.items() if value is not None}
        return holder.with_pressures(known)

    def counts(self) -> Counts:
        return Counts(
            journal=self._state.journal.status(),
            writes=dict(self._state.writes.counts),
            active_alarms=[alarm.code for alarm in self._state.alarms.listed() if alarm.active],
            forecast_scores=self._forecast_errors.scores,
        )

    def data_age(self) -> float | None:
        silent = self._state.link.status().silent_seconds
        return silent if math.isfinite(silent) else None
