"""Heat plans and heat logs in the shapes that an MES exports."""

import math
from datetime import date

import pytest
from pydantic import ValidationError

from oxyplan.errors import InputError
from oxyplan.limits import MAX_TASKS
from oxyplan_adapters.files.heats import HeatFormat, parse_heats, read_heat_log
from oxyplan_adapters.files.heats.titles import meaning_of
from tests.support.exports import HEATS, saved, utc

DAY = "2026-05-20"


def read(text, day=None, **form):
    data = text.replace("@", f"{DAY} ").encode()
    return parse_heats(data, "heats.csv", zone=None, form=HeatFormat(**form), day=day)


def fields(text, names, **form):
    plan = read(text, **form).plan
    assert plan.set_aside == ()
    return [tuple(getattr(task, name) for name in names.split()) for task in plan.tasks]


@pytest.mark.parametrize(
    ("title", "role"),
    [
        ("HEAT_NO", "heat"),
        ("炉号", "heat"),
        ("Sequence ID", "cast"),
        ("工序名称", "stage"),
        ("PlannedStartTime", "start"),
        ("ACT_END_DT", "actual_end"),
        ("实际开始时间", "actual_start"),
        ("Release time", "release"),
        ("Converter No.", "DC.machine"),
        ("LD_Act_Start", "DC.actual_start"),
        ("脱磷转炉开始时间", "DP.start"),
        ("LF2 end", "LF2.end"),
        ("计划开浇时刻", "CC.start"),
        ("Duration (s)", "minutes"),
        ("Transport time [min]", "transfer_minutes"),
        ("O2 volume (kNm³)", "oxygen_nm3"),
        ("钢水重量(t)", "tonnes"),
        ("O2 (Nm3/h)", None),
        ("O2 Nm3/t", None),
        ("O2 pressure", None),
        ("End temperature", None),
        ("Scrap weight", None),
        ("Steel grade", None),
    ],
)
def test_a_title_is_read_word_by_word(title, role):
    meaning = meaning_of(title)
    assert (meaning and str(meaning.role)) == role


ONE_ROW_EACH = {
    "english": "Heat No,Sequence,Vessel,BOF Start,BOF End,RH In,RH Out,LF Start,LF End,CCM,"
    "Casting Start,Casting End,O2 Nm3,Grade",
    "chinese": "炉次,浇次号,炉座,兑铁时间,出钢结束时间,RH进站,RH出站,LF开始,LF结束,铸机号,"
    "开浇时间,停浇时间,耗氧量,钢种",
}


@pytest.mark.parametrize("header", ONE_ROW_EACH.values(), ids=ONE_ROW_EACH)
def test_a_row_for_each_heat_gives_a_task_for_each_stage_that_has_times(header):
    text = f"""{header}
A,S1,1,@10:00,@10:32,@10:40,@11:00,@11:10,@11:40,1,@11:50,@12:30,12000,S235
B,S1,2,@11:00,@11:30,NULL,NULL,@11:45,@12:20,1,@12:30,@13:10,12500,S235
"""
    assert fields(text, "heat stage start minutes transfer_minutes oxygen_nm3") == [
        ("A", "DC", 0, 32, 8, 12000),
        ("A", "RH", 40, 20, 10, 0),
        ("A", "LF", 70, 30, 10, 0),
        ("A", "CC", 110, 40, 0, 0),
        ("B", "DC", 60, 30, 15, 12500),
        ("B", "LF", 105, 35, 10, 0),
        ("B", "CC", 150, 40, 0, 0),
    ]
    assert [t for t, use in read(text).columns.items() if use is None] == [header.split(",")[-1]]
    (aside,) = read(text.replace("@11:00,@11:30", "NULL,NULL")).plan.set_aside
    assert (aside.heat, aside.cause[:6]) == ("B", "line 3")


def test_a_header_may_have_the_stages_in_a_row_above():
    text = "Heat,BOF,,,Caster,,,O2\n,No,Start,End,No,Start,End,\n1,A,0,30,B,60,100,9000\n"
    assert fields(text, "stage machine minutes") == [("DC", "A", 30), ("CC", "B", 40)]


def test_a_title_with_two_meanings_is_settled_by_the_other_columns():
    text = f"炉次,炉号,Sequence,Start date,Start time,End time,O2\nK1,2,7,{DAY},23:50,00:10,9000\n"
    assert fields(text, "heat machine cast minutes") == [("K1", "2", "K1", 20)]


def test_further_columns_do_not_spoil_a_plan_in_oxyplan_s_own_format():
    header, *rows = HEATS.splitlines()
    text = "\n".join([f"{header},end,tonnes,unit,date", *(f"{r},late,big,t,Monday" for r in rows)])
    assert read(text).plan == read(HEATS).plan


def test_blows_alone_may_overlap_and_be_unfinished_or_repeated():
    text = """Heat,Converter,Blow start,Blow end,Oxygen
1,B,@10:00:10,@10:16:20,12000
1,B,@10:20,@10:22,900
2,B,@10:15,@10:31,12400
3,B,@11:00,\\N,\\N
"""
    assert fields(text, "heat step machine start minutes oxygen_nm3") == [
        ("1", "DC", "B", 0, 16, 12000),
        ("1", "DC#2", "B", 20, 2, 900),
        ("2", "DC", "B", 15, 16, 12400),
        ("3", "DC", "B", 60, 16, 12000),
    ]
    assert len(read(text).notes) == 2


def test_a_converter_s_start_is_not_paired_with_its_blow_s_end():
    text = "Heat,BOF start,Blow start,Blow end,O2\n1,@10:00,@10:05,@10:20,9000\n"
    assert fields(text, "minutes") == [(15,)]
    assert read(text).columns["BOF start"] is None


@pytest.mark.parametrize(
    ("title", "cell"),
    [("供氧时间", "960"), ("Duration (s)", "960"), ("Blow time", "16:10"), ("时长", "0:16:00")],
)
def test_a_duration_is_read_in_its_unit(title, cell):
    assert fields(f"炉号,开吹时间,{title},氧量\n1,@10:00,{cell},9000\n", "minutes") == [(16,)]


@pytest.mark.parametrize(
    "null",
    ["NULL", "(null)", "N/A", "-", "NaT", "0", "0000-00-00 00:00:00", "1900-01-01", "未开始"],
)
def test_null_and_its_kin_mean_not_yet(null):
    text = f"heat,start,minutes,o2,act_start,act_end\n1,@10:00,16,9000,@10:05,{null}\n"
    assert fields(text, "actual_start actual_end") == [(5, None)]


@pytest.mark.parametrize(
    "names", [("BOF", "LMF", "CCM"), ("转炉", "精炼", "连铸"), ("LD", "lf", "Caster")]
)
def test_stages_are_known_by_their_common_names(names):
    text = HEATS
    for own, other in zip(("DC", "LF", "CC"), names, strict=True):
        text = text.replace(f",{own},", f",{other},")
    assert read(text).plan == read(HEATS).plan


def test_a_map_covers_unknown_titles_stages_converters_and_statuses():
    text = """Nr,Was,Wo,T1,T2,Gas,Z
7,Roheisen,1,@09:00,@09:20,,1
7,Blasen,1#,@10:00,@10:30,9000,1
8,Blasen,1#,@11:00,@11:30,9000,9
"""
    titles = zip(["heat", "stage", "machine", "start", "end"], text.split(","), strict=False)
    form = {
        "columns": {**dict(titles), "oxygen_nm3": "gas", "status": "Z"},
        "stages": {"blasen": "DC", "Roheisen": ""},
        "converters": {"1#": "DC1"},
        "cancelled": ["9"],
    }
    assert fields(text, "heat stage machine minutes", **form) == [("7", "DC", "DC1", 30)]
    with pytest.raises(ValidationError, match=r"'DC.heat' is no field"):
        HeatFormat(columns={"DC.heat": "Nr"})


def test_two_columns_that_may_be_one_field_are_not_chosen_between():
    text = "heat,Start time,Begin,minutes,o2\n1,@10:00,@10:05,16,9000\n"
    with pytest.raises(InputError, match="both 'Start time' and 'Begin' may be start"):
        read(text)
    assert read(text, columns={"start": "Begin"}).plan.origin == utc(f"{DAY} 10:05")


def test_oxygen_is_the_volume_or_else_from_tonnes_or_else_the_default():
    text = """heat,stage,start,minutes,O2 (kNm3),Weight (kg)
1,BOF,0,30,12.5,250000
2,DP,0,10,,200000
2,BOF,40,30,,200000
3,BOF,80,30,,
"""
    oxygen = fields(text, "oxygen_nm3", oxygen_nm3_per_t=50, oxygen_nm3_per_heat=11000)
    assert oxygen == [(12500,), (2500,), (7500,), (11000,)]


@pytest.mark.parametrize(
    ("title", "no", "yes"),
    [("Status", "Planned", "CANCELED"), ("状态", "已下达", "已取消"), ("Is Deleted", "N", "Y")],
)
def test_a_cancelled_heat_is_left_out_even_with_its_times_wiped(title, no, yes):
    text = f"heat,start,minutes,o2,{title}\n1,@10:00,16,9000,{no}\n2,,,,{yes}\n"
    assert fields(text, "heat") == [("1",)]
    assert read(text).notes[-1] == "Cancelled, and left out: '2'."


def test_a_heat_of_unknown_status_is_kept_and_said_so():
    reading = read("heat,machine,start,minutes,o2,status\n1,A,@10:00,16,9000,Q7\n")
    assert len(reading.plan.tasks) == 1
    assert "'Q7' is not known" in reading.notes[0]


def test_missing_casts_and_machines_follow_from_the_times():
    text = """Heat,BOF start,BOF end,Caster,Cast start,Cast end,O2
A,@10:00,@10:50,1,@11:00,@11:40,9000
B,@10:40,@11:30,1,@11:40,@12:20,9000
C,@13:00,@13:30,1,@14:00,@14:40,9000
"""
    assert fields(text, "cast machine")[::2] == [("A", "DC (1)"), ("A", "DC (2)"), ("C", "DC (2)")]


def test_machines_of_two_kinds_that_share_a_number_are_told_apart():
    text = "heat,stage,machine,start,minutes,o2\n1,DP,1,0,30,9\n2,DC,1,5,30,9\n"
    text += "3,RH,1,0,9,\n4,VD,1,0,9,\n"
    assert fields(text, "machine") == [("DP 1",), ("1",), ("1",), ("VD 1",)]


def test_a_machine_s_number_is_one_name_however_it_is_written():
    rows = "".join(f"{n},{name},{n},9,9\n" for n, name in enumerate(["1", "1.0", "1#", "１"]))
    assert set(fields(f"heat,machine,start,minutes,o2\n{rows}", "machine")) == {("1",)}


def test_a_stated_decimal_mark_settles_thousands():
    text = 'heat,start,minutes,o2\n1,0,16,"13,500"\n'
    with pytest.raises(InputError, match=r"heat_plan\.decimal"):
        read(text)
    assert fields(text, "oxygen_nm3", decimal=".") == [(13_500,)]


def test_a_heat_s_name_in_merged_cells_holds_for_its_other_rows():
    merged = HEATS
    for name in ("H1,C1,LF", "H1,C1,CC", "H2,C1,LF", "H2,C1,CC"):
        merged = merged.replace(name, f",,{name[-2:]}")
    assert read(merged).plan == read(HEATS).plan


def test_times_of_day_run_through_midnight_from_their_date():
    rows = ["A,23:00,23:30", "B,23:50,00:20", "C,00:40,01:10"]
    alone = "heat,start,end,o2\n" + "".join(f"{row},9000\n" for row in rows)
    beside = "date,heat,start,end,o2\n" + "".join(f"{DAY},{row},9000\n" for row in rows)
    for plan in (read(alone, day=date(2026, 5, 20)).plan, read(beside).plan):
        assert plan.origin == utc(f"{DAY} 23:00")
        assert [(task.start, task.minutes) for task in plan.tasks] == [(0, 30), (50, 30), (100, 30)]
    with pytest.raises(InputError, match=r"time of day with no date.*--date"):
        read(alone)


def test_a_heat_with_its_year_mistyped_is_set_aside():
    text = "heat,start,minutes,o2\n1,@10:00,16,9\n2,2062-05-20 11:00,16,9\n3,@12:00,16,9\n"
    assert [each.heat for each in read(text).plan.set_aside] == ["2"]


LOG = """issued,heat,stage,machine,start,minutes,oxygen_nm3,actual_start,status
@09:00,A,BOF,1,@10:20,30,9000,@10:25,
@08:00,A,BOF,1,@10:00,30,9000,,
@08:00,A,LF,1,@10:40,20,,,
@08:00,A,LF,1,@11:30,20,,,
@08:00,B,BOF,1,@11:00,30,9000,,
@09:30,A,LF,1,@11:45,20,,,
@09:30,B,BOF,,,,,,cancelled
""".replace("@", f"{DAY} ")


def test_a_log_gives_every_revision_in_order_of_issue(tmp_path):
    log = read_heat_log(saved(tmp_path, LOG))
    assert [(row.key, row.cancelled) for row in log.revisions[4:]] == [
        (("A", "DC"), False),
        (("A", "LF#2"), False),
        (("B", "DC"), True),
    ]
    moved = log.revisions[4]
    times = [utc(f"{DAY} {clock}") for clock in ("09:00", "10:20", "10:25")]
    assert [moved.issued, moved.start, moved.actual_start] == times


def test_a_log_read_as_a_plan_is_its_last_state():
    assert fields(LOG, "step start") == [("DC", 0), ("LF", 20), ("LF#2", 85)]


def test_a_log_may_be_long_lack_its_issue_times_and_have_a_broken_row(tmp_path):
    rows = "".join(f"{n},{1_800_000_000 + 1800 * n},16,9000\n" for n in range(MAX_TASKS + 1))
    log = read_heat_log(saved(tmp_path, f"heat,start,minutes,o2\nX,soon,16,9000\n{rows}"))
    assert (len(log.revisions), log.has_issued) == (MAX_TASKS + 1, False)
    assert math.isnan(log.revisions[0].issued)
    assert "Skipped 1 task, such as line 2, column start: 'soon'" in log.notes[-1]


VISITS = """heat,machine,start,end
A1,KR1,@06:00,@06:30
A1,BOF2,@06:45,@07:15
A1,TSC1,@08:00,@08:30
"""


def test_an_unknown_machine_takes_no_share_of_a_heat_s_oxygen_and_is_asked_about():
    assert fields(VISITS, "machine oxygen_nm3", oxygen_nm3_per_heat=6000) == [("BOF2", 6000)]
    assert "stage of 'TSC1' is not known" in " ".join(read(VISITS, oxygen_nm3_per_heat=1).notes)
    named = fields(VISITS, "stage oxygen_nm3", oxygen_nm3_per_heat=6000, stages={"TSC": "CC"})
    assert named == [("DC", 6000), ("CC", 0)]


@pytest.mark.parametrize("other", ["C1", "2", "B"])
def test_a_short_name_is_no_converter_where_the_heat_has_one_or_may_have_another(other):
    text = VISITS.replace("TSC1", other)
    assert fields(text, "machine oxygen_nm3", oxygen_nm3_per_heat=6000) == [("BOF2", 6000)]
    for unknown in ("K2", "Nord"):
        with pytest.raises(InputError, match=f"'{unknown}' is no known stage"):
            read(text.replace("BOF2", unknown), oxygen_nm3_per_heat=6000)


def test_a_heat_with_no_casting_time_is_named():
    text = "heat,BOF start,BOF end,Casting start,Casting end\n"
    text += "A1,@06:00,@06:30,@07:00,@07:40\nA2,@06:40,@07:10,,"
    assert "No casting time is given for 'A2'." in read(text, oxygen_nm3_per_heat=1).notes


def test_a_heat_whose_converter_is_in_doubt_is_not_planned():
    with pytest.raises(InputError, match=r"'Nord' is no known stage.*--stage"):
        read(VISITS.replace("BOF2", "Nord"), oxygen_nm3_per_heat=6000)


def test_where_each_heat_has_one_machine_they_are_converters_by_any_name():
    text = "heat,machine,start,end\nA1,Nord,@06:00,@06:30\nA2,Sued,@06:45,@07:15"
    assert fields(text, "stage oxygen_nm3", oxygen_nm3_per_heat=6000) == [("DC", 6000)] * 2


@pytest.mark.parametrize(
    ("early", "late"), [("23:40", "24:20"), ("23:40", "1900-01-01 00:20:00"), (0.98611, 1.01389)]
)
def test_a_time_of_day_may_be_written_past_midnight(early, late):
    text = f"heat,start,minutes,oxygen_nm3\nA1,{early},16,9000\nA2,{late},16,9000"
    assert [task.start for task in read(text, day=date(2026, 5, 20)).plan.tasks] == [0, 40]


@pytest.mark.parametrize("second_date", [20, 21])
def test_a_time_past_midnight_moves_on_one_day_whichever_date_it_has(second_date):
    text = "heat,date,start,minutes,oxygen_nm3\nA1,2026-05-20,23:40,16,9000\n"
    text += f"A2,2026-05-{second_date},24:20,16,9000"
    assert [task.start for task in read(text).plan.tasks] == [0, 40]


def test_times_of_day_that_may_run_into_a_second_day_are_pointed_out():
    rows = (f"A{n},{hour:02}:00,16,9000" for n, hour in enumerate([6, 12, 18, 23, 1, 7, 13]))
    text = "\n".join(["heat,start,minutes,oxygen_nm3", *rows])
    assert "over 24 hours needs" in " ".join(read(text, day=date(2026, 5, 20)).notes)


def test_year_month_and_day_may_each_have_a_column():
    text = "heat,year,month,day,start,minutes,oxygen_nm3\nA1,2026,5,20,06:00,16,9000"
    assert read(text).plan.origin == utc(f"{DAY} 06:00")
