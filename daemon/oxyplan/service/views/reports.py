"""What happened: the recent trend, and each horizon beside what was planned for it."""

from collections import Counter
from contextlib import suppress
from statistics import fmean

from oxyplan.errors import NotFoundError
from oxyplan.messages import Text
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.periods import PeriodRecord, service_factor
from oxyplan.plant.signals import HOLDER, key_of
from oxyplan.records import Instant, Record
from oxyplan.safety.audit import ROUTINE_KEPT_SINCE, AuditEntry, AuditSearch
from oxyplan.safety.lifecycle import PlanRecord
from oxyplan.service.history.forecast_errors import ForecastScore, opening_plan, score_forecasts
from oxyplan.service.history.period_totals import total
from oxyplan.service.state.state import Part
from oxyplan.service.views.override_history import overrides_during

_MOST_ENTRIES = 100_000
_TREND_STEPS = 120


class Trend(Record):
    """The mean of each step from `start`. None is a gap."""

    start: Instant
    step_seconds: float
    level_nm3: list[float | None]
    supply_nm3_h: list[float | None]
    demand_nm3_h: list[float | None]
    # Of the headers other than the holder that store gas.
    header_levels_nm3: dict[str, list[float | None]]


class RaisedAlarm(Record):
    """All that were raised in the same words."""

    code: str
    message: Text
    first_at: Instant
    count: int


class ShiftReport(Record):
    horizon: Horizon
    finished: bool
    # The share of the elapsed periods for which the balance could be closed.
    coverage: float
    # Worked out from the balance, over those periods.
    lost_nm3: float
    # The part of that which users went without.
    short_nm3: float
    # Shares of the elapsed time, averaged over the loops.
    service_factor: float
    at_limit: float
    writes: int
    failed_writes: int
    alarms: int
    # The same alarms by name, the earliest first.
    alarms_raised: tuple[RaisedAlarm, ...]
    # False once old routine entries have been deleted, so that those three are too low.
    counts_complete: bool
    overrides: tuple[AuditEntry, ...]
    # A forecast is for the whole shift, so there are none until it has finished.
    forecasts: tuple[ForecastScore, ...]
    plans: tuple[PlanRecord, ...]
    periods: tuple[PeriodRecord, ...]


def _raised(newest_first: list[AuditEntry]) -> tuple[RaisedAlarm, ...]:
    alike: dict[str, list[AuditEntry]] = {}
    for entry in reversed(newest_first):
        if entry.action == "alarm.raised":
            alike.setdefault(entry.detail, []).append(entry)
    return tuple(
        RaisedAlarm(
            code=first.subject, message=first.detail, first_at=first.time, count=1 + len(rest)
        )
        for first, *rest in alike.values()
    )


class Reports(Part):
    """It reads only what is stored, so it may be asked from any thread."""

    def shift(self, time: float | None = None) -> ShiftReport:
        now = self._clock.now()
        horizon = self._setup.calendar.horizon_at(time or now)
        elapsed = max(1, min(horizon.periods, horizon.period_at(now)))
        periods = self._state.store.periods(horizon.start, horizon.end)
        entries = self._state.store.audit(horizon.start, horizon.end, limit=_MOST_ENTRIES)
        actions = Counter(entry.action for entry in entries)
        versions = self._state.store.plans(horizon.start, horizon.end)
        return ShiftReport(
            horizon=horizon,
            finished=now >= horizon.end,
            coverage=sum(period.lost_nm3 is not None for period in periods) / elapsed,
            lost_nm3=sum(period.lost_nm3 or 0.0 for period in periods),
            short_nm3=sum(period.short_nm3 for period in periods),
            service_factor=service_factor(
                periods, min(horizon.end, self._setup.calendar.period_start(now)) - horizon.start
            ),
            at_limit=fmean(period.at_limit for period in periods) if periods else 0.0,
            writes=actions["write.confirmed"],
            failed_writes=actions["write.failed"],
            alarms=actions["alarm.raised"],
            alarms_raised=_raised(entries),
            counts_complete=horizon.start >= float(self._state.store.get(ROUTINE_KEPT_SINCE) or 0),
            overrides=self._overrides(horizon),
            forecasts=self._scores(versions, periods) if now >= horizon.end else (),
            plans=tuple(versions),
            periods=tuple(periods),
        )

    def trend(self, seconds: float) -> Trend:
        site, step = self._setup.site, seconds / _TREND_STEPS
        # Whole steps, so that the curve does not shimmer from one request to the next.
        end = self._clock.now() // step * step

        def summed(names: list[str]) -> list[float | None]:
            keys = [key_of(name, "flow") for name in names]
            trends = [self._state.journal.trend(key, end - seconds, end, step) for key in keys]
            return [total(flows) for flows in zip(*trends, strict=True)]

        levels = {
            name: self._state.journal.trend(key_of(name, "level"), end - seconds, end, step)
            for name in site.holders
        }
        return Trend(
            start=end - seconds,
            step_seconds=step,
            level_nm3=levels.pop(HOLDER),
            header_levels_nm3=levels,
            supply_nm3_h=summed([asu.name for asu in site.asus]),
            demand_nm3_h=summed(site.consumers),
        )

    def audit(
        self,
        start: float,
        end: float,
        *,
        action: str = "",
        before: int | None = None,
        limit: int,
        people: bool = False,
        search: AuditSearch | None = None,
    ) -> list[AuditEntry]:
        """Newest first. `action` is a prefix, and `before` an id to page from."""
        return self._state.store.audit(
            start, end, action=action, before=before, limit=limit, people=people, search=search
        )

    def _overrides(self, horizon: Horizon) -> tuple[AuditEntry, ...]:
        longest = self._setup.site.control.longest_override_hours * 3600
        entries = self._state.store.audit(
            horizon.start - longest, horizon.end + longest, action="override.", limit=_MOST_ENTRIES
        )
        return overrides_during(horizon, reversed(entries), self._setup.calendar)

    def _scores(
        self, versions: list[PlanRecord], periods: list[PeriodRecord]
    ) -> tuple[ForecastScore, ...]:
        if opening := opening_plan(versions):
            covered = [period for period in periods if period.start >= opening.horizon.start]
            with suppress(NotFoundError):  # an old plan's details may no longer be kept
                return tuple(score_forecasts(self._state.plans.proposal(opening.id), covered))
        return ()
