"""The spellings of a date and time.

Cells are grouped by shape (every digit as 0). A shape is matched once, and its digits are then cut
from all its cells at a stroke, so one strict grammar also serves for millions of rows.
"""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from oxyplan_adapters.files.parsing.text import plain

# `seconds` counts from 1970, or is NaN. While day and month are open, as in 01/02/2026, it counts
# from midnight and `date` holds the digits (1_02_2026). `zone` is ABSOLUTE if the cell gave its
# UTC offset, which `seconds` then allows for.
STAMP = np.dtype([("date", "i4"), ("seconds", "f8"), ("zone", "u1")])
LOCAL, ABSOLUTE = 0, 1
Stamps = NDArray[np.void]
Integers = NDArray[np.int64]
DAY_SECONDS = 86_400

# Only names that mean one thing: CST and IST do not.
ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "EET": 2, "EEST": 3}
ZONE_HOURS |= {
    "CET": 1,
    "MEZ": 1,
    "CEST": 2,
    "MESZ": 2,
    "EST": -5,
    "EDT": -4,
    "AEST": 10,
    "AEDT": 11,
}

_FIRST_YEAR, _LAST_YEAR = 1971, 2199
_YEAR_2000 = 946_684_800
_AS_SHAPE = str.maketrans("123456789", "000000000")
_MONTH_NAMES = (
    "jan january januar jän janv janvier ene янв",
    "feb february februar févr février фев",
    "mar march mär märz mrz mars мар",
    "apr april avr avril abr апр",
    "may mai май мая",
    "jun june juni juin июн",
    "jul july juli juil juillet июл",
    "aug august août ago авг",
    "sep sept september septembre сен",
    "oct october okt oktober octobre окт",
    "nov november novembre ноя",
    "dec december dez dezember déc décembre dic дек",
)
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_NAME = r"(?P<name>[^\W\d_]{3,9})"
_DATES = (
    r"(?P<year>0000)[-/.年] ?(?P<month>00?)[-/.月] ?(?P<day>00?)日?",
    r"(?P<first>00?)[-/.] ?(?P<second>00?)[-/.] ?(?P<year>0000|00)",
    rf"(?P<day>00?)(?:st|nd|rd|th)?[-/. ]*{_NAME}[-/., ]*(?P<year>0000|00)",
    rf"{_NAME}[-/. ]+(?P<day>00?)(?:st|nd|rd|th)?[-/, ]+(?P<year>0000|00)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[T _]0|0000)",
)
_CLOCKS = (
    r"(?:[T_]|,? (?:at |- )?|(?<=日)|:)(?P<early>[上下]午 ?)?(?P<hour>00?)[:.](?P<minute>00)"
    r"(?:[:.](?P<seconds>00)(?:[.,:](?P<fraction>0{1,9}))?)?(?: ?(?P<half>[ap])\.?m\.?)?",
    r"(?:[T_ ]|(?<=^0{8}))(?P<hour>00)(?P<minute>00)(?P<seconds>00)?",
)
_ZONE = (
    rf" ?\(?(?P<zone>{'|'.join(ZONE_HOURS)})?"
    r"(?:(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?(?: [A-Z]{3,4})?)?\)?"
)
_SPAN_MARK = re.compile(r" (?:[-–~]|to|bis) |[–~至]|(?<=[0Z])[-/](?=00(?:00-|[./]00[./]))")
# After a span, as in (CET/CEST). It repeats what the column's title says.
_ZONE_PAIR = re.compile(r"(?: -)? \(?[A-Z]{3}/[A-Z]{4}\)?$")
_LONGEST_CELL = 100
# A spreadsheet or database holds a time of day as one on its first day, or on one soon after.
_DAY_ZERO = re.compile(r"(1899-12-3[01]|1900-01-0\d)[T ](?!00:00(:00)?$)")
_PAST_MIDNIGHT = re.compile(r"(2[4-9]|[3-9]\d)(:\d\d(:\d\d)?)")
# How the workbook reader marks an hh:mm cell whose value is a day or more.
_HIDDEN_DAY = re.compile(r" \(day (\d{1,3})\)$")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_FORMS = [
    re.compile(f" *{_WEEKDAY}{date}{clock} *", re.IGNORECASE)
    for date in _DATES
    for clock in (*(clock + _ZONE for clock in _CLOCKS), "")
]


def parse_stamps(cells: Sequence[str]) -> Stamps:
    """Of a span, `start - end`, it reads the start."""
    stamps = np.zeros(len(cells), STAMP)
    stamps["seconds"] = np.nan
    text = "\n".join(cells)
    if not text.isascii() or text.count("\n") >= len(cells) or re.search("[\t\0]|  ", text):
        cells = [plain(cell) for cell in cells]
        text = "\n".join(cells)
    groups = defaultdict(list)
    for index, shape in enumerate(text.translate(_AS_SHAPE).split("\n")):
        groups[shape].append(index)
    for shape, indices in groups.items():
        if len(shape) <= _LONGEST_CELL and (form := _form(shape) or _start_form(shape)):
            joined = "".join([cells[index] for index in indices])
            codes = np.frombuffer(joined.encode("utf-32-le"), "<u4").reshape(len(indices), -1)
            digits = _Digits(form, codes)
            if _offsets_are_ends(digits):
                digits = _Digits(_form(shape[: form.start("sign")]) or form, codes)
            stamps[indices] = _stamps(digits)
    return stamps


def is_stamp(cell: str) -> bool:
    """Whether the cell is spelled as a date, be it a possible one or not."""
    shape = plain(cell).translate(_AS_SHAPE) if len(cell) <= _LONGEST_CELL else ""
    return bool(_form(shape) or _start_form(shape))


def span_end(cell: str) -> str:
    """The end of `start - end`, be it a whole time or a time of day. Empty if it is no span."""
    cell = plain(cell)
    shape = cell.translate(_AS_SHAPE)
    form = None if _form(shape) else _start_form(shape)
    mark = form and _SPAN_MARK.match(shape, form.end())
    return _ZONE_PAIR.sub("", cell[mark.end() :]) if mark else ""


@lru_cache(maxsize=4096)
def clock_seconds(cell: str) -> float:
    """From midnight to a time of day that stands alone, such as 6:00 PM or 25:10; otherwise NaN."""
    if ":" not in cell:
        return math.nan
    if late := _PAST_MIDNIGHT.fullmatch(cell):
        return 3600 * int(late[1]) + clock_seconds(f"0{late[2]}")
    shown = _DAY_ZERO.sub("", _HIDDEN_DAY.sub("", cell))
    stamp = parse_stamps([f"2000-01-01 {shown}"])[0]
    return math.nan if stamp["zone"] else float(stamp["seconds"]) - _YEAR_2000


def hidden_days(cell: str) -> int:
    """The whole days in a workbook's time of day, which its format does not show."""
    return int(day[1]) - 1 if (day := _HIDDEN_DAY.search(cell)) else 0


def stamps_from_numbers(values: NDArray[np.float64]) -> Stamps:
    """A spreadsheet's day numbers, or Unix time in s, ms, µs or ns. Size tells them apart."""
    stamps = np.zeros(len(values), STAMP)
    stamps["seconds"] = np.nan
    serial = (values > 30_000) & (values < 80_000)
    stamps["seconds"][serial] = np.round((values[serial] - 25_569) * DAY_SECONDS)
    for per_second in (1, 1e3, 1e6, 1e9):
        unix = (values > 5e8 * per_second) & (values < 5e9 * per_second)
        stamps["seconds"][unix] = values[unix] / per_second
        stamps["zone"][unix] = ABSOLUTE
    return stamps


def midnights(year: Integers, month: Integers, day: Integers) -> NDArray[np.float64]:
    """Seconds from 1970 to each date; NaN where there is no such date."""
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    months = (year - 1970) * 12 + month - 1
    starts = (each.astype("datetime64[M]") for each in (months, months + 1))
    first, following = (start.astype("datetime64[D]").astype(np.int64) for start in starts)
    possible = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    possible &= (year >= _FIRST_YEAR) & (year <= _LAST_YEAR)
    return np.where(possible, (first + day - 1) * DAY_SECONDS, np.nan)


@lru_cache(maxsize=4096)
def _form(shape: str) -> re.Match[str] | None:
    for form in _FORMS if "00" in shape else ():
        if match := form.fullmatch(shape):
            name = match.groupdict().get("name")
            return match if name is None or name.lower() in MONTHS else None
    return None


@lru_cache(maxsize=4096)
def _start_form(shape: str) -> re.Match[str] | None:
    for mark in _SPAN_MARK.finditer(shape):
        end = _ZONE_PAIR.sub("", shape[mark.end() :])
        if (start := _form(shape[: mark.start()])) and (_form(end) or _form(f"0000-00-00 {end}")):
            return start
    return None


class _Digits:
    """The fields of cells that share one shape."""

    def __init__(self, form: re.Match[str], codes: NDArray[np.uint32]) -> None:
        self._form = form
        self._codes = codes
        self.text: dict[str, str] = form.groupdict("")

    def __getitem__(self, field: str) -> Integers:
        start, end = self._form.span(field) if self.text.get(field) else (0, 0)
        powers = 10 ** np.arange(end - start - 1, -1, -1, dtype=np.int64)
        return (self._codes[:, start:end].astype(np.int64) - ord("0")) @ powers


def _offsets_are_ends(digits: _Digits) -> bool:
    """`2026-03-14 06:00-07:00` alone has an offset. Many such, each within the hour, are spans."""
    if digits.text.get("sign") != "-":
        return False
    ends = digits["zone_hour"] * 60 + digits["zone_minute"]
    lengths = (ends - digits["hour"] * 60 - digits["minute"]) % 1440
    return bool(np.ptp(ends)) and bool(((lengths > 0) & (lengths <= 60)).mean() > 0.9)


def _stamps(digits: _Digits) -> Stamps:
    seconds = _clock_seconds(digits)
    stamps = np.zeros(len(seconds), STAMP)
    if "first" in digits.text:
        stamps["date"] = digits["first"] * 10**6 + digits["second"] * 10**4 + digits["year"]
        seconds[stamps["date"] == 0] = np.nan
    else:
        month = digits["month"] + MONTHS.get(digits.text.get("name", "").lower(), 0)
        seconds += midnights(digits["year"], month, digits["day"])
    stamps["seconds"] = seconds
    stamps["zone"] = ABSOLUTE if digits.text.get("zone") or digits.text.get("sign") else LOCAL
    return stamps


def _clock_seconds(digits: _Digits) -> NDArray[np.float64]:
    hour, minute, second = digits["hour"], digits["minute"], digits["seconds"]
    possible = (minute < 60) & (second <= 60) & (hour * 3600 + minute * 60 + second <= DAY_SECONDS)
    if half := digits.text.get("half") or digits.text.get("early"):
        possible &= hour <= 12
        hour = hour % 12 + (12 if half[0] in "pP下" else 0)
    offset = digits["zone_hour"] * 3600 + digits["zone_minute"] * 60
    if not digits.text.get("sign"):
        offset += 3600 * ZONE_HOURS.get(digits.text.get("zone", "").upper(), 0)
    possible &= offset <= 14 * 3600
    seconds = hour * 3600 + minute * 60 + second
    seconds += offset if digits.text.get("sign") == "-" else -offset
    fraction = digits["fraction"] / 10 ** len(digits.text.get("fraction", ""))
    return np.where(possible, seconds + fraction, np.nan)
