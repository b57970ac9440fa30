"""Reading a flow's history from an InfluxDB that the plant already has."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from itertools import combinations
from typing import Any

import numpy as np

from oxyplan.errors import InputError
from oxyplan.plant.series import Series
from oxyplan_adapters.files.history.quality import QualityColumn, StatedCodes
from oxyplan_adapters.files.history.quality_codes import Kind
from oxyplan_adapters.files.parsing.text import counted
from oxyplan_adapters.influx.api import InfluxApi, InfluxError
from oxyplan_adapters.influx.settings import InfluxSettings

_NANOSECONDS = 10**9
# InfluxDB 3 Core answers for about 72 hours at a time.
PAGE_SECONDS = 48 * 3600
ROWS_PER_PAGE = 50_000
# Telegraf's OPC UA input repeats the last value while this field says Bad.
_QUALITY_FIELDS = ("Quality", "quality")

Tags = frozenset[tuple[str, str]]


def read_series(
    settings: InfluxSettings,
    *,
    measurement: str,
    field: str,
    tags: Mapping[str, str],
    start: float,
    end: float,
    bucket: str | None = None,
    codes: StatedCodes | None = None,
) -> tuple[Series, list[str]]:
    """The readings from `start` until before `end`, and notes on them.

    The tags must pick out one series. Readings of bad quality are gaps.
    """
    source, quality = f"{measurement}.{field}", QualityColumn(0, Kind.CODE, "", ["Quality"])
    spans: dict[Tags, tuple[int, int]] = {}
    pages, qualities = [np.empty((0, 2))], [np.empty(0, np.uint32)]
    with closing(InfluxApi(settings, bucket)) as api:
        for found, rows in _pages(api, measurement, field, tags, start, end):
            own = frozenset(p for p in found.items() if p[1] and p[0] not in _QUALITY_FIELDS)
            first, last = spans.get(own, (rows[0][0], rows[-1][0]))
            spans[own] = min(first, rows[0][0]), max(last, rows[-1][0])
            _refuse_several(measurement, spans)
            if any(isinstance(row[1], str | bool) for row in rows):
                raise InputError(f"{source} in InfluxDB holds text or flags, not numbers")
            pages.append(np.array([row[:2] for row in rows], dtype=np.float64))
            as_tag = next(filter(None, map(found.get, _QUALITY_FIELDS)), "")
            cells = [next((str(q) for q in row[2:] if q is not None), as_tag) for row in rows]
            qualities.append(quality.read(cells, np.ones(len(cells), bool)))
    times, values = np.concatenate(pages).T
    notes = ["a tag that is blank on some of them was passed over"] * (len(spans) > 1)
    # Points with no quality come from another writer, or from before it was recorded.
    stated = codes or StatedCodes()
    if any(quality.counts):
        stated = stated._replace(good=[*stated.good, ""])
        bad = quality.bad(
            np.concatenate(qualities), stated, lambda why: InputError(f"{source}: {why}")
        )
        values[bad] = np.nan
        notes.append(f"{counted(int(bad.sum()), 'reading')} of bad quality, kept as gaps")
    order = np.argsort(times, kind="stable")
    return Series(times[order] / _NANOSECONDS, values[order]), notes


def _pages(
    api: InfluxApi, measurement: str, field: str, tags: Mapping[str, str], start: float, end: float
) -> Iterator[tuple[dict[str, str], list[list[Any]]]]:
    """Each series' tags and rows: the time, the value, and any qualities.

    A server's row limit drops whole series, so they are listed first and then read one by one.
    """

    def query(
        fields: list[str], where: Mapping[str, str], since: int, until: int, rest: str
    ) -> Any:
        matches = "".join(f"{_name(tag)} = {_text(value)} AND " for tag, value in where.items())
        found = api.query(
            f"SELECT {', '.join(map(_name, fields))} FROM {_name(measurement)} "
            f"WHERE {matches}time >= {since} AND time < {until} {rest}"
        )
        if any(series.get("columns", [])[:1] != ["time"] for series in found):
            raise InfluxError(
                "the server does not answer as InfluxDB does; it may only take writes"
            )
        return found

    fields = [field, *(name for name in _QUALITY_FIELDS if name != field)]
    for page in range(_nanoseconds(start), _nanoseconds(end), PAGE_SECONDS * _NANOSECONDS):
        until = min(_nanoseconds(end), page + PAGE_SECONDS * _NANOSECONDS)
        for series in query([field], tags, page, until, "GROUP BY * LIMIT 1"):
            own = {tag: value or "" for tag, value in series.get("tags", {}).items()}
            since = page
            while found := query(fields, own, since, until, f"LIMIT {ROWS_PER_PAGE}"):
                rows = found[0]["values"]
                if with_value := [row for row in rows if row[1] is not None]:
                    yield own, with_value
                # The server may have a row limit of its own, below ours.
                if not found[0].get("partial") and len(rows) < ROWS_PER_PAGE:
                    break
                since = rows[-1][0] + 1


def _refuse_several(measurement: str, spans: Mapping[Tags, tuple[int, int]]) -> None:
    """Points from before a tag was added, and those after, are one series."""
    for one, other in combinations(spans, 2):
        overlap = spans[one][0] <= spans[other][1] and spans[other][0] <= spans[one][1]
        if overlap or not (one < other or other < one):
            tag = min(tag for tag, _ in one ^ other)
            first, second = dict(one).get(tag, ""), dict(other).get(tag, "")
            raise InputError(
                f"more than one series of {measurement!r} matches; choose by the tag {tag!r}, "
                f"which is {first!r} in one and {second!r} in another"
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
