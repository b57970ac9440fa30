"""The service on the simulated works: a compressor's trip, its planned stop, advice, and costs."""

import re

import pytest

from oxyplan.plant.accounts import Account
from oxyplan.safety.alarms import Code
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import simulated_site
from oxyplan_adapters.simulator.works import WORKS
from tests.support.rig import HOUR, MINUTE, MORNING, OPERATOR, PERIOD

PRICED = simulated_site("", WORKS, economics=True)


@pytest.fixture
def works(make_rig):
    def make(plant=None, **tables):
        priced = {key: PRICED[key] for key in ("liquid", "vent", "economics")}
        rig = make_rig(
            simulated=plant or SimulatedPlant(MORNING, WORKS, liquid=True), **priced | tables
        )
        rig.approve()
        return rig

    return make


def planned_flows(rig, name):
    return rig.views.plans.stored(rig.waiting()[0].id).links_nm3_h[name]


def advice(rig):
    return {each.name: each for each in rig.parts.trimmer.outlook.compressor_advice}


def test_a_trip_sounds_and_is_planned_around_until_its_expected_return(works):
    rig = works()
    rig.plant.trip("OC2")
    rig.step(MINUTE)
    assert ("asu_out", "OC2") in rig.alarms()
    assert not any(planned_flows(rig, "OC2"))
    assert "OC2" not in advice(rig)
    rig.restart()
    rig.step(MINUTE)
    assert ("asu_out", "OC2") in rig.alarms()
    rig.actions.stops.expect_back(OPERATOR, "OC2", MORNING + 2 * HOUR)
    rig.run(5 * MINUTE, MINUTE)
    flows = planned_flows(rig, "OC2")
    assert not any(flows[:8])
    assert all(flows[10:20])
    rig.plant.restart("OC2")
    rig.run(10 * MINUTE)
    assert ("asu_out", "OC2") not in rig.alarms()


def test_a_planned_stop_is_planned_for_and_sounds_no_alarm(works):
    rig = works()
    rig.actions.stops.declare(OPERATOR, "OC1", MORNING + PERIOD, MORNING + HOUR, 0, "filter")
    rig.step(MINUTE)
    assert [bool(flow) for flow in planned_flows(rig, "OC1")[:5]] == [
        True,
        False,
        False,
        False,
        True,
    ]
    rig.run(PERIOD)
    rig.plant.stop_compressor("OC1")
    rig.step(MINUTE)
    assert ("asu_out", "OC1") not in rig.alarms()


def test_declaring_a_stop_afterwards_ends_the_alarm_of_a_compressor_that_was_idled(works):
    rig = works()
    rig.plant.stop_compressor("OC1")
    rig.step(MINUTE)
    assert ("asu_out", "OC1") in rig.alarms()
    rig.actions.stops.declare(OPERATOR, "OC1", MORNING, MORNING + HOUR, 0, "not needed")
    rig.run(5 * MINUTE, MINUTE)
    assert ("asu_out", "OC1") not in rig.alarms()


def test_a_shortage_that_no_valve_can_cover_is_warned_of_ahead(works):
    rig = works(letdowns=[PRICED["letdowns"][0] | {"max_nm3_h": 10_000}])
    rig.actions.stops.declare(OPERATOR, "ASU1", MORNING + HOUR, MORNING + 2 * HOUR, 0, "repair")
    rig.step(MINUTE)
    message = rig.state.alarms.active(Code.LOSS_AHEAD, "LP").message
    assert re.search(r"LP will be 1\d,\d00 Nm³ short from 07:00", message)


def test_advice_to_stop_is_not_counted_on_and_once_taken_the_rest_time_holds(works):
    """With the shop held back for hours, the compressors only recycle."""
    plant = SimulatedPlant(MORNING, WORKS, liquid=True)
    plant.delay_heats(600)
    resting = [each | {"min_down_hours": 2} for each in PRICED["compressors"]]
    rig = works(plant, compressors=resting)
    for _ in range(12):
        if due := [a for a in advice(rig).values() if a.start <= rig.clock.now()]:
            break
        rig.run(PERIOD)
    ((name, action),) = [(each.name, each.action) for each in due]
    assert action == "stop"
    links = rig.parts.trimmer.outlook.links_nm3_h
    assert links["OC1"] == links["OC2"]
    plant.stop_compressor(name)
    rig.step(MINUTE)
    stopped_at = rig.clock.now()
    assert ("asu_out", name) not in rig.alarms()
    rig.restart()
    plant.trip("ASU3")
    rig.run(PERIOD)
    rig.approve()
    started = advice(rig).get(name)
    assert started is None or started.start >= stopped_at + 2 * HOUR
    assert rig.state.units.compressors.switched_at(name) == stopped_at


def test_a_spare_is_no_trip_and_should_be_started_when_the_spheres_need_it(works):
    plant = SimulatedPlant(MORNING, WORKS, liquid=True)
    plant.stop_compressor("OC2")
    plant.trip("ASU3")
    rig = works(plant)
    assert ("asu_out", "OC2") not in rig.alarms()
    assert advice(rig)["OC2"].text.startswith("OC2 should be started")


def test_the_reported_cost_is_the_plants_own_through_a_compressors_trip(works):
    rig = works()
    rig.run(HOUR)
    rig.plant.trip("OC1")
    rig.run(2 * HOUR)
    periods = rig.ports.store.periods(0, rig.clock.now())
    reported = Account.total(period.accounts.actual for period in periods)
    assert len(periods) == 12
    assert reported.power_cost == pytest.approx(rig.plant.accounts.power, rel=0.002)
    assert reported.cost == pytest.approx(rig.plant.accounts.cost, rel=0.005)
