"""After each horizon: how good its forecasts were, and the record that sizes the protection."""

from statistics import fmean

from oxyplan.forecast.protection import recorded_protection
from oxyplan.plant.conversion import per_period
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.periods import PeriodRecord
from oxyplan.plant.signals import STEEL_SHOP
from oxyplan.ports import Point
from oxyplan.records import Instant, Record
from oxyplan.safety.lifecycle import PlanRecord
from oxyplan.safety.proposal import Proposal
from oxyplan.service.state.recorder import StoredRecord
from oxyplan.service.state.state import Part, State

_HORIZONS_KEPT = 270
# A forecast is a mean over its whole horizon, and is not judged by a part of it.
_LEAST_SHARE_MEASURED = 0.8


class ForecastScore(Record):
    user: str
    method: str
    forecast_nm3_h: float
    actual_nm3_h: float
    # Absolute, as a share of the actual flow. None where that was zero.
    error: float | None
    covered: bool


class _ErrorRecord(Record):
    reviewed_until: Instant = 0
    period_seconds: int = 0
    # For each past horizon, actual less forecast demand in each period, in Nm³.
    errors: tuple[tuple[float, ...], ...] = ()
    scores: tuple[ForecastScore, ...] = ()


def score_forecasts(proposal: Proposal, periods: list[PeriodRecord]) -> list[ForecastScore]:
    scores = []
    for user, forecast in proposal.forecasts.items():
        flows = [flow for p in periods if (flow := p.base_nm3_h.get(user)) is not None]
        if len(flows) >= _LEAST_SHARE_MEASURED * proposal.case.periods:
            actual = fmean(flows)
            scores.append(
                ForecastScore(
                    user=user,
                    method=forecast.method,
                    forecast_nm3_h=forecast.mean_nm3_h,
                    actual_nm3_h=actual,
                    error=abs(forecast.mean_nm3_h - actual) / actual if actual else None,
                    covered=forecast.lower_nm3_h <= actual <= forecast.upper_nm3_h,
                )
            )
    return scores


def opening_plan(versions: list[PlanRecord]) -> PlanRecord | None:
    """The plan that a horizon began with: the first to run, or else the first proposed."""
    started = sorted((r for r in versions if r.activated_at), key=lambda r: r.activated_at or 0)
    return next(iter(started or versions), None)


class ForecastErrors(Part):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._stored = StoredRecord(state.recorder, "error record", _ErrorRecord())

    @property
    def scores(self) -> tuple[ForecastScore, ...]:
        return self._stored.value.scores

    def protection(self, risk: float, periods: int) -> tuple[float, ...] | None:
        return recorded_protection(self._errors(), risk, periods)

    def advance(self, closed: PeriodRecord | None) -> None:
        if closed is None:
            return
        calendar = self._setup.calendar
        horizon = calendar.horizon_at(calendar.horizon_at(closed.end).start - 1)
        if horizon.end != self._stored.value.reviewed_until:
            self._review(horizon)

    def _errors(self) -> tuple[tuple[float, ...], ...]:
        kept = self._stored.value
        return kept.errors if kept.period_seconds == self._setup.period_seconds else ()

    def _review(self, horizon: Horizon) -> None:
        record = opening_plan(self._state.plans.versions(horizon.end))
        errors, scores = self._errors(), self.scores
        if record:
            proposal = self._state.plans.proposal(record.id)
            periods = self._state.store.periods(record.horizon.start, record.horizon.end)
            scores = tuple(score_forecasts(proposal, periods))
            self._state.journal.record([_point(s, record.horizon.start) for s in scores])
            if path := _demand_errors(record.horizon, proposal, periods):
                errors = (*errors, path)[-_HORIZONS_KEPT:]
        self._stored.save(
            reviewed_until=horizon.end,
            period_seconds=horizon.period_seconds,
            errors=errors,
            scores=scores,
        )


def _demand_errors(
    horizon: Horizon, proposal: Proposal, periods: list[PeriodRecord]
) -> tuple[float, ...]:
    """Up to the first gap, since errors are summed. Furnaces count at a rate of 1."""
    case = proposal.case
    steel = proposal.scenario(proposal.envelope.scenario).demand
    errors = []
    for index, (start, period) in enumerate(zip(horizon.period_starts(), periods, strict=False)):
        flows = [flow for flow in period.base_nm3_h.values() if flow is not None]
        if period.start != start or len(flows) < len(period.base_nm3_h):
            break
        expected = case.other[index] + sum(furnace.demand[index] for furnace in case.furnaces)
        expected += sum(header.other[index] for header in case.headers if header.other)
        expected += steel[index] if STEEL_SHOP in period.base_nm3_h else 0.0
        errors.append(round(per_period(sum(flows), horizon.period_seconds) - expected, 1))
    return tuple(errors)


def _point(score: ForecastScore, start: float) -> Point:
    fields = {
        "actual_nm3_h": score.actual_nm3_h,
        "mean_nm3_h": score.forecast_nm3_h,
        "covered": float(score.covered),
    }
    if score.error is not None:
        fields["error"] = score.error
    return Point("forecast_error", start, {"user": score.user}, fields)
