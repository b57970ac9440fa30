"""Cells such as #REF! in Excel's three formats. calamine gives them as empty."""

import re
import struct
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

# A cell's row and column, both from 0, and its text.
_Cell = tuple[int, int, str]

# Larger sheets are histories, in which an error is a gap just as an empty cell is.
_MOST_XML_BYTES = 30 * 2**20
_MOST_BINARY_BYTES = 10 * 2**20
_TEXTS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_TEXTS |= {42: "#N/A"}
_XML_CELL = re.compile(
    rb'<c (?=[^<>]*t="e")[^<>]*?r="([A-Z]{1,3})(\d{1,7})"[^<>]*>'
    rb"\s*(?:<f[^<]*(?:</f>\s*)?)?<v>([^<]*)"
)
# Records of [MS-XLSB].
_XLSB_ROW, _XLSB_SHEET = 0, 156
# A cell states its column, or follows the one before it.
_XLSB_CELLS, _XLSB_NEXT_CELLS = range(1, 12), range(12, 19)
_XLSB_ERROR_CODE_AT = {3: 8, 11: 8, 14: 4}
# Records of [MS-XLS], and the one that begins a workbook.
_XLS_FORMULA, _XLS_END, _XLS_SHEET, _XLS_FLAG_OR_ERROR = 0x06, 0x0A, 0x85, 0x205
_XLS_START = b"\x09\x08\x10\x00\x00\x06\x05\x00"


def error_cells(workbook: IO[bytes], sheet: int) -> dict[int, dict[int, str]]:
    """By row and column, both from 0. `sheet` counts all of the workbook's sheets."""
    errors: dict[int, dict[int, str]] = {}
    workbook.seek(0)
    search = _in_archive if workbook.read(2) == b"PK" else _in_xls
    with suppress(zipfile.BadZipFile, KeyError, IndexError, struct.error, UnicodeError):
        for row, column, text in search(workbook, sheet):
            errors.setdefault(row, {})[column] = text
    return errors


def _in_archive(workbook: IO[bytes], sheet: int) -> Iterator[_Cell]:
    archive = zipfile.ZipFile(workbook)
    if "xl/workbook.bin" in archive.namelist():
        records = _xlsb_records(archive.read("xl/workbook.bin"))
        about = [body for kind, body in records if kind == _XLSB_SHEET][sheet]
        (length,) = struct.unpack_from("<I", about, 8)
        link = about[12 : 12 + 2 * length].decode("utf-16-le").encode()
        part = _linked_part(archive, "workbook.bin", link)
        if part.file_size <= _MOST_BINARY_BYTES:
            yield from _in_xlsb_sheet(archive.read(part))
    else:
        link = re.findall(rb'<sheet [^>]*?:id="([^"]+)"', archive.read("xl/workbook.xml"))[sheet]
        part = _linked_part(archive, "workbook.xml", link)
        if part.file_size <= _MOST_XML_BYTES:
            yield from _in_xlsx_sheet(archive.read(part))


def _linked_part(archive: zipfile.ZipFile, main_part: str, link: bytes) -> zipfile.ZipInfo:
    links = re.findall(rb"<Relationship [^>]*>", archive.read(f"xl/_rels/{main_part}.rels"))
    own = b"".join(each for each in links if b'Id="%b"' % link in each)
    target = re.findall(rb'Target="(?:/xl/)?([^"]+)"', own)[0].decode()
    return archive.getinfo(f"xl/{target}")


def _in_xlsx_sheet(data: bytes) -> Iterator[_Cell]:
    if b't="e"' not in data:
        return
    for letters, row, text in _XML_CELL.findall(data):
        column = sum((code - 64) * 26**place for place, code in enumerate(letters[::-1]))
        yield int(row) - 1, column - 1, text.decode(errors="replace")


def _in_xlsb_sheet(data: bytes) -> Iterator[_Cell]:
    row = column = 0
    for kind, body in _xlsb_records(data):
        if kind == _XLSB_ROW:
            (row,) = struct.unpack_from("<I", body)
        elif kind in _XLSB_CELLS:
            (column,) = struct.unpack_from("<I", body)
        elif kind in _XLSB_NEXT_CELLS:
            column += 1
        if kind in _XLSB_ERROR_CODE_AT:
            yield row, column, _TEXTS.get(body[_XLSB_ERROR_CODE_AT[kind]], "#VALUE!")


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        kind, at = _seven_bit_number(data, at)
        length, at = _seven_bit_number(data, at)
        yield kind, data[at : at + length]
        at += length


def _seven_bit_number(data: bytes, at: int) -> tuple[int, int]:
    """The number, and where it ends. A byte's top bit says that another follows."""
    number = shift = 0
    while data[at] >= 128 and shift < 21:
        number |= (data[at] - 128) << shift
        at, shift = at + 1, shift + 7
    return number | data[at] << shift, at + 1


def _in_xls(workbook: IO[bytes], sheet: int) -> Iterator[_Cell]:
    """Follows the records as far as they lie in one piece in the file."""
    data = workbook.read(_MOST_BINARY_BYTES)
    data = data[data.find(_XLS_START) :]
    about = [body for kind, body in _xls_records(data, 0) if kind == _XLS_SHEET][sheet]
    for kind, body in _xls_records(data, *struct.unpack_from("<I", about)):
        if kind == _XLS_FLAG_OR_ERROR and body[7]:
            code = body[6]
        elif kind == _XLS_FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
            code = body[8]
        else:
            continue
        row, column = struct.unpack_from("<HH", body)
        yield row, column, _TEXTS.get(code, "#VALUE!")


def _xls_records(data: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while True:
        kind, length = struct.unpack_from("<HH", data, at)
        if kind == _XLS_END:
            return
        yield kind, data[at + 4 : at + 4 + length]
        at += 4 + length
