"""What the plant cost to run, beside what the level controller would have cost."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import Literal

from oxyplan.errors import InputError, NotFoundError
from oxyplan.messages import Phrase, Text
from oxyplan.plant.accounts import Account
from oxyplan.plant.periods import PeriodRecord
from oxyplan.records import Instant, Record
from oxyplan.service.state.power_prices import NO_ECONOMICS
from oxyplan.service.state.state import Part

Span = Literal["shift", "day", "week", "month"]

_DAY_SECONDS = 86_400
_USUAL_DAYS: dict[Span, int] = {"shift": 7, "day": 31, "week": 91, "month": 366}
_MOST_DAYS = 400

_TOO_LONG = Phrase("savings.too_long", "ask for at most {days} days at a time")
_BACKWARDS = Phrase("savings.backwards", "the end must come after the start")
METHOD = Phrase(
    "savings.method",
    "The saving is an estimate. A level controller is simulated on the measured demand, with the "
    "same ranges, ramps and outages. Both are costed alike: power by each ASU's curve, liquid, "
    "and the worth of the furnaces' oxygen. Delay to casts counts against oxyplan. Periods with "
    "a gap in the data are left out of both.",
)


class SavingsRow(Record):
    start: Instant
    end: Instant
    # The share of the time so far that is counted, and of that, how much oxyplan controlled.
    coverage: float
    in_control: float
    actual: Account
    level_controller: Account
    saved: float


class Savings(Record):
    currency: str
    method: Text
    rows: tuple[SavingsRow, ...]


class SavingsView(Part):
    def by(self, span: Span, start: float | None = None, end: float | None = None) -> Savings:
        """Whole spans, from the one that holds `start`. One with nothing costed has no row."""
        currency, now = self._currency(), self._clock.now()
        end = now if end is None else end
        start = end - _USUAL_DAYS[span] * _DAY_SECONDS if start is None else start
        if end <= start:
            raise InputError(_BACKWARDS())
        if end - start > _MOST_DAYS * _DAY_SECONDS:
            raise InputError(_TOO_LONG(days=_MOST_DAYS))
        rows = self._rows(span, self._bounds(span, start)[0], self._bounds(span, end - 1e-3)[1])
        return Savings(currency=currency, method=METHOD(), rows=rows)

    def ended(self, span: Span, after: float, until: float) -> tuple[SavingsRow, ...]:
        """The spans that came to an end between the two times."""
        start, end = (self._bounds(span, time)[0] for time in (after, until))
        return self._rows(span, start, end) if start < end else ()

    def total(self, start: float, end: float) -> SavingsRow | None:
        """None with no economics, or with nothing costed."""
        periods = self._costed(start, end) if self._setup.site.economics else []
        return self._row(start, end, periods) if periods else None

    def _currency(self) -> str:
        if self._setup.site.economics is None:
            raise NotFoundError(NO_ECONOMICS())
        return self._setup.site.economics.currency

    def _costed(self, start: float, end: float) -> list[PeriodRecord]:
        """Sums in a former currency cannot be added to these."""
        currency, periods = self._currency(), self._state.store.periods(start, end)
        return [each for each in periods if each.accounts and each.accounts.currency == currency]

    def _rows(self, span: Span, start: float, end: float) -> tuple[SavingsRow, ...]:
        groups = groupby(self._costed(start, end), lambda period: self._bounds(span, period.start))
        return tuple(self._row(*bounds, list(group)) for bounds, group in groups)

    def _row(self, start: float, end: float, periods: Sequence[PeriodRecord]) -> SavingsRow:
        accounts = [period.accounts for period in periods if period.accounts]
        actual = Account.total(each.actual for each in accounts)
        rival = Account.total(each.level_controller for each in accounts)
        counted = sum(period.end - period.start for period in periods)
        passed = min(end, self._setup.calendar.period_start(self._clock.now())) - start
        return SavingsRow(
            start=start,
            end=end,
            coverage=counted / max(passed, counted),
            in_control=sum(period.in_control for period in periods) / len(periods),
            actual=actual,
            level_controller=rival,
            saved=rival.cost - actual.cost,
        )

    def _bounds(self, span: Span, time: float) -> tuple[float, float]:
        calendar = self._setup.calendar
        if span == "shift":
            return calendar.shift_at(time)
        first, after = _days(span, calendar.local(time).date())
        start, end = (
            datetime.combine(day, datetime.min.time(), calendar.zone).timestamp()
            for day in (first, after)
        )
        return start, end


def _days(span: Span, day: date) -> tuple[date, date]:
    """The first day of the span that holds `day`, and of the next. A week starts on Monday."""
    if span == "month":
        first = day.replace(day=1)
        return first, (first + timedelta(32)).replace(day=1)
    first = day - timedelta(day.weekday()) if span == "week" else day
    return first, first + timedelta(7 if span == "week" else 1)
