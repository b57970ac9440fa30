"""Quality, time and values: what a historian's export says beyond its plain numbers."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from oxyplan.errors import InputError
from oxyplan_adapters.files.history import read_history
from tests.support.exports import saved, utc

START = datetime(2026, 5, 20, tzinfo=UTC)


@pytest.fixture
def read(tmp_path):
    def read(header, rows, **options):
        text = "\n".join([header, *(";".join(map(str, row)) for row in rows)])
        return read_history(saved(tmp_path, text), **options)

    return read


def at(hours):
    return f"{START + timedelta(hours=hours):%Y-%m-%d %H:%M}"


def values(history, name="BF1"):
    return [None if np.isnan(value) else value for value in history.column(name).values]


def hours(history):
    return ((history.column("BF1").times - START.timestamp()) / 3600).tolist()


def judged(codes):
    return [(at(hour), "BF1", 7, code) for hour, code in enumerate(codes)]


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [
        ("Quality", [0, 133], [1, 16]),
        ("Quality", [192, 216, 0x400C0], [0, 24, 64]),
        ("Quality", ["0x80", "0x83"], ["0x4C"]),
        ("dataintegrity", [192, 201], [257, 516]),
        ("StatusCode", [0, 1024], [2**30, -(2**31)]),
        ("OPCQuality", [192], [0]),
        ("Confidence", [100], [60, 0, -1]),
        ("Quality", [100], [0]),
        ("% Good", [100, 80.5], [12]),
        ("IsValid", ["True"], ["False"]),
        ("Is Bad", [0], [1]),
        ("Data Quality", ["Good", "Raw, Good", "OK"], ["No Good Data", "Not OK", "Scan Off", ""]),
        ("IP_TREND_QSTATUS", ["Good"], ["Suspect"]),
        ("质量戳", ["良好", "正常"], ["通讯中断", "不正常"]),
        ("Quality", ["Good_LocalOverride", "OK (0x0)"], ["GoodNoData", "Lost (0x808A0000)"]),
        ("Status", [""], ["Shutdown"]),
        ("Remark", ["Good"], ["Bad"]),
    ],
)
def test_each_vendor_s_codes_are_understood(read, title, good, bad):
    history = read(f"time;tag;value;{title}", judged([*good, *bad]))
    assert values(history) == [7] * len(good) + [None] * len(bad)


def test_the_other_titles_show_whose_codes_they_are(read):
    assert values(read("DateTime;TagName;Value;Quality", judged([0, 0, 1]))) == [7, 7, None]
    rows = [(*row, 0) for row in judged(["", "S", "D"])]
    assert values(read("time;Tagname;Value;Status;Millitm", rows)) == [7, None, None]


@pytest.mark.parametrize("codes", [(1, 0), (3, 2), ("Auto", "Hand"), ("Good", "Sub")])
def test_a_quality_that_is_not_known_stops_the_reading_until_it_is_explained(read, codes):
    table = "time;tag;value;Status", judged(codes)
    with pytest.raises(InputError, match=f"'Status' looks like a quality.*'{codes[1]}'.*--good"):
        read(*table)
    assert values(read(*table, good=[str(codes[0])], bad=["*"])) == [7, None]


@pytest.mark.parametrize("title", ["BF1_Q", "Flow quality", "Sensor status", "Quality of BF1"])
def test_a_quality_beside_a_flow_is_found_under_loose_titles(read, title):
    rows = [(at(hour), 7, code) for hour, code in enumerate([192, 192, 0])]
    assert values(read(f"time;BF1 flow;{title}", rows), "BF1 flow") == [7, 7, None]


def test_a_row_of_totals_does_not_hide_the_scheme(read):
    rows = [*judged([0, 133, 1]), ("Total", "", 21, 134)]
    assert values(read("time;tag;value;Quality", rows)) == [7, 7, None]


def test_a_tag_whose_values_are_states_is_no_quality(read):
    assert values(read("time;BF1;Pump", [(at(0), 5, "Normal"), (at(1), 6, "Fault")])) == [5, 6]


def test_a_quality_judges_only_its_own_tag_and_by_the_codes_of_all(read):
    header = "time;BF1.PV;BF10.PV;BF1.Quality;BF10.Quality;Pump status"
    history = read(header, [(at(0), 5, 0, 192, 0, 3), (at(1), 6, 0, 192, 0, 4)])
    assert values(history, "BF1.PV") == [5, 6]
    assert list(history.faults) == ["BF10.PV"]
    assert values(history, "Pump status") == [3, 4]


def production_days(first, last, begins, step=1):
    """Each row has the date of the day that began at `begins` o'clock."""
    return [(f"{at(h - begins)[:10]} {at(h)[11:]}", h) for h in range(first, last + 1, step)]


DAYS = {
    "closing at 00:00": production_days(1, 72, 1),
    "opening and closing at 00:00": [(at(0), 0), *production_days(1, 48, 1)],
    "from 08:00": production_days(8, 79, 8),
    "to 08:00": production_days(9, 80, 9),
    "one day only": production_days(8, 31, 8),
    "begun after midnight": production_days(27, 70, 8),
    "shifts": production_days(8, 96, 8, step=8),
    "with 24:00": [(t.replace(" 00:00", " 24:00"), h) for t, h in production_days(8, 60, 8)],
    "with hours missing": [row for row in production_days(8, 79, 8) if not 21 < row[1] < 28],
}


@pytest.mark.parametrize("rows", DAYS.values(), ids=DAYS)
@pytest.mark.parametrize("order", [1, -1])
def test_a_day_that_runs_past_midnight_is_read_so(read, rows, order):
    history = read("time;BF1", rows[::order])
    assert hours(history) == values(history) == [hour for _, hour in rows]


@pytest.mark.parametrize("begins", [14, 22])
@pytest.mark.parametrize(("dated_by", "moved"), [("begins", 0), ("ends", -24)])
def test_a_day_that_starts_after_noon_has_the_date_that_the_user_says(
    read, begins, dated_by, moved
):
    history = read("time;BF1", production_days(begins, 93, begins), production_day=dated_by)
    assert hours(history) == [hour + moved for hour in range(begins, 94)]


def test_telegraf_s_quality_field_judges_the_values_with_its_tags(read):
    rows = [(at(hour), 7, "flow", "opcua", node) for node in "ab" for hour in range(2)]
    rows += [
        (at(0), "OK (0x0)", "Quality", "opcua", "a"),
        (at(1), "Lost (0x808A0000)", "Quality", "opcua", "a"),
    ]
    history = read("_time;_value;_field;_measurement;id", rows)
    assert (values(history, "a"), values(history, "b")) == ([7, None], [7, 7])


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("_measurement;unit;_time;_value", "o2"),
        ("name;unit;time;value", "o2"),
        ("name;host;time;value", "o2"),
    ],
)
def test_a_tag_that_is_blank_at_first_does_not_split_its_series(read, header, name):
    rows = [("o2", "BF1" * (hour > 250), at(hour), hour) for hour in range(300)]
    assert values(read(header, rows), name) == list(range(300))


def test_a_tag_beside_year_month_and_day_is_no_german_day(read):
    assert hours(read("Tag;Year;Month;Day;Hour;Value", [("BF1", 2026, 5, 20, 3, 7)])) == [3]


def test_a_row_written_late_and_shuffled_rows_keep_their_dates(read):
    late = [*range(3), *range(4, 24), 3, *range(24, 48)]
    for order in (late, np.random.default_rng(0).permutation(48).tolist()):
        history = read("time;BF1", [(at(hour), hour) for hour in order])
        assert hours(history) == values(history) == list(range(48))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (production_days(22, 93, 22), "--production-day begins or"),
        (
            [(at(h + 24 * (h % 24 == 5)), h) for h in range(1, 70)],
            "go back by most of a day 3 times",
        ),
    ],
)
def test_dates_that_cannot_be_calendar_dates_are_refused(read, rows, cause):
    with pytest.raises(InputError, match=cause):
        read("time;BF1", rows)


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("Date;Hour", lambda h: (at(h - 1)[:10], (h - 1) % 24 + 1)),
        ("日期;时", lambda h: (at(h)[:10].replace("-", ""), f"{h % 24}时")),
        ("Year;Month;Day;Hour", lambda h: (*map(int, at(h)[:10].split("-")), h % 24)),
        ("Tag;Monat;Jahr;Zeit", lambda h: (*at(h)[2:10].split("-")[::-1], at(h)[11:])),
        ("period", lambda h: (f"{at(h)} - {at(h + 1)}",)),
        ("period", lambda h: (f"{at(h)}-{at(h + 1)[11:]}",)),
        ("time;time zone", lambda h: (at(h + 2), "CEST")),
        ("Time (CET/CEST)", lambda h: (at(h + 2),)),
        ("date;hour;minute", lambda h: (at(h)[:10], h % 24, 0)),
        ("date;shift;period", lambda h: (at(h)[:10], "A", f"{at(h)[11:]}-{at(h + 1)[11:]}")),
        ("date;time", lambda h: (at(h)[:10] if h in (1, 24) else "", at(h)[11:])),
        ("date;time", lambda h: (46162 + h // 24, at(h)[11:])),
        *(
            (title, lambda h: (int(utc(at(h))) * 1000,))
            for title in ("t_stamp", "t", "created_at", "EventTime", "time (ms)", "采集时间")
        ),
    ],
)
def test_a_time_may_be_spread_over_columns_or_be_unix_time(read, header, spell):
    history = read(f"{header};BF1", [(*spell(hour), hour) for hour in range(1, 31)])
    assert hours(history) == values(history) == list(range(1, 31))


@pytest.mark.parametrize(
    ("cells", "unit"),
    [
        (["950", "22.1 K", "1.5 Mil"], None),
        (["950", "2,21万", "1500k"], None),
        (["950 Nm³/h", "22.1 kNm³/h", "25000 Nm3/min"], "Nm3/h"),
        (["950 Nm3/h", "22.1 K Nm3/h", "1,500,000Nm3/h"], "Nm3/h"),
    ],
)
def test_a_cell_may_carry_a_multiplier_or_a_unit(read, cells, unit):
    history = read("time;BF1", [(at(hour), cell) for hour, cell in enumerate(cells)])
    assert (values(history), history.labels["BF1"].unit) == ([950, 22_100, 1_500_000], unit)


def test_a_unit_that_changes_between_rows_is_converted_or_refused(read):
    rows = [(at(0), "BF1", 600, "Nm3/h"), (at(1), "BF1", 10, "Nm3/min")]
    assert values(read("time;tag;value;unit", rows)) == [600, 600]
    with pytest.raises(InputError, match="some readings are in 'Nm3/h' and some in 't/h'"):
        read("time;tag;value;unit", [*rows, (at(2), "BF1", 1, "t/h")])
    with pytest.raises(InputError, match="multiplier that is not known, such as '2 Tsd'"):
        read("time;BF1", [(at(0), 900), (at(1), "2 Tsd"), (at(2), "3 Tsd")])


@pytest.mark.parametrize("title", ["TagIndex", "PointID", "Kanal", "通道"])
@pytest.mark.parametrize("by_tag", [False, True])
def test_tags_that_have_only_a_number_stay_apart(read, title, by_tag):
    rows = [(at(n / 60), n % 2, 100 * (n % 2)) for n in range(500)]
    history = read(f"time;{title};value", sorted(rows, key=lambda row: by_tag and row[1]))
    assert {name: set(each.values) for name, each in history.series.items()} == {
        "0": {0},
        "1": {100},
    }


def test_a_table_above_the_log_names_its_numbered_tags(read):
    names = [(f"T{number}", number) for number in range(300)]
    rows = [*names, ("Time", "TagIndex", "Value"), (at(0), 7, 70), (at(0), 299, 90)]
    history = read("Tagname;TTagIndex", rows)
    assert (values(history, "T7"), values(history, "299")) == ([70], [90])


def test_two_quantities_of_a_tag_that_take_turns_stay_apart(read):
    rows = [(at(n), "BF1", ("PV", "SP")[n % 2], n % 2) for n in range(20)]
    assert list(read("time;tag;kind;value", rows).series) == ["BF1.PV", "BF1.SP"]


def test_names_that_take_turns_stay_apart_under_any_title(read):
    rows = [(at(n), "AB"[n % 2], n % 2) for n in range(20)]
    assert list(read("time;Ofen;Flow", rows).series) == ["A.Flow", "B.Flow"]


def test_two_series_below_each_other_with_nothing_to_tell_them_apart_are_refused(read):
    rows = [(at(hour + half / 2), 100 * half + hour) for half in (0, 1) for hour in range(20)]
    with pytest.raises(InputError, match="goes through the same hours more than once"):
        read("time;BF1", rows)


@pytest.mark.parametrize("tag", ["OXYFLOW", "BF1 O2 flow"])
def test_a_dated_row_of_tags_may_have_plain_words(tmp_path, tag):
    text = f"Time,Oxygen\n2026-05-19,{tag}\n2026-05-20 00:00,5\n2026-05-20 01:00,6"
    assert read_history(saved(tmp_path, text)).column(tag).values.tolist() == [5, 6]


def test_seconds_may_have_a_column_too(tmp_path):
    text = "Year,Month,Day,Hour,Minute,Second,BF1\n2026,5,20,6,0,0,5\n2026,5,20,6,0.0,30.0,6"
    times = read_history(saved(tmp_path, text)).column("BF1").times
    assert (times - utc("2026-05-20 06:00")).tolist() == [0, 30]
