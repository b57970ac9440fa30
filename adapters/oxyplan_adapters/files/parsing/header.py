"""Finds the header of any table: by titles that its reader knows, or else above its first time."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from oxyplan_adapters.files.parsing.numbers import is_number
from oxyplan_adapters.files.parsing.series_names import is_unit
from oxyplan_adapters.files.parsing.tables import Row
from oxyplan_adapters.files.parsing.text import clean
from oxyplan_adapters.files.parsing.time_columns import (
    TimeColumn,
    find_time_columns,
    is_clock,
    is_time_title,
    time_cells,
)
from oxyplan_adapters.files.parsing.timestamps import is_stamp
from oxyplan_adapters.files.parsing.units import is_reading

# How many rows `find_header` should be shown.
SAMPLE_ROWS = 200
_MOST_ROWS_ABOVE = 50
_MOST_HEADER_ROWS = 3
# FI101, BF1 flow or OXYFLOW, but not Bad_NoData, Err:502 or Calc Failed.
_TAG = re.compile(r"(?!(?i:bad|uncertain|err|no_|[#\[]|null$))((?=.*[\d._]).*[^\W\d].*|[A-Z]{4,})")

Cells = list[str]
# How surely a title is one of the reader's; 0 or False if it is not.
TitleScore = Callable[[str], int]


@dataclass(frozen=True)
class Header:
    """The top of a table. All rows are trimmed, and padded to one width."""

    line: int
    last_line: int
    titles: Cells
    # The header's other rows: groups, descriptions or units.
    others: list[Cells]
    # The report's title and details.
    above: list[Cells]
    # The first rows below the header.
    data: list[Cells]
    # The sum of its titles' scores.
    score: int = 0

    @cached_property
    def times(self) -> list[TimeColumn]:
        return find_time_columns(self.titles, [*self.above, *self.others], self.data)

    @property
    def time_positions(self) -> set[int]:
        return {position for time in self.times for position in time.positions}


def find_header(sample: Sequence[Row], score: TitleScore | None = None) -> Header | None:
    width = max((len(cells) for _, cells in sample), default=0)
    rows = [[*map(clean, cells), *[""] * (width - len(cells))] for _, cells in sample]
    lines = [line for line, _ in sample]
    return (score and _by_titles(lines, rows, score)) or _above_first_time(lines, rows)


def filled_right(cells: Cells) -> Cells:
    """A merged cell leaves its text in its first column only."""
    last = ""
    return [last := cell or last for cell in cells]


def _header(
    lines: list[int], rows: list[Cells], block: list[int], at: int, titles: Cells, score: int = 0
) -> Header:
    others = [rows[other] for other in block if other != at]
    above, data = rows[: block[0]], rows[block[-1] + 1 :]
    return Header(lines[at], lines[block[-1]], titles, others, above, data, score)


def _with_rows_above(lines: list[int], rows: list[Cells], last: int) -> list[int]:
    """The rows of a header that ends at `last`. A comment, a title or an empty line is above it."""
    block = [last]
    for at in range(last - 1, max(-1, last - _MOST_HEADER_ROWS), -1):
        if rows[at][0].startswith("#") or not any(rows[at][1:]) or lines[at] + 1 != lines[at + 1]:
            break
        block.insert(0, at)
    return block


def _by_titles(lines: list[int], rows: list[Cells], score: TitleScore) -> Header | None:
    top = list(enumerate(rows[:_MOST_ROWS_ABOVE]))
    candidates = top + [(at, _under_groups(rows[at - 1], row)) for at, row in top[1:]]
    scores = [sum(score(cell) for cell in set(titles) if cell) for _, titles in candidates]
    if not any(scores):
        return None
    at, titles = candidates[scores.index(max(scores))]
    block = _with_rows_above(lines, rows, at)
    # A row with a time of day in it tells of the export, and not of the columns.
    while block[0] < at and any(re.search(r"(?<![+-]\d)\d:\d\d", cell) for cell in rows[block[0]]):
        block.pop(0)
    for below in range(at + 1, min(len(rows), at + _MOST_HEADER_ROWS)):
        if not _continues_header(rows[below], rows[at], is_next=below == at + 1):
            break
        block.append(below)
    return _header(lines, rows, block, at, titles, max(scores))


def _continues_header(row: Cells, titles: Cells, *, is_next: bool) -> bool:
    """A row of units, or of further titles below merged cells."""
    if is_next and all(is_unit(cell) or not re.search(r"\d", cell) for cell in row):
        return True
    holds_data = any(is_number(cell) or is_stamp(cell) or is_clock(cell) for cell in row)
    return row[0] in ("", titles[0]) and not holds_data


def _under_groups(groups: Cells, titles: Cells) -> Cells:
    """`Start` under `BOF` and under `Caster`, as one row. Empty if no title is repeated."""
    counts = Counter(filter(None, titles))
    if any(map(is_number, counts)) or max(counts.values(), default=0) < 2:
        return []
    return [
        f"{group if counts[title] > 1 else above} {title}".strip()
        for above, group, title in zip(groups, filled_right(groups), titles, strict=True)
    ]


def _above_first_time(lines: list[int], rows: list[Cells]) -> Header | None:
    dated, _ = time_cells(rows)
    if not any(map(any, dated)):
        return None
    column = max(range(len(dated)), key=lambda index: sum(dated[index]))
    start = _first_data_row(rows, column, dated[column])
    if _is_row_of_tags(rows[start], rows[start + 1 :]):
        rows[start][column] = ""
        start += 1
    titled = [at for at in range(start) if is_time_title(rows[at][column])]
    titled = [at for at in titled if not rows[at][0].startswith("#")]
    # Rows with a broken time may lie between the header and the first good row.
    while titled and start - 1 > titled[-1] and any(map(is_reading, rows[start - 1])):
        start -= 1
    if not start or not any(cell and not is_reading(cell) for cell in rows[start - 1]):
        return None
    block = _with_rows_above(lines, rows, start - 1)
    taken = {column} | {index for index, flags in enumerate(dated) if any(flags[start:])}
    best = max(block, key=lambda at: _rank_as_titles(rows[at], at, column, taken))
    groups = next((rows[at] for at in block if at != best), None)
    header = _header(lines, rows, block, best, _made_distinct(rows[best], groups, taken))
    return header if header.times else None


def _first_data_row(rows: list[Cells], column: int, dated: list[bool]) -> int:
    """Details of the export, above the header, may have dates too, but no numbers beside them."""
    with_date = [at for at, has_date in enumerate(dated) if has_date]
    start = next((at for at in with_date if any(map(is_reading, rows[at]))), with_date[-1])
    if titled := [at for at in range(start) if is_time_title(rows[at][column])]:
        return next(at for at in with_date if at > titled[-1])
    while start and dated[start - 1]:
        start -= 1
    return start


def _is_row_of_tags(row: Cells, below: list[Cells]) -> bool:
    """It may begin with a date, but has a name of its own over each column of numbers."""
    cells = [
        cell
        for index, cell in enumerate(row)
        if cell and 2 * sum(is_reading(other[index]) for other in below) > len(below)
    ]
    is_tag = [_TAG.fullmatch(cell) and not (is_reading(cell) or is_stamp(cell)) for cell in cells]
    return bool(cells) and all(is_tag) and len(set(cells)) == len(cells)


def _rank_as_titles(row: Cells, at: int, time: int, taken: set[int]) -> tuple[int, bool, int]:
    cells = {cell for index, cell in enumerate(row) if cell and index not in taken}
    names = [cell for cell in cells if not (is_unit(cell) or is_stamp(cell) or is_reading(cell))]
    # Of two rows that name no time column, the upper has the tags, as PI DataLink writes them.
    return len(names), is_time_title(row[time]), at if row[time] else -at


def _made_distinct(titles: Cells, groups: Cells | None, taken: set[int]) -> Cells:
    """`Flow` under `BF1` and under `BF2` become `BF1.Flow` and `BF2.Flow`."""
    names = [title for index, title in enumerate(titles) if title and index not in taken]
    if len(set(names)) == len(names) or not groups:
        return titles
    return [
        f"{group}.{title}" if group and title and index not in taken else title
        for index, (group, title) in enumerate(zip(filled_right(groups), titles, strict=True))
    ]
