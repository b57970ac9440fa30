"""CSV files, workbooks and archives of them, all as numbered rows of text."""

import csv
import gzip
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, groupby, islice
from typing import IO

from oxyplan.messages import Phrase
from oxyplan_adapters.files.parsing.archives import (
    GZIP,
    ZIP,
    Allowance,
    damage_reported,
    packed_files,
    unpacked,
)
from oxyplan_adapters.files.parsing.encodings import detect_encoding, undecodable
from oxyplan_adapters.files.parsing.faults import PLACES
from oxyplan_adapters.files.parsing.limits import MAX_COLUMNS, MAX_LINE_CHARACTERS
from oxyplan_adapters.files.parsing.markup import IS_MARKUP, markup_rows
from oxyplan_adapters.files.parsing.reshaping import Row, reshaped
from oxyplan_adapters.files.parsing.source import Source
from oxyplan_adapters.files.parsing.workbooks import (
    OLD_FORMAT,
    check_workbook,
    is_workbook,
    read_sheets,
)

__all__ = ["Row", "Table", "read_tables"]

# In order of preference: a file with semicolons has commas too, in its numbers.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SAMPLE_LINES = 100
_OTHER_FORMATS = {
    b"%PDF": "a PDF; export the table as CSV or .xlsx",
    b"7z\xbc\xaf": "a .7z archive; unpack it first",
    b"Rar!": "a .rar archive; unpack it first",
}
# A .zip of .gz files is the deepest in real use.
_MOST_NESTING = 2

_LINE = Phrase("file.line", "line {number}")
_EMPTY = Phrase("file.empty", "the file is empty")
_BAD_QUOTES = Phrase(
    "file.bad_quotes",
    "a quotation mark is misplaced or never closed, or a cell is too long ({error})",
)
_ROW = Phrase("file.row", "row {number}")
_SHEET = Phrase("file.sheet", "sheet {name}")


@dataclass(frozen=True)
class Table:
    """Empty rows are left out. Cells are not yet trimmed, since most are numbers."""

    rows: Iterator[Row]
    description: str
    share_read: Callable[[], float]
    sheet: str | None = None
    # None where cells cannot run into each other.
    separator: str | None = None
    # The file that holds it, where that is one of several.
    file: str = ""

    def place(self, line: int) -> str:
        place = (_LINE if self.separator else _ROW)(number=line)
        sheet = self.sheet and _SHEET(name=repr(self.sheet))
        return PLACES(places=filter(None, (self.file, sheet, place)))

    def within(self, file: str) -> "Table":
        return replace(self, file=f"{file}, {self.file}" if self.file else file)


def read_tables(
    stream: IO[bytes], source: Source, encoding: str | None, limit_bytes: int
) -> Iterator[Table]:
    """A CSV file's table, each visible sheet, or those of each file in an archive.

    Content decides, not the name. A table must be read before the next is asked for.
    """
    for table in _tables(stream, source, encoding, Allowance(limit_bytes), 0):
        yield from (replace(table, rows=rows) for rows in reshaped(table.rows))


def _tables(
    stream: IO[bytes], source: Source, encoding: str | None, allowance: Allowance, depth: int
) -> Iterator[Table]:
    start = stream.read(4)
    stream.seek(0)
    if start in _OTHER_FORMATS:
        raise source.error(f"this is {_OTHER_FORMATS[start]}")
    archive = None
    if start == ZIP:
        with damage_reported(source):
            archive = zipfile.ZipFile(stream)
            if is_workbook(archive):
                check_workbook(archive, source, allowance.limit_bytes)
    if start == OLD_FORMAT or (archive and is_workbook(archive)):
        for sheet in read_sheets(stream, source, allowance.limit_bytes):
            yield Table(sheet.rows, f"sheet {sheet.name!r}", sheet.share_read, sheet=sheet.name)
    elif not archive and not start.startswith(GZIP):
        yield _text_table(stream, source, detect_encoding(stream, source, encoding))
    elif depth == _MOST_NESTING:
        raise source.error("archives lie too deep within each other; unpack it first")
    elif archive:
        for name, part in packed_files(archive, source):
            inner = replace(source, name=f"{source.name}, {name}")
            with damage_reported(inner):
                packed = archive.open(part)
            with packed, unpacked(packed, inner, allowance) as copy:
                yield from (
                    t.within(name) for t in _tables(copy, inner, encoding, allowance, depth + 1)
                )
    else:
        with unpacked(gzip.GzipFile(fileobj=stream, mode="rb"), source, allowance) as copy:
            yield from _tables(copy, source, encoding, allowance, depth + 1)


def _text_table(stream: IO[bytes], source: Source, encoding: str) -> Table:
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    lines = _lines(stream, source, encoding)
    sample = list(islice(lines, _SAMPLE_LINES))
    if len(sample) < _SAMPLE_LINES and not "".join(sample).strip():
        raise source.error(_EMPTY())
    sample[0] = sample[0].lstrip("\ufeff")
    if IS_MARKUP.match("".join(sample[:5])):
        rows = markup_rows(chain(sample, lines), source)
        return Table(rows, "a table in HTML or XML", lambda: stream.tell() / size)
    if declared := re.fullmatch(r'"?sep=([\t;|,])"?\s*', sample[0], re.IGNORECASE):
        separator, sample[0] = declared[1], "\n"
    else:
        separator = max(_SEPARATORS, key=lambda mark: _longest_split_run(sample, mark))
    return Table(
        rows=_rows(chain(sample, lines), separator, source),
        description=f"CSV with {_SEPARATORS[separator]} in {encoding.removesuffix('-sig')}",
        share_read=lambda: stream.tell() / size,
        separator=separator,
    )


def _lines(stream: IO[bytes], source: Source, encoding: str) -> Iterator[str]:
    # Bad bytes pass as surrogates, which no real text has, so that their line can be named.
    text = io.TextIOWrapper(stream, encoding, errors="surrogateescape", newline="")
    number = 0
    try:
        while line := text.readline(MAX_LINE_CHARACTERS):
            number += 1
            if len(line) == MAX_LINE_CHARACTERS:
                cause = f"longer than the limit of {MAX_LINE_CHARACTERS:,} characters"
                raise source.error(cause, f"line {number}")
            if not line.isascii():
                line.encode()
            yield line
    except UnicodeEncodeError:
        raise undecodable(source, encoding, f"line {number}") from None
    except UnicodeError:
        raise undecodable(source, encoding, f"after line {number}") from None
    finally:
        # The stream is the caller's, and the wrapper would close it.
        if not stream.closed:
            text.detach()


def _longest_split_run(lines: list[str], separator: str) -> int:
    """The right separator splits the header as well as the rows below it."""
    split = (separator in re.sub(r'"[^"]*"', "", line) for line in lines if line.strip())
    return max((len(list(run)) for is_split, run in groupby(split) if is_split), default=0)


def _rows(lines: Iterator[str], separator: str, source: Source) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS:
                raise source.error(f"over the limit of {MAX_COLUMNS:,} columns", f"line {line}")
            if cells and (cells[0].strip(" \t\x00\x1a`") or "".join(cells[1:]).strip()):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        cause = _BAD_QUOTES(error=error)
        raise source.error(cause, _LINE(number=line)) from None
