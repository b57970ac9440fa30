"""The last good heat plan, and whether it can be relied on."""

from oxyplan.messages import Phrase
from oxyplan.ports import Clock
from oxyplan.records import Instant, Record
from oxyplan.safety.alarms import Code
from oxyplan.safety.audit import SERVICE
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.alarm_board import AlarmBoard
from oxyplan.service.state.recorder import Recorder, StoredRecord
from oxyplan.shop.heat_log import revisions_between
from oxyplan.shop.heats import HeatPlan

# A plan for one shift has its last blow some way before the shift's end.
_UNLISTED_SECONDS = 3600
# After an alarm for this long, the plant has evidently stopped sending heat plans.
_GIVEN_UP_SECONDS = 7 * 86_400

_NONE = Phrase("heat_plan.none", "There is no heat plan")
_STALE = Phrase("heat_plan.stale", "The heat plan is over {hours:g} hours old")
_PAST = Phrase("heat_plan.past", "Every heat in the heat plan is in the past")
_FORECAST_INSTEAD = Phrase(
    "heat_plan.forecast_instead", "{fault}; the steel shop's demand is forecast instead."
)
_ENDS_EARLY = Phrase(
    "heat_plan.ends_early",
    "The heat plan ends early; the steel shop's demand after it is a forecast.",
)
_SET_ASIDE = Phrase(
    "heat_plan.set_aside",
    "Heat {heat} cannot be read ({cause}). Its oxygen is not in the plan.",
    "{count} heats cannot be read, the first being {heat} ({cause}). "
    "Their oxygen is not in the plan.",
)
_RECEIVED = Phrase("heat_plan.received", "{count} heat", "{count} heats")


class _Dated(Record):
    heats: HeatPlan
    last_blow: float
    end: float


class _Received(Record):
    newest: _Dated | None = None
    # Still runs until the newest begins, where that was sent ahead for the next horizon.
    running: _Dated | None = None
    at: Instant = 0
    by: str = SERVICE
    # Whether the newest came with dates. Release 0.1.0 stored no such thing.
    dated: bool = False
    revision: int = 0


class HeatPlans:
    def __init__(
        self, setup: PlantSetup, clock: Clock, recorder: Recorder, alarms: AlarmBoard
    ) -> None:
        self._setup = setup
        self._clock = clock
        self._recorder = recorder
        self._alarms = alarms
        self._stale_seconds = setup.site.steel_shop.stale_hours * 3600
        self._stored = StoredRecord(recorder, "heat plan", _Received(), replaceable=True)

    @property
    def revision(self) -> int:
        return self._stored.value.revision

    @property
    def dated(self) -> bool:
        """A heat plan with dates is the shop's timetable. One without gives only the order."""
        return self._stored.value.dated

    @property
    def last_good(self) -> HeatPlan | None:
        newest = self._stored.value.newest
        return newest.heats if newest else None

    def accept(self, heats: HeatPlan, made_at: float, actor: str = SERVICE) -> None:
        before, known, now = self._stored.value, self.last_good, self._clock.now()
        if actor == SERVICE != before.by and made_at < before.at:
            return  # an older file must not undo what was sent through the API
        running, dated = None, heats.origin is not None
        if heats.origin is None:
            if known and known.tasks == heats.tasks and abs(made_at - before.at) < 0.001:
                return  # the same file, read again after a restart
            origin = self._horizon_being_planned(now)
            heats = heats.model_copy(update={"origin": origin})
            running = self._at(now) if origin > now and not self.fault(now) else None
        entries = []
        # A live file changes with every blow; only a new set of heats is worth an audit entry.
        if actor != SERVICE or _heat_names(heats) != _heat_names(known):
            detail = _RECEIVED(count=len(_heat_names(heats)))
            entries.append(self._recorder.entry("heats.received", "", detail, actor=actor))
        self._log_changes(heats, now, replaces_from=(heats.origin or 0) if running else 0)
        self._stored.save(
            *entries,
            newest=_dated(heats),
            running=running,
            at=made_at,
            by=actor,
            dated=dated,
            revision=before.revision + (heats != known or dated != before.dated),
        )

    def fault(self, now: float) -> str | None:
        """Why there is no heat plan to rely on."""
        received = self._stored.value
        if received.newest is None:
            return _NONE()
        if now - received.at > self._stale_seconds:
            return _STALE(hours=self._stale_seconds / 3600)
        return _PAST() if now > received.newest.end else None

    def current(self, now: float, horizon_start: float = 0) -> HeatPlan | None:
        """The heats of the horizon that starts then, by default the running one."""
        dated = None if self.fault(now) else self._at(max(now, horizon_start))
        return dated.heats if dated else None

    def report(self, now: float) -> None:
        """Raise or clear the heat plan's alarms. A plant that has never sent one gets none."""
        received, fault = self._stored.value, self.fault(now)
        planned_until = self._setup.calendar.horizon_at(self._horizon_being_planned(now)).end
        message = None
        if received.newest and self._setup.site.converters:
            if fault:
                given_up = now - received.at > _GIVEN_UP_SECONDS + self._stale_seconds
                message = None if given_up else _FORECAST_INSTEAD(fault=fault)
            elif received.newest.last_blow < planned_until - _UNLISTED_SECONDS:
                message = _ENDS_EARLY()
        self._alarms.set(Code.HEAT_PLAN_MISSING, message)
        usable = received.newest.heats if received.newest and not fault else None
        self._alarms.set(Code.HEAT_PLAN_BROKEN, _set_aside(usable), "heats")

    def _log_changes(self, heats: HeatPlan, now: float, replaces_from: float) -> None:
        if changes := revisions_between(self.last_good, heats, now, replaces_from=replaces_from):
            with self._recorder.recording() as store:
                store.log_heats(changes)

    def _at(self, time: float) -> _Dated | None:
        newest, running = self._stored.value.newest, self._stored.value.running
        if newest and running and time < min(newest.heats.origin or 0, running.end):
            return running
        return newest

    def _horizon_being_planned(self, now: float) -> float:
        """The running horizon's start, or the next one's once its lead time has begun."""
        horizon = self._setup.calendar.horizon_at(now)
        lead_seconds = self._setup.site.planning.lead_minutes * 60
        return horizon.end if now >= horizon.end - lead_seconds else horizon.start


def _set_aside(heats: HeatPlan | None) -> str | None:
    if heats is None or not heats.set_aside:
        return None
    first = heats.set_aside[0]
    return _SET_ASIDE(count=len(heats.set_aside), heat=first.heat, cause=first.cause)


def _dated(heats: HeatPlan) -> _Dated:
    origin = heats.origin or 0.0
    ends = [
        (origin + 60 * ((t.start if t.actual_start is None else t.actual_start) + t.minutes), t)
        for t in heats.tasks
    ]
    # Built unchecked, or the whole plan would be checked a second time.
    return _Dated.model_construct(
        heats=heats,
        last_blow=max((end for end, task in ends if task.oxygen_nm3), default=origin),
        end=max((end for end, _ in ends), default=origin),
    )


def _heat_names(heats: HeatPlan | None) -> set[str]:
    return {task.heat for task in heats.tasks} if heats else set()
