"""Layouts that are put into the usual form before any reader sees them."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, groupby, islice

from oxyplan_adapters.files.parsing.limits import MAX_COLUMNS
from oxyplan_adapters.files.parsing.text import fold
from oxyplan_adapters.files.parsing.timestamps import is_stamp

Row = tuple[int, list[str]]

_TOP_ROWS = 30
_DATE_PARTS = [
    re.compile(titles)
    for titles in (
        "year|yyyy|yr|jahr|année|año|год|年份?",
        "month|mo|mon|monat|mois|mes|месяц|月份?",
        "day|dd|dy|dayofmonth|jour|día|день|日",
    )
]


def reshaped(rows: Iterator[Row]) -> Iterator[Iterator[Row]]:
    """The rows of each table that the file or sheet holds."""
    top = list(islice(rows, _TOP_ROWS))
    if separator := _separator_within_cells(top):
        rows = (_split(row, separator) for row in rows)
        top = [_split(row, separator) for row in top]
    marks = [cells[0] for _, cells in top]
    if {"I", "D"} <= set(marks) <= {"C", "I", "D"} and marks.index("I") < marks.index("D"):
        yield from _marked_tables(chain(top, rows))
        return
    for at, (_, titles) in enumerate(top[:-1]):
        parts = _date_parts(titles)
        if parts and not any(is_stamp(cell) for _, cells in top[at + 1 :] for cell in cells):
            yield chain(top[:at], _with_one_date(chain(top[at:], rows), titles, parts))
            return
    yield chain(top, rows)


def _separator_within_cells(top: list[Row]) -> str | None:
    """A spreadsheet that expected another separator puts each line into one cell."""
    if len(top) < 2 or any(len(cells) > 1 for _, cells in top):
        return None
    return next((mark for mark in ";," if all(mark in cells[0] for _, cells in top)), None)


def _split(row: Row, separator: str) -> Row:
    line, (text, *rest) = row
    try:
        cells = next(csv.reader([text], delimiter=separator)) + rest
    except csv.Error:
        return row
    return (line, cells) if 0 < len(cells) <= MAX_COLUMNS else row


def _marked_tables(rows: Iterator[Row]) -> Iterator[Iterator[Row]]:
    """AEMO marks comments C, headers I and data D. The next three cells name the table."""
    kept = (row for row in rows if row[1][0] != "C" and len(row[1]) > 4)
    for _, table in groupby(kept, lambda row: row[1][1:4]):
        yield ((line, cells[4:]) for line, cells in table)


def _date_parts(titles: list[str]) -> list[int] | None:
    folded = [fold(title[:20]) for title in titles]
    # Beside other titles, these two are minutes and a tag's name.
    own = {"mm": "month"} if "yyyy" in folded else {"tag": "day"} if "jahr" in folded else {}
    folded = [own.get(title, title) for title in folded]
    found = [
        [at for at, title in enumerate(folded) if part.fullmatch(title)] for part in _DATE_PARTS
    ]
    return [places[0] for places in found] if all(found) else None


def _with_one_date(rows: Iterator[Row], titles: list[str], parts: list[int]) -> Iterator[Row]:
    """Year, month and day become one column. A part that is left empty is that of the row above."""
    first, *others = sorted(parts)
    date = ["", "", ""]
    for line, cells in rows:
        if len(cells) > others[-1]:
            if cells == titles:
                joined = "date"
            else:
                given = [re.sub(r"\.0$|[年月日]$", "", cells[at].strip()) for at in parts]
                date = [new or old for new, old in zip(given, date, strict=True)]
                century = "20" if len(date[0]) == 2 else ""
                joined = century + "-".join(date)
            rest = [cell for at, cell in enumerate(cells) if at > first and at not in others]
            cells = [*cells[:first], joined, *rest]
        yield line, cells
