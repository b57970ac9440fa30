"""Which columns hold a row's time. Each of its parts may have one."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oxyplan_adapters.files.parsing.numbers import parse_number
from oxyplan_adapters.files.parsing.text import fold, plain
from oxyplan_adapters.files.parsing.timestamps import (
    ABSOLUTE,
    ZONE_HOURS,
    clock_seconds,
    is_stamp,
    stamps_from_numbers,
)
from oxyplan_adapters.files.parsing.zones import without_zone

# A no-break space that went through another code page becomes a stray letter or two.
_SPACE = r"(?:[ ?]|[^\x00-\x7f]){0,2}?"
_CLOCK = r"(\d\d?(?::\d\d){0,2})"
CLOCK_SPAN = re.compile(f"{_CLOCK}{_SPACE}[-–~至]{_SPACE}{_CLOCK}(?:[时点]| Uhr)?")
HOUR = re.compile(r"(?:HE ?)?([01]?\d|2[0-4])(?:\.0+)?(?: ?(?:h|时|点|Uhr))?", re.IGNORECASE)
_TIME_TITLE = re.compile(
    r"(date|time|t?stamp|ts|epoch|unix|utc|local|string|datum|zeit|uhrzeit|stempel|时间|日期|戳|дата|время)+"
    r"(n?s|ms|us)?"
)
_TIME_IN_TITLE = re.compile(
    r"time|stamp|date|epoch|unix|clock|zeit|[时時][间間刻]|время|^(t|x|dt|tm|when|created|recorded)$"
    r"|(\b|_)(ts|at|t|ms|millis)\b|^(start|end)$",
    re.IGNORECASE,
)
_HOUR_TITLE = re.compile(
    "h|hh|hr|he|(delivery)?hours?(ofday|ending|beginning)?|stunden?|heure|hora|час|小?时|时刻|时段|时间|time"
)
_MINUTE_TITLE = re.compile("min|minute|mm|分钟?")
_SECOND_TITLE = re.compile("sec|seconds?|ss|sekunde|秒")
_ZONE_TITLE = re.compile("timezone|zeitzone|^tz$|时区")
_BARE_DATE = re.compile(r"20\d\d[01]\d[0-3]\d")
_LAST_DAY_NUMBER = 80_000
_TITLE_ROWS = 20


class TimeColumn(NamedTuple):
    position: int
    # It holds a spreadsheet's day numbers, or Unix times.
    numeric: bool = False
    # The time of day. It is at `position` too where each date has a row of its own.
    clock: int | None = None
    minute: int | None = None
    second: int | None = None
    zone: int | None = None
    # The date above the header, for the rows before the next one.
    first_date: str = ""

    @property
    def positions(self) -> list[int]:
        parts = self.position, self.clock, self.minute, self.second, self.zone
        return [at for at in parts if at is not None]


def is_time_title(cell: str) -> bool:
    return bool(_TIME_TITLE.fullmatch(fold(without_zone(cell[:60], "utc"))))


def is_hour_title(cell: str) -> bool:
    return bool(_HOUR_TITLE.fullmatch(fold(without_zone(cell[:60]))))


def is_clock(cell: str) -> bool:
    """`06:00`, `6:00 PM` or `06:00-07:00`."""
    return ":" in cell and (
        bool(CLOCK_SPAN.fullmatch(plain(cell))) or not math.isnan(clock_seconds(cell))
    )


def time_cells(rows: Sequence[list[str]]) -> tuple[list[list[bool]], bool]:
    """For each column, which of its cells hold a time; and whether those are numbers."""
    columns = list(zip(*rows, strict=True))
    dated = [_dates_in(column) for column in columns]
    numeric = _numeric_times(columns)
    # Details above the header have a date or two. A column of dates is surer than one of numbers.
    if numeric and sum(numeric[1]) > 2 * max(map(sum, dated)):
        return [numeric[1] if i == numeric[0] else [] for i in range(len(columns))], True
    return dated, False


def find_time_columns(
    titles: list[str], above: list[list[str]], data: list[list[str]]
) -> list[TimeColumn]:
    dated, numeric = time_cells([*above, titles, *data])
    counts = [sum(flags[len(above) + 1 :]) for flags in dated]
    filled = [sum(bool(row[index]) for row in data) for index in range(len(titles))]
    positions = [index for index, count in enumerate(counts) if 2 * count > filled[index]]
    if not positions and any(counts):
        positions = [counts.index(max(counts))]
    times = [_with_other_parts(TimeColumn(at, numeric), titles, data) for at in positions]
    lone_dates = [
        cell for cell, *rest in above if is_stamp(cell) and ":" not in cell + "".join(rest)
    ]
    if lone_dates and not times:
        times = [_with_other_parts(TimeColumn(0), titles, data)]
        times = [time for time in times if time.clock == 0]
    return [
        t._replace(first_date=lone_dates[-1]) if lone_dates and t.clock == 0 else t for t in times
    ]


def _dates_in(column: Sequence[str]) -> list[bool]:
    """20260314 is a date only under a title that says so."""
    titled = any(map(is_time_title, column[:_TITLE_ROWS]))
    return [is_stamp(f"{c} 00:00" if titled and _BARE_DATE.fullmatch(c) else c) for c in column]


def _numeric_times(columns: Sequence[Sequence[str]]) -> tuple[int, list[bool]] | None:
    """Day numbers could be flows, so they need a title that says time. Unix times need less."""
    for is_sure, fits_title in ((True, _is_sure_title), (False, _TIME_IN_TITLE.search)):
        for index, column in enumerate(columns):
            at = next((at for at, cell in enumerate(column) if fits_title(cell)), len(column))
            values = np.array([parse_number(cell)[0] for cell in column[at + 1 :]])
            stamps = stamps_from_numbers(values)
            fits = ~np.isnan(stamps["seconds"]) & (is_sure | (stamps["zone"] == ABSOLUTE))
            if fits.any():
                return index, [False] * (at + 1) + fits.tolist()
    return None


def _is_sure_title(cell: str) -> bool:
    return is_time_title(cell) or cell.lower() == "start"


def _with_other_parts(time: TimeColumn, titles: list[str], data: list[list[str]]) -> TimeColumn:
    days = (parse_number(row[time.position])[0] for row in data)
    if time.numeric and any(day % 1 > 0 or day > _LAST_DAY_NUMBER for day in days):
        return time
    nearest = sorted(
        range(len(titles)), key=lambda at: (abs(at - time.position), at < time.position)
    )
    for index in nearest:
        if _ZONE_TITLE.search(fold(titles[index])) and data[0][index].upper() in ZONE_HOURS:
            time = time._replace(zone=index)
            break
    stamps = [row[time.position] for row in data if is_stamp(row[time.position])]
    if any(re.search(r"[1-9]\d?:|:0?[1-9]", stamp) for stamp in stamps[-3:]):
        return time
    for index in nearest:
        cells = [plain(row[index]) for row in data]
        if 2 * sum(map(is_clock, cells)) > len(cells):
            return time._replace(clock=index)
        hours = sum(bool(HOUR.fullmatch(cell) or CLOCK_SPAN.fullmatch(cell)) for cell in cells)
        if is_hour_title(titles[index]) and 2 * hours > len(cells):
            minute, second = (
                next((at for at, title in enumerate(titles) if part.fullmatch(fold(title))), None)
                for part in (_MINUTE_TITLE, _SECOND_TITLE)
            )
            return time._replace(clock=index, minute=minute, second=second)
    return time
