"""The week's outlook, against sums done by hand and against trying every pattern of stops."""

import re
from itertools import product
from random import Random

import pytest

from oxyplan.optimise.week.outlook import week_outlook
from oxyplan.optimise.week.problem import AsuState
from tests.support.weeks import MONDAY, flow_tag, week_of

# At 0.1 a kWh, A costs 40 an hour at its lowest load and B 50. Each further Nm³ costs 0.05.
A = {"power": [[600, 400], [1000, 600]]}
B = {"power": [[600, 500], [1000, 700]], "start_cost": 100, "min_up_hours": 1}


def hours(stop):
    return [
        None if t is None else (t - MONDAY) / 3600 for t in (stop.stop, stop.restart, stop.back)
    ]


def lull(length, total=36):
    return [2000] * 4 + [600] * length + [2000] * (total - 4 - length)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_the_dearer_asu_stops_for_a_lull_and_starts_in_time(solver):
    outlook = week_outlook(week_of(lull(10), {"A": A, "B": B}), solver=solver)
    (stop,) = outlook.asu_stops
    assert (stop.asu, hours(stop)) == ("B", [4, 12, 14])
    # Eight hours with no power save 400, and the start costs 100.
    assert outlook.cost_without_stopping == pytest.approx(26 * 130 + 10 * 90, abs=1)
    assert outlook.cost_without_stopping - outlook.cost == pytest.approx(300, abs=1)
    assert outlook.advice[0] == (
        "Stop B at 2026-03-02 04:00. Begin its start at 2026-03-02 12:00, to have it back at "
        "2026-03-02 14:00."
    )


@pytest.mark.parametrize(
    "change", [{"start_cost": 450}, {"min_down_hours": 12}, {"start_cost": None}]
)
def test_it_keeps_running_if_the_start_is_too_dear_or_the_lull_too_short(change):
    outlook = week_outlook(week_of(lull(10), {"A": A, "B": B | change}))
    assert outlook.asu_stops == ()
    assert sum(outlook.vented_nm3_h) == pytest.approx(6000, abs=5)


def test_a_long_stop_needs_a_warm_start():
    warm = B | {"warm_start_hours": 10, "warm_start_cost": 300, "min_up_hours": 24}
    outlook = week_outlook(week_of(lull(40, total=72), {"A": A, "B": warm}))
    assert [hours(stop) for stop in outlook.asu_stops] == [[4, 34, 44]]
    assert outlook.cost_without_stopping - outlook.cost == pytest.approx(30 * 50 - 300, abs=1)


def test_liquefying_the_surplus_can_beat_a_stop():
    unit = {"max_nm3_h": 600, "ramp_nm3_h_per_min": 99, "kwh_per_nm3": 0.6, "flow": flow_tag("L")}
    liquid = {"capacity_nm3": 20_000, "vaporiser_nm3_h": 500, "liquefier": unit}
    week = week_of(lull(10), {"A": A, "B": B}, liquid=liquid, liquid_credit=0.12)
    outlook = week_outlook(week)
    # 6,000 Nm³ earn 0.06 each, which is more than the 300 that the stop saves.
    assert outlook.asu_stops == ()
    assert outlook.liquefied_nm3_h[4:14] == pytest.approx([600] * 10, abs=2)
    assert outlook.cost == pytest.approx(26 * 130 + 10 * 90 - 360, abs=1)


def test_power_below_zero_is_no_reason_to_vent():
    outlook = week_outlook(week_of([700] * 8, {"A": A}, prices=[0.1, 0, -0.2, 0.1] * 2))
    assert sum(outlook.vented_nm3_h) == 0
    assert outlook.cost == pytest.approx(450 * (0.4 - 0.4), abs=1)


@pytest.mark.parametrize(("down_for", "expected"), [(1, [None, 8, 10]), (10, [None, 4, 10])])
def test_an_asu_that_is_stopped_is_told_when_to_start(down_for, expected):
    costs = {"A": A, "B": B | {"warm_start_hours": 6}}
    states = {"B": AsuState((1.0,) * 24, running=False, hours_in_state=down_for)}
    outlook = week_outlook(week_of([600] * 10 + [2000] * 14, costs, states=states))
    assert [hours(stop) for stop in outlook.asu_stops] == [expected]


def test_a_declared_outage_beyond_the_vaporiser_is_a_shortage():
    states = {"B": AsuState((1.0,) * 4 + (0.0,) * 2 + (1.0,) * 4)}
    liquid = {"capacity_nm3": 20_000, "vaporiser_nm3_h": 500}
    outlook = week_outlook(week_of([1800] * 10, {"A": A, "B": B}, states=states, liquid=liquid))
    assert sum(outlook.shortage_nm3_h) == pytest.approx(600, abs=3)
    assert outlook.advice[0].startswith("From 2026-03-02 04:00, demand is more")


def test_nothing_goes_short_until_the_tank_is_dry_however_low_its_reserve():
    states = {"B": AsuState((0.0,) * 10)}
    liquid = {"capacity_nm3": 4000, "vaporiser_nm3_h": 500, "reserve_hours": 3}
    outlook = week_outlook(week_of([1400] * 10, {"A": A, "B": B}, states=states, liquid=liquid))
    assert outlook.vaporised_nm3_h == pytest.approx([400] * 5 + [0] * 5, abs=2)
    assert outlook.advice[0].startswith("From 2026-03-02 05:00, demand is more")


def cost_by_trying(pattern, demand, prices):
    """Of running B as in `pattern`, or None if that breaks a rule. It starts and ends running."""
    text = "".join(map(str, pattern))
    if re.search("10{1,2}1|011?0", f"1{text}"):
        return None
    cost = 0.0
    for gap in re.finditer("0+", text):
        length, back = len(gap.group()), gap.end()
        lead, fee = (1, 10) if length <= 4 else (2, 30)
        if length == 5:
            return None
        cost += fee + 500 * sum(prices[back - lead : back])
    for on, need, price in zip(pattern, demand, prices, strict=True):
        lowest, highest = 600 * (1 + on), 1000 * (1 + on)
        kw = 400 + 500 * on + 0.5 * (min(max(need, lowest), highest) - lowest)
        cost += price * kw + 0.3 * max(0, need - highest)
    return cost


@pytest.mark.parametrize("seed", [0, 1, 2, 4])
def test_the_optimum_is_that_of_trying_every_pattern(seed):
    random = Random(seed)
    demand = [random.choice([600, 700, 900, 1100, 1900]) for _ in range(11)] + [20_000]
    prices = [random.choice([0.05, 0.1, 0.2]) for _ in demand]
    rules = {"start_cost": 10, "warm_start_cost": 30, "start_hours": 1, "warm_start_hours": 2}
    rules |= {"min_up_hours": 3, "min_down_hours": 2, "stays_cold_hours": 3}
    week = week_of(demand, {"A": A, "B": B | rules}, prices=prices, holder_nm3=1e-3)
    tried = (cost_by_trying((*each, 1), demand, prices) for each in product((0, 1), repeat=11))
    outlook = week_outlook(week)
    assert outlook.cost == pytest.approx(min(cost for cost in tried if cost), rel=1e-3)
    assert outlook.asu_stops
