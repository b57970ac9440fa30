"""A heat plan's times: minutes, dates with times, or times of day beside a date."""

import math
from datetime import date, tzinfo
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from oxyplan.messages import Phrase
from oxyplan_adapters.files.heats.draft import TIME_FIELDS, TaskDraft, by_heat
from oxyplan_adapters.files.heats.repeated_hour import SecondPassTimes, settle_repeated_hour
from oxyplan_adapters.files.heats.task_cells import TaskCells
from oxyplan_adapters.files.parsing.faults import NOT_A_NUMBER
from oxyplan_adapters.files.parsing.numbers import parse_number
from oxyplan_adapters.files.parsing.text import quoted
from oxyplan_adapters.files.parsing.times import TimeReader
from oxyplan_adapters.files.parsing.timestamps import (
    DAY_SECONDS,
    Stamps,
    clock_seconds,
    hidden_days,
    is_stamp,
    stamps_from_numbers,
)
from oxyplan_adapters.files.parsing.zones import in_logged_order

_SAMPLE = 200
_MOST_DAYS = 3
# A plan with no heat for this long each day is one shift's or two, and may run through midnight.
_DAILY_BREAK_SECONDS = 8 * 3600
_Time = tuple[TaskDraft, str]

_SKIPPED = Phrase(
    "heats.skipped_hour", "{cell} does not exist in {zone}, where the clocks skip that hour"
)
_NO_DATE = Phrase(
    "heats.no_date", "{cell} is a time of day with no date; add a column `date`, or give --date"
)
_NO_TIME = Phrase(
    "heats.no_time",
    "{cell} is no date and time; times are all minutes, or all like 2026-03-01 06:00",
)


class _Clock(NamedTuple):
    seconds: float
    hidden_days: int


def read_times(
    cells: TaskCells,
    drafts: list[TaskDraft],
    zone: tzinfo | None,
    day_first: bool | None,
    day: date | None,
) -> bool:
    """Fills in each draft's times. True if they are dates, and False if they are minutes."""
    roles = cells.layout.titles.items()
    starts = [
        cell for role, t in roles if role.field.endswith("start") for cell in cells.texts(t) if cell
    ][:_SAMPLE]
    titles = [title for role, title in roles if role.field in TIME_FIELDS]
    as_numbers = _are_day_numbers(starts)
    spelled = sum(is_stamp(cell) or not math.isnan(clock_seconds(cell)) for cell in starts)
    as_fractions = _are_parts_of_days(starts)
    if not (as_numbers or as_fractions) and 2 * spelled <= len(starts):
        _read_minutes(cells, drafts, titles)
        return False
    reader = TimeReader(cells.columns.source, zone, day_first)
    _DatedTimes(cells, titles, reader, as_numbers, as_fractions).fill(drafts, day)
    return True


def _are_day_numbers(starts: list[str]) -> bool:
    """A spreadsheet's dates left unformatted, or Unix times. Minutes would be whole, and small."""
    numbers = np.array([parse_number(cell)[0] for cell in starts if not is_stamp(cell)])
    dates = numbers[~np.isnan(stamps_from_numbers(numbers)["seconds"])]
    return 2 * len(dates) > len(starts) and bool((dates % 1).any() or (dates > 10**8).all())


def _are_parts_of_days(starts: list[str]) -> bool:
    """A spreadsheet's times of day left unformatted, such as 0.25 for 06:00."""
    numbers = np.array([parse_number(cell)[0] for cell in starts])
    return bool(((numbers >= 0) & (numbers < _MOST_DAYS)).all() and (numbers % 1).any())


def _clock_in(cell: str, as_fraction: bool) -> float:
    days = parse_number(cell)[0] if as_fraction else math.nan
    return round(days * DAY_SECONDS) if 0 <= days < _MOST_DAYS else clock_seconds(cell)


def _read_minutes(cells: TaskCells, drafts: list[TaskDraft], titles: list[str]) -> None:
    numbers = cells.columns.numbers_in({title: cells.texts(title) for title in titles})
    for draft in drafts:
        for field, title in draft.titles.items():
            if field in TIME_FIELDS and (cell := cells.texts(title)[draft.row]):
                if not math.isnan(minute := numbers[title][draft.row]):
                    draft.times[field] = 60 * minute
                elif field != "issued":
                    draft.reject(field, NOT_A_NUMBER(cell=quoted(cell)))


class _DatedTimes:
    def __init__(
        self,
        cells: TaskCells,
        titles: list[str],
        reader: TimeReader,
        as_numbers: bool,
        as_fractions: bool,
    ) -> None:
        self._cells, self._titles, self._reader = cells, titles, reader
        self._stamps = {title: self._read(title, as_numbers) for title in titles}
        self._clocks = {
            title: {
                row: clock
                for row in np.flatnonzero(np.isnan(self._stamps[title]["seconds"])).tolist()
                if not math.isnan(clock := _clock_in(cells.texts(title)[row], as_fractions))
            }
            for title in titles
        }
        self._date_title = cells.layout.title("date")
        if self._date_title and any(self._clocks.values()):
            self._stamps[self._date_title] = self._read(self._date_title, as_numbers=True)
        self._seconds = {title: reader.wall_seconds(each) for title, each in self._stamps.items()}

    def _read(self, title: str, as_numbers: bool) -> Stamps:
        columns = self._cells.columns
        place, numbers = partial(columns.place, name=title), columns.number_reader
        return self._reader.read(
            self._cells.texts(title), place, title, numbers if as_numbers else None
        )

    def fill(self, drafts: list[TaskDraft], day: date | None) -> None:
        if any(self._clocks.values()):
            self._date_the_clocks(drafts, day)
        read = {title: self._instants(title) for title in self._titles}
        later: SecondPassTimes = {}
        for draft in drafts:
            for field in TIME_FIELDS:
                if (title := draft.titles.get(field)) is None:
                    continue
                cell, first, last = read[title][draft.row]
                if not math.isnan(first):
                    draft.times[field] = first
                    if last != first:
                        later[draft, field] = last
                elif cell not in ("", "0"):
                    why = self._why_not(title, draft.row)
                    zone = self._reader.zones[self._stamps[title]["zone"][draft.row]]
                    draft.reject(field, why(cell=quoted(cell), zone=zone))
        if later:
            settle_repeated_hour(drafts, later, self._cells)

    def _instants(self, title: str) -> list[tuple[str, float, float]]:
        first, last = self._reader.instants(self._stamps[title], self._seconds[title])
        if title == self._cells.layout.title("issued"):
            first = last = in_logged_order(first, last)
        return list(zip(self._cells.texts(title), first.tolist(), last.tolist(), strict=True))

    def _why_not(self, title: str, row: int) -> Phrase:
        if not math.isnan(self._seconds[title][row]):
            return _SKIPPED
        if row in self._clocks[title]:
            return _NO_DATE
        return _NO_TIME

    def _date_the_clocks(self, drafts: list[TaskDraft], day: date | None) -> None:
        """Dates a heat's first time of day by its date, and its others as near to that as fits."""
        given = math.nan if day is None else (day - date(1970, 1, 1)).days * DAY_SECONDS
        times_of = {heat: self._times(own) for heat, own in _apart(drafts).items()}
        begins: dict[object, float] = {}
        on_date: dict[float, dict[object, _Clock]] = {}
        for heat, times in times_of.items():
            dated = [t for d, title in times if not math.isnan(t := self._seconds[title][d.row])]
            clocks = [
                (draft.row, title) for draft, title in times if draft.row in self._clocks[title]
            ]
            if dated:
                begins[heat] = dated[0]
            elif clocks:
                row, title = clocks[0]
                clock = _Clock(self._clocks[title][row], hidden_days(self._cells.texts(title)[row]))
                midnight = self._seconds[self._date_title][row] if self._date_title else given
                if not math.isnan(midnight):
                    on_date.setdefault(midnight - midnight % DAY_SECONDS, {})[heat] = clock
        for midnight, firsts in on_date.items():
            seconds = _after_midnight(list(firsts.values()), midnight - DAY_SECONDS in on_date)
            begins |= {heat: midnight + own for heat, own in zip(firsts, seconds, strict=True)}
            if not self._date_title and any(a - b > DAY_SECONDS / 2 for a, b in pairwise(seconds)):
                self._cells.notes.append(
                    "The times of day go back by over 12 hours, but all are taken as one day's; "
                    "a plan of over 24 hours needs a column `date`."
                )
        for heat, begin in begins.items():
            for draft, title in times_of[heat]:
                if draft.row in self._clocks[title]:
                    shown = self._clocks[title][draft.row]
                    days = round((begin - shown) / DAY_SECONDS)
                    self._seconds[title][draft.row] = shown + days * DAY_SECONDS

    @staticmethod
    def _times(drafts: list[TaskDraft]) -> list[_Time]:
        route = sorted(drafts, key=lambda draft: draft.place_in_route)
        fields = [field for field in TIME_FIELDS if field != "issued"]
        return [(d, d.titles[field]) for d in route for field in fields if field in d.titles]


def _apart(drafts: list[TaskDraft]) -> dict[object, list[TaskDraft]]:
    """Groups the tasks by heat, or by row where heats have no names."""
    heats: dict[object, list[TaskDraft]] = {
        name: own for name, own in by_heat(drafts).items() if name
    }
    for draft in drafts:
        if not draft.heat:
            heats.setdefault(draft.row, []).append(draft)
    return heats


def _after_midnight(clocks: list[_Clock], follows_a_date: bool) -> list[float]:
    """The seconds from a date's midnight to each heat that is listed under it."""
    first_day = min(clock.hidden_days for clock in clocks)
    seconds = [clock.seconds + DAY_SECONDS * (clock.hidden_days - first_day) for clock in clocks]
    if follows_a_date:
        # 24:20 under the next date has been moved on already.
        counted_twice = min(seconds) // DAY_SECONDS * DAY_SECONDS
        seconds = [each - counted_twice for each in seconds]
    day_begins = _day_begins(seconds)
    return [each + DAY_SECONDS if each < day_begins else each for each in seconds]


def _day_begins(clocks: list[float]) -> float:
    """The time of day when the plan's day begins. Earlier times belong to the next morning."""
    falls = [at for at, (a, b) in enumerate(pairwise(clocks), 1) if a - b > DAY_SECONDS / 2]
    if len(falls) == 1 and max(clocks[falls[0] :]) < min(clocks[: falls[0]]):
        return min(clocks[: falls[0]])
    pause, after = max(((b - a, b) for a, b in pairwise(sorted(clocks))), default=(0, 0))
    overnight = DAY_SECONDS - (max(clocks) - min(clocks))
    return after if pause > max(_DAILY_BREAK_SECONDS, overnight) and clocks[0] >= after else 0
