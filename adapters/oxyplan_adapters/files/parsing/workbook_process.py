"""The process that reads a workbook: bytes on standard input, batches of rows on standard output.

calamine holds a sheet as one block from its first cell to its last, and aborts if there is no room
for it. Run apart and within a limit, a stray or damaged cell cannot take the service down.
"""

import marshal
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

from pydantic_core import to_json

from oxyplan_adapters.files.parsing.error_cells import error_cells

SHEET, ROWS, PASSWORD, DONE = range(4)
_BATCH_CELLS = 50_000
_THREE_DECIMALS = re.compile(r"(\.\d\d\d),")
# calamine passes on a time of a day or more as .ods spells it.
_OPEN_DOCUMENT_TIME = re.compile(r"PT(\d+)H(\d\d)M(\d\d)(?:\.\d+)?S")
_HALF_SECOND = timedelta(seconds=0.5)
# The day of a bare time, by the year in which the days after it fall.
_FIRST_DAYS = {1899: date(1899, 12, 31), 1900: date(1899, 12, 31), 1904: date(1904, 1, 1)}


def _numbers(values: Sequence[float]) -> list[str]:
    """Many at once, since Python's own printing of floats took a quarter of an import's time."""
    text = f"{to_json(values)[1:-1].decode()},".replace(".0,", ",")
    # A fourth decimal keeps 1.234 from looking like a thousand and more.
    return _THREE_DECIMALS.sub(r"\g<1>0,", text).split(",")[:-1]


def _texts(column: Sequence[Any]) -> list[str]:
    kinds = set(map(type, column))
    if kinds == {float}:
        return _numbers(column)
    if kinds & {date, datetime}:
        column = _with_times_of_day(column)
    numbers = iter(_numbers([value for value in column if type(value) is float]))
    return [next(numbers) if type(value) is float else _other(value) for value in column]


def _with_times_of_day(column: Sequence[Any]) -> Sequence[Any]:
    """An `hh:mm` cell of a day or more comes as a date in the workbook's first year.

    Exactly midnight is also how an unset date looks, so it needs other times of day beside it.
    """
    late = {
        at: _to_the_second(value)
        for at, value in enumerate(column)
        if isinstance(value, date) and value.year in _FIRST_DAYS
    }
    clocks = [*(value.time() for value in late.values()), *column]
    if not late or not any(isinstance(clock, time) and clock != time(0) for clock in clocks):
        return column
    return [_with_day(late[at]) if at in late else value for at, value in enumerate(column)]


def _to_the_second(value: date) -> datetime:
    return (datetime.fromisoformat(value.isoformat()) + _HALF_SECOND).replace(microsecond=0)


def _with_day(value: datetime) -> str:
    """The time that the cell shows, and its day, as `timestamps.hidden_days` reads it."""
    days = max(0, (value.date() - _FIRST_DAYS[value.year]).days)
    return f"{value:%H:%M:%S} (day {days + 1})"


def _other(value: object) -> str:
    # Day numbers are binary fractions, so 06:00 may come back as 05:59:59.999.
    if isinstance(value, datetime) and not 2_000 <= value.microsecond <= 998_000:
        value = _to_the_second(value)
    if isinstance(value, str) and (late := _OPEN_DOCUMENT_TIME.fullmatch(value)):
        return ":".join(late.groups())
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _send(*message: Any) -> None:
    data = marshal.dumps(message)
    sys.stdout.buffer.write(len(data).to_bytes(8, "little") + data)


def _send_sheet(sheet: Any, errors: dict[int, dict[int, str]]) -> None:
    last_row, last_column = sheet.end or (-1, -1)
    _send(SHEET, sheet.name, last_row + 1, last_column + 1)
    rows, line = sheet.iter_rows() if sheet.end else iter(()), 1
    while batch := list(islice(rows, 1 + _BATCH_CELLS // max(1, sheet.width))):
        for at, row in enumerate(batch):
            if own := errors.get(line - 1 + at):
                cells = enumerate(row, last_column + 1 - len(row))
                batch[at] = [own.get(index, cell) if cell == "" else cell for index, cell in cells]
        filled = {at: row for at, row in enumerate(batch, line) if any(map(_is_filled, row))}
        _send(ROWS, list(filled), [_texts(column) for column in zip(*filled.values(), strict=True)])
        line += len(batch)


def _is_filled(value: object) -> bool:
    return not isinstance(value, str) or bool(value.strip())


def main(memory_bytes: int) -> None:
    import python_calamine as calamine

    with suppress(ImportError, ValueError, OSError):  # not every system has such limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
    try:
        book = calamine.CalamineWorkbook.from_filelike(sys.stdin.buffer)
    except calamine.PasswordError:
        _send(PASSWORD)
        return
    for index, about in enumerate(book.sheets_metadata):
        is_shown = about.visible == calamine.SheetVisibleEnum.Visible
        if is_shown and about.typ == calamine.SheetTypeEnum.WorkSheet:
            _send_sheet(book.get_sheet_by_index(index), error_cells(sys.stdin.buffer, index))
    _send(DONE)


if __name__ == "__main__":
    main(int(sys.argv[1]))
