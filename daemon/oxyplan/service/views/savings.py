"""What the plant cost to run, beside what the level controller would have cost."""

from collections.abc import Sequence
from itertools import groupby

from oxyplan.errors import NotFoundError
from oxyplan.messages import Phrase, Text
from oxyplan.plant.accounts import Account
from oxyplan.plant.periods import PeriodRecord, service_factor
from oxyplan.records import Instant, Record
from oxyplan.service.state.power_prices import NO_ECONOMICS
from oxyplan.service.state.state import Part
from oxyplan.service.views.spans import Span, span_at, spans_asked_for

METHOD = Phrase(
    "savings.method",
    "The saving is an estimate. A level controller is simulated on the measured demand, with the "
    "same ranges, ramps and outages. After the first day, it is tuned each shift on the week "
    "before. Both are costed alike: power by each ASU's curve, liquid, and the worth of the "
    "furnaces' oxygen. Delay to casts counts against oxyplan. Periods with a gap in the data are "
    "left out of both.",
)


class SavingsRow(Record):
    start: Instant
    end: Instant
    # The share of the time so far that is counted, and of that, how much oxyplan controlled.
    coverage: float
    in_control: float
    # The share of all the time so far that oxyplan controlled, as the console shows it.
    service_factor: float
    # What users went without. It is costed as liquid, and is part of `liquid_used_nm3`.
    short_nm3: float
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
        rows = self._rows(span, *spans_asked_for(self._setup.calendar, span, start, end, now))
        return Savings(currency=currency, method=METHOD(), rows=rows)

    def ended(self, span: Span, after: float, until: float) -> tuple[SavingsRow, ...]:
        """The spans that came to an end between the two times."""
        start, end = (self._bounds(span, time)[0] for time in (after, until))
        return self._rows(span, start, end) if start < end else ()

    def total(self, start: float, end: float) -> SavingsRow | None:
        """None with no economics, or with nothing costed."""
        if self._setup.site.economics is None:
            return None
        return self._row(start, end, self._state.store.periods(start, end))

    def _currency(self) -> str:
        if self._setup.site.economics is None:
            raise NotFoundError(NO_ECONOMICS())
        return self._setup.site.economics.currency

    def _rows(self, span: Span, start: float, end: float) -> tuple[SavingsRow, ...]:
        periods = self._state.store.periods(start, end)
        groups = groupby(periods, lambda period: self._bounds(span, period.start))
        return tuple(filter(None, (self._row(*bounds, list(group)) for bounds, group in groups)))

    def _row(self, start: float, end: float, recorded: Sequence[PeriodRecord]) -> SavingsRow | None:
        """Of the periods that were costed in the present currency, if any was."""
        currency = self._currency()
        periods = [
            each for each in recorded if each.accounts and each.accounts.currency == currency
        ]
        if not periods:
            return None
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
            service_factor=service_factor(recorded, passed),
            short_nm3=sum(period.short_nm3 for period in recorded),
            actual=actual,
            level_controller=rival,
            saved=rival.cost - actual.cost,
        )

    def _bounds(self, span: Span, time: float) -> tuple[float, float]:
        return span_at(self._setup.calendar, span, time)
