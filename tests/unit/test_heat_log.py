import math

from oxyplan.shop.heat_log import LogReplay, Revision, revisions_between
from oxyplan.shop.heats import HeatPlan
from oxyplan_adapters.backtest.hindsight import without_hindsight

NOON, MINUTE, HOUR = 1_772_452_800.0, 60, 3600


def row(heat, start_minutes, issued=NOON - HOUR, **more):
    start = NOON + MINUTE * start_minutes
    return Revision(issued, heat, "C1", "DC", "DC1", start, 30, 12_000, **more)


def plan(*rows, origin=NOON - 2 * HOUR):
    return HeatPlan(tasks=tuple(each.task(origin) for each in rows), origin=origin)


def known_at(log, time):
    replay = LogReplay(log)
    replay.advance(time)
    return {each.heat: each for each in replay.standing()}


def test_only_what_changed_is_logged_whatever_the_plans_origins():
    before = plan(row("H1", 10), row("H2", 50))
    after = plan(row("H1", 10), row("H2", 55), row("H3", 90), origin=NOON)
    assert revisions_between(before, after, NOON) == [row("H2", 55, NOON), row("H3", 90, NOON)]


def test_a_dropped_task_is_cancelled_only_if_it_had_yet_to_run():
    done = row("done", -90, actual_start=NOON - 90 * MINUTE, actual_end=NOON - HOUR)
    kept, overdue, future = row("kept", 10), row("overdue", -20), row("future", 50)

    def cancelled(*before, **options):
        changes = revisions_between(plan(kept, *before), plan(kept), NOON, **options)
        return [each.heat for each in changes if each.cancelled]

    assert cancelled(done, overdue, future) == ["overdue", "future"]
    assert cancelled(overdue, future) == ["future"]  # this MES never reports progress
    assert cancelled(future, replaces_from=NOON + HOUR) == []  # the next shift's plan came early


def test_a_replay_knows_only_what_has_been_issued():
    log = [row("H1", 10), row("H2", 50), row("H1", 25, NOON), row("H2", 50, NOON, cancelled=True)]
    assert known_at(log, NOON - 1) == {"H1": log[0], "H2": log[1]}
    assert known_at(log, NOON) == {"H1": log[2]}
    assert known_at(log, NOON + 6 * HOUR) == {}


def test_a_replayed_plan_follows_each_revision():
    replay = LogReplay([row("H1", 10), row("H1", 25, NOON)])
    starts = []
    for time in (NOON - HOUR, NOON):
        assert replay.advance(time)
        heats = replay.plan()
        starts.append(heats.origin + MINUTE * heats.tasks[0].start - NOON)
    assert starts == [10 * MINUTE, 25 * MINUTE]
    assert not replay.advance(NOON + MINUTE)


def test_with_no_issued_column_plans_are_known_12_hours_ahead_and_actuals_once_past():
    begun, ended = NOON + 7 * MINUTE, NOON + 40 * MINUTE
    rows = [
        row("H1", 0, math.nan, actual_start=begun, actual_end=ended),
        row("H2", 60, math.nan, cancelled=True),
    ]
    log, (note,) = without_hindsight(rows, dated=False)
    assert "flatters" in note
    assert known_at(log, NOON - 12 * HOUR - 1) == {}
    times = (NOON - 12 * HOUR, begun - 1, begun, ended)
    assert [known_at(log, time)["H1"][10:12] for time in times] == [
        (None, None),
        (None, None),
        (begun, None),
        (begun, ended),
    ]
    assert ["H2" in known_at(log, time) for time in (NOON + HOUR - 1, NOON + HOUR)] == [True, False]


def test_an_actual_time_later_than_its_row_is_held_back_and_undoes_no_later_row():
    early = row("H1", 0, actual_start=NOON + 7 * MINUTE)
    log, (note,) = without_hindsight([early, row("H1", 20, NOON)], dated=True)
    assert "held back" in note
    assert known_at(log, NOON - 1)["H1"].actual_start is None
    assert known_at(log, NOON + HOUR)["H1"] == row("H1", 20, NOON)


def test_a_heat_is_in_the_cast_that_its_latest_row_names():
    refining = row("H1", 50)._replace(stage="LF", machine="LF1")
    replay = LogReplay([row("H1", 10), refining, refining._replace(issued=NOON, cast="C2")])
    for time, cast in ((NOON - 1, "C1"), (NOON, "C2")):
        replay.advance(time)
        assert [task.cast for task in replay.plan().tasks] == [cast, cast]


def test_a_heat_whose_rows_contradict_each_other_does_not_take_the_plan_with_it():
    casting = row("H2", 90)._replace(stage="CC", machine="CC1")
    replay = LogReplay([row("H1", 10), casting, casting._replace(start=NOON + 3 * HOUR, visit=2)])
    replay.advance(NOON)
    assert [task.heat for task in replay.plan().tasks] == ["H1"]
    assert [each.heat for each in replay.plan().set_aside] == ["H2"]
