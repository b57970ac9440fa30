"""Several files, archives, and workbooks of every age."""

import gzip
import io
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
import xlwt

from oxyplan.errors import InputError
from oxyplan_adapters.files.heats import HeatFormat, parse_heat_plan, parse_heats
from oxyplan_adapters.files.history import read_history
from tests.support.exports import HEATS, saved, utc, workbook
from tests.support.workbooks import binary_workbook, open_document


def day(number, *flows, title="BF1"):
    rows = (f"2026-05-{number} 0{hour}:00,{flow}\n" for hour, flow in enumerate(flows))
    return f"time,{title}\n{''.join(rows)}"


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def old_workbook():
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("flows"), xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm")
    sheet.write(2, 1, "time")
    sheet.write(2, 2, "BF1")
    for hour in range(2):
        sheet.write(3 + hour, 1, datetime.fromisoformat(f"2026-05-20 0{hour}:00"), style)
        sheet.write(3 + hour, 2, hour + 1)
    book.save(stream)
    return stream.getvalue()


def flows(history):
    return {name: series.values.tolist() for name, series in history.series.items()}


def read_all(folder, files):
    return read_history([saved(folder, content, name) for name, content in files.items()])


SHEET = [["time", "BF1"], *([datetime.fromisoformat(f"2026-05-20 0{h}:00"), h + 1] for h in (0, 1))]
CONTAINERS = {
    "xlsb": binary_workbook(SHEET),
    "ods": open_document(SHEET),
    "gz": gzip.compress(day(20, 1, 2).encode("utf-16")),
    "zip": zipped({"a/x.csv": day(20, 1, 2), "read me.txt": "Hello", "__MACOSX/a/._x.csv": b"\0"}),
    "gz in zip": zipped({"x.csv.gz": gzip.compress(day(20, 1, 2).encode())}),
    "xls": old_workbook(),
    "xls in zip": zipped({"x.xls": old_workbook()}),
    "html as xls": "<html><table><tr><th colspan=2>Oxygen<tr><th>time<th>BF1</tr>\n"
    "<tr><td>2026-05-20 00:00</td><td><b>1</b></td><tr><td>2026-05-20&nbsp;01:00<td>2</table>",
}


@pytest.mark.parametrize("content", CONTAINERS.values(), ids=CONTAINERS)
def test_a_history_reads_the_same_in_any_container(tmp_path, content):
    series = read_history(saved(tmp_path, content)).column("BF1")
    assert series.times.tolist() == [utc("2026-05-20 00:00"), utc("2026-05-20 01:00")]
    assert series.values.tolist() == [1, 2]


def test_a_workbook_s_day_may_close_at_24_00(tmp_path):
    rows = [
        ["date", "time", "BF1"],
        [date(2026, 5, 20), time(22), 0],
        [None, time(23), 1],
        [None, timedelta(1), 2],
    ]
    series = read_history(saved(tmp_path, workbook(data=rows))).column("BF1")
    assert series.times[-1] == utc("2026-05-21 00:00")


def as_times_of_day(rows):
    """Fractions are days, shown as hh:mm, as `=previous+duration` leaves them."""
    book, stream = openpyxl.load_workbook(io.BytesIO(workbook(data=rows))), io.BytesIO()
    for cell in (cell for row in book.active for cell in row if isinstance(cell.value, float)):
        cell.number_format = "hh:mm"
    book.save(stream)
    return stream.getvalue()


def test_a_time_cell_of_a_day_or_more_is_a_time_of_day(tmp_path):
    starts = [23.25 / 24, 23.5 / 24, 1.0000001, 24.25 / 24, 24.5 / 24]
    rows = [[f"H{n}", start, 16, 9000] for n, start in enumerate(starts)]
    data = as_times_of_day([["heat", "start", "minutes", "oxygen_nm3"], *rows])
    plan = parse_heats(data, "x", zone=None, form=HeatFormat(), day=date(2026, 5, 20)).plan
    assert [task.start for task in plan.tasks] == [0, 15, 45, 60, 75]
    rows = [["date", "time", "BF1"], *([date(2026, 5, 20), start, 1] for start in starts)]
    series = read_history(saved(tmp_path, as_times_of_day(rows))).column("BF1")
    assert series.times[-1] == utc("2026-05-21 00:30")


def test_a_plan_of_over_a_day_keeps_the_days_that_its_time_cells_hide():
    hours = [54, 66, 73, 79, 85]
    rows = [[f"H{n}", hour / 24, 16, 9000] for n, hour in enumerate(hours)]
    data = as_times_of_day([["heat", "start", "minutes", "oxygen_nm3"], *rows])
    plan = parse_heats(data, "x", zone=None, form=HeatFormat(), day=date(2026, 5, 20)).plan
    assert plan.origin == utc("2026-05-20 06:00")
    assert [task.start / 60 for task in plan.tasks] == [0, 12, 19, 25, 31]


def test_an_open_document_s_times_run_past_midnight():
    rows = [[f"H{n}", timedelta(hours=23 + n / 2), 16, 9000] for n in range(4)]
    data = open_document([["heat", "start", "minutes", "oxygen_nm3"], *rows])
    plan = parse_heats(data, "x", zone=None, form=HeatFormat(), day=date(2026, 5, 20)).plan
    assert [task.start for task in plan.tasks] == [0, 30, 60, 90]


def old_workbook_of(rows):
    book, stream = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("cover").row(3).set_cell_error(3, "#DIV/0!")
    sheet = book.add_sheet("plan")
    for line, row in enumerate(rows):
        for column, cell in enumerate(row):
            if cell == "#REF!":
                sheet.row(line).set_cell_error(column, cell)
            elif cell is not None:
                sheet.write(line, column, cell)
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    "write", [lambda rows: workbook(data=rows), open_document, binary_workbook, old_workbook_of]
)
def test_a_formula_s_error_is_named_and_not_taken_as_empty(write):
    rows = [[f"H{n}", 40 * n, 16, "#REF!" if n == 1 else 9000] for n in range(3)]
    rows = [[None, *row] for row in (["heat", "start", "minutes", "oxygen_nm3"], *rows)]
    (broken,) = parse_heat_plan(write([[], *rows]), "x").set_aside
    assert broken.heat == "H1" and "row 4, column oxygen_nm3: '#REF!' is not a" in broken.cause


def test_a_heat_plan_may_be_packed_but_not_swell_past_its_limit():
    assert parse_heat_plan(zipped({"x.csv": HEATS}), "x") == parse_heat_plan(HEATS.encode(), "x")
    with pytest.raises(InputError, match="unpacks to more than the limit of 20 MB"):
        parse_heat_plan(gzip.compress(b"\n" * 21 * 2**20, 1), "x")


@pytest.mark.parametrize("name", ["gz", "zip", "xls", "xlsb", "ods", "html as xls"])
def test_a_container_that_is_cut_short_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="half written"):
        read_history(saved(tmp_path, CONTAINERS[name][: len(CONTAINERS[name]) * 3 // 4]))


def test_files_of_one_tag_are_joined_in_any_order_each_with_its_own_decimal_mark(tmp_path):
    german = day(21, "1.250", "0.5").replace(",", ";").replace("0.5", "0,5")
    files = {"b.csv": german, "a.csv": day(20, "1.250"), "again.csv": day(20, "1.250")}
    assert flows(read_all(tmp_path, files)) == {"BF1": [1.25, 1250, 0.5]}


def test_files_that_tell_of_the_same_time_differently_stay_apart(tmp_path):
    files = {"BF1.csv": day(20, 1, 2, title="flow"), "BF2.csv": day(20, 8, 9, title="flow")}
    assert flows(read_all(tmp_path, files)) == {"BF1.flow": [1, 2], "BF2.flow": [8, 9]}


def test_a_column_called_value_is_named_after_its_file_or_sheet(tmp_path):
    sheets = {"BF3": [["time", "value"], ["2026-05-23 00:00", 4]]}
    files = {
        "BF1_2026-05-20.csv": day(20, 1, title="Value"),
        "BF1_2026-05-21.csv": day(21, 2, title="Value"),
        "BF2.csv": day(22, 3, title="Value"),
        "more.xlsx": workbook(**sheets),
    }
    history = read_all(tmp_path, files)
    assert [history.column(f"BF{n}").values.tolist() for n in (1, 2, 3)] == [[1, 2], [3], [4]]


def test_a_fault_names_its_file(tmp_path):
    with pytest.raises(InputError, match=r"b\.csv, line 3: more cells"):
        read_all(tmp_path, {"a.csv": day(20, 1), "b.csv": day(21, 1, "2,3")})
    with pytest.raises(InputError, match=r"b\.csv: found no rows"):
        read_all(tmp_path, {"a.csv": day(20, 1), "b.csv": "Hello"})
