"""Hand each table of each file to the collector, and say what was read."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from oxyplan.limits import MAX_HISTORY_BYTES
from oxyplan_adapters.files.history.collector import Collector
from oxyplan_adapters.files.history.merging import subject_of
from oxyplan_adapters.files.parsing.numbers import NumberReader
from oxyplan_adapters.files.parsing.source import Source
from oxyplan_adapters.files.parsing.tables import Table, read_tables
from oxyplan_adapters.files.parsing.text import counted, opened

# A row of totals or a torn last line is ordinary; more than this is a format not understood.
_UNTIMED_ROWS, _UNTIMED_SHARE = 3, 0.05
_MOST_NAMED = 12
_ENDINGS = re.compile(
    r"(\.(csv|tsv|txt|dat|xls[xmb]?|ods|html?|xml|gz|zip))+(?=$|, )", re.IGNORECASE
)
_NO_ROWS = (
    "found no rows of data below a header; a history needs a title over each column, "
    "and a column of times like 2026-03-01 06:00"
)


class Files:
    def __init__(
        self, source: Source, collector: Collector, encoding: str | None, decimal: str | None
    ) -> None:
        self._source, self._collector = source, collector
        self._encoding, self._decimal = encoding, decimal
        # Each file has its own decimal mark.
        self._numbers: dict[tuple[Path, str], NumberReader] = {}
        self._origins: set[str] = set()
        self._read: list[str] = []
        self._skipped: list[str] = []

    def read(self, path: Path, is_one_of_several: bool, advance: Callable[[float], None]) -> None:
        source, collector = replace(self._source, name=str(path)), self._collector
        counts = collector.row_counts
        rows_before, untimed_before = counts.rows, counts.untimed
        known_before = len(self._read) + len(collector.tag_names)
        with opened(path, MAX_HISTORY_BYTES) as stream:
            for own in read_tables(stream, source, self._encoding, MAX_HISTORY_BYTES):
                table = own.within(str(path)) if is_one_of_several else own
                self._read_table(table, path, self._origin(path, own), advance)
        if len(self._read) + len(collector.tag_names) == known_before:
            raise source.error(_NO_ROWS)
        rows, untimed = counts.rows - rows_before, counts.untimed - untimed_before
        if untimed > max(_UNTIMED_ROWS, _UNTIMED_SHARE * rows):
            raise source.error(
                f"{untimed:,} of {rows:,} rows have no time that can be read, the first "
                f"being {counts.first_untimed}; write times like 2026-03-01 06:00"
            )

    def _read_table(
        self, table: Table, path: Path, origin: str, advance: Callable[[float], None]
    ) -> None:
        fresh = NumberReader(self._source, self._decimal, table.separator)
        numbers = self._numbers.setdefault((path, table.file), fresh)
        names = len(self._collector.tag_names)
        description = f"{table.file} ({table.description})" if table.file else table.description
        if self._collector.read(table, origin, numbers, advance):
            self._read.append(description)
        elif len(self._collector.tag_names) == names:
            self._skipped.append(f"Skipped {description}: it has no header above times.")

    def _origin(self, path: Path, table: Table) -> str:
        """A short name for the table that no other has."""
        file = Path(_ENDINGS.sub("", table.file or path.name))
        name = table.sheet if table.sheet and subject_of(table.sheet) else file.name
        folder = file.parent.name or path.resolve().parent.name
        choices = name, f"{file.name}.{table.sheet}" if table.sheet else f"{folder}.{name}"
        origin = next(
            (c for c in choices if c not in self._origins), f"{name} ({len(self._origins)})"
        )
        self._origins.add(origin)
        return origin

    def summary(self) -> list[str]:
        if not self._read:
            raise self._source.error(_NO_ROWS)
        more = len(self._read) - _MOST_NAMED
        tables = ", ".join(self._read[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
        lines = [
            f"Read {counted(self._collector.row_counts.rows, 'row')} from {tables}.",
            *self._skipped,
        ]
        if any(numbers.decimal == "," for numbers in self._numbers.values()):
            lines.append("Numbers have a decimal comma.")
        return lines
