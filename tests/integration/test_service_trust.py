"""Trust in a reading is earned after each start or gap, and a doubt ends only on evidence."""

from contextlib import contextmanager

import pytest

from oxyplan.errors import RefusedError
from oxyplan.safety.image import Image
from oxyplan.safety.lifecycle import WhatIf
from oxyplan_adapters.simulator.direct import DirectLink
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import economics_table, liquid_tables, simulated_site
from oxyplan_adapters.simulator.works import WORKS
from tests.support.misreadings import Misreadings, without_readbacks
from tests.support.rig import HOUR, MINUTE, MORNING, OPERATOR, PERIOD, Rig

LEVEL, RAMP = "holder.level", 1_200
LOOPS = {"ASU1", "ASU2", "BF1", "BF2"}


@pytest.fixture(autouse=True)
def _as_over_a_network(monkeypatch):
    monkeypatch.setattr(DirectLink, "known_live", False, raising=False)


@contextmanager
def running(folder, **tables):
    plant, control = {"horizon_periods": 8}, {"mode": "automatic"}
    with Rig(folder, plant=plant, control=control, heat_plan={"file": None}, **tables) as rig:
        rig.misread = Misreadings(rig.plant)
        rig.step()
        rig.step(1)
        rig.step(PERIOD - 1)
        yield rig


@pytest.fixture
def rig(tmp_path):
    with running(tmp_path) as rig:
        yield rig


@pytest.fixture
def blind_rig(tmp_path):
    with running(tmp_path, **without_readbacks()) as rig:
        rig.misread.command_only(*LOOPS)
        yield rig


def restart(rig, down_seconds=30):
    rig.restart(down_seconds=down_seconds)
    rig.step()


def written_in(rig, seconds, step=300):
    writes = rig.plant.write_count
    rig.run(seconds, step)
    return rig.written(writes)


def truth(rig, key):
    return rig.plant.readings()[key]


def steered(rig):
    return {loop for loop in LOOPS if rig.controller(loop) == "plan"}


def alarms_raised(rig, code):
    return sum(entry.subject == code for entry in rig.audit("alarm.raised"))


@pytest.mark.parametrize(("down_seconds", "within_seconds"), [(0, 1), (3 * HOUR, 2 * MINUTE)])
def test_a_sound_plant_is_soon_back_in_control(rig, down_seconds, within_seconds):
    beat = truth(rig, "heartbeat.counter")
    restart(rig, down_seconds)
    assert (steered(rig), truth(rig, "heartbeat.counter")) == (set(), beat)
    assert rig.views.health.not_ready()
    rig.step(within_seconds)
    assert (steered(rig), rig.views.health.not_ready()) == (LOOPS, [])
    assert not {code for code, _ in rig.alarms()} & {"level_unknown", "signal_bad", "link_down"}


@pytest.mark.parametrize("stuck_while_down", [False, True])
@pytest.mark.parametrize(("loop", "value"), [("ASU1", 61_000), ("BF2", 0.85)])
def test_a_stuck_readback_is_never_ramped_from(rig, loop, value, stuck_while_down):
    writes, rig.misread[f"{loop}.setpoint"] = rig.plant.write_count, value
    if not stuck_while_down:
        rig.run(PERIOD)
    restart(rig, 20 * MINUTE)
    rig.run(HOUR)
    assert loop not in rig.written(writes)
    assert ("signal_bad", f"{loop}.setpoint") in rig.alarms()
    with pytest.raises(RefusedError, match="must be repaired"):
        rig.actions.confirmations.confirm(OPERATOR, loop, truth(rig, f"{loop}.setpoint"))
    rig.misread.clear()
    rig.run(2 * MINUTE, MINUTE)
    assert loop in steered(rig)


def test_a_readback_that_is_wrong_from_the_very_first_start_is_bounded_by_the_flow(tmp_path):
    with Rig(tmp_path, plant={"horizon_periods": 8}, control={"mode": "automatic"}) as rig:
        Misreadings(rig.plant)["ASU1.setpoint"] = 61_000
        rig.step()
        rig.run(2 * PERIOD)
        rig.actions.overrides.set(OPERATOR, "ASU1", 80_000, 60, "test")
        rig.run(PERIOD)
        assert "ASU1" not in rig.written()
        assert {("not_following", "ASU1"), ("write_refused", "ASU1")} <= rig.alarms()


@pytest.mark.parametrize("gap", ["restart", "long restart", "bad quality"])
def test_a_level_of_zero_is_not_believed_after_a_gap(rig, gap):
    rig.plant.spoil(LEVEL)
    rig.misread[LEVEL] = 0
    if gap == "bad quality":
        rig.run(20 * MINUTE)
    rig.plant.spoil(LEVEL, False)
    writes = rig.plant.write_count
    if gap != "bad quality":
        restart(rig, 30 if gap == "restart" else 3 * HOUR)
    rig.run(HOUR)
    assert (rig.written(writes), ("level_unknown", "") in rig.alarms()) == (set(), True)
    rig.misread.clear()
    rig.run(3 * MINUTE, 20)
    assert steered(rig) == LOOPS


def test_a_frozen_level_stays_in_doubt_until_it_follows_the_flows(rig):
    rig.misread.freeze(LEVEL)
    while ("level_unknown", "") not in rig.alarms():
        rig.step(MINUTE)
    writes = rig.plant.write_count
    rig.run(2 * HOUR, 2 * MINUTE)
    restart(rig, HOUR)
    rig.run(2 * HOUR, 2 * MINUTE)
    assert (rig.written(writes), alarms_raised(rig, "level_unknown")) == (set(), 1)
    rig.misread.clear()
    rig.run(HOUR, MINUTE)
    assert ("level_unknown", "") not in rig.alarms()


def test_a_person_can_vouch_for_a_level_only_as_it_reads(rig):
    rig.misread[LEVEL] = lambda level: level / 2
    rig.run(10, 5)
    restart(rig)
    rig.step(5)
    assert rig.views.status.now().confirmable == ("holder",)
    with pytest.raises(RefusedError, match="must be repaired"):
        rig.actions.confirmations.confirm(OPERATOR, "holder", truth(rig, LEVEL))
    rig.actions.confirmations.confirm(OPERATOR, "holder", truth(rig, LEVEL) / 2)
    rig.step(1)
    assert steered(rig) == LOOPS
    assert rig.audit("reading.confirmed")[0].actor == OPERATOR.name


def test_a_doubt_does_not_pass_to_another_instrument(rig):
    rig.misread[LEVEL] = 10_000
    rig.run(10, 5)
    assert ("level_unknown", "") in rig.alarms()
    rig.misread.clear()
    rig.restart(down_seconds=HOUR, holder={"level": {"node": "i=1", "unit": "%", "full_nm3": 60e3}})
    rig.run(2, 1)
    assert steered(rig) == LOOPS


@pytest.mark.parametrize("stopped_while_down", [False, True])
def test_a_restart_against_a_stopped_controller_stays_silent_and_says_so(rig, stopped_while_down):
    rig.run(30, 1)
    if stopped_while_down:
        rig.plant.advance(PERIOD)
        rig.clock.advance(PERIOD)
    rig.misread.freeze()
    if not stopped_while_down:
        rig.run(30, 1)
    before = rig.plant.write_count, truth(rig, "heartbeat.counter")
    restart(rig)
    for seconds in (1, 1, 60, 90, PERIOD):
        rig.step(seconds)
        assert rig.views.health.not_ready()
    assert (rig.plant.write_count, truth(rig, "heartbeat.counter")) == before
    assert ("link_down", "") in rig.alarms()
    rig.misread.clear()
    rig.run(3, 1)
    assert steered(rig) == LOOPS


def test_a_tag_with_its_own_limit_stays_frozen_over_a_restart(tmp_path):
    flow = {"node": "i=1", "unit": "Nm3/h", "frozen_seconds": 400}
    with running(tmp_path, users=[{"name": "other", "nominal_nm3_h": 6_400, "flow": flow}]) as rig:
        rig.misread.freeze("other.flow")
        rig.run(PERIOD)
        restart(rig)
        rig.run(MINUTE, 20)
        assert "other.flow" in rig.state.readings.image().faults


@pytest.mark.parametrize("while_down", [False, True])
@pytest.mark.parametrize(
    ("loop", "share", "ramp"), [("ASU1", 0.88, RAMP), ("ASU1", 0.98, RAMP), ("BF2", 0.88, 0.02)]
)
def test_a_move_that_the_node_missed_holds_the_loop_until_a_person_confirms_it(
    blind_rig, loop, share, ramp, while_down
):
    rig, key = blind_rig, f"{loop}.setpoint"
    value, writes = share * truth(rig, key), rig.plant.write_count
    rig.plant.move(loop, value)
    if not while_down:
        rig.step(10)
    rig.plant.set_remote(loop, True)
    if while_down:
        restart(rig, 2)
    rig.run(2 * PERIOD, 100)
    restart(rig, HOUR)
    rig.run(2 * PERIOD)
    assert loop not in rig.written(writes)
    assert ("setpoint_unconfirmed", loop) in rig.alarms()
    with pytest.raises(RefusedError, match="missed a move"):
        rig.actions.overrides.set(OPERATOR, loop, value, 60, "test")

    rig.actions.confirmations.confirm(OPERATOR, loop, value)
    rig.actions.overrides.set(OPERATOR, loop, 1.1 * value, 60, "test")
    rig.step(1)
    assert truth(rig, key) == pytest.approx(value + ramp)
    rig.run(PERIOD)
    assert truth(rig, key) == pytest.approx(value + 2 * ramp)
    assert not {code for code, _ in rig.alarms()} & {"setpoint_unconfirmed", "signal_bad"}


def test_with_no_readback_a_sound_plant_is_back_in_control_within_a_period(blind_rig):
    restart(blind_rig, PERIOD)
    assert written_in(blind_rig, 8 * MINUTE, MINUTE) <= {"schedule"}
    blind_rig.run(2 * MINUTE, MINUTE)
    assert steered(blind_rig) == LOOPS


def test_meters_that_disagree_for_hours_raise_a_warning_that_names_the_likely_one(tmp_path):
    with running(tmp_path) as rig:
        rig.run(HOUR, PERIOD)
        rig.misread["BF1.flow"] = lambda flow: flow - 8_000
        rig.run(3 * HOUR, PERIOD)
        restart(rig, HOUR)
        rig.step(PERIOD)
        (alarm,) = (a for a in rig.state.alarms.listed() if a.code == "meters_disagree")
        assert alarm.active
        assert alarm.message.endswith("The likely cause is the meter of BF1.")
        rig.misread.clear()
        rig.run(3 * HOUR, PERIOD)
        assert ("meters_disagree", "") not in rig.alarms()


def test_an_asu_that_returns_is_planned_from_its_flow_and_needs_one_approval(tmp_path):
    with Rig(tmp_path) as rig:
        rig.step()
        rig.step(1)
        rig.approve()
        rig.actions.overrides.set(OPERATOR, "ASU2", 80_000, 100, "to its maximum")
        rig.run(105 * MINUTE)
        rig.plant.trip("ASU2")
        rig.step(MINUTE)
        rig.approve()
        rig.run(20 * MINUTE)
        rig.plant.restart("ASU2")
        while ("asu_out", "ASU2") in rig.alarms():
            rig.step(MINUTE)
        flow, plan = truth(rig, "ASU2.flow"), rig.state.plans.proposal(rig.waiting()[0].id)
        assert plan.setpoints()["ASU2"][0] == pytest.approx(flow + RAMP)
        approved = rig.approve()
        rig.run(HOUR, MINUTE)
        assert (alarms_raised(rig, "not_following"), rig.controller("ASU2")) == (0, "plan")
        assert (rig.state.plans.active(rig.clock.now()).id, rig.waiting()) == (approved.id, [])


def test_a_tank_that_reads_empty_holds_the_liquefier_until_a_person_confirms_it(tmp_path):
    plant = SimulatedPlant(MORNING, liquid=True)
    with running(tmp_path, simulated=plant, economics=economics_table(), **liquid_tables()) as rig:
        writes, rig.misread["liquid tank.level"] = plant.write_count, 0
        restart(rig, HOUR)
        rig.run(PERIOD)
        assert "liquefier" not in rig.written(writes)
        assert ("signal_bad", "liquid tank.level") in rig.alarms()
        counted_on = rig.state.constraints.tank_nm3(rig.state.readings.image())
        assert counted_on == pytest.approx(plant.liquid.tank_nm3, rel=0.05)
        with pytest.raises(RefusedError, match="must be repaired"):
            rig.actions.confirmations.confirm(OPERATOR, "liquid tank", plant.liquid.tank_nm3)
        rig.actions.confirmations.confirm(OPERATOR, "liquid tank", 0)
        rig.step(1)
        assert rig.controller("liquefier") == "plan"


def test_what_trim_worked_out_without_a_second_level_is_not_written_when_that_returns(tmp_path):
    store = {"min_nm3": 1_000, "target_nm3": 5_000, "max_nm3": 9_000}
    gauge = {"node": "i=1", "unit": "Nm3"}
    headers = [simulated_site("", WORKS)["headers"][0] | store | {"level": gauge}]
    with Rig(tmp_path, simulated=SimulatedPlant(MORNING, WORKS), headers=headers) as rig:
        blind = Image(MORNING, {}, {"LP.level": "its quality is not good"}, None)
        paused = rig.state.constraints.snapshot(blind, WhatIf()).paused
        assert set(paused) == set(rig.state.setup.loops)
