"""Cut a history into sections under one header each, and those into chunks that fit in memory."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from oxyplan_adapters.files.history.layout import Layout, find_layout
from oxyplan_adapters.files.history.tag_names import take_tag_names
from oxyplan_adapters.files.parsing.header import SAMPLE_ROWS, Header, find_header
from oxyplan_adapters.files.parsing.source import Source
from oxyplan_adapters.files.parsing.tables import Row, Table
from oxyplan_adapters.files.parsing.text import clean

_CHUNK_CELLS = 100_000
_INFLUX_ANNOTATIONS = ("#group", "#datatype", "#default")


class Chunk:
    """Some rows, as columns."""

    def __init__(self, lines: list[int], cells: list[str], table: Table) -> None:
        self._table = table
        self.lines = lines
        width = len(cells) // len(lines)
        self.columns = [cells[index::width] for index in range(width)]
        # Rows that are already counted as skipped.
        self.skipped: set[int] = set()

    def place(self, row: int) -> str:
        return self._table.place(self.lines[row])

    def cells(self, position: int, rows: NDArray[np.intp]) -> list[str]:
        column = self.columns[position]
        return column if rows.size == len(column) else [column[row] for row in rows.tolist()]

    def place_among(self, rows: NDArray[np.intp], index: int) -> str:
        return self.place(rows[index])


def sections(
    table: Table, source: Source, tag_names: dict[str, str]
) -> Iterator[tuple[Header, Layout, Iterator[Chunk]]]:
    """Each section's chunks must be used up before the next section is asked for.

    A table of the tags' names at the top is added to `tag_names`.
    """
    waiting = deque(islice(table.rows, 1))
    tag_names |= take_tag_names(waiting, table.rows)
    waiting.extend(islice(table.rows, SAMPLE_ROWS - len(waiting)))
    head = find_header(_first_influx_table(list(waiting)))
    while head:
        layout = find_layout(head, partial(source.error, place=table.place(head.line)))
        while waiting and waiting[0][0] <= head.last_line:
            waiting.popleft()
        yield head, layout, _chunks(waiting, table, layout, source)
        waiting.extend(islice(table.rows, max(0, SAMPLE_ROWS - len(waiting))))
        head = find_header(_first_influx_table(list(waiting)))
        if head is None and len(waiting) > 1:
            raise source.error("found no times below this header", table.place(waiting[0][0]))


def _first_influx_table(sample: list[Row]) -> list[Row]:
    """Cuts the sample at InfluxDB's second header, whose columns may differ."""
    sample = [row for row in sample if not row[1][0].startswith(_INFLUX_ANNOTATIONS)]
    headers = [at for at, (_, cells) in enumerate(sample) if "_time" in cells]
    return sample[: headers[1]] if len(headers) > 1 else sample


def _chunks(waiting: deque[Row], table: Table, layout: Layout, source: Source) -> Iterator[Chunk]:
    """Rows up to a header that differs from this one, which is left in `waiting`."""
    time_title = layout.titles[layout.values[0].time.position] or None
    titles, width, rest = list(filter(None, layout.titles)), layout.width, table.rows
    # One flat list: with a list for each row, the garbage collector took half the time.
    lines: list[int] = []
    flat: list[str] = []
    while row := waiting.popleft() if waiting else next(rest, None):
        line, cells = row
        if time_title in cells:
            if list(filter(None, map(clean, cells))) != titles:
                waiting.appendleft(row)
                break
        elif not cells[0].startswith(_INFLUX_ANNOTATIONS):
            lines.append(line)
            flat += cells if len(cells) == width else _fitted(row, width, table, source)
            if len(flat) >= _CHUNK_CELLS:
                yield Chunk(lines, flat, table)
                lines, flat = [], []
    if lines:
        yield Chunk(lines, flat, table)


def _fitted(row: Row, width: int, table: Table, source: Source) -> list[str]:
    """In a sheet, a cell beyond the header is a note. In CSV it may be the rest of a number."""
    line, cells = row
    if table.separator and "".join(cells[width:]).strip():
        cause = f"more cells than the header's {width}; is a separator inside a value?"
        raise source.error(cause, table.place(line))
    return cells[:width] + [""] * (width - len(cells))
