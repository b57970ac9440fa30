"""The simulator's liquid and accounts."""

import pytest

from oxyplan.rivals.level_controller import Tuning
from oxyplan.rivals.shadow import Readings, Settings, next_settings
from oxyplan_adapters.backtest.simulated import simulator_site
from oxyplan_adapters.simulator.accounts import Accounts
from oxyplan_adapters.simulator.equipment import Holder
from oxyplan_adapters.simulator.liquid import LiquidPlant

HOUR = 3600


def test_beyond_the_vaporiser_the_holder_drains_and_then_demand_goes_short():
    liquid, holder = LiquidPlant(), Holder(10_000)
    liquid.balance(holder, -78_000, HOUR)
    assert (holder.level_nm3, holder.made_up_nm3, liquid.shortage_nm3) == (2000, 70_000, 0)
    liquid.balance(holder, -78_000, HOUR)
    assert (holder.level_nm3, liquid.tank_nm3, liquid.shortage_nm3) == (0, 1_060_000, 6000)


def test_an_hour_s_accounts():
    flows = {"ASU1": 70_000, "ASU2": 75_000, "liquefier": 5000, "vaporiser": 1000}
    flows |= {"BF1": 18_000, "BF2": 22_000}
    books = Accounts()
    books.add_step(18 * HOUR, HOUR, flows, {"BF1": 0.9, "BF2": 1.1}, tank_nm3=1e6, level_rise_nm3=0)
    assert books.power_kwh == pytest.approx(36_600 + 42_200 + 3000)
    assert books.cost == pytest.approx(81_800 * 0.16 + 300 - 400 + 2000 * 0.15 - 2000 * 0.04)


@pytest.mark.parametrize(
    ("out", "level", "cut"), [({1: 0}, 6000, True), ({1: 0}, 30_000, False), ({}, 6000, False)]
)
def test_the_level_controller_cuts_the_furnaces_only_while_a_trip_drains_the_holder(
    out, level, cut
):
    site = simulator_site(economics=True)
    last = Settings(loads=(70_000, 70_000), rates=(1, 1), smoothed=140_000)
    rates = next_settings(site, Tuning(rate_gain=0), last, Readings(level, 1e6, 140_000, out)).rates
    assert rates == pytest.approx([1 - cut * furnace.rate_step for furnace in site.furnaces])
