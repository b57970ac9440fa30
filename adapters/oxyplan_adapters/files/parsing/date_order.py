"""The order of day, month and year, settled once for a whole file."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from oxyplan_adapters.files.parsing.source import Source
from oxyplan_adapters.files.parsing.text import quoted
from oxyplan_adapters.files.parsing.timestamps import DAY_SECONDS, Stamps, midnights, parse_stamps

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day first", "month first", "year first"
_DECADE = 3653 * DAY_SECONDS


def midnights_in_order(dates: NDArray[np.integer], order: str) -> NDArray[np.float64]:
    digits = dates.astype(np.int64)
    first, second, third = digits // 10**6, digits // 10**4 % 100, digits % 10**4
    if order == DAY_FIRST:
        return midnights(third, second, first)
    if order == MONTH_FIRST:
        return midnights(third, first, second)
    return midnights(first, second, third)


class DateOrder:
    """Add all of a file's dates before applying the order."""

    def __init__(self, source: Source, day_first: bool | None) -> None:
        self._source = source
        self._day_first = day_first
        # What the file's publisher is known to write, for when no date shows it.
        self.usually_day_first: bool | None = None
        # The first cell and place of each date whose order is open.
        self._open: dict[int, tuple[str, str]] = {}
        self._other_days: set[int] = set()
        self._cross_checked: dict[int, float] = {}

    def add(self, stamps: Stamps, cells: Sequence[str], place: Callable[[int], str]) -> None:
        dates, firsts = np.unique(stamps["date"], return_index=True)
        for date, index in zip(dates.tolist(), firsts.tolist(), strict=True):
            if date and date not in self._open:
                self._open[date] = cells[index], place(index)
        seconds = stamps["seconds"][(stamps["date"] == 0) & ~np.isnan(stamps["seconds"])]
        self._other_days.update(np.unique(seconds // DAY_SECONDS).astype(int).tolist())

    def cross_check(self, cell: str, seconds: float) -> None:
        """Take note that another column gives the same time as `cell` in `seconds`."""
        self._cross_checked[int(parse_stamps([cell])["date"][0])] = seconds

    def apply(self, stamps: Stamps) -> NDArray[np.float64]:
        """Seconds from 1970 on the file's own clock; NaN for an impossible date."""
        seconds: NDArray[np.float64] = stamps["seconds"].copy()
        if self.order is not None:
            is_open = stamps["date"] != 0
            seconds[is_open] += midnights_in_order(stamps["date"][is_open], self.order)
        return seconds

    @cached_property
    def order(self) -> str | None:
        if not self._open:
            return None
        dates = np.array(list(self._open))
        by_day, by_month, by_year = (
            midnights_in_order(dates, order) for order in (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)
        )
        cross_checked = np.array([self._cross_checked.get(date, np.nan) for date in self._open])
        is_day, is_month = (
            np.abs(cross_checked - by) < 2 * DAY_SECONDS for by in (by_day, by_month)
        )
        by_month[is_day & ~is_month] = by_day[is_month & ~is_day] = np.nan
        # 26-03-01, 26-03-02 are two days running, and not the 26th of March in two years.
        if not self._day_first and _span(by_year) < min(_span(by_day), _span(by_month), _DECADE):
            return YEAR_FIRST
        only_day = dates[~np.isnan(by_day) & np.isnan(by_month)]
        only_month = dates[np.isnan(by_day) & ~np.isnan(by_month)]
        either = dates[np.abs(by_day - by_month) > 0]
        if not either.size:
            self._refuse_if_half_converted(np.fmin(by_day, by_month))
        return self._day_or_month(only_day, only_month, either)

    def _day_or_month(
        self,
        only_day: NDArray[np.int64],
        only_month: NDArray[np.int64],
        either: NDArray[np.int64],
    ) -> str:
        day_first = self._day_first
        is_shown = bool(only_day.size or only_month.size)
        if day_first is None and not is_shown:
            day_first = self.usually_day_first
        if day_first is None and not is_shown and either.size:
            cell, place = self._open[int(either[0])]
            cause = f"{quoted(cell)} may have the day or the month first, and no date settles it"
            raise self._source.error(f"{cause}; {self._source.day_remedy}", place)
        if day_first is None:
            day_first = only_day.size >= only_month.size
        order, against = (DAY_FIRST, only_month) if day_first else (MONTH_FIRST, only_day)
        if against.size:
            cell, place = self._open[int(against[0])]
            basis = "the file's other dates have" if self._day_first is None else "was stated"
            raise self._source.error(f"{quoted(cell)} cannot have the {order}, as {basis}", place)
        return order

    def _refuse_if_half_converted(self, left_as_text: NDArray[np.float64]) -> None:
        """A spreadsheet set to the other order swaps the dates that it can, and leaves the rest."""
        days = np.array(sorted(self._other_days), "datetime64[D]")
        months = days.astype("datetime64[M]")
        count = months.astype(np.int64)
        swapped = midnights(
            count // 12 + 1970, (days - months).astype(np.int64) + 1, count % 12 + 1
        )
        as_written = days.astype(np.int64) * float(DAY_SECONDS)
        if _span(np.append(left_as_text, swapped)) < _span(np.append(left_as_text, as_written)):
            raise self._source.error(
                "a spreadsheet seems to have swapped day and month in the dates up to the 12th, "
                "and left the others as text; use the original export"
            )


def _span(seconds: NDArray[np.float64]) -> float:
    return np.inf if np.isnan(seconds).any() else float(np.ptp(seconds))
