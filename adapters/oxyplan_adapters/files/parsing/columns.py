"""A table that fits in memory, read by its columns."""

import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

from oxyplan.errors import InputError
from oxyplan.limits import MAX_DOCUMENT_BYTES
from oxyplan.messages import Phrase
from oxyplan_adapters.files.parsing.faults import NOT_A_NUMBER, PLACES
from oxyplan_adapters.files.parsing.header import SAMPLE_ROWS, Header, TitleScore, find_header
from oxyplan_adapters.files.parsing.limits import MAX_DOCUMENT_ROWS
from oxyplan_adapters.files.parsing.numbers import NumberReader, is_number
from oxyplan_adapters.files.parsing.source import Source
from oxyplan_adapters.files.parsing.tables import Row, Table, read_tables
from oxyplan_adapters.files.parsing.text import check_size, clean, fold, listed, means_empty, quoted

_SUMMARY = {"total", "totals", "sum", "grandtotal", "summe", "gesamt", "合计", "总计", "итого"}
_SUMMARY |= {"min", "max", "minimum", "maximum", "average", "avg", "mean", "mittelwert"}
TOO_WIDE = Phrase(
    "file.too_wide", "more cells than the header has; is a separator inside a value?"
)()
_NO_ROWS = Phrase("file.no_rows", "there are no rows below the header")
_COLUMN = Phrase("file.column", "column {name}")
_CUT_SHORT = Phrase(
    "file.cut_short", "the last row has {cells} of {width} cells; the file may be half written"
)


class Size(NamedTuple):
    most_bytes: int
    most_rows: int


DOCUMENT = Size(MAX_DOCUMENT_BYTES, MAX_DOCUMENT_ROWS)


class Columns:
    def __init__(
        self, table: Table, source: Source, header: Header, rows: list[Row], decimal: str | None
    ) -> None:
        self.source, self.header = source, header
        self._table = table
        self.titles = list(header.titles)
        while not any(row[len(self.titles) - 1] for row in (header.titles, *header.others)):
            self.titles.pop()
        self._positions: dict[str, list[int]] = {}
        for index, title in enumerate(self.titles):
            if title:
                self._positions.setdefault(fold(title), []).append(index)
        self._header_place = table.place(header.line)
        rows = _data_rows([(line, [clean(cell) for cell in cells]) for line, cells in rows], header)
        if not rows:
            raise source.error(_NO_ROWS(), self._header_place)
        self._lines = [line for line, _ in rows]
        self._rows = [cells for _, cells in rows]
        self._refuse_short_last_row()
        self.number_reader = NumberReader(source, decimal, table.separator)

    def __len__(self) -> int:
        return len(self._rows)

    def find(self, name: str) -> int | None:
        alike = self._positions.get(fold(name), [])
        found = [index for index in alike if self.titles[index] == name] or alike
        if len(found) > 1:
            raise self.header_error(f"the column {quoted(name)} appears twice")
        return found[0] if found else None

    def require(self, names: Sequence[str]) -> None:
        if missing := [name for name in names if self.find(name) is None]:
            present = listed(title for title in self.titles if title)
            raise self.header_error(f"no column {listed(missing)}; there are {present}")

    def texts(self, name: str) -> list[str]:
        """All empty, if there is no such column."""
        index = self.find(name)
        return [""] * len(self) if index is None else self.cells(index)

    def cells(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self._rows]

    def keep(self, rows: Sequence[int]) -> None:
        self._lines = [self._lines[row] for row in rows]
        self._rows = [self._rows[row] for row in rows]

    def numbers(self, names: Sequence[str]) -> dict[str, list[float | None]]:
        """None for an empty cell."""
        cells = {name: self.texts(name) for name in names}
        read = self.numbers_in(cells)
        for name, values in read.items():
            for row, value in enumerate(values):
                if cells[name][row] and math.isnan(value):
                    raise self.error(row, name, NOT_A_NUMBER(cell=quoted(cells[name][row])))
        return {name: [None if math.isnan(v) else v for v in read[name]] for name in names}

    def numbers_in(self, cells: Mapping[str, list[str]]) -> dict[str, list[float]]:
        """NaN for what is none. Columns are read together: one may show another's decimal mark."""
        read = {
            n: self.number_reader.read(own, partial(self.place, name=n)) for n, own in cells.items()
        }
        return {name: self.number_reader.settle(numbers).tolist() for name, numbers in read.items()}

    def too_wide(self) -> list[int]:
        return [row for row, cells in enumerate(self._rows) if any(cells[len(self.titles) :])]

    def refuse_too_wide(self) -> None:
        if too_wide := self.too_wide():
            raise self.error(too_wide[0], "", TOO_WIDE)

    def place(self, row: int, name: str = "") -> str:
        line = self._table.place(self._lines[row])
        return PLACES(places=(line, _COLUMN(name=name))) if name else line

    def error(self, row: int, name: str, cause: str) -> InputError:
        return self.source.error(cause, self.place(row, name))

    def header_error(self, cause: str) -> InputError:
        return self.source.error(cause, self._header_place)

    def _refuse_short_last_row(self) -> None:
        width = len(self.titles)
        # Some programs leave off empty cells at the end, but then in other rows too.
        *others, last = (len(cells) for cells in self._rows)
        if self._table.separator and last < min(width, *others or [width]):
            cause = _CUT_SHORT(cells=last, width=width)
            raise self.error(len(others), "", cause)


def read_columns(
    data: bytes,
    source: Source,
    score: TitleScore,
    described: str,
    size: Size = DOCUMENT,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Columns:
    """The table whose titles score highest. `described` tells the user which were looked for."""
    check_size(source.name, len(data), size.most_bytes)
    found: list[tuple[Header, Table, list[Row]]] = []
    for table in read_tables(io.BytesIO(data), source, encoding, 2 * size.most_bytes):
        top = list(islice(table.rows, SAMPLE_ROWS))
        if header := find_header(top, score):
            rows = [row for row in top if row[0] > header.last_line]
            rows += _sharing_texts(islice(table.rows, size.most_rows + 1))
            found.append((header, table, rows))
            found = sorted(found, key=lambda entry: -entry[0].score)[:2]
    if not found:
        raise source.error(f"found no header row with {described}")
    (header, table, rows), *others = found
    for other_header, other, _ in others:
        # One of AEMO's reports may give its table again, in a newer version.
        is_same_report = (other.file, other.sheet) == (table.file, table.sheet)
        if other_header.score == header.score and not is_same_report:
            both = " and ".join(repr(each.sheet or each.file) for each in (table, other))
            raise source.error(f"{both} both hold such a table; remove or hide one")
    if len(rows) > size.most_rows:
        raise source.error(f"over the limit of {size.most_rows:,} rows")
    return Columns(table, source, header, rows, decimal)


def _sharing_texts(rows: Iterable[Row]) -> Iterator[Row]:
    """Most cells repeat others. Kept only once, they let a year's heat log fit in memory."""
    texts: dict[str, str] = {}
    return ((line, [texts.setdefault(cell, cell) for cell in cells]) for line, cells in rows)


def _data_rows(rows: list[Row], header: Header) -> list[Row]:
    """Without the header repeated, and rows of totals or means at the end."""
    repeats = [list(filter(None, row)) for row in (header.titles, *header.others)]
    rows = [row for row in rows if (filled := list(filter(None, row[1]))) and filled not in repeats]
    while rows:
        labels = [cell for cell in rows[-1][1] if not (means_empty(cell) or is_number(cell))]
        if len(labels) != 1 or fold(labels[0]) not in _SUMMARY:
            break
        rows.pop()
    return rows
