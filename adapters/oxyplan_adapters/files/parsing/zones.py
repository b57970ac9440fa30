"""Time zones as titles state them, and local times across the changes of daylight saving."""

import re
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from oxyplan_adapters.files.parsing.timestamps import DAY_SECONDS

Seconds = NDArray[np.float64]

_OFFSET = re.compile(
    r"(?:UTC|GMT) ?(?:(?P<sign>[+-])(?P<hours>\d\d??):?(?P<minutes>\d\d)?\b)?", re.IGNORECASE
)
# Each zone's name in winter, and the names that show that it has a summer time.
_NAMED = [
    ("Europe/Berlin", "CET|MEZ", "CEST|MESZ"),
    ("Europe/Helsinki", "EET", "EEST"),
    ("Europe/Lisbon", "WET", "WET/WEST"),
    ("America/New_York", "", "EPT"),
    ("Australia/Brisbane", "", "AEST|NEM ?time"),
]
_WHOLE_WORD = "(?i)(?<![a-z])(?:{})(?![a-z])"
_ANY_NAME = re.compile(_WHOLE_WORD.format("|".join(n for _, w, s in _NAMED for n in (s, w) if n)))
_WINTER = datetime(2020, 1, 15)  # noqa: DTZ001 - it is looked up in several zones


def _says(names: str, title: str) -> bool:
    return bool(names and re.search(_WHOLE_WORD.format(names), title))


def offset_in(title: str) -> int | None:
    """Seconds ahead of UTC, where a title such as `Time (UTC+08:00)` says so."""
    if not (match := _OFFSET.search(title)):
        return None
    seconds = 3600 * int(match["hours"] or 0) + 60 * int(match["minutes"] or 0)
    return -seconds if match["sign"] == "-" else seconds


def zone_in(title: str, expected: tzinfo | None = None) -> ZoneInfo | None:
    """The zone that a title such as `MTU (CET/CEST)` names.

    `CET` alone is written with and without summer time, so an `expected` zone that fits it stands.
    """
    for key, winter, summer in _NAMED:
        if _says(summer, title):
            return ZoneInfo(key)
        if _says(winter, title) and offset_in(title) is None:
            fits = expected and expected.utcoffset(_WINTER) == ZoneInfo(key).utcoffset(_WINTER)
            return None if fits else ZoneInfo(key)
    return None


def without_zone(title: str, instead: str = "") -> str:
    return _ANY_NAME.sub(instead, _OFFSET.sub(instead, title))


def instants(local: Seconds, zone: tzinfo) -> tuple[Seconds, Seconds]:
    """The first and the last instant at which the zone's clocks showed each time.

    They differ in the hour that autumn repeats, and are NaN in the hour that spring skips.
    """
    first, last = np.full(len(local), np.nan), np.full(len(local), np.nan)
    known = np.flatnonzero(~np.isnan(local))
    days, day_of = np.unique(local[known] // DAY_SECONDS * DAY_SECONDS, return_inverse=True)
    before = _offsets(days - DAY_SECONDS, zone, 0)
    after = _offsets(days + 2 * DAY_SECONDS, zone, 0)
    first[known] = last[known] = local[known] - before[day_of]
    near_change = known[(before != after)[day_of]]
    minutes, minute_of = np.unique(local[near_change] // 60 * 60, return_inverse=True)
    first[near_change] = local[near_change] - _offsets(minutes, zone, 0)[minute_of]
    last[near_change] = local[near_change] - _offsets(minutes, zone, 1)[minute_of]
    skipped = first > last
    first[skipped] = last[skipped] = np.nan
    return first, last


def in_logged_order(first: Seconds, last: Seconds) -> Seconds:
    """Tell the two passes of a repeated hour apart by the order in which they were logged."""
    if np.nansum(np.sign(np.diff(first))) < 0:
        return _oldest_first(first[::-1], last[::-1])[::-1]
    return _oldest_first(first, last)


def _oldest_first(first: Seconds, last: Seconds) -> Seconds:
    times = first.copy()
    repeated = np.flatnonzero(first < last)
    # A zone repeats an hour once a year, so weeks keep the nights apart.
    week_of = np.round((first[repeated] - first[repeated][:1]) / (7 * DAY_SECONDS))
    for week in np.unique(week_of):
        night = repeated[week_of == week]
        steps_back = np.flatnonzero(np.diff(first[night]) < 0)
        if len(steps_back) == 1:
            second_pass = night[steps_back[0] + 1 :]
        else:
            second_pass = np.delete(night, np.unique(first[night], return_index=True)[1])
        times[second_pass] = last[second_pass]
    return times


def _offsets(local: Seconds, zone: tzinfo, fold: int) -> Seconds:
    moments = (datetime.fromtimestamp(seconds, UTC) for seconds in local.tolist())
    utc = [moment.replace(tzinfo=zone, fold=fold).timestamp() for moment in moments]
    return local - np.array(utc, np.float64)
