"""Cut a history into sections under one header each, and those into chunks that fit in memory."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice, zip_longest

from oxyplan_adapters.files.history_header import Head, find_head
from oxyplan_adapters.files.history_layout import Layout, find_layout
from oxyplan_adapters.files.source import Source
from oxyplan_adapters.files.tables import Row, Table
from oxyplan_adapters.files.text import clean

_HEAD_ROWS = 200
_CHUNK_CELLS = 100_000
_INFLUX_ANNOTATIONS = ("#group", "#datatype", "#default")


class Chunk:
    """Some rows, turned into columns."""

    def __init__(self, rows: list[Row], layout: Layout, table: Table, source: Source) -> None:
        self._table = table
        self.lines, cells = zip(*rows, strict=True)
        # Rows that are already counted as skipped.
        self.excused: set[int] = set()
        self.columns: list[tuple[str, ...]] = list(zip_longest(*cells, fillvalue=""))
        self.columns += [("",) * len(rows)] * (len(layout.titles) - len(self.columns))
        for column in self.columns[layout.width :] if table.sheet is None else ():
            if "".join(column).strip():
                row = next(row for row, cell in enumerate(column) if cell.strip())
                cause = f"more cells than the header's {layout.width}; is a separator in a value?"
                raise source.error(cause, self.place(row))

    def place(self, row: int) -> str:
        return self._table.place(self.lines[row])


def sections(table: Table, source: Source) -> Iterator[tuple[Head, Layout, Iterator[Chunk]]]:
    """Each section's chunks must be used up before the next section is asked for."""
    waiting = deque(islice(table.rows, _HEAD_ROWS))
    head = find_head(_first_influx_table(list(waiting)))
    while head:
        layout = find_layout(head, partial(source.error, place=table.place(head.line)))
        while waiting and waiting[0][0] <= head.last_header_line:
            waiting.popleft()
        batches = _batches(waiting, table.rows, layout)
        yield head, layout, (Chunk(rows, layout, table, source) for rows in batches)
        waiting.extend(islice(table.rows, max(0, _HEAD_ROWS - len(waiting))))
        head = find_head(_first_influx_table(list(waiting)))
        if head is None and len(waiting) > 1:
            raise source.error("found no times below this header", table.place(waiting[0][0]))


def _first_influx_table(sample: list[Row]) -> list[Row]:
    """Its tables may be short, and one's columns say nothing about the next one's."""
    sample = [row for row in sample if not row[1][0].startswith(_INFLUX_ANNOTATIONS)]
    headers = [at for at, (_, cells) in enumerate(sample) if "_time" in cells]
    return sample[: headers[1]] if len(headers) > 1 else sample


def _batches(waiting: deque[Row], rest: Iterator[Row], layout: Layout) -> Iterator[list[Row]]:
    """Rows up to a header that differs from this one, which is left in `waiting`."""
    time_title = layout.titles[layout.values[0].time.position] or None
    titles = list(filter(None, layout.titles))
    size = max(1, _CHUNK_CELLS // len(layout.titles))
    batch: list[Row] = []
    while row := waiting.popleft() if waiting else next(rest, None):
        cells = row[1]
        if time_title in cells:
            if list(filter(None, map(clean, cells))) != titles:
                waiting.appendleft(row)
                break
        elif not cells[0].startswith(_INFLUX_ANNOTATIONS):
            batch.append(row)
            if len(batch) == size:
                yield batch
                batch = []
    if batch:
        yield batch
