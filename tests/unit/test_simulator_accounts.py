"""The simulator's liquid and accounts, against sums worked out by hand."""

import pytest

from oxyplan_adapters.simulator.accounts import Accounts, Step
from oxyplan_adapters.simulator.equipment import Holder
from oxyplan_adapters.simulator.liquid import LiquidPlant
from oxyplan_adapters.simulator.paper import PAPER
from oxyplan_adapters.simulator.works import WORKS

HOUR = 3600


def test_beyond_the_vaporiser_the_holder_drains_and_then_demand_goes_short():
    liquid, holder = LiquidPlant(PAPER.liquid), Holder(PAPER.holder, 10_000)
    liquid.balance(holder, -78_000, HOUR)
    assert (holder.level_nm3, holder.made_up_nm3, liquid.shortage_nm3) == (2000, 70_000, 0)
    liquid.balance(holder, -78_000, HOUR)
    assert (holder.level_nm3, liquid.tank_nm3, liquid.shortage_nm3) == (0, 1_060_000, 6000)


def test_spheres_run_short_while_they_still_hold_gas():
    liquid, spheres = LiquidPlant(WORKS.liquid), Holder(WORKS.holder, WORKS.holder.min_nm3)
    liquid.balance(spheres, -60_000, HOUR)
    # From 1.8 to 1.5 MPa, 3,000 m³ at 20 °C give 8,276 Nm³.
    assert spheres.level_nm3 == pytest.approx(44_177, abs=1)
    assert liquid.shortage_nm3 == pytest.approx(60_000 - 40_000 - 8_276, abs=1)


def test_an_hour_s_accounts():
    flows = {"ASU1": 70_000, "ASU2": 75_000, "liquefier": 5000, "vaporiser": 1000}
    flows |= {"BF1": 18_000, "BF2": 22_000}
    books = Accounts(PAPER)
    books.add(Step(18 * HOUR, HOUR, flows, {"BF1": 0.9, "BF2": 1.1}, tank_nm3=1e6))
    assert books.power_kwh == pytest.approx(36_600 + 42_200 + 3000)
    assert books.cost == pytest.approx(81_800 * 0.16 + 300 - 400 + 2000 * 0.15 - 2000 * 0.04)


def night_hour(asu1=35_000, asu2=22_000, asu3=20_000, **meters):
    flows = {"ASU1": asu1, "ASU2": asu2, "ASU3": asu3, "liquefier": 0, "vaporiser": 0}
    books = Accounts(WORKS)
    books.add(Step(2 * HOUR, HOUR, flows, {}, tank_nm3=600_000, **meters))
    return books


def test_a_works_pays_for_its_compressors_and_for_bought_gas_in_place_of_its_power():
    books = night_hour(compressor_kw=1500)
    assert (books.power_kwh, books.compressor_kwh) == pytest.approx((14_910 + 13_700 + 1500, 1500))
    assert books.cost == pytest.approx(30_110 * 0.06 + 20_000 * 0.065)


@pytest.mark.parametrize(
    ("flow", "out", "paid_nm3"), [(14_000, [], 17_000), (0, ["ASU3"], 0), (5000, ["ASU3"], 5000)]
)
def test_take_or_pay_holds_only_while_the_supplier_can_deliver(flow, out, paid_nm3):
    assert night_hour(asu3=flow, asus_out=out).bought_oxygen == pytest.approx(0.065 * paid_nm3)


@pytest.mark.parametrize(
    ("asu1", "asu2", "argon", "nitrogen"),
    [
        (34_000, 18_000, 0, 0),
        (33_900, 18_000, 0, 0),
        (33_000, 18_000, 1, 0),
        (28_000, 20_000, 1, 1),
    ],
)
def test_time_below_each_floor_is_counted(asu1, asu2, argon, nitrogen):
    assert night_hour(asu1, asu2).hours_below_floor == {"argon": argon, "nitrogen": nitrogen}
