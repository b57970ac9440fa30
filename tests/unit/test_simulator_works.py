"""The simulated works, against small cases worked out by hand."""

import csv
import io

import pytest

from oxyplan.errors import NotFoundError, PlantError, RefusedError
from oxyplan.plant.signals import STEEL_SHOP
from oxyplan.plant.tags import LevelTag
from oxyplan_adapters.files.heats import parse_heat_plan
from oxyplan_adapters.simulator.by_hand import Operator
from oxyplan_adapters.simulator.low_pressure import LowPressureHeader
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import simulated_site
from oxyplan_adapters.simulator.works import WORKS

START, MINUTE, HOUR = 1_800_000_000.0, 60, 3600


def works(**options):
    return SimulatedPlant(START, WORKS, liquid=True, **options)


def run(plant, minutes):
    for _ in range(minutes):
        plant.advance(MINUTE)
    return plant.readings()


def flows(header):
    return [header.flows_nm3_h[name] for name in ("OC1", "OC2", "PRV1", "LP vent")]


@pytest.mark.parametrize(
    ("surplus", "expected", "kw", "short"),
    [
        (12_000, [6000, 6000, 0, 0], 1800, 0),
        (17_000, [7500, 7500, 0, 2000], 2250, 0),
        (4000, [2000, 2000, 0, 0], 1500, 0),  # both recycle up to 5,000
        (-3000, [0, 0, 3000, 0], 1500, 0),
        (-28_000, [0, 0, 25_000, 0], 1500, 3000),
    ],
)
def test_the_header_passes_on_what_it_can_and_vents_or_lacks_the_rest(surplus, expected, kw, short):
    header = LowPressureHeader(WORKS.low_pressure)
    to_holder = header.balance(surplus, HOUR / 2)
    assert flows(header) == expected
    assert to_holder == expected[0] + expected[1] - expected[2]
    assert header.compressor_kw == pytest.approx(kw)
    assert (header.vented_nm3, header.shortage_nm3) == (expected[3] / 2, short / 2)


def test_a_stopped_compressor_draws_nothing_and_takes_five_minutes_to_start():
    header = LowPressureHeader(WORKS.low_pressure)
    header.compressors["OC2"].stop()
    header.balance(4000, MINUTE)
    assert (flows(header), header.compressor_kw) == ([4000, 0, 0, 0], 750)
    header.compressors["OC2"].start()
    assert not header.compressors["OC2"].running
    header.balance(15_000, 10 * MINUTE)
    assert flows(header) == [7500, 3750, 0, 3750]
    assert header.compressors["OC2"].running


def test_a_tripped_compressor_vents_at_low_pressure_what_the_spheres_go_without():
    calm, upset = works(), works()
    for name in ("OC1", "OC2"):
        upset.trip(name)
    seen, usual = run(upset, 180), run(calm, 180)
    assert (seen["OC1.running"], seen["OC1.flow"], upset.accounts.compressor_kwh) == (False, 0, 0)
    assert seen["LP vent.flow"] == pytest.approx(usual["OC1.flow"] + usual["OC2.flow"])
    assert upset.vented_nm3_by_header["LP"] == pytest.approx(3 * (37_000 - 25_000), rel=0.1)
    kept = [p.level_nm3 + p.vented_nm3_by_header["holder"] - p.made_up_nm3 for p in (calm, upset)]
    assert kept[0] - kept[1] == pytest.approx(upset.vented_nm3_by_header["LP"])
    with pytest.raises(RefusedError, match="OC1 has tripped"):
        upset.start_compressor("OC1")
    upset.restart("OC1")
    assert run(upset, 6)["OC1.flow"] == 7500


def test_only_the_start_of_a_stopped_compressor_is_paid_for():
    plant = works()
    plant.start_compressor("OC1")
    plant.stop_compressor("OC2")
    plant.start_compressor("OC2")
    assert plant.accounts.cost == 100


@pytest.mark.parametrize("step", [20, 15 * MINUTE])
def test_the_meters_account_for_all_gas_through_every_upset(step):
    plant, metered = works(real_slips=True), dict.fromkeys(("in", "out"), 0.0)
    level = plant.level_nm3
    users = ("BF1", "BF2", "other", "BOF1", "BOF2", "BOF3", "liquefier", "vent", "LP vent")
    upsets = [
        lambda: (plant.trip("OC1"), plant.set_loop("liquefier", 2000)),
        lambda: (plant.trip("ASU1"), plant.trip("ASU2"), plant.set_loop("BF1", 1.2)),
        lambda: [plant.restart(name) for name in ("ASU1", "ASU2", "OC1")],
        lambda: (plant.delay_heats(180), plant.order("ASU2", 26_000)),
    ]
    for upset in upsets:
        upset()
        for _ in range(2 * HOUR // step):
            plant.advance(step)
            seen = plant.readings()
            metered["in"] += sum(seen[f"{n}.flow"] for n in (*WORKS.asus, "vaporiser")) * step
            metered["out"] += sum(seen[f"{n}.flow"] for n in users) * step
    assert min(*plant.vented_nm3_by_header.values(), plant.made_up_nm3, plant.shortage_nm3) > 1000
    kept = (metered["in"] - metered["out"]) / HOUR + plant.shortage_nm3
    assert plant.level_nm3 - level == pytest.approx(kept, abs=1e-3)
    assert plant.accounts.shortage == pytest.approx(0.3 * plant.shortage_nm3)


def operator():
    asu = WORKS.asus["ASU2"]
    return Operator("ASU2", asu, asu.by_hand, 22_000)


def test_the_operator_waits_out_his_notice_and_then_moves_at_the_ramp():
    by_quarters, at_once = operator(), operator()
    assert by_quarters.take(23_000, 0, 0) == at_once.take(23_000, 0, 0) == 15 * MINUTE
    means = [by_quarters.run(quarter * 900, 900) for quarter in range(4)]
    # 50 Nm³/h a minute gives 750 in the second quarter, and the last 250 take five minutes more.
    assert means == pytest.approx([22_000, 22_375, 23_000 - 125 / 3, 23_000])
    assert at_once.run(0, HOUR) == pytest.approx(sum(means) / 4)


def test_an_order_waits_for_its_time_and_for_the_hold_and_replaces_later_ones():
    person = operator()
    assert person.take(24_000, 0, HOUR) == HOUR
    assert person.take(20_000, 0, 2 * HOUR) == 3 * HOUR
    assert person.take(21_000, 0, HOUR / 2) == HOUR / 2
    person.run(0, 3 * HOUR)
    assert person.run(3 * HOUR, HOUR) == 21_000


@pytest.mark.parametrize("load", [22_500, 17_000, 27_000, float("nan")])
def test_an_order_off_the_steps_or_the_range_is_refused(load):
    with pytest.raises(RefusedError, match="from 18,000 to 26,000 Nm³/h in steps of 1,000"):
        works().order("ASU2", load)


def test_the_flow_shows_whether_an_order_was_carried_out():
    plant = works()
    plant.miss_orders("ASU2")
    plant.order("ASU2", 24_000)
    assert run(plant, 90)["ASU2.flow"] == pytest.approx(22_000, rel=0.01)
    plant.miss_orders("ASU2", False)
    plant.order("ASU2", 24_000)
    assert run(plant, 90)["ASU2.flow"] == pytest.approx(24_000, rel=0.01)


def test_what_is_not_steered_takes_no_setpoint():
    plant = works()
    for key in ("ASU2.setpoint", "BF2.setpoint", "schedule.setpoint"):
        with pytest.raises(PlantError, match="does not take"):
            plant.write(key, 1)
    with pytest.raises(NotFoundError, match="no ASU run by hand ASU1"):
        plant.order("ASU1", 30_000)
    assert plant.tags().keys() == plant.readings().keys() == WORKS.tags.keys()


def test_the_spheres_read_as_a_pressure_that_oxyplan_turns_back_into_their_content():
    plant = works()
    assert plant.tags()["holder.level"] == pytest.approx(2.4)
    run(plant, 30)
    tag = LevelTag.model_validate(simulated_site("", WORKS)["holder"]["level"])
    signal = tag.signal("holder", "level", 0, 1e6)
    assert signal.from_tag(plant.tags()["holder.level"]) == pytest.approx(plant.level_nm3)


def test_three_converters_feed_three_casters_with_no_broken_cast():
    plant = works()
    assert plant.history(5)[STEEL_SHOP].values.mean() == pytest.approx(48_000, rel=0.03)
    plant.advance(6 * HOUR)
    text = plant.heat_plan_csv()
    rows = list(csv.DictReader(io.StringIO(text)))
    assert len(parse_heat_plan(text.encode(), "heats.csv").tasks) == len(rows)
    assert {row["machine"] for row in rows if float(row["oxygen_nm3"])} == {"BOF1", "BOF2", "BOF3"}
    assert {row["machine"] for row in rows if row["stage"] == "CC"} == {"CC1", "CC2", "CC3"}
    assert not [row for row in rows if "/" in row["cast"]]
