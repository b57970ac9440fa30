"""Orders to the works' ASU2, which is run by hand, followed on the simulated plant."""

from dataclasses import replace

import pytest

from oxyplan.errors import ForbiddenError, NotFoundError, RefusedError
from oxyplan.safety.lifecycle import WhatIf
from oxyplan.safety.roles import Actor, Role
from oxyplan_adapters.commissioning import _check_loops
from oxyplan_adapters.demo.rehearsal import rehearsal_config
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import simulated_site
from oxyplan_adapters.simulator.works import WORKS
from tests.support.rig import HOUR, MINUTE, MORNING, OPERATOR, PERIOD, Rig

SITE = simulated_site("opc.tcp://127.0.0.1:4840", WORKS)


def works(folder, mode="automatic", **tables):
    tables.setdefault("heat_plan", {"file": None})
    tables["control"] = {"mode": mode} | tables.get("control", {})
    rig = Rig(folder, simulated=SimulatedPlant(MORNING, WORKS), **tables)
    rig.step(1)
    rig.step(MINUTE - 1)
    return rig


def short_of_oxygen(rig):
    """With ASU3 out, ASU2 is needed at its maximum. Returns the instruction."""
    rig.plant.trip("ASU3")
    rig.step(4 * MINUTE)
    [order] = rig.views.orders.waiting()
    return order


@pytest.fixture
def rig(tmp_path):
    with works(tmp_path) as rig:
        yield rig


def flow(rig):
    return rig.state.readings.image().values["ASU2.flow"]


def state_of(rig, order):
    return next(each.state for each in rig.views.orders.recent() if each.id == order.id)


def run_until(rig, time):
    rig.run(time - rig.clock.now())


@pytest.mark.parametrize("mode", ["advisory", "supervised", "automatic"])
def test_every_mode_gives_a_round_instruction_that_waits_for_a_person(tmp_path, mode):
    with works(tmp_path, mode) as rig:
        order = short_of_oxygen(rig)
        assert order.instruction == f"Ask ASU2 for 26,000 Nm³/h from 06:30, because {order.reason}."
        assert "more would be made up from liquid" in order.reason
        assert (order.start, order.confirm_by) == (MORNING + 2 * PERIOD, MORNING + PERIOD)
        status = rig.views.status.now()
        assert status.orders == (order,)
        loop = next(each for each in status.loops if each.name == "ASU2")
        assert (loop.controller, loop.wanted) == ("by hand", None)
        rig.step(5 * MINUTE)
        assert rig.views.orders.waiting() == (order,)


def test_a_confirmed_order_is_counted_on_and_seen_through_a_restart(rig):
    order = short_of_oxygen(rig)
    with pytest.raises(ForbiddenError):
        rig.actions.orders.confirm(Actor("visitor", Role.VIEWER), order.id)
    with pytest.raises(NotFoundError):
        rig.actions.orders.confirm(OPERATOR, 99)
    confirmed = rig.actions.orders.confirm(OPERATOR, order.id)
    assert rig.actions.orders.confirm(OPERATOR, order.id) == confirmed
    rig.step()
    assert [loop.wanted for loop in rig.views.status.now().loops][1] == 26_000
    # Its ramp is 750 Nm³/h a period.
    expected = rig.views.status.now().outlook.setpoints["ASU2"][:4]
    assert [each - expected[0] for each in expected] == pytest.approx([0, 0, 750, 1500])

    run_until(rig, order.start + PERIOD)
    rig.restart(down_seconds=10 * MINUTE)
    assert state_of(rig, order) == "confirmed"
    run_until(rig, order.start + 7 * PERIOD)
    assert (state_of(rig, order), flow(rig)) == ("carried_out", pytest.approx(26_000, rel=0.02))
    trail = [(e.action, e.actor) for e in rig.audit("asu_order.") if e.data["order_id"] == order.id]
    assert trail == [
        ("asu_order.waiting", "oxyplan"),
        ("asu_order.confirmed", OPERATOR.name),
        ("asu_order.carried_out", "oxyplan"),
    ]
    assert not [entry for entry in rig.audit("alarm.raised") if "order_overdue" in entry.subject]
    assert "ASU2" not in rig.written()


def test_an_unanswered_instruction_lapses_and_the_asking_then_slows_down(rig):
    order = short_of_oxygen(rig)
    run_until(rig, order.confirm_by + 5 * MINUTE)
    with pytest.raises(RefusedError, match="not confirmed by 06:15"):
        rig.actions.orders.confirm(OPERATOR, order.id)
    run_until(rig, MORNING + HOUR)
    asked = [each for each in rig.views.orders.recent() if each.id >= order.id]
    assert [each.state for each in asked] == ["lapsed", "lapsed"]
    rig.run(PERIOD)
    assert len(rig.views.orders.waiting()) == 1
    assert flow(rig) == pytest.approx(22_000, rel=0.02)


def test_a_declined_instruction_stays_away_for_an_hour_across_a_restart(rig):
    order = short_of_oxygen(rig)
    declined = rig.actions.orders.decline(OPERATOR, order.id, "a valve is being changed")
    assert rig.actions.orders.decline(OPERATOR, order.id, "again") == declined
    with pytest.raises(RefusedError, match="a valve is being changed"):
        rig.actions.orders.confirm(OPERATOR, order.id)
    rig.restart()
    rig.run(55 * MINUTE)
    assert rig.views.orders.recent()[0] == declined
    rig.run(PERIOD)
    assert rig.views.orders.waiting()[0].asked_at == MORNING + 75 * MINUTE


def test_a_missed_order_is_an_alarm_until_the_operator_begins(rig):
    rig.plant.miss_orders("ASU2")
    order = short_of_oxygen(rig)
    rig.actions.orders.confirm(OPERATOR, order.id)
    run_until(rig, order.start + 25 * MINUTE)
    assert ("order_overdue", "ASU2") not in rig.alarms()
    rig.run(10 * MINUTE)
    rig.restart()
    rig.step(1)
    rig.step(MINUTE - 1)
    assert ("order_overdue", "ASU2") in rig.alarms()
    assert rig.views.status.now().outlook.setpoints["ASU2"][:4] == pytest.approx(
        [flow(rig)] * 4, rel=0.02
    )

    rig.plant.miss_orders("ASU2", False)
    rig.plant.order("ASU2", order.value_nm3_h)
    rig.run(35 * MINUTE)
    assert (state_of(rig, order), ("order_overdue", "ASU2") in rig.alarms()) == ("confirmed", False)


def test_cancelling_an_overdue_order_ends_its_alarm(rig):
    rig.plant.miss_orders("ASU2")
    order = short_of_oxygen(rig)
    rig.actions.orders.confirm(OPERATOR, order.id)
    run_until(rig, order.start + 35 * MINUTE)
    assert rig.actions.orders.decline(OPERATOR, order.id, "he cannot").state == "cancelled"
    rig.step()
    assert "order_overdue" not in [alarm.code for alarm in rig.views.status.now().alarms]


def test_a_move_that_nobody_asked_for_is_planned_from(rig):
    rig.plant.order("ASU2", 20_000)
    rig.run(HOUR + 4 * MINUTE, 4 * MINUTE)
    assert rig.views.status.now().outlook.setpoints["ASU2"][0] == pytest.approx(20_000, rel=0.02)
    assert not {code for code, subject in rig.alarms() if subject == "ASU2"}


def test_its_own_trip_ends_its_orders(rig):
    order = short_of_oxygen(rig)
    rig.actions.orders.confirm(OPERATOR, order.id)
    rig.plant.trip("ASU2")
    rig.run(PERIOD)
    assert (state_of(rig, order), rig.views.status.now().orders) == ("cancelled", ())


def test_an_instruction_is_withdrawn_once_the_asu_is_no_longer_run_by_hand(rig):
    order = short_of_oxygen(rig)
    rig.restart(asus=[{k: v for k, v in asu.items() if k != "by_hand"} for asu in SITE["asus"]])
    rig.step(MINUTE)
    assert (state_of(rig, order), rig.views.orders.waiting()) == ("withdrawn", ())


def test_with_trim_off_the_plan_counts_on_no_new_order(tmp_path):
    with works(tmp_path, control={"trim": False}) as rig:
        assert short_of_oxygen(rig).value_nm3_h == 26_000
        assert rig.state.plans.proposal(rig.views.status.now().active_plan.id).plan.orders == ()


def unwired(units):
    return [{k: v for k, v in u.items() if k not in ("setpoint", "remote")} for u in units]


@pytest.mark.parametrize("mode", ["advisory", "supervised"])
def test_a_plant_with_no_remote_loop_gets_orders_and_no_other_demands(tmp_path, mode):
    tables = {
        "asus": unwired(SITE["asus"]),
        "furnaces": [each | {"min_rate": 1, "max_rate": 1} for each in unwired(SITE["furnaces"])],
        "control": {"heartbeat": None},
        "heat_plan": {"file": "heats.csv"},
        "steel_shop": {"most_move_minutes": 0},
    }
    with works(tmp_path, mode, **tables) as rig:
        rig.run(PERIOD - MINUTE, 7 * MINUTE)
        status = rig.views.status.now()
        assert (status.waiting, status.not_ready) == ((), ())
        assert {code for code, _ in rig.alarms()} <= {"loss_ahead"}
        rig.actions.orders.confirm(OPERATOR, short_of_oxygen(rig).id)
        rig.run(2 * HOUR)
        assert flow(rig) > 25_000
        assert not rig.plant.writes


def test_each_change_of_an_order_goes_to_influxdb(rig, monkeypatch):
    points = []
    monkeypatch.setattr(rig.state.journal, "record", points.extend)
    order = rig.actions.orders.confirm(OPERATOR, short_of_oxygen(rig).id)
    fields = {"order_id": order.id, "value_nm3_h": 26_000, "start_s": order.start}
    assert [(p.tags, p.fields) for p in points if p.measurement == "asu_order"] == [
        ({"unit": "ASU2", "state": state}, fields) for state in ("waiting", "confirmed")
    ]


def test_with_its_flow_unknown_a_confirmed_order_is_assumed_and_not_judged(rig):
    order = rig.actions.orders.confirm(OPERATOR, short_of_oxygen(rig).id)
    image = rig.state.readings.image()
    values = {key: value for key, value in image.values.items() if key != "ASU2.flow"}
    blind = replace(image, values=values, now=order.start + 3 * PERIOD)
    rig.parts.order_desk.watch(blind)
    assert state_of(rig, order) == "confirmed"
    assumed = rig.state.constraints.snapshot(blind, WhatIf()).positions["ASU2"]
    assert assumed == pytest.approx(flow(rig) + 3 * 750)


def test_check_says_what_is_true_of_each_unit_without_a_setpoint(tmp_path):
    asus = unwired(SITE["asus"])
    asus[2] |= {"min_nm3_h": 18_000, "max_nm3_h": 18_000}
    config = rehearsal_config(tmp_path, WORKS, asus=asus)
    found = {finding.subject: finding for finding in _check_loops(config)}
    assert "advised in advisory mode, and otherwise left as it is" in found["ASU1"].detail
    assert "`by_hand`" in found["ASU1"].remedy
    assert "steps of 1,000 Nm³/h" in found["ASU2"].detail
    assert "cannot be adjusted" in found["ASU3"].detail == found["BF2"].detail
    assert [name for name, finding in found.items() if finding.remedy] == ["ASU1"]


def test_an_asu_of_fixed_load_is_planned_trimmed_and_costed(tmp_path):
    priced = simulated_site("opc.tcp://127.0.0.1:4840", WORKS, economics=True)
    tables = {name: priced[name] for name in ("asus", "economics", "liquid", "vent")}
    del tables["asus"][1]["by_hand"]
    tables["asus"][1] |= {"min_nm3_h": 22_000, "max_nm3_h": 22_000}
    tables["economics"]["asus"]["ASU2"]["power"] = [[22_000, 13_700]]
    with Rig(
        tmp_path,
        simulated=SimulatedPlant(MORNING, WORKS, liquid=True),
        control={"mode": "automatic"},
        heat_plan={"file": None},
        **tables,
    ) as rig:
        rig.step(1)
        rig.run(3 * PERIOD)
        status = rig.views.status.now()
        assert status.outlook.setpoints["ASU2"][-1] == pytest.approx(22_000, rel=0.02)
        assert not {code for code, _ in rig.alarms()} & {"internal_error", "solver_failed"}
        assert rig.views.savings.total(MORNING, status.now) is not None
