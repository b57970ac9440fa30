import asyncio
import os
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from oxyplan.errors import InputError
from oxyplan_adapters.file_feed import FileFeed
from oxyplan_adapters.files import watch
from oxyplan_adapters.files.heats import parse_heat_plan, read_heat_plan
from tests.support.exports import HEAT_HEADER, HEATS, saved, utc, workbook
from tests.support.needs import shared

BERLIN = ZoneInfo("Europe/Berlin")
ROWS = [line.split(",") for line in HEATS.splitlines()]


def parse(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return parse_heat_plan(data, "heats.csv", **options)


def dated(origin, spell):
    return [ROWS[0], *([*r[:4], spell(origin + 60 * int(r[4])), *r[5:]] for r in ROWS[1:])]


def as_csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def local(pattern):
    return lambda seconds: datetime.fromtimestamp(seconds, BERLIN).strftime(pattern)


def test_each_row_is_a_task():
    plan = parse(HEATS)
    task = plan.tasks[3]
    assert (len(plan.tasks), plan.origin) == (6, None)
    assert (task.heat, task.cast, task.stage, task.machine) == ("H2", "C1", "DC", "DC1")
    assert (task.start, task.minutes, task.transfer_minutes) == (40, 30, 10)
    assert task.oxygen_nm3 == 12600.5


SAME_PLAN = {
    "german": HEATS.replace(",", ";").replace("13500", "13.500").replace("0.5", "0,5"),
    "titles as words": HEATS.replace("oxygen_nm3", " Oxygen (Nm³)").replace("heat", "HEAT"),
    "title and totals": f"Heat plan\n\n{HEATS}\nTotal,,,,,210,30,26100.5\n",
    "units": HEATS.replace("\n", "\n,,,,min,min,min,Nm3\n", 1),
    "lower case": HEATS.replace("H2,C1,LF,LF1", "H2,C1,lf,lf1"),
    "empty zeros": HEATS.replace("5,0\n", "5,\n"),
    "remarks": HEATS.replace("\n", ",remark\n"),
    "utf-16": HEATS.encode("utf-16"),
    "workbook": workbook(notes=[["for the night shift"]], plan=ROWS),
}


@pytest.mark.parametrize("content", SAME_PLAN.values(), ids=SAME_PLAN)
def test_a_plan_reads_the_same_however_it_was_saved(content):
    assert parse(content) == parse(HEATS)


def test_further_numeric_columns_are_features_and_optional_times_may_be_empty():
    plan = parse(
        f"{HEAT_HEADER},release,Actual Start,actual_end,weight_t,grade\n"
        "H1,C1,DC,DC1,0,30,10,13500,0,2,33,251.5,S355\nH1,C1,CC,CC1,40,40,0,0,,,,,\n"
    )
    assert [(t.release, t.actual_start, t.actual_end, t.features) for t in plan.tasks] == [
        (0, 2, 33, {"weight_t": 251.5}),
        (None, None, None, {}),
    ]


@pytest.mark.parametrize(
    "spell",
    [
        local("%d.%m.%Y %H:%M"),
        local("%Y-%m-%dT%H:%M:%S%z"),
        lambda seconds: (seconds + 3600) / 86_400 + 25_569,
    ],
)
def test_dates_become_minutes_from_an_origin(spell):
    origin = utc("2026-03-14 22:30")
    plan = parse(as_csv(dated(origin, spell)), zone=BERLIN)
    assert (plan.origin, plan.tasks) == (origin, parse(HEATS).tasks)


@pytest.mark.parametrize("night", ["2026-03-28 23:00", "2026-10-24 23:00"])
@pytest.mark.parametrize("minutes_later", range(0, 180, 15))
@pytest.mark.parametrize("step", [1, -1])
def test_local_times_keep_their_spacing_as_the_clocks_change(night, minutes_later, step):
    origin = utc(night) + 60 * minutes_later
    header, *rows = dated(origin, local("%Y-%m-%d %H:%M"))
    plan = parse(as_csv([header, *rows[::step]]), zone=BERLIN)
    assert (plan.origin, plan.tasks[::step]) == (origin, parse(HEATS).tasks)


def test_an_actual_end_in_the_repeated_hour_follows_from_its_start():
    times = "2026-10-25 01:50,80,0,0,2026-10-25 01:55,2026-10-25 02:15"
    plan = parse(f"{HEAT_HEADER},actual_start,actual_end\nH1,C1,CC,CC1,{times}", zone=BERLIN)
    assert (plan.tasks[0].actual_start, plan.tasks[0].actual_end) == (5, 85)


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ("2026-10-25 02:30", "comes twice.*UTC offset"),
        ("2026-03-29 02:30", "does not exist in Europe/Berlin"),
        ("01/02/2026 06:00", "--day-first.*heat_plan.day_first"),
        ("2026-02-30 06:00", "is no date"),
    ],
)
def test_a_time_that_is_impossible_or_open_is_refused(time, message):
    with pytest.raises(InputError, match=f"line 2, column start: .*{message}"):
        parse(f"{HEAT_HEADER}\nH1,C1,CC,CC1,{time},40,0,0\n", zone=BERLIN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEATS.replace("oxygen_nm3", "gas"), "line 1: no column gives the oxygen"),
        (HEATS.replace("start", "t0"), "line 1: no column gives a start.*--column"),
        (HEATS.replace(",30,", ",x,"), "line 2, column minutes: 'x' is not a number.*2 of 2 heats"),
        (HEATS.replace("\n", ",actual_strat\n", 1), "'actual_strat' looks like actual_start"),
        (HEATS.replace("\n", ",start\n", 1), "'start' appears twice"),
        (workbook(monday=ROWS, tuesday=ROWS), "'monday' and 'tuesday'"),
        (workbook(plan=ROWS)[:-200], "damaged or only half written"),
        (HEAT_HEADER, "no rows below the header"),
    ],
    ids=lambda value: value if len(value) < 70 else "",
)
def test_a_broken_plan_is_refused_by_place(content, message):
    with pytest.raises(InputError, match=message):
        parse(content)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("13500", "lots", "line 2, column oxygen_nm3: 'lots' is not a number"),
        ("13500", "-1", "line 2, column oxygen_nm3: must not be negative"),
        ("13500", "6e30", "line 2: heat H1 at DC: oxygen_nm3 must be at most"),
        ("13500", "13500,5", "line 2: more cells"),
        ("0,30,10,13500", ",,,", "line 2, column start: is empty"),
        ("0,30,10,13500", "0,0,10,13500", "line 2: heat H1 at DC: minutes must be"),
        ("H1,C1,LF", "H1,C1,XY", "line 3, column stage: 'XY' is no known stage"),
        ("H1,C1,LF", "H1,C2,LF", "line 4: heat H1 is in two casts"),
        ("H1,C1,LF", "H1,C1,CC", "line 4: heat H1 has two CC tasks"),
        ("H1,C1,LF,LF1,40", "H1,C1,DP,DC1,1", "line 2: the order of `start`"),
    ],
)
def test_a_broken_heat_is_set_aside_and_the_others_stand(old, new, cause):
    plan = parse(HEATS.replace(old, new, 1))
    assert plan.tasks == parse(HEATS).tasks[3:]
    assert [(each.heat, each.cause[: len(cause)]) for each in plan.set_aside] == [("H1", cause)]


def test_a_plan_cut_anywhere_in_its_last_heat_is_refused():
    for end in range(HEATS.index("H2") + 1, len(HEATS) - len("0\n")):
        with pytest.raises(InputError):
            parse(HEATS[:end])


@pytest.mark.parametrize(("name", "tasks"), [("A", 211), ("B", 190), ("C", 172)])
def test_the_authors_plans_are_read(name, tasks):
    assert len(read_heat_plan(shared(f"heats/{name}.csv")).tasks) == tasks


@pytest.fixture
def path(tmp_path):
    return saved(tmp_path, HEATS)


@pytest.fixture
def watcher(path):
    """Has already given the first plan."""
    watcher = watch.FileWatcher(path)
    assert [watcher.poll(), watcher.poll(), watcher.poll()] == [
        None,
        (HEATS.encode(), pytest.approx(path.stat().st_mtime, abs=1e-3)),
        None,
    ]
    return watcher


def test_a_file_that_is_still_growing_is_left_alone(path, watcher):
    for end in range(10, len(HEATS), 20):
        path.write_text(HEATS[:end])
        assert watcher.poll() is None


def test_a_broken_file_is_reported_on_every_poll_but_is_parsed_once(path):
    parsed, stored, faults = [], [], []

    async def read(data):
        parsed.append(data)
        return parse_heat_plan(data, "x")

    async def follow():
        watcher = watch.FileWatcher(path)
        feed = FileFeed(watcher, read, lambda plan, _: stored.append(plan), faults.append)
        for content in (HEATS[:-10], HEATS):
            path.write_text(content)
            for _ in range(3):
                await feed.poll()

    asyncio.run(follow())
    assert [fault and "half written" in fault for fault in faults] == [True] * 3 + [None] * 2
    assert len(parsed) == 2 and stored == [parse(HEATS)]


def test_a_file_that_went_missing_is_given_again_on_its_return(path, watcher):
    away = path.rename(path.with_name("away"))
    for _ in range(2):
        with pytest.raises(InputError, match="No such file"):
            watcher.poll()
    away.rename(path)
    with pytest.raises(InputError):
        watcher.poll()
    assert watcher.poll().content == HEATS.encode()


def test_a_replacement_of_the_same_size_and_date_is_noticed(path, watcher):
    other = saved(path.parent, HEATS.replace("13500", "14500"), "other.csv")
    os.utime(other, ns=(0, path.stat().st_mtime_ns))
    other.replace(path)
    assert watcher.poll() is None
    assert watcher.poll().content == path.read_bytes() != HEATS.encode()
