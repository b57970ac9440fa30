"""Readings, alarms and totals on a works with two pressure levels."""

import pytest

from oxyplan.plant.site import Site
from oxyplan.safety.image import Image
from oxyplan.safety.signal_validation.validator import SignalValidator
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import simulated_site
from oxyplan_adapters.simulator.works import WORKS
from tests.support.rig import HOUR, MINUTE, MORNING, Rig

METERED = simulated_site("", WORKS)
# The same works with no meter on a compressor, the valve or the vent.
BARE = {
    "headers": [{"name": "LP"}],
    **{
        table: [
            {key: value for key, value in link.items() if key != "flow"} for link in METERED[table]
        ]
        for table in ("compressors", "letdowns")
    },
}
each_wiring = pytest.mark.parametrize("wiring", [{}, BARE], ids=["metered", "bare"])


def doubts_while(plant, wiring, minutes, events, misread=lambda values: values):
    site = Site.model_validate({k: v for k, v in (METERED | wiring).items() if k != "opcua"})
    validator, doubted = SignalValidator(site), set()
    for minute in range(minutes):
        events.get(minute, lambda: None)()
        plant.advance(MINUTE)
        values = misread({k: v for k, v in plant.readings().items() if k in site.signals})
        validator.update(values, MINUTE)
        doubted |= validator.apply(Image(0, values, {}, None)).faults.keys()
    return doubted


@each_wiring
def test_no_true_reading_is_doubted_through_trips_of_an_asu_and_of_the_compressors(wiring):
    plant = SimulatedPlant(MORNING, WORKS)
    events = {
        60: lambda: plant.trip("OC1"),
        120: lambda: plant.trip("OC2"),
        240: lambda: (plant.restart("OC1"), plant.restart("OC2")),
        400: lambda: plant.trip("ASU1"),
        500: lambda: plant.restart("ASU1"),
        700: lambda: plant.delay_heats(200),
    }
    assert doubts_while(plant, wiring, 1_200, events) == set()
    assert min(plant.made_up_nm3, *plant.vented_nm3_by_header.values()) > 0


@each_wiring
@pytest.mark.parametrize(("key", "value"), [("ASU1.flow", 0), ("holder.level", 70_000)])
def test_a_dead_meter_at_low_pressure_and_a_frozen_gauge_are_found(wiring, key, value):
    plant = SimulatedPlant(MORNING, WORKS)
    misread = lambda values: values | ({key: value} if plant.now > MORNING + 600 else {})  # noqa: E731
    assert key in doubts_while(plant, wiring, 120, {}, misread)


@each_wiring
def test_gas_vented_at_low_pressure_is_alarmed_and_booked_to_its_header(tmp_path, wiring):
    plant, quiet = SimulatedPlant(MORNING, WORKS), {"mode": "advisory"}
    with Rig(tmp_path, simulated=plant, control=quiet, heat_plan={"file": None}, **wiring) as rig:
        rig.ports.planning_worker.broken.add("run_plan")
        rig.step()
        plant.trip("OC1")
        plant.trip("OC2")
        plant.trip("ASU3")
        rig.run(3 * HOUR)
        periods, status = rig.ports.store.periods(0, rig.clock.now()), rig.views.status.now()
        alarms = {a.code: a for a in rig.state.alarms.listed()}
    vented = sum(period.headers["LP"].vented_nm3 for period in periods)
    assert vented == pytest.approx(plant.vented_nm3_by_header["LP"], rel=0.005)
    made_up = sum(period.headers["holder"].made_up_nm3 for period in periods)
    assert 0 < made_up == pytest.approx(plant.made_up_nm3, rel=0.01)
    assert alarms["header_venting"].message.startswith("LP is venting about")
    assert alarms["header_venting"].caused_by
    assert alarms["level_limit"].message == "The holder is at its minimum of 1.80 MPa."
    flows = {link.name: (link.flow_nm3_h.value, link.running) for link in status.links}
    assert flows == {"OC1": (0, False), "OC2": (0, False), "PRV1": (0, None)}
