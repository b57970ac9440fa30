"""The least that makes an .xlsb or an .ods file. No maintained Python library writes the first."""

import io
import struct
import zipfile
from datetime import datetime, timedelta
from xml.sax.saxutils import escape

_DAY_ZERO = datetime.fromisoformat("1899-12-30")
_SCHEMAS = "http://schemas.openxmlformats.org"


def _zipped(parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return stream.getvalue()


def _record(kind, body=b""):
    def number(value):
        return bytes([value] if value < 128 else [value % 128 + 128, value // 128])

    return number(kind) + number(len(body)) + body


def _text(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _binary_cell(column, value):
    if value is None:
        return b""
    if value == "#REF!":
        return _record(3, struct.pack("<IIB", column, 0, 23))
    if isinstance(value, str):
        return _record(6, struct.pack("<II", column, 0) + _text(value))
    if isinstance(value, datetime):
        return _record(5, struct.pack("<IId", column, 1, (value - _DAY_ZERO) / timedelta(1)))
    return _record(5, struct.pack("<IId", column, 0, value))


def binary_workbook(rows):
    """The record numbers are those of [MS-XLSB]. Style 1 has the built-in date format 22."""
    cells = b"".join(
        _record(0, struct.pack("<I13x", line)) + b"".join(map(_binary_cell, range(len(row)), row))
        for line, row in enumerate(rows)
    )
    size = _record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[-1]) - 1))
    sheet = _record(156, struct.pack("<II", 0, 1) + _text("rId1") + _text("data"))
    styles = b"".join(_record(47, struct.pack("<HH12x", 0, code)) for code in (0, 22))
    link = f'Type="{_SCHEMAS}/officeDocument/2006/relationships'
    links = f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships"><Relationship Id="rId1"'
    return _zipped(
        {
            "_rels/.rels": f'{links} {link}/officeDocument" Target="xl/workbook.bin"/>'
            "</Relationships>",
            "xl/workbook.bin": _record(131) + _record(143) + sheet + _record(144) + _record(132),
            "xl/_rels/workbook.bin.rels": f'{links} {link}/worksheet" '
            'Target="worksheets/sheet1.bin"/></Relationships>',
            "xl/styles.bin": _record(617, struct.pack("<I", 2)) + styles + _record(618),
            "xl/worksheets/sheet1.bin": _record(129) + size + _record(145) + cells + _record(146),
        }
    )


def _open_cell(value):
    if value is None:
        return "<table:table-cell/>"
    if isinstance(value, str):
        kind = '"string"'
    elif isinstance(value, datetime):
        kind = f'"date" office:date-value="{value.isoformat()}"'
    elif isinstance(value, timedelta):
        hours, minutes = divmod(value // timedelta(minutes=1), 60)
        kind = f'"time" office:time-value="PT{hours:02}H{minutes:02}M00S"'
    else:
        kind = f'"float" office:value="{value}"'
    text = f"<text:p>{escape(str(value))}</text:p>"
    return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"


def open_document(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    table = "".join(
        f"<table:table-row>{''.join(map(_open_cell, row or [None]))}</table:table-row>"
        for row in rows
    )
    return _zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )
