"""Lost oxygen and time in control, for each of the last days, weeks or months."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Literal

from oxyplan.plant.conversion import per_period
from oxyplan.plant.periods import HeaderPeriod, PeriodRecord, service_factor
from oxyplan.records import Instant, Record
from oxyplan.service.state.state import Part

Span = Literal["day", "week", "month"]
_SHOWN: dict[Span, int] = {"day": 31, "week": 13, "month": 12}


class HeaderTotals(Record):
    """None where no period has the figure."""

    lowest_nm3: float | None
    highest_nm3: float | None
    vented_nm3: float | None
    made_up_nm3: float | None


class Result(Record):
    start: Instant
    end: Instant
    # The share of the elapsed time for which the balance could be closed.
    coverage: float
    # Over that time. None where there is none.
    lost_nm3: float | None
    # The part of the loss that users went without.
    short_nm3: float | None
    supplied_nm3: float | None
    # The share of the elapsed time that the plan controlled, averaged over the loops.
    service_factor: float | None
    # For a plant with several headers.
    headers: dict[str, HeaderTotals]


class Results(Part):
    async def by(self, span: Span) -> list[Result]:
        """Oldest first, the running one last. They begin at the plant's midnight."""
        now = self._clock.now()
        results = []
        for first, following in pairwise(_first_days(span, self._setup.calendar.local(now).date())):
            days = [first + timedelta(day) for day in range((following - first).days + 1)]
            midnights = [
                datetime.combine(d, time(), self._setup.calendar.zone).timestamp() for d in days
            ]
            periods: list[PeriodRecord] = []
            for start, end in pairwise(midnights):
                periods += self._state.store.periods(start, end)
                await asyncio.sleep(0)  # a year of records must not hold up the control cycle
            elapsed = min(midnights[-1], self._setup.calendar.period_start(now)) - midnights[0]
            results.append(_result(midnights[0], midnights[-1], elapsed, periods))
        return results


def _first_days(span: Span, today: date) -> list[date]:
    """Of each span that is shown, and of the next one."""
    steps = range(1 - _SHOWN[span], 2)
    if span == "day":
        return [today + timedelta(step) for step in steps]
    if span == "week":
        return [today + timedelta(7 * step - today.weekday()) for step in steps]
    months = (divmod(12 * today.year + today.month - 1 + step, 12) for step in steps)
    return [date(year, month + 1, 1) for year, month in months]


def _result(start: float, end: float, elapsed: float, periods: list[PeriodRecord]) -> Result:
    balanced = [period for period in periods if period.lost_nm3 is not None]
    covered = sum(p.end - p.start for p in balanced)
    supplied = sum(per_period(p.supply_nm3_h or 0.0, p.end - p.start) for p in balanced)
    return Result(
        start=start,
        end=end,
        coverage=covered / max(elapsed, covered) if balanced else 0.0,
        lost_nm3=sum(p.lost_nm3 or 0.0 for p in balanced) if balanced else None,
        short_nm3=sum(p.short_nm3 for p in balanced) if balanced else None,
        supplied_nm3=supplied if balanced else None,
        service_factor=service_factor(periods, elapsed) if periods else None,
        headers=_by_header(periods),
    )


def _by_header(periods: list[PeriodRecord]) -> dict[str, HeaderTotals]:
    records: dict[str, list[HeaderPeriod]] = defaultdict(list)
    for period in periods:
        for name, header in (period.headers or {}).items():
            records[name].append(header)
    return {
        name: HeaderTotals(
            lowest_nm3=_of_known(min, [each.lowest_nm3 for each in own]),
            highest_nm3=_of_known(max, [each.highest_nm3 for each in own]),
            vented_nm3=_of_known(sum, [each.vented_nm3 for each in own]),
            made_up_nm3=_of_known(sum, [each.made_up_nm3 for each in own]),
        )
        for name, own in records.items()
    }


def _of_known(combine: Callable[[list[float]], float], values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return combine(known) if known else None
