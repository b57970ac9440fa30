"""The advice that the service gives the steel shop, and what it expects of the shop."""

import pytest

from oxyplan.safety.lifecycle import WhatIf
from oxyplan.shop.checker import breaches
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import ALL_TAGS, CONVERTERS
from tests.support.rig import HOUR, MINUTE, MORNING, OPERATOR, PERIOD
from tests.support.shops import heat, plan_of


def served(rig):
    return {(t.heat, t.stage): t for t in rig.views.schedules.task_times().tasks}


def ignore_advice(rig, monkeypatch):
    monkeypatch.setattr(rig.plant, "follow", lambda times: None)


def test_a_dated_heat_plan_is_the_timetable_and_is_not_packed_together(make_rig):
    rig = make_rig(heat_plan={"file": None})
    noon = heat("B", 360, cast="K2", converter="DC2", caster="CC2")
    rig.state.heats.accept(plan_of(heat("A", 0), noon, origin=MORNING), MORNING, "mes")
    assert rig.views.schedules.timetable().tasks[2].start == MORNING + 6 * HOUR
    rig.step(MINUTE)
    proposal = rig.state.plans.proposal(rig.approve().id)
    demand = proposal.scenario(proposal.plan.scenario).demand
    # Each blow is spread a little, by the slips that are expected of it.
    assert sum(demand[:4]) == pytest.approx(9000, rel=0.1)
    assert sum(demand[4:22]) < 300
    assert sum(demand[22:25]) == pytest.approx(4500, rel=0.1)
    assert served(rig)["B", "CC"].start == MORNING + 400 * MINUTE


def test_advice_is_not_counted_on_while_the_shop_keeps_its_own_times(rig, monkeypatch):
    ignore_advice(rig, monkeypatch)
    rig.approve()
    rig.run(2 * HOUR, PERIOD)
    assert any(task.start != task.planned_start for task in served(rig).values())
    assert rig.views.schedules.task_times().following == 0
    assert all(b.start == b.listed_start for b in rig.state.schedules.expected(rig.clock.now()))


def test_a_shop_that_follows_gets_advice_that_keeps_its_rules_through_a_shift(rig):
    rig.approve()
    own = {key: task.planned_start for key, task in served(rig).items()}
    for period in range(12):
        before, soon = served(rig), rig.clock.now() + 25 * MINUTE
        rig.step(PERIOD)
        after, advice = served(rig), rig.views.schedules.in_force()
        for key in own.keys() & after.keys():
            assert abs(after[key].start - own[key]) <= (0 if key[1] == "CC" else 10 * MINUTE)
            assert before[key].start > soon or after[key].start == before[key].start
        heats = rig.state.heats.last_good
        started = {task.key for task in advice.tasks if task.started}
        listed = {task.key: task for task in heats.tasks}
        tasks = tuple(
            task.model_copy(update={"oxygen_nm3": listed[task.key].oxygen_nm3})
            for task in advice.tasks
            if task.key in listed
        )
        advice = advice.model_copy(update={"tasks": tasks})
        found = breaches(heats.tasks, rig.state.schedules.rules, advice, started)
        assert [breach for breach in found if not breach.settled] == [], period
    assert rig.audit("schedule.levelled")
    waiting = rig.wait_for(rig.actions.plans.propose(OPERATOR, WhatIf(asus_out=("ASU2",))))
    unapproved = rig.state.schedules.expected(rig.clock.now(), waiting.id, "4")
    assert all(blow.begun or blow.start == blow.listed_start for blow in unapproved)
    approved = rig.state.schedules.expected(rig.clock.now(), waiting.id, "4", once_approved=True)
    assert approved[-1].start > unapproved[-1].start + HOUR
    share = rig.state.schedules.following
    assert share > 0.6
    rig.restart()
    rig.step()
    assert rig.state.schedules.following == share


@pytest.mark.parametrize("schedules", ["levelled", "makespan"])
def test_a_restart_moves_no_task(make_rig, monkeypatch, schedules):
    rig = make_rig(steel_shop={"schedules": schedules})
    ignore_advice(rig, monkeypatch)
    rig.approve()
    for minutes in (20, 15):
        rig.run(2 * PERIOD, PERIOD)
        rig.plant.delay_heats(minutes)
    rig.run(2 * PERIOD, PERIOD)
    rig.plant.cancel_heat()
    rig.step(7 * MINUTE)
    before = rig.views.schedules.task_times()
    assert before.levelled == (schedules == "levelled")
    rig.restart()
    rig.step()
    assert rig.views.schedules.task_times() == before


def test_no_advice_changes_while_writing_is_stopped(rig):
    rig.approve()
    rig.actions.switches.stop(OPERATOR, "a drill")
    rig.run(3 * HOUR, HOUR)
    assert not rig.audit("schedule.levelled")
    rig.actions.switches.resume(OPERATOR, "it is over")
    rig.step(MINUTE)
    assert rig.audit("schedule.levelled")


def test_a_failed_levelling_is_alarmed_and_the_advice_stands(rig):
    rig.approve()
    given = {key: task.start for key, task in served(rig).items() if not task.started}
    rig.ports.planning_worker.broken.add("run_retiming")
    rig.run(2 * HOUR, HOUR)
    assert ("solver_failed", "schedule") in rig.alarms()
    assert given.items() <= {key: task.start for key, task in served(rig).items()}.items()


def test_after_a_trip_the_late_casts_are_named_and_keeping_time_is_on_offer(rig):
    rig.approve()
    rig.plant.trip("ASU2")
    rig.run(2 * MINUTE, 30)
    view = rig.views.plans.stored(rig.waiting()[0].id)
    schedules = {option.schedule.number: option.schedule for option in view.options}
    assert (view.schedule, schedules[5].late_casts) == (4, ())
    [note] = [note for note in view.notes if "delays steel" in note]
    assert all(f"cast {late.cast} by" in note for late in schedules[4].late_casts)
    assert any("does not count on those delays" in note for note in view.notes)


def test_a_capacity_that_makes_casts_late_is_used_only_when_it_is_asked_for(make_rig):
    rig = make_rig(steel_shop={"capacities": [2, 4, 5]})
    view = rig.views.plans.stored(rig.waiting()[0].id)
    assert "Schedule 5 is used because it restricts the steel shop least." in view.explanation
    asked = rig.wait_for(rig.actions.plans.propose(OPERATOR, WhatIf(schedule=2)))
    assert any("Schedule 2 is behind" in note for note in rig.views.plans.stored(asked.id).notes)


def test_the_unchanged_timetable_is_offered_where_every_capacity_makes_casts_late(make_rig):
    rig = make_rig(steel_shop={"capacities": [2]})
    proposal = rig.state.plans.proposal(rig.approve().id)
    assert (list(proposal.schedules), proposal.plan.scenario) == (["own", "2"], "own")
    rig.run(3 * HOUR, 2 * PERIOD)
    assert all(task.start == task.planned_start for task in served(rig).values())
    assert "schedule" not in rig.written() != set()
    assert rig.alarms() <= {("loss_ahead", "")}


@pytest.mark.parametrize("file", [None, "heats.csv"])
def test_one_meter_for_the_whole_shop_raises_no_alarm(make_rig, monkeypatch, file):
    def with_one_meter(plant, readings=SimulatedPlant.readings):
        read = readings(plant)
        return read | {"shop.flow": sum(read[f"{name}.flow"] for name in CONVERTERS)}

    monkeypatch.setattr(SimulatedPlant, "readings", with_one_meter)
    monkeypatch.setitem(ALL_TAGS, "shop.flow", ALL_TAGS["DC1.flow"])
    meter = {"name": "shop", "flow": {"node": "ns=2;s=Shop.Flow", "unit": "Nm3/min"}}
    rig = make_rig(heat_plan={"file": file}, converters=[meter])
    rig.approve()
    rig.run(HOUR)
    assert rig.alarms() <= {("loss_ahead", "")}
    assert (rig.views.schedules.in_force() is None) == (file is None)


@pytest.mark.parametrize(("delay_minutes", "is_answered"), [(2, False), (25, True)])
def test_trim_answers_a_long_hold_up_within_the_period(rig, delay_minutes, is_answered):
    rig.approve()
    rig.run(HOUR + MINUTE)
    began = rig.parts.trimmer.outlook
    rig.plant.delay_heats(delay_minutes)
    rig.run(8 * MINUTE, MINUTE)
    outlook = rig.parts.trimmer.outlook
    assert outlook.horizon == began.horizon
    assert (outlook.made_at > began.made_at) is is_answered
    assert (sum(outlook.supply_nm3_h[:4]) < sum(began.supply_nm3_h[:4])) is is_answered
