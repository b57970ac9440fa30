from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from oxyplan.errors import InputError
from oxyplan_adapters.files.history import read_history
from tests.support.exports import saved, utc, workbook
from tests.support.needs import shared

T0 = utc("2026-03-14 18:00")
START = datetime.fromisoformat("2026-03-14 18:00")
PLAIN = "time,BF1\n2026-03-14 18:00,7000.5\n2026-03-14 18:10,7100\n2026-03-14 18:20,0\n"
HEADER, BODY = PLAIN.split("\n", 1)
BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_history(saved(tmp_path, content), **options)


def minutes_and_values(series):
    pairs = zip(series.times, series.values, strict=True)
    return [((time - T0) / 60, None if np.isnan(value) else value) for time, value in pairs]


def table(rows, header="time;BF1"):
    return "\n".join([header, *(";".join(map(str, row)) for row in rows)])


def with_values(*cells):
    return table((f"2026-03-14 18:{minute:02}", cell) for minute, cell in enumerate(cells))


SAME_TABLE = {
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-le"),
    "old mac lines": PLAIN.replace("\n", "\r"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "padding": PLAIN.replace(",", " , ").replace("time", " TIME"),
    "empty rows": PLAIN.replace("\n", "\n,\n\n"),
    "titles": "Oxygen; March\nExported,2026-04-01 08:00\nRows,3\n\n" + PLAIN,
    "units row": f"{HEADER}\n,Nm³/h\n{BODY}",
    "unit in title": PLAIN.replace("BF1", "BF1 [Nm3/h]"),
    "totals": PLAIN + "Total,14100.5\n",
    "reversed": "\n".join([HEADER, *reversed(BODY.splitlines())]),
    "appended twice": PLAIN + PLAIN,
    "columns swapped later": "time,BF1,x\n2026-03-14 18:00,7000.5,1\n"
    "time,x,BF1\n2026-03-14 18:10,1,7100\n2026-03-14 18:20,1,0",
    "date and clock": PLAIN.replace("time", "date,time").replace(" ", ","),
    "unix ms": table([(int(T0 + 600 * i) * 1000, v) for i, v in enumerate([7000.5, 7100, 0])]),
    "day numbers": table([(46095.75 + i / 144, v) for i, v in enumerate([7000.5, 7100, 0])]),
    "long": PLAIN.replace(",", ",BF1,").replace("time,BF1,BF1", "time,Messstelle,Wert"),
    "workbook": workbook(
        notes=[["Exported for the oxygen plant"]],
        first=[["Oxygen"], [], ["time", "BF1"], [START, 7000.5]],
        second=[["time", "BF1"], ["14.03.2026 18:10", "7100"], [START + timedelta(minutes=20), 0]],
    ),
}


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    assert minutes_and_values(read(content).column("bf1")) == [(0, 7000.5), (10, 7100), (20, 0)]


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-03-14T18:00:00Z", "2026-03-14T23:30:00+05:30", "2026-03-14 13:00:00.000-0500"),
        *("2026/3/14 18:00", "14.03.2026 18:00:00,000", "14-03-26 18:00", "3/14/2026 6:00:00 PM"),
        *("14-Mar-26 18:00:00", "March 14, 2026 6:00 pm", "14. März 2026 18:00", "20260314T180000"),
        *("2026年3月14日 18:00", "2026/3/14 下午 6:00:00", "Sat, 14 Mar 2026 18:00:00 GMT"),
    ],
)
def test_other_spellings_of_a_time_are_understood(read, cell):
    assert read(table([(cell, 1)])).column("BF1").times.tolist() == [T0]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("高炉氧气流量", "gbk"),
        ("1号高炉", "gbk"),
        ("Расход кислорода", "cp1251"),
        ("Größe Nm³/h", "cp1252"),
        ("Débit", "cp1252"),
        ("Przepływ tlenu", "cp1250"),
        ("高炉の酸素", "cp932"),
    ],
)
def test_a_code_page_is_found_from_the_names(read, name, encoding):
    assert list(read(PLAIN.replace("BF1", name).encode(encoding)).series) == [name]


def test_a_name_that_reads_well_in_two_code_pages_needs_the_option(read):
    content = PLAIN.replace("BF1", "ДП").encode("cp1251")
    with pytest.raises(InputError, match=r"'ДП' in cp1251.*--encoding"):
        read(content)
    assert list(read(content, encoding="cp1251").series) == ["ДП"]


def test_a_stray_byte_is_refused_by_its_line(read):
    with pytest.raises(InputError, match="line 5: this is not utf-8"):
        read(PLAIN.replace("BF1", "高炉").encode() + b"2026-03-14 18:30,\xff\n")


def test_day_and_month_are_never_guessed(read):
    content = table([("01/02/2026 23:50", 1), ("02/02/2026 00:00", 2)])
    with pytest.raises(InputError, match=r"line 2: '01/02/2026 23:50'.*--day-first"):
        read(content)
    assert read(content, day_first=True).column("BF1").times[0] == utc("2026-02-01 23:50")
    assert read(content, day_first=False).column("BF1").times[0] == utc("2026-01-02 23:50")


def test_the_last_row_of_a_long_file_settles_the_first(read):
    start = datetime.fromisoformat("2026-02-01")
    rows = [(f"{start + timedelta(seconds=15 * i):%m/%d/%Y %X}", "1,250") for i in range(60_000)]
    series = read(table([*rows, ("02/13/2026 00:00:00", "0.5")])).column("BF1")
    assert (series.times[0], series.values[0]) == (utc("2026-02-01"), 1250)


def test_short_years_that_come_first_are_not_taken_for_days(read):
    series = read(table([("26-03-14 23:00", 1), ("26-03-15 00:00", 2)])).column("BF1")
    assert series.times.tolist() == [utc("2026-03-14 23:00"), utc("2026-03-15")]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (table([("13/01/2026", 1), ("01/14/2026", 1)]), {}, "line 3.*cannot have the day first"),
        (table([("13/01/2026", 1)]), {"day_first": False}, "cannot have the month first"),
        (table([("2026-12-03", 1), ("13/03/2026", 1)]), {}, "swapped day and month"),
        (table([("2026-03-14T00:00Z", 1), ("2026-03-14 02:00", 1)]), {}, "--time-zone"),
        (PLAIN + "soon,1\n" * 4, {}, "4 of 7 rows.*'soon' in line 5"),
        (PLAIN.replace("7100", "7,100"), {}, "line 3: more cells"),
        (PLAIN.replace("7100", '"7100'), {}, "line 3: a quotation mark"),
        ("time,A,A\n2026-03-14,1,2", {}, "'A' appears twice"),
        (PLAIN + PLAIN.replace(",7", ",8"), {}, "differing values for the same time"),
        (PLAIN, {"columns": ["BF2"]}, "no column 'BF2'; there are 'BF1'"),
        (with_values("7 t", "8 t"), {"columns": ["BF1"]}, "no numbers.*'7 t'"),
        (PLAIN, {"encoding": "base64"}, "no encoding"),
        (PLAIN, {"decimal": ";"}, "--decimal must be"),
        (BODY, {}, "no rows of data below a header"),
        (HEADER, {}, "no rows of data below a header"),
        ("", {}, "empty"),
        (b"\xd0\xcf\x11\xe0....", {}, "workbook is damaged"),
    ],
)
def test_what_cannot_be_read_safely_is_refused_with_its_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234", "12,5"], [1234, 12.5]),
        (["1.234", "12.5"], [1.234, 12.5]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234,5", "1\xa0234,5", "1'234,5", "-1,5E+03"], [1234.5, 1234.5, 1234.5, -1500]),
    ],
)
def test_one_number_settles_the_decimal_mark_of_the_others(read, cells, values):
    assert read(with_values(*cells)).column("BF1").values.tolist() == values


def test_a_mark_that_may_be_either_needs_the_option(read):
    content = with_values("7.296", "950")
    with pytest.raises(InputError, match=r"line 2: '7.296' may be 7.296 or 7296.*--decimal"):
        read(content)
    assert read(content, decimal=",").column("BF1").values.tolist() == [7296, 950]
    assert read(content, decimal=".").column("BF1").values.tolist() == [7.296, 950]


def test_a_workbooks_own_numbers_are_never_in_doubt(read):
    content = workbook(data=[["time", "BF1"], [START, 7.296]])
    assert read(content).column("BF1").values.tolist() == [7.296]


def test_pi_datalink_keeps_failures_and_spikes_as_gaps_and_counts_them(read):
    history = read(
        ",FI101.PV,FI102.PV\n,Furnace 1 oxygen,Furnace 2 oxygen\n"
        "14-Mar-26 18:00:00,Calc Failed,1\n"
        "14-Mar-26 18:10:00,7100,[-11059] No Good Data For Calculation\n"
        "14-Mar-26 18:20:00,6E+30,3\n"
    )
    assert minutes_and_values(history.column("FI101.PV")) == [(0, None), (10, 7100), (20, None)]
    assert history.column("furnace 2 oxygen") is history.series["FI102.PV"]
    assert "1 cell with no number ('Calc Failed')" in history.summary[-2]
    assert "1 spike such as 6e+30" in history.summary[-2]


@pytest.mark.parametrize("titles", ["Time,Oxygen,Pressure\n", "Time,Value,Value\n", ""])
def test_a_row_of_tags_may_begin_with_a_date(read, titles):
    history = read(f"{titles}2026-03-14 18:00,FI101,PT101\n2026-03-14 18:00,7000,3\n")
    assert minutes_and_values(history.column("FI101")) == [(0, 7000)]


def test_a_long_title_is_listed_in_full(read):
    title = "Blast furnace 1 / cold blast main / oxygen enrichment / flow after the valve"
    with pytest.raises(InputError, match=f"there are '{title}'"):
        read(PLAIN.replace("BF1", title), columns=["BF1"])


def test_each_tag_may_have_times_of_its_own(read):
    history = read(
        "BF1,,BF2,\nTimestamp,Value,Timestamp,Value\n"
        "14-Mar-26 18:00:00,1,14-Mar-26 18:03:00,5\n14-Mar-26 18:10:00,2,,\n"
    )
    assert minutes_and_values(history.column("BF1")) == [(0, 1), (10, 2)]
    assert minutes_and_values(history.column("BF2")) == [(3, 5)]


def test_groups_above_the_titles_tell_equal_titles_apart(read):
    history = read(",BF1,,BF2,\ntime,Flow,Rate,Flow,Rate\n2026-03-14 18:00,1,2,3,4\n")
    assert history.column("BF2 flow").values.tolist() == [3]


def test_influx_tables_with_different_columns_are_all_read(read):
    span = "2026-03-01T00:00:00Z,2026-04-01T00:00:00Z"
    notes = "#group,false,false,true\n#datatype,string,long,dateTime:RFC3339\n#default,_result,,\n"
    history = read(
        f"{notes},result,table,_start,_stop,_time,_value,_field,_measurement,unit\n"
        f",,0,{span},2026-03-14T18:00:00Z,1.5,flow,oxygen,BF1\n"
        f",,1,{span},2026-03-14T18:00:00Z,2.5,flow,oxygen,BF2\n\n"
        f"{notes},result,table,_start,_stop,_time,_measurement,_field,_value\n"
        f",,2,{span},2026-03-14T18:01:00.000000000Z,holder,level,30000\n"
    )
    assert {name: minutes_and_values(series) for name, series in history.series.items()} == {
        "oxygen.flow,unit=BF1": [(0, 1.5)],
        "oxygen.flow,unit=BF2": [(0, 2.5)],
        "holder.level": [(1, 30000)],
    }
    assert history.column("bf2").values.tolist() == [2.5]
    assert not history.naive
    with pytest.raises(InputError, match="name one in full"):
        history.column("flow")


def test_node_ids_in_a_comma_file_do_not_make_it_a_semicolon_file(read):
    history = read("time,node,value\n2026-03-14 18:00,ns=2;s=A,1\n2026-03-14 18:00,ns=2;s=B,2\n")
    assert list(history.series) == ["ns=2;s=A", "ns=2;s=B"]


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [
        ("Quality", "Good", "BadNoData"),
        ("Quality", 192, 0),
        ("Status", 0, 2**31),
        ("Validity", 1, 0),
        ("Questionable", False, True),
    ],
)
def test_a_reading_of_bad_quality_is_a_gap(read, title, good, bad):
    rows = [("2026-03-14 18:00", "BF1", 5, good), ("2026-03-14 18:01", "BF1", 0, bad)]
    history = read(table(rows, f"time;tag;value;{title}"))
    assert minutes_and_values(history.column("BF1")) == [(0, 5), (1, None)]


@pytest.mark.parametrize(
    ("serial", "day"), [(46056750000, "2026-02-03 18:00"), (46083750000, "2026-03-02 18:00")]
)
def test_winccs_day_number_settles_its_dates(read, serial, day):
    rows = [("BF1", "2/3/2026 6:00:00 PM", 5, 1, serial), ("$RT_COUNT$", 2, "", "", "")]
    history = read(table(rows, "VarName;TimeString;VarValue;Validity;Time_ms"))
    assert {name: series.times.tolist() for name, series in history.series.items()} == {
        "BF1": [utc(day)]
    }


def test_tags_logged_in_turn_have_no_gaps(read):
    rows = [(f"2026-03-14 18:{m:02}", *(("", m) if m % 2 else (m, ""))) for m in range(10)]
    assert read(table(rows, "time;A;B")).column("A").values.tolist() == [0, 2, 4, 6, 8]


@pytest.mark.parametrize("arrange", [list, reversed, sorted])
@pytest.mark.parametrize("start", ["2026-03-28 23:00", "2026-10-24 23:00"])
def test_local_times_run_evenly_through_both_changes_of_the_clock(read, start, arrange):
    times = [utc(start) + 1200 * step for step in range(15)]
    rows = [(f"{datetime.fromtimestamp(t, BERLIN):%Y-%m-%d %H:%M}", i) for i, t in enumerate(times)]
    series = read(table(arrange(rows)), zone=BERLIN).column("BF1")
    assert series.times.tolist() == times
    assert series.values.tolist() == list(range(15))


def test_a_time_that_the_zone_leaves_out_is_skipped_and_said(read):
    history = read(table([("2026-03-29 01:30", 1), ("2026-03-29 02:30", 2)]), zone=BERLIN)
    assert history.column("BF1").values.tolist() == [1]
    assert "1 reading skipped at times that Europe/Berlin leaves out" in history.summary[-1]


def test_only_the_columns_asked_for_are_read_and_progress_ends_full(read):
    shares = []
    history = read(
        "time,A,B\n2026-03-14,1,2\n",
        columns=[" b "],
        progress=lambda done, total: shares.append(done / total),
    )
    assert (list(history.series), history.naive, shares[-1]) == (["B"], True, 1)


def test_the_real_furnace_needs_no_option():
    series = read_history(shared("history/furnace-oxygen.csv")).column("o2 flow")
    assert (series.times[0], series.values[0]) == (utc("2021-07-01 00:10"), 7296)
    assert (len(series.times), series.times[-1]) == (16_843, utc("2021-10-31 23:50"))


def test_the_wincc_archive_needs_no_option():
    history = read_history(shared("history/wincc-archive.csv"))
    assert sorted(history.series) == [f"Tag{number}" for number in range(1, 8)]
    assert history.column("Tag4").times[0] == utc("2023-02-10 17:45:20")


@pytest.mark.parametrize("titles", ["A;Status;B;Status", "A;A quality;B;B quality"])
def test_a_quality_beside_each_tag_judges_that_tag_alone(read, titles):
    rows = [("2026-03-14 18:00", 0, "Bad", 2, "Good"), ("2026-03-14 18:01", 1, "Good", 3, "Good")]
    history = read(table(rows, f"time;{titles}"))
    assert minutes_and_values(history.column("A")) == [(0, None), (1, 1)]
    assert minutes_and_values(history.column("B")) == [(0, 2), (1, 3)]


@pytest.mark.parametrize(
    ("title", "clock"),
    [("time_utc", "18:00"), ("Time (UTC+05:30)", "23:30"), ("Time GMT-10", "08:00")],
)
def test_a_zone_stated_in_the_title_outranks_the_plants(read, title, clock):
    history = read(table([(f"2026-03-14 {clock}", 1)], f"{title};BF1"), zone=BERLIN)
    assert history.column("BF1").times.tolist() == [T0]


def test_a_column_called_unit_may_hold_units_or_name_the_plants(read):
    assert read("time,tag,value,unit\n2026-03-14,A,1,kNm3/h").labels["A"].unit == "kNm3/h"
    history = read("time,unit,value\n2026-03-14,cutting,1\n2026-03-15,lancing,2")
    assert list(history.series) == ["cutting", "lancing"]


@pytest.mark.parametrize("remarks", [("", "tapped", ""), ("a", "b", "c"), ("PI", "PI", "PI")])
def test_a_column_of_remarks_does_not_split_a_series(read, remarks):
    rows = [(f"2026-03-14 18:0{i}", i, remark) for i, remark in enumerate(remarks)]
    assert read(table(rows, "time;value;remark")).column("value").values.tolist() == [0, 1, 2]


def test_a_history_may_begin_with_failures(read):
    rows = [("2026-03-14 18:00", "Bad"), ("torn", "Bad"), ("2026-03-14 18:02", 5)]
    assert minutes_and_values(read(table(rows)).column("BF1")) == [(0, None), (2, 5)]
