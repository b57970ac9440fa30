"""The week's outlook from the service: played on the simulator, and gone stale."""

import numpy as np
import pytest

from oxyplan.errors import NotFoundError
from oxyplan_adapters.simulator.paper import PAPER
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import economics_table, liquid_tables
from oxyplan_adapters.simulator.works import WORKS
from tests.support.rig import HOUR, MINUTE, MORNING, OPERATOR, PERIOD, Rig


def priced_rig(folder, description):
    """With no start costs there is no search, which keeps a test quick."""
    economics = economics_table(description)
    for asu in economics["asus"].values():
        asu.pop("start_cost", None), asu.pop("warm_start_cost", None)
    plant = SimulatedPlant(MORNING, description, liquid=True)
    rig = Rig(folder, simulated=plant, economics=economics, **liquid_tables(description))
    rig.link.publish()
    return rig


def outlook(rig, **options):
    return rig.wait_for(rig.actions.week.outlook(OPERATOR, **options))


def declare(rig, unit, first, after):
    rig.actions.stops.declare(OPERATOR, unit, MORNING + first * HOUR, MORNING + after * HOUR, 0, "")


def played(week, description, events, hours, *, shop_runs=True):
    """The plant after the outlook's loads, and its tank and shortage at the end of each hour.

    While the shop runs, the ASUs also follow the level, as they would under any control.
    """
    plant, record = SimulatedPlant(MORNING, description, liquid=True), []
    usual = sum(u.nominal_nm3_h for u in (description.furnaces | description.users).values())
    if shop_runs:
        usual += description.shop.nominal_nm3_h
    else:
        plant.delay_heats(60 * hours)
    steered = sum(description.furnaces[n].nominal_nm3_h for n in description.steered_furnaces)
    for hour in range(hours):
        events.get(hour, lambda _: None)(plant)
        loads = {name: each[hour] for name, each in week.loads_nm3_h.items()}
        for name in plant.operators if hour % 2 == 0 else ():
            plant.order(name, -(-loads[name] // 1000) * 1000)
        plant.set_loop("liquefier", week.liquefied_nm3_h[hour])
        for _ in range(HOUR // PERIOD):
            lacking = (description.holder.target_nm3 - plant.level_nm3) / 4 * shop_runs
            for name in loads.keys() & plant.loop_owners:
                plant.set_loop(name, loads[name] + lacking)
            for name in description.steered_furnaces:
                plant.set_loop(name, 1 + (week.demand_nm3_h[hour] - usual) / steered)
            plant.advance(PERIOD)
        record.append((plant.liquid.tank_nm3, plant.shortage_nm3))
    return plant, *np.array(record).T


def sentence(week, words):
    (found,) = (each for each in week.advice if words in each)
    return found


def test_a_long_outage_drains_the_tank_when_the_outlook_says(tmp_path):
    with priced_rig(tmp_path, PAPER) as rig:
        declare(rig, "ASU2", 24, 72)
        week, reserve = outlook(rig), rig.config.reserve_nm3
    events = {24: lambda plant: plant.trip("ASU2"), 72: lambda plant: plant.restart("ASU2")}
    plant, tank, short = played(week, PAPER, events, 72)
    assert np.argmax(tank < reserve) == pytest.approx(37, abs=1)
    assert sentence(week, "reserve") == (
        "The tank falls below its reserve at 2026-03-03 19:00: order liquid. This comes with the "
        "stop of ASU2 from 2026-03-03 06:00 to 2026-03-05 06:00."
    )
    assert np.argmax(tank < 1) == pytest.approx(48, abs=1)
    assert week.advice[0].startswith("From 2026-03-04 06:00 the tank is empty")
    assert not [each for each in week.advice if "vaporiser" in each]
    assert plant.made_up_nm3 == pytest.approx(sum(week.vaporised_nm3_h), rel=0.05)
    assert short[-1] == pytest.approx(sum(week.shortage_nm3_h), rel=0.1)


def test_a_week_of_the_works_costs_and_vents_what_the_simulator_books(tmp_path):
    """With the shop stopped, demand is steady and far below what the floors force."""
    with priced_rig(tmp_path, WORKS) as rig:
        declare(rig, "steel shop", 0, 200)
        declare(rig, "OC1", 10, 50)
        declare(rig, "OC2", 20, 50)
        declare(rig, "ASU3", 60, 84)
        week = outlook(rig)
    events = {
        10: lambda plant: plant.stop_compressor("OC1"),
        20: lambda plant: plant.stop_compressor("OC2"),
        50: lambda plant: [plant.start_compressor(name) for name in ("OC1", "OC2")],
        60: lambda plant: plant.trip("ASU3"),
        84: lambda plant: plant.restart("ASU3"),
    }
    plant, tank, _ = played(week, WORKS, events, 168, shop_runs=False)
    assert week.loads_nm3_h["ASU2"][::2] == pytest.approx(week.loads_nm3_h["ASU2"][1::2])
    assert plant.accounts.cost == pytest.approx(week.cost, rel=0.005)
    assert plant.vented_nm3 == pytest.approx(sum(week.vented_nm3_h), rel=0.01)
    at_lp = sum(week.headers["LP"].vented_nm3_h)
    assert plant.vented_nm3_by_header["LP"] == pytest.approx(at_lp, rel=0.15)
    assert tank[-1] == pytest.approx(week.tank_nm3[-1], rel=0.01)
    # Where load passes to ASU2, it lags by its notice and its ramp, which whole hours leave out.
    assert max(plant.accounts.hours_below_floor.values()) < 3
    assert "the stop of OC2 from 2026-03-03 02:00" in sentence(week, "vented at LP")
    assert "OC" not in sentence(week, "Turn the ASUs down as far as the floors allow")
    assert week.floor_effect.gases == ("argon", "nitrogen")


def test_a_supplier_or_a_compressor_that_is_out_is_not_counted_on_until_it_is_due_back(tmp_path):
    with priced_rig(tmp_path, WORKS) as rig:
        rig.step()
        rig.run(PERIOD)
        rig.plant.trip("ASU3"), rig.plant.trip("OC1")
        rig.run(2 * PERIOD)
        (row,) = rig.views.savings.by("day").rows
        assert row.actual.bought_cost == pytest.approx(rig.plant.accounts.bought_oxygen, rel=0.005)
        week = outlook(rig)
        assert [each[:12] for each in week.advice[:2]] == ["ASU3 is out,", "OC1 is out, "]
        assert (week.asu_stops, max(week.loads_nm3_h["ASU3"])) == ((), 0)
        rig.actions.stops.expect_back(OPERATOR, "ASU3", MORNING + 5 * HOUR)
        assert outlook(rig).loads_nm3_h["ASU3"][4:6] == (0, 14_000)


def test_stale_advice_says_what_has_changed(tmp_path):
    with priced_rig(tmp_path, PAPER) as rig:
        rig.step()
        with pytest.raises(NotFoundError, match="not been worked out yet"):
            outlook(rig, refresh=False)

        def said_after(change):
            fresh = outlook(rig)
            assert not fresh.stale and outlook(rig, refresh=False) is fresh
            change()
            rig.step(MINUTE)
            last = outlook(rig, refresh=False)
            assert last.stale and last.advice[1:] == fresh.advice
            return last.advice[0].removeprefix("This advice is out of date: ").partition(".")[0]

        def deliver():
            for _ in range(2):
                rig.plant.liquid.tank_nm3 += 75_000
                rig.step(1)

        assert said_after(lambda: declare(rig, "BF1", 30, 40)) == "the planned stops have changed"
        assert said_after(deliver) == "the tank's level has changed"
        assert said_after(lambda: rig.step(HOUR)) == "it was worked out 61 min ago"
        assert said_after(lambda: rig.plant.trip("ASU1")) == "ASU1 has stopped"
