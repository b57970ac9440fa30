"""The one reader of times, for every kind of table.

Read all of a file's times first, since any one date may settle the order of day and month.
Then `wall_seconds` gives them on the file's own clock, and `instants` since 1970 in UTC.
"""

import math
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, tzinfo
from functools import lru_cache

import numpy as np

from oxyplan_adapters.files.parsing.date_order import DateOrder
from oxyplan_adapters.files.parsing.numbers import NumberReader, parse_number
from oxyplan_adapters.files.parsing.source import Source
from oxyplan_adapters.files.parsing.text import plain
from oxyplan_adapters.files.parsing.time_columns import CLOCK_SPAN, HOUR, TimeColumn
from oxyplan_adapters.files.parsing.timestamps import (
    ABSOLUTE,
    DAY_SECONDS,
    LOCAL,
    Stamps,
    clock_seconds,
    is_stamp,
    parse_stamps,
    stamps_from_numbers,
)
from oxyplan_adapters.files.parsing.zones import Seconds, instants, offset_in, zone_in

Place = Callable[[int], str]


class TimeReader:
    def __init__(self, source: Source, zone: tzinfo | None, day_first: bool | None) -> None:
        """`zone` is that of times which state none. Without one they are read as UTC."""
        self._source, self._given_zone = source, zone
        self.dates = DateOrder(source, day_first)
        # By a stamp's `zone`: LOCAL, ABSOLUTE, and then those that titles name.
        self.zones: list[tzinfo] = [zone or UTC, UTC]
        self._zones_met: set[int] = set()
        self.last_dates: dict[TimeColumn, str] = {}

    def read(
        self, cells: Sequence[str], place: Place, title: str, numbers: NumberReader | None = None
    ) -> Stamps:
        """With `numbers`, a cell may also be a spreadsheet's day number, or a Unix time."""
        if numbers is None:
            stamps = parse_stamps(cells)
        else:
            stamps = stamps_from_numbers(numbers.read(cells, place)["value"])
            if (unread := np.flatnonzero(np.isnan(stamps["seconds"]))).size:
                stamps[unread] = parse_stamps([cells[index] for index in unread.tolist()])
        self.dates.add(stamps, cells, place)
        local = stamps["zone"] == LOCAL
        if zone := zone_in(title, self._given_zone):
            if zone not in self.zones[2:]:
                self.zones.append(zone)
            stamps["zone"][local] = self.zones.index(zone, 2)
        elif (offset := offset_in(title)) is not None:
            stamps["seconds"][local] -= offset
            stamps["zone"] = ABSOLUTE
        return stamps

    def read_column(
        self,
        time: TimeColumn,
        columns: Sequence[Sequence[str]],
        place: Place,
        title: str,
        numbers: NumberReader,
    ) -> tuple[Stamps, Sequence[str]]:
        """Joins the parts of each row's time. Also gives the joined text, for messages."""
        cells = columns[time.position]
        if time.clock is not None:
            minutes, seconds = (
                ["0"] * len(cells) if at is None else columns[at]
                for at in (time.minute, time.second)
            )
            clocks = map(_as_clock, columns[time.clock], minutes, seconds)
            cells = [f"{d} {c}" for d, c in zip(self._dates(cells, time), clocks, strict=True)]
        if time.zone is not None:
            cells = [f"{c} {zone}" for c, zone in zip(cells, columns[time.zone], strict=True)]
        as_numbers = time.numeric and time.clock is None
        return self.read(cells, place, title, numbers if as_numbers else None), cells

    def _dates(self, cells: Sequence[str], time: TimeColumn) -> list[str]:
        """A date that is written once, as in a merged cell, holds for the rows below it."""
        dates, last = [], self.last_dates.get(time, time.first_date)
        for cell in cells:
            if cell.strip() and (time.clock != time.position or is_stamp(cell)):
                last = _as_date(cell, time.numeric)
            dates.append(last)
        self.last_dates[time] = last
        return dates

    def wall_seconds(self, stamps: Stamps) -> Seconds:
        """NaN for what is no time, or an impossible date."""
        return self.dates.apply(stamps)

    def instants(self, stamps: Stamps, wall: Seconds) -> tuple[Seconds, Seconds]:
        """The first and last instant that each time may mean, as `zones.instants` gives them."""
        first, last = wall.copy(), wall.copy()
        for index, zone in enumerate(self.zones):
            if (own := (stamps["zone"] == index) & ~np.isnan(wall)).any():
                self._zones_met.add(index)
                if zone is not UTC:
                    first[own], last[own] = instants(wall[own], zone)
        if self._given_zone is None and self.met_local_times and len(self._zones_met) > 1:
            raise self._source.error(
                f"some times have a UTC offset and some have none; {self._source.zone_remedy}"
            )
        return first, last

    @property
    def met_local_times(self) -> bool:
        """Whether any time so far has stated no zone."""
        return LOCAL in self._zones_met

    @property
    def zones_in_titles(self) -> list[tzinfo]:
        return [self.zones[index] for index in sorted(self._zones_met) if index > ABSOLUTE]

    def notes(self) -> list[str]:
        """What the file has shown about its times, for a summary."""
        notes = [f"Dates have the {self.dates.order}."] if self.dates.order else []
        return notes + [
            f"Times are read as {zone}, as their title says." for zone in self.zones_in_titles
        ]


@lru_cache(maxsize=1024)
def _as_date(cell: str, is_day_number: bool) -> str:
    seconds = stamps_from_numbers(np.array([parse_number(cell)[0]]))["seconds"][0]
    if is_day_number and not np.isnan(seconds):
        return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d}"
    return cell.strip().removesuffix("T00:00:00").removesuffix(" 00:00:00")


@lru_cache(maxsize=4096)
def _as_clock(cell: str, minute: str, second: str) -> str:
    """A span counts from its start, and a time past 24:00 as the clock showed it."""
    text = plain(cell)
    text = span[1] if (span := CLOCK_SPAN.fullmatch(text)) else text
    if hour := HOUR.fullmatch(text):
        minute, second = (part.strip().removesuffix(".0") for part in (minute, second))
        return f"{hour[1]}:{minute:0>2}:{second:0>2}"
    if text.startswith(("1899-12-31", "1900-01-01")) and math.isnan(clock_seconds(text)):
        return "24:00"  # as a spreadsheet holds it
    if math.isnan(seconds := clock_seconds(text)):
        return text or "?"
    if seconds == DAY_SECONDS:
        return "24:00"
    return f"{datetime.fromtimestamp(seconds, UTC):%H:%M:%S.%f}".removesuffix(".000000")
