"""An ASU's trip from start to end: its alarms, its expected return, and the heats that are held."""

import pytest

from oxyplan.errors import InputError, NotFoundError, OxyplanError, RefusedError
from oxyplan.safety.alarms import Code
from oxyplan.safety.lifecycle import WhatIf
from oxyplan.safety.roles import Actor, Role
from oxyplan_adapters.demo.run import demo_plant, demo_tables
from tests.support.rig import HOUR, MINUTE, MORNING, OPERATOR, PERIOD


@pytest.fixture
def rig(make_rig):
    """ASU2 has tripped an hour into the shift, and the dispatcher has acknowledged that."""
    rig = make_rig(simulated=demo_plant(MORNING), **demo_tables())
    rig.approve()
    rig.run(HOUR, PERIOD)
    answer(rig)
    rig.plant.trip("ASU2")
    rig.step(MINUTE)
    assert answer(rig) == ["asu_out"]
    return rig


def answer(rig):
    """Acknowledges what is sounding, and names it."""
    return [alarm.code.value for alarm in rig.actions.alarms.acknowledge_all(OPERATOR)]


def beneath_the_trip(rig):
    trip, *others = rig.state.alarms.listed()
    assert trip.code is Code.ASU_OUT
    return {alarm.code.value for alarm in others if alarm.caused_by == trip.id}


def held(rig):
    alarm = rig.state.alarms.active(Code.HOLD_HEATS)
    return list(alarm.message.parameters["heats"]) if alarm else []


def proposal(rig):
    return rig.state.plans.proposal(rig.waiting()[0].id)


def test_what_the_approved_plan_expects_lies_beneath_the_trip_and_never_sounds(rig):
    rig.approve()
    rig.run(20 * MINUTE)
    rig.plant.restart("ASU2")
    effects = set()
    while "ASU2" in rig.state.units.out:
        effects |= beneath_the_trip(rig)
        before = set(held(rig))
        rig.step(2 * MINUTE)
        # A further heat to hold is news, and the only one.
        assert answer(rig) == (["hold_heats"] if set(held(rig)) - before else [])
    assert effects >= {"loss_ahead", "level_limit"}
    rig.approve()
    assert (answer(rig), held(rig)) == ([], [])


def test_an_empty_holder_sounds_if_no_approved_plan_expects_it(rig):
    rig.run(30 * MINUTE, 2 * MINUTE)
    assert answer(rig) == ["level_limit"]
    assert rig.state.alarms.listed()[0].code is Code.ASU_OUT


def test_a_shortage_that_is_worse_than_planned_sounds(rig):
    rig.approve()
    rig.plant.liquid.tank_nm3 = 1_000
    rig.step(1)
    rig.actions.confirmations.confirm(OPERATOR, "liquid tank", 1_000)
    rig.step(PERIOD)
    assert "shortage_ahead" in answer(rig)


def test_a_second_trip_sounds_and_so_does_its_shortage_if_that_begins_with_no_plan(rig):
    rig.approve()
    rig.plant.trip("ASU1")
    rig.step(MINUTE)
    assert answer(rig) == ["asu_out"] and ("shortage_ahead", "") in rig.alarms()
    rig.step(PERIOD)
    assert "shortage_ahead" in answer(rig)


def test_heats_are_held_as_they_fall_due_and_each_that_joins_asks_for_attention(rig):
    rig.wait_for(rig.actions.plans.propose(OPERATOR, WhatIf(schedule=4), horizon="running"))
    schedule = proposal(rig).schedules["4"]
    [note] = [note for note in proposal(rig).notes if "as they fall due" in note]
    assert 60 * max(schedule.late_casts().values()) < note.parameters["most"] / 3
    rig.approve()
    assert "hold_heats" in beneath_the_trip(rig)
    joins = 0
    for _ in range(36):
        before = held(rig)
        rig.step(5 * MINUTE)
        joined = set(held(rig)) - set(before)
        assert ("hold_heats" in answer(rig)) == bool(joined)
        still_held = rig.views.schedules.in_force().held_heats(rig.clock.now())
        assert not (set(before) - set(held(rig))) & still_held.keys()
        joins += bool(joined)
    assert 1 <= joins <= 3
    before = held(rig)
    rig.restart()
    rig.step()
    assert before and (held(rig), answer(rig)) == (before, [])


def test_plans_count_on_an_expected_return_until_it_is_overdue_also_after_a_restart(rig):
    without = sum(proposal(rig).plan.makeup)
    due = MORNING + 2 * HOUR
    rig.actions.stops.expect_back(OPERATOR, "ASU2", due)
    rig.restart()
    rig.step(10)
    loads = proposal(rig).setpoints()["ASU2"]
    assert loads[:5] == pytest.approx([0, 0, 0, 0, rig.config.asus[1].min_nm3_h])
    assert sum(proposal(rig).plan.makeup) < without / 3
    rig.approve()
    writes = rig.plant.write_count
    rig.run(HOUR, PERIOD)
    assert "return_overdue" not in answer(rig) and not rig.waiting()
    rig.step(5 * MINUTE)
    assert "return_overdue" in answer(rig) and "ASU2" not in rig.written(writes)
    assert not any(proposal(rig).setpoints()["ASU2"])

    rig.actions.stops.expect_back(OPERATOR, "ASU2", due + HOUR)
    assert ("return_overdue", "ASU2") not in rig.alarms()
    trail = [(entry.action, entry.actor) for entry in rig.audit("expected_return")]
    given = "expected_return.given", OPERATOR.name
    assert trail == [given, ("expected_return.missed", "oxyplan"), given]


def test_an_expected_return_ends_with_its_trip_and_bad_ones_are_refused(rig):
    now, stops = rig.clock.now(), rig.actions.stops
    for who, name, time, error, words in [
        (OPERATOR, "ASU1", now + HOUR, RefusedError, "not out"),
        (OPERATOR, "BF1", now + HOUR, NotFoundError, "no ASU"),
        (OPERATOR, "ASU2", now - 1, InputError, "passed"),
        (OPERATOR, "ASU2", now + 2000 * HOUR, InputError, "within 60 days"),
        (Actor("viewer1", Role.VIEWER), "ASU2", now + HOUR, OxyplanError, "operator"),
    ]:
        with pytest.raises(error, match=words):
            stops.expect_back(who, name, time)
    stops.expect_back(OPERATOR, "ASU2", now + 5 * HOUR)
    rig.plant.restart("ASU2")
    rig.run(45 * MINUTE, PERIOD)
    assert rig.views.status.now().outages == ()
    assert all(proposal(rig).setpoints()["ASU2"]) and ("outage_due", "ASU2") not in rig.alarms()
    rig.plant.trip("ASU2")
    rig.step(MINUTE)
    assert [outage.due_back for outage in rig.views.status.now().outages] == [None]


def test_an_asu_that_is_out_as_declared_is_counted_on_from_the_stop_s_end(rig):
    now = rig.clock.now()
    rig.actions.stops.declare(OPERATOR, "ASU2", now, MORNING + 3 * HOUR, 0, "repair")
    rig.step(10)
    assert [load > 0 for load in proposal(rig).setpoints()["ASU2"][7:9]] == [False, True]
    with pytest.raises(RefusedError, match="end that stop first"):
        rig.actions.stops.expect_back(OPERATOR, "ASU2", now + HOUR)
