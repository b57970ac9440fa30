"""Stream a history's rows into compact arrays, counting all that is passed over."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from oxyplan_adapters.files.history.layout import Layout, ValueColumn
from oxyplan_adapters.files.history.merging import with_file_names
from oxyplan_adapters.files.history.quality import QualityColumn, QualityField
from oxyplan_adapters.files.history.sections import Chunk, sections
from oxyplan_adapters.files.history.values import Readings
from oxyplan_adapters.files.parsing.limits import MAX_READINGS, MAX_SERIES
from oxyplan_adapters.files.parsing.numbers import NumberReader, parse_number
from oxyplan_adapters.files.parsing.series_names import Label
from oxyplan_adapters.files.parsing.source import Source
from oxyplan_adapters.files.parsing.tables import Table
from oxyplan_adapters.files.parsing.text import clean, quoted
from oxyplan_adapters.files.parsing.time_columns import TimeColumn
from oxyplan_adapters.files.parsing.times import TimeReader
from oxyplan_adapters.files.parsing.timestamps import Stamps

# In a long table, WinCC notes its own starts and stops under names like $RT_OFF$.
_MARKER = "$RT_"


@dataclass
class RowCounts:
    rows: int = 0
    readings: int = 0
    markers: int = 0
    untagged: int = 0
    untimed: int = 0
    first_untimed: str = ""
    unused_columns: dict[str, None] = field(default_factory=dict)
    # WinCC logs faster than its times can show, so readings that share a time are no fault.
    may_share_times: bool = False


class Collector:
    def __init__(self, source: Source, times: TimeReader, wanted: Callable[[Label], bool]) -> None:
        self._source = source
        self.times = times
        self._wanted = wanted
        self.labels: dict[str, Label] = {}
        self.readings: list[Readings] = []
        self.qualities: dict[QualityColumn, None] = {}
        self.quality_fields: dict[frozenset[tuple[str, str]], QualityField] = {}
        self._families: dict[str, Counter[str]] = {}
        self.row_counts = RowCounts()
        self.tag_names: dict[str, str] = {}
        # Of the table being read.
        self._origin = ""
        self._numbers = NumberReader(source, None)
        self._own: dict[str, Readings | None] = {}

    def read(
        self, table: Table, origin: str, numbers: NumberReader, advance: Callable[[float], None]
    ) -> bool:
        """False, if the table holds no history."""
        found = False
        self._origin, self._numbers, self._own = origin, numbers, {}
        self.times.last_dates.clear()
        for head, layout, chunks in sections(table, self._source, self.tag_names):
            found = True
            self._note(layout, head.data)
            for chunk in chunks:
                self._read_chunk(chunk, layout)
                advance(table.share_read())
        return found

    def _note(self, layout: Layout, sample: list[list[str]]) -> None:
        self.row_counts.unused_columns.update(dict.fromkeys(layout.unused))
        self.row_counts.may_share_times |= layout.serial is not None and bool(layout.tags)
        for column in layout.values:
            self._numbers.learn([row[column.position] for row in sample])
        if layout.serial is not None:
            self._numbers.learn([row[layout.serial] for row in sample])

    def _read_chunk(self, chunk: Chunk, layout: Layout) -> None:
        self.row_counts.rows += len(chunk.lines)
        groups = self._groups(chunk, layout)
        times = {column.time: None for column in layout.values}
        stamps = {time: self._stamps(chunk, layout, time) for time in times}
        qualities = {quality: None for column in layout.values for quality in column.qualities}
        for quality in qualities:
            quality.counts = self._families.setdefault(quality.family, quality.counts)
        dated = np.any([~np.isnan(each["seconds"]) for each in stamps.values()], axis=0)
        codes = {each: each.read(chunk.columns[each.position], dated) for each in qualities}
        self.qualities |= qualities
        for column in layout.values:
            timed = ~np.isnan(stamps[column.time]["seconds"])
            for key, rows in groups:
                rows = rows[timed[rows]]
                if rows.size and (tags := layout.tags_of_quality(key)) is not None:
                    own_quality = self.quality_fields.setdefault(tags, QualityField())
                    own_quality.add(stamps[column.time][rows], chunk.cells(column.position, rows))
                    continue
                if rows.size and (readings := self._series(chunk, layout, column, key, rows[0])):
                    self._count(rows.size, chunk.place(rows[0]))
                    own = ... if rows.size == len(chunk.lines) else rows  # whole, arrays are shared
                    readings.add(
                        stamps[column.time][own],
                        chunk.cells(column.position, rows),
                        None if layout.unit is None else chunk.cells(layout.unit, rows),
                        {quality: codes[quality][own] for quality in column.qualities},
                        partial(chunk.place_among, rows),
                    )

    def _count(self, readings: int, place: str) -> None:
        self.row_counts.readings += readings
        if self.row_counts.readings > MAX_READINGS:
            cause = f"over the limit of {MAX_READINGS:,} readings; export it in parts"
            raise self._source.error(cause, place)

    def _groups(
        self, chunk: Chunk, layout: Layout
    ) -> list[tuple[tuple[str, ...], NDArray[np.intp]]]:
        """The rows of each tag."""
        if not layout.tags:
            return [((), np.arange(len(chunk.lines)))]
        rows_of = defaultdict(list)
        for row, key in enumerate(zip(*(chunk.columns[i] for i in layout.tags), strict=True)):
            rows_of[key].append(row)
        merged = defaultdict(list)
        for key, rows in rows_of.items():
            cleaned = tuple(map(clean, key))
            if cleaned[0].startswith(_MARKER):
                self.row_counts.markers += len(rows)
                chunk.skipped.update(rows)
            elif not any(cleaned):
                self.row_counts.untagged += len(rows)
                chunk.skipped.update(rows)
            else:
                merged[cleaned].extend(rows)
        return [(key, np.sort(rows)) for key, rows in merged.items()]

    def _stamps(self, chunk: Chunk, layout: Layout, time: TimeColumn) -> Stamps:
        title = " ".join(layout.titles[position] for position in time.positions)
        stamps, cells = self.times.read_column(
            time, chunk.columns, chunk.place, title, self._numbers
        )
        if layout.serial is not None:
            for row in (0, len(cells) // 2, -1):
                days_since_1970 = parse_number(chunk.columns[layout.serial][row])[0] / 1e6 - 25_569
                self.times.dates.cross_check(cells[row], days_since_1970 * 86_400)
        beside = [chunk.columns[column.position] for column in layout.values if column.time == time]
        for row in np.flatnonzero(np.isnan(stamps["seconds"])).tolist():
            if row not in chunk.skipped and any(column[row].strip() for column in beside):
                self.row_counts.untimed += 1
                example = f"{quoted(cells[row])} in {chunk.place(row)}"
                self.row_counts.first_untimed = self.row_counts.first_untimed or example
        return stamps

    def _series(
        self, chunk: Chunk, layout: Layout, column: ValueColumn, key: tuple[str, ...], row: int
    ) -> Readings | None:
        label = layout.label(key, column, self.tag_names) if key else column.label
        if label.name not in self._own:
            if len(self.labels) == MAX_SERIES and label.name not in self.labels:
                raise self._source.error(f"over the limit of {MAX_SERIES:,} tags", chunk.place(row))
            label = with_file_names(label, self._origin)
            self.labels.setdefault(label.name, label)
            self._own[label.name] = None
            if self._wanted(label):
                self._own[label.name] = readings = Readings(label, self._origin, self._numbers)
                self.readings.append(readings)
        return self._own[label.name]
