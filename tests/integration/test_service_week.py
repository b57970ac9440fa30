"""The week's outlook from the service: played on the simulator, and gone stale."""

import numpy as np
import pytest

from oxyplan.errors import NotFoundError
from oxyplan_adapters.simulator.paper import PAPER
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import economics_table, liquid_tables
from oxyplan_adapters.simulator.works import WORKS
from tests.support.rig import HOUR, MINUTE, MORNING, OPERATOR, PERIOD, Rig


def priced_rig(folder, description, *, may_stop=False):
    """With no start costs there is no search, which keeps a test quick."""
    economics = economics_table(description)
    for asu in () if may_stop else economics["asus"].values():
        asu.pop("start_cost", None), asu.pop("warm_start_cost", None)
    plant = SimulatedPlant(MORNING, description, liquid=True)
    rig = Rig(folder, simulated=plant, economics=economics, **liquid_tables(description))
    rig.link.publish()
    return rig


def outlook(rig, **options):
    return rig.wait_for(rig.actions.week.outlook(OPERATOR, **options))


def declare(rig, unit, first, after):
    rig.actions.stops.declare(OPERATOR, unit, MORNING + first * HOUR, MORNING + after * HOUR, 0, "")


def played(week, description, events, hours):
    """The plant after the outlook's loads, and its tank and shortage at the end of each hour.

    The first ASU and the furnaces also follow the level, as they would under any control.
    """
    plant, record = SimulatedPlant(MORNING, description, liquid=True), []
    usual = sum(u.nominal_nm3_h for u in (*description.furnaces.values(), description.shop))
    usual += sum(user.nominal_nm3_h for user in description.users.values())
    steered = sum(description.furnaces[n].nominal_nm3_h for n in description.steered_furnaces)
    for hour in range(hours):
        events.get(hour, lambda _: None)(plant)
        loads = {name: each[hour] for name, each in week.loads_nm3_h.items()}
        for name, operator in description.asus.items():
            if operator.by_hand and loads[name] and hour % 2 == 0:
                plant.order(name, round(loads[name], -3))
        plant.set_loop("liquefier", week.liquefied_nm3_h[hour])
        for _ in range(HOUR // PERIOD):
            lacking = (description.holder.target_nm3 - plant.level_nm3) / 4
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


def test_a_supplier_or_a_compressor_that_is_out_is_not_counted_on_until_it_is_due_back(tmp_path):
    with priced_rig(tmp_path, WORKS) as rig:
        rig.step()
        rig.plant.trip("ASU3"), rig.plant.trip("OC1")
        rig.run(2 * MINUTE, MINUTE)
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
            rig.plant.liquid.tank_nm3 += 150_000

        assert said_after(lambda: declare(rig, "BF1", 30, 40)) == "the planned stops have changed"
        assert said_after(deliver) == "the tank's level has changed"
        assert said_after(lambda: rig.step(HOUR)) == "it was worked out 61 min ago"
        assert said_after(lambda: rig.plant.trip("ASU1")) == "ASU1 has stopped"
