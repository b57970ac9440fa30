"""A file of declared stops: a unit, a start and an end, and what is left of it meanwhile."""

import math
from collections.abc import Collection, Mapping
from datetime import tzinfo
from functools import partial
from itertools import pairwise
from pathlib import Path

from oxyplan.limits import MAX_DOCUMENT_BYTES
from oxyplan.plant.stops import PlannedStop
from oxyplan_adapters.files.parsing.columns import Columns, read_columns
from oxyplan_adapters.files.parsing.series_names import without_unit
from oxyplan_adapters.files.parsing.source import Source
from oxyplan_adapters.files.parsing.text import fold, listed, quoted, read_bytes
from oxyplan_adapters.files.parsing.times import TimeReader
from oxyplan_adapters.files.parsing.zones import without_zone

_TITLES = {
    "unit": ("unit", "equipment", "name"),
    "start": ("start", "from", "begin", "starttime"),
    "end": ("end", "to", "until", "endtime"),
    "share": ("share", "availability"),
    "declared": ("declared", "issued"),
    "reason": ("reason",),
}
_FIELDS = {title: field for field, titles in _TITLES.items() for title in titles}
_NEEDED = ("unit", "start", "end")
# With no time of its own, a stop is known this long before it begins.
_NOTICE_SECONDS = 86_400


def read_stops(
    path: Path,
    units: Collection[str],
    zone: tzinfo,
    *,
    day_first: bool | None = None,
    encoding: str | None = None,
) -> list[tuple[float, PlannedStop]]:
    """Each stop, with the time at which it was declared."""
    source = Source(str(path), day_remedy="give --day-first or --month-first")
    data = read_bytes(path, MAX_DOCUMENT_BYTES)
    columns = read_columns(
        data, source, lambda title: bool(_field_of(title)), listed(_NEEDED), encoding=encoding
    )
    columns.refuse_too_wide()
    titles = _titles(columns)
    times = _times(columns, titles, TimeReader(source, zone, day_first))
    shares = _shares(columns, titles.get("share", "share"))
    known, stops = {fold(name): name for name in units}, []
    for row, cell in enumerate(columns.texts(titles["unit"])):
        start, end, declared = (times[field][row] for field in ("start", "end", "declared"))
        if (unit := cell if cell in units else known.get(fold(cell))) is None:
            raise columns.error(
                row, titles["unit"], f"{quoted(cell)} is not one of {listed(units)}"
            )
        if end <= start:
            raise columns.error(row, titles["end"], "the end must come after the start")
        reason = columns.texts(titles.get("reason", "reason"))[row]
        stop = PlannedStop(
            id=row + 1, unit=unit, start=start, end=end, share=shares[row], reason=reason, by=""
        )
        stops.append((start - _NOTICE_SECONDS if math.isnan(declared) else declared, stop))
    for one, two in pairwise(sorted((stop for _, stop in stops), key=lambda s: (s.unit, s.start))):
        if one.unit == two.unit and two.start < one.end:
            cause = f"it overlaps the stop of {one.unit} at {columns.place(one.id - 1)}"
            raise columns.error(two.id - 1, "", cause)
    return stops


def _field_of(title: str) -> str | None:
    return _FIELDS.get(fold(without_unit(without_zone(title))))


def _titles(columns: Columns) -> dict[str, str]:
    titles: dict[str, str] = {}
    for title in columns.titles:
        if (field := _field_of(title)) and titles.setdefault(field, title) != title:
            raise columns.header_error(f"{listed([titles[field], title])} both mean {field}")
    columns.require([titles.get(field, field) for field in _NEEDED])
    return titles


def _times(
    columns: Columns, titles: Mapping[str, str], reader: TimeReader
) -> dict[str, list[float]]:
    """NaN where `declared` is empty."""
    names = {field: titles.get(field, field) for field in ("start", "end", "declared")}
    stamps = {
        field: reader.read(
            columns.texts(name), partial(columns.place, name=name), name, columns.number_reader
        )
        for field, name in names.items()
    }
    times = {}
    for field, name in names.items():
        times[field] = reader.instants(stamps[field], reader.wall_seconds(stamps[field]))[
            0
        ].tolist()
        for row, cell in enumerate(columns.texts(name)):
            if math.isnan(times[field][row]) and (cell or field in _NEEDED):
                raise columns.error(row, name, f"{quoted(cell)} is no date and time")
    return times


def _shares(columns: Columns, title: str) -> list[float]:
    """What is left of the unit: nothing if the cell is empty, and in per cent if it says so."""
    cells = columns.texts(title)
    numbers = columns.numbers_in({title: [cell.removesuffix("%").strip() for cell in cells]})[title]
    shares = []
    for row, (cell, number) in enumerate(zip(cells, numbers, strict=True)):
        shares.append(number / (100 if "%" in cell + title else 1) if cell else 0.0)
        if not 0 <= shares[-1] < 1:
            cause = f"{quoted(cell)} is no share from 0 to below 1, such as 0.5 or 50%"
            raise columns.error(row, title, cause)
    return shares
