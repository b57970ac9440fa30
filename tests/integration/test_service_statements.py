"""What the service tells a dispatcher, held against what then happens on each simulated plant."""

import re

import pytest

from oxyplan.errors import RefusedError
from oxyplan.plant.signal_names import signal_name
from oxyplan_adapters.simulator.paper import PAPER
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import simulated_site
from oxyplan_adapters.simulator.works import WORKS
from tests.support.rig import HOUR, MINUTE, MORNING, OPERATOR, PERIOD


@pytest.fixture(params=[PAPER, WORKS], ids=["paper", "works"])
def rig(make_rig, request):
    priced = simulated_site("", request.param, economics=True)
    tables = {key: priced[key] for key in ("liquid", "vent", "economics")}
    return make_rig(simulated=SimulatedPlant(MORNING, request.param, liquid=True), **tables)


def sounding(rig):
    return [a for a in rig.state.alarms.listed() if a.active and not a.muted]


def test_an_override_takes_the_course_that_was_foretold(rig):
    overrides, loop = rig.actions.overrides, rig.state.setup.loops["BF1"]
    start = rig.setpoint("BF1")
    rig.run(3 * MINUTE, MINUTE)
    assert overrides.course(OPERATOR, "BF1", start - loop.ramp, 60).needed_seconds == 0
    overrides.set(OPERATOR, "BF1", start - loop.ramp, 60, "first step")
    rig.step()

    goal = start - 3 * loop.ramp
    course = overrides.course(OPERATOR, "BF1", goal, 60)
    overrides.set(OPERATOR, "BF1", goal, 60, "two more")
    while rig.setpoint("BF1") != pytest.approx(goal):
        assert rig.clock.now() < course.until
        rig.step(3 * MINUTE)
    assert course.reached_at == rig.clock.now() == MORNING + 3 * PERIOD

    short = overrides.course(OPERATOR, "BF1", start, 20)
    overrides.set(OPERATOR, "BF1", start, 20, "back")
    rig.step()
    rig.run(PERIOD + 6 * MINUTE, 3 * MINUTE)
    assert (short.reached_at, rig.state.overrides.in_force(rig.clock.now())) == (None, {})
    assert short.last_value == pytest.approx(rig.setpoint("BF1"), abs=1e-4)

    overrides.set(OPERATOR, "BF1", start, 24 * 60, "all day")
    assert "until 2026-03-03 " in rig.audit("override.set")[-1].detail
    rig.actions.switches.stop(OPERATOR, "")
    with pytest.raises(RefusedError, match="writing is stopped"):
        overrides.course(OPERATOR, "BF1", start, 20)


def blows_ahead(schedule):
    ahead = (task for task in schedule.tasks if task.oxygen_nm3 and not task.started)
    return {(task.heat, task.stage): (task.start, task.planned_start) for task in ahead}


def test_the_shop_is_told_what_was_approved_and_nothing_inside_its_stop(rig):
    # The plan waits until its first move is within the shop's notice.
    first = min(
        at for at, own in blows_ahead(rig.views.plans.stored(1).advice).values() if at != own
    )
    rig.ports.planning_worker.slow.add("run_plan")
    rig.cycle(first - rig.clock.now() - 10 * MINUTE)
    rig.cycle()
    view = rig.views.plans.stored(1)
    rig.actions.plans.approve(OPERATOR, 1)
    rig.state.schedule_choice.advance(rig.clock.now())
    given = blows_ahead(rig.views.schedules.timetable())
    made = blows_ahead(next(option.schedule for option in view.options if option.chosen))
    assert blows_ahead(view.advice) == given
    assert any(made[key] != given[key] for key in made.keys() & given.keys())

    now = rig.clock.now()
    rig.actions.stops.declare(OPERATOR, "steel shop", now + HOUR, now + 2 * HOUR, 0, "crane")
    rig.actions.stops.declare(OPERATOR, "steel shop", now + 2 * HOUR, now + 3 * HOUR, 0.7, "slow")
    stopped = [task.start - now for task in rig.views.schedules.timetable().tasks if task.in_stop]
    assert HOUR <= min(stopped) <= max(stopped) < 2 * HOUR

    # The MES falls silent, so the blows that fall due are not reported.
    rig.clock.advance(HOUR)
    waiting = [t for t in rig.views.schedules.timetable().tasks if t.oxygen_nm3 and not t.started]
    assert {task.overdue for task in waiting if task.start < now + HOUR - MINUTE} == {True}
    assert {task.overdue for task in waiting if task.start >= now + HOUR} == {False}


def test_a_shortage_and_a_gap_read_alike_in_every_report(rig):
    rig.approve()
    rig.run(PERIOD)
    assert rig.views.reports.shift().short_nm3 == 0
    rig.plant.spoil("BF1.flow")
    rig.run(PERIOD)
    rig.plant.spoil("BF1.flow", False)
    rig.ports.planning_worker.slow.add("run_plan")
    for asu in rig.state.setup.site.asus:
        rig.plant.trip(asu.name)
    for _ in range(12):
        rig.cycle(5 * MINUTE)
    rig.cycle()
    # The running period began in the past, so trim does not name its time.
    assert "starting in this period" in rig.parts.trimmer.outlook.reason

    report, day = rig.views.reports.shift(), rig.wait_for(rig.views.results.by("day"))[-1]
    [row] = rig.views.savings.by("shift").rows
    assert rig.plant.shortage_nm3 > 3000
    assert report.short_nm3 == pytest.approx(rig.plant.shortage_nm3, rel=0.05)
    assert report.short_nm3 == row.short_nm3 == day.short_nm3 < report.lost_nm3
    assert report.service_factor == row.service_factor != pytest.approx(row.in_control)
    assert report.coverage == row.coverage < 1
    assert "header_short" not in [alarm.code for alarm in report.alarms_raised]
    assert sum(alarm.count for alarm in report.alarms_raised) == report.alarms
    assert "ASU1 is out." in [alarm.message for alarm in report.alarms_raised]


def test_loops_that_fell_to_local_during_a_restart_give_one_alarm_with_its_cause(rig):
    rig.approve()
    loops = [name for name, loop in rig.state.setup.loops.items() if loop.wired]
    for name in loops:
        rig.plant.set_remote(name, False)
    for _ in range(2):
        rig.restart(down_seconds=10 * MINUTE)
        rig.step(1)
        [alarm] = [alarm for alarm in sounding(rig) if "local" in alarm.code]
        assert (alarm.names("loops"), "no heartbeat" in alarm.message) == (loops, True)

    rig.plant.set_remote("BF1", True)
    rig.step(2 * MINUTE)
    rig.plant.set_remote("BF1", False)
    rig.step(1)
    alarms = {alarm.code.value: alarm for alarm in sounding(rig)}
    assert alarms["loop_local"].subject == "BF1"
    assert "BF1" not in alarms["fell_to_local"].message

    for name in set(loops) - {"BF1"}:
        rig.plant.set_remote(name, True)
    rig.restart(down_seconds=MINUTE)
    rig.step(1)
    assert [alarm.code.value for alarm in sounding(rig) if "local" in alarm.code] == ["loop_local"]


def test_no_message_shows_a_signal_s_key(rig):
    keys = list(rig.state.setup.inputs)
    for key in keys:
        rig.plant.spoil(key)
    rig.run(MINUTE, 20)
    with pytest.raises(RefusedError, match=r"the remote flag of BF1|the setpoint of BF1"):
        rig.actions.overrides.set(OPERATOR, "BF1", 1, 10, "test")
    said = " ".join(entry.detail for entry in rig.audit())
    assert "The level of the holder cannot be trusted" in said
    assert [key for key in keys if key in said] == []
    assert not any(re.search(r"\.|the tag", signal_name(key)) for key in keys)


def test_a_shortage_behind_a_wide_open_valve_is_alarmed_and_reported(make_rig):
    plant = SimulatedPlant(MORNING, WORKS)
    rig = make_rig(simulated=plant, control={"mode": "advisory"}, heat_plan={"file": None})
    rig.ports.planning_worker.slow.add("run_plan")
    for asu in WORKS.asus:
        plant.trip(asu)
    for name, furnace in WORKS.furnaces.items():
        if furnace.adjustable:
            plant.move(name, furnace.max_rate)
    for _ in range(6):
        rig.cycle(5 * MINUTE)
    assert ("header_short", "LP") in rig.alarms()
    assert rig.views.reports.shift().short_nm3 == pytest.approx(plant.shortage_nm3, rel=0.05)
