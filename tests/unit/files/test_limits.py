import io
import os
import zipfile

import pytest

from oxyplan.errors import InputError
from oxyplan.limits import MAX_DOCUMENT_BYTES, MAX_HISTORY_BYTES, MAX_TASKS
from oxyplan_adapters.config.load import load_config
from oxyplan_adapters.files.cases import read_case
from oxyplan_adapters.files.heats import parse_heat_plan, read_heat_plan
from oxyplan_adapters.files.history import collector, read_history
from tests.support.exports import HEAT_HEADER, saved, workbook

SHEET = "xl/worksheets/sheet1.xml"


@pytest.mark.parametrize("read", [read_case, load_config, read_heat_plan, read_history])
def test_an_oversized_file_is_refused_unread(tmp_path, read):
    path = saved(tmp_path, "")
    os.truncate(path, 1 + (MAX_HISTORY_BYTES if read is read_history else MAX_DOCUMENT_BYTES))
    with pytest.raises(InputError, match="larger than the limit"):
        read(path)


def test_an_oversized_upload_is_refused():
    with pytest.raises(InputError, match="upload: larger than the limit of 10 MB"):
        parse_heat_plan(b"x" * (MAX_DOCUMENT_BYTES + 1), "upload")


OVER_A_LIMIT = {
    "nested JSON": (read_case, '{"a":' * 25 + "1" + "}" * 25, "nested more than 20"),
    "very nested JSON": (read_case, "[" * 10**6, "nested more than 20"),
    "long list": (read_case, '{"other":[' + "1," * 20_000 + "1]}", "other: over the limit"),
    "very nested TOML": (load_config, "a = " + "[" * 10**5, "nested more than 20"),
    "dotted key": (load_config, "a." * 10**6 + "a = 1", "nested more than 20"),
    "inline dotted key": (load_config, "a = {" + "a." * 10**6 + "a = 1}", "nested more than 20"),
    "tasks": (
        read_heat_plan,
        HEAT_HEADER + "\nH1,C1,CC,CC1,0,40,0,0" * (MAX_TASKS + 1),
        "over the limit of 5,000",
    ),
    "rows": (read_heat_plan, HEAT_HEADER + "\n1" * 10**6, "limit of 100,000 rows"),
    "line": (read_history, "x" * 3 * 10**6, "line 1: longer than the limit"),
    "columns": (read_history, "x," * 3000, "limit of 2,000 columns"),
    "tags": (
        read_history,
        "time,tag,value" + "".join(f"\n2026-03-14,T{n},1" for n in range(10_001)),
        "limit of 10,000 tags",
    ),
}


@pytest.mark.parametrize(("read", "content", "message"), OVER_A_LIMIT.values(), ids=OVER_A_LIMIT)
def test_a_file_over_a_limit_is_refused_by_name(tmp_path, read, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, content))


def test_too_many_readings_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(collector, "MAX_READINGS", 2)
    with pytest.raises(InputError, match="limit of 2 readings"):
        read_history(saved(tmp_path, "time,A,B,C\n2026-03-14,1,2,3"))


def altered_workbook(old, new):
    original = zipfile.ZipFile(io.BytesIO(workbook(data=[["time", "A"], ["2026-03-14", 1]])))
    assert old in original.read(SHEET)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as altered:
        for name in original.namelist():
            content = original.read(name)
            altered.writestr(name, content.replace(old, new, 1) if name == SHEET else content)
    return stream.getvalue()


BOMBS = {
    "padding": (b"<sheetData>", b"<sheetData>" + b" " * 2**23, "unpacks to 8 MB"),
    "entities": (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "aa">]><worksheet', "XML entities"),
    "far row": (b'<c r="B2"', b'<c r="B2000000000"', "a cell far outside its table"),
    "far corner": (b'<c r="B2"', b'<c r="XFD1048576"', "a cell far outside its table"),
    "far column": (b'<c r="B2"', b'<c r="XFD2"', "2,000 columns"),
}


@pytest.mark.parametrize(("old", "new", "message"), BOMBS.values(), ids=BOMBS)
def test_a_workbook_that_would_swell_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_history(saved(tmp_path, altered_workbook(old, new)))


@pytest.mark.parametrize("size", [b"A1:A1", b"A1:XFD1048576"])
def test_the_size_that_a_sheet_claims_is_ignored(tmp_path, size):
    history = read_history(saved(tmp_path, altered_workbook(b"A1:B2", size)))
    assert history.column("A").values.tolist() == [1]
