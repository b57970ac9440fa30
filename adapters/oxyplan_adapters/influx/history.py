"""Reading a flow's history from an InfluxDB that the plant already has."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import Any

import numpy as np

from oxyplan.errors import InputError
from oxyplan.plant.series import Series
from oxyplan.plant.totals import Floats
from oxyplan_adapters.influx.api import InfluxApi, InfluxError
from oxyplan_adapters.influx.settings import InfluxSettings

_NANOSECONDS = 10**9
# InfluxDB 3 Core answers for about 72 hours at a time.
PAGE_SECONDS = 48 * 3600
ROWS_PER_PAGE = 50_000


def read_series(
    settings: InfluxSettings,
    *,
    measurement: str,
    field: str,
    tags: Mapping[str, str],
    start: float,
    end: float,
    bucket: str | None = None,
) -> Series:
    """The readings from `start` until before `end`. The tags must pick out one series."""
    matches = "".join(f"{_name(tag)} = {_text(value)} AND " for tag, value in tags.items())
    select = f"SELECT {_name(field)} FROM {_name(measurement)} WHERE {matches}"
    first_tags = None
    pages = [np.empty((0, 2))]
    with closing(InfluxApi(settings, bucket)) as api:
        for series in _pages(api, select, _nanoseconds(start), _nanoseconds(end)):
            # A tag that was added later is empty on earlier points, and is left out here.
            found = {tag: value for tag, value in series.get("tags", {}).items() if value}
            first_tags = found if first_tags is None else first_tags
            if found != first_tags:
                raise InputError(_ambiguity(measurement, first_tags, found))
            pages.append(_numbers(series["values"], f"{measurement}.{field}"))
    rows = np.concatenate(pages)
    return Series(rows[:, 0] / _NANOSECONDS, rows[:, 1].copy())


def _pages(api: InfluxApi, select: str, start: int, end: int) -> Iterator[dict[str, Any]]:
    while start < end:
        until = min(end, start + PAGE_SECONDS * _NANOSECONDS)
        span = f"time >= {start} AND time < {until}"
        found = api.query(f"{select}{span} GROUP BY * LIMIT {ROWS_PER_PAGE}")
        if any(series.get("columns", [])[:1] != ["time"] for series in found):
            raise InfluxError(
                "the server does not answer as InfluxDB does; it may only take writes"
            )
        yield from found
        # The server may have a row limit of its own, below ours.
        cut_short = found and (found[0].get("partial") or len(found[0]["values"]) >= ROWS_PER_PAGE)
        start = found[0]["values"][-1][0] + 1 if cut_short else until


def _numbers(values: list[list[Any]], source: str) -> Floats:
    if any(isinstance(value, str | bool) for _, value in values):
        raise InputError(f"{source} in InfluxDB holds text or flags, not numbers")
    return np.array(values, dtype=np.float64)


def _ambiguity(measurement: str, one: Mapping[str, str], other: Mapping[str, str]) -> str:
    tag = min(tag for tag in {*one, *other} if one.get(tag) != other.get(tag))
    return (
        f"more than one series of {measurement!r} matches; choose by the tag {tag!r}, "
        f"which is {one.get(tag, '')!r} in one and {other.get(tag, '')!r} in another"
    )


def _nanoseconds(seconds: float) -> int:
    return round(seconds * 1e6) * 1000


def _quoted(text: str, quote: str) -> str:
    escaped = text.replace("\\", "\\\\").replace(quote, f"\\{quote}").replace("\n", "\\n")
    return f"{quote}{escaped}{quote}"


def _name(text: str) -> str:
    return _quoted(text, '"')


def _text(text: str) -> str:
    return _quoted(text, "'")
