"""CSV downloads in which text stays text."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo

from oxyplan.records import Record

_FORMULA_STARTS = ("=", "+", "-", "@")


def _inert(cell: object) -> object:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    if isinstance(cell, str) and (
        cell.lstrip().startswith(_FORMULA_STARTS) or cell[:1] in ("\t", "\r")
    ):
        return f"'{cell}"
    return cell


def csv_rows(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    # Quoted, so that a spreadsheet set to split at semicolons finds no cell inside a text.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def records_csv(kind: type[Record], records: Iterable[Record], zone: tzinfo) -> str:
    """A column for each field. `start` and `end` are in plant time."""

    def cell(name: str, value: object) -> object:
        if not isinstance(value, float):
            return value
        is_time = name in ("start", "end")
        return datetime.fromtimestamp(value, zone).isoformat() if is_time else round(value, 4)

    rows = ([cell(name, value) for name, value in record] for record in records)
    return csv_rows([list(kind.model_fields), *rows])


def download_headers(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}
