"""The week's outlook, against sums done by hand and against trying every pattern of stops."""

import re
from dataclasses import replace
from itertools import pairwise, product
from random import Random

import pytest

from oxyplan.optimise.week.outlook import week_outlook
from oxyplan.optimise.week.problem import AsuState
from tests.support.weeks import MONDAY, declaring, flow_tag, week_of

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
    assert outlook.advice[0].startswith("From 2026-03-02 05:00 the tank is empty")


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


QUICK = {"start_cost": 10, "warm_start_cost": 30, "start_hours": 1, "warm_start_hours": 3}
QUICK |= {"min_up_hours": 5, "min_down_hours": 2, "stays_cold_hours": 4}


def random_week(seed):
    """With two declared stops, at times and of lengths that mind no rule."""
    random = Random(seed)
    demand = [flow for flow in random.choices([600, 700, 1900], k=6) for _ in range(5)]
    week = week_of(demand, {"A": A | QUICK, "B": B | QUICK})
    for first in (random.randrange(10), random.randrange(18, 28)):
        week = declaring(week, random.choice("AB"), first, first + random.randint(1, 7))
    return week


@pytest.mark.parametrize("seed", range(12))
def test_advice_minds_declared_stops_and_once_declared_is_followed_by_no_more(seed):
    week = random_week(seed)
    outlook = week_outlook(week)
    again = week
    for stop in outlook.asu_stops:
        first, restart, back = hours(stop)
        gaps = [g.span() for g in re.finditer("0+", pattern(outlook.loads_nm3_h[stop.asu]))]
        for (_, returned), (stopped, _) in pairwise(gaps):
            if stopped == first or returned == back:
                was_declared = week.asus[stop.asu].availability[stopped] == 0
                assert stopped - returned >= 5 or (was_declared and returned != back)
        if back is not None:
            assert all(week.asus[stop.asu].availability[int(restart) : int(back) + 1])
        again = declaring(again, stop.asu, first or 0, back or week.hours)
    second = week_outlook(again)
    assert second.asu_stops == ()
    if all(stop.back for stop in outlook.asu_stops):
        assert second.cost == pytest.approx(outlook.cost, rel=1e-3)


def pattern(loads):
    return "".join(str(int(load > 0)) for load in loads)


def test_a_declared_outage_is_a_stop_with_a_start_to_pay_for_and_a_least_run_after_it():
    six_hours_each = B | {"min_up_hours": 6, "stays_cold_hours": 4, "start_cost": 90}
    week = week_of(lull(18, total=28), {"A": A, "B": six_hours_each})
    outlook = week_outlook(declaring(week, "B", 4, 10))
    assert pattern(outlook.loads_nm3_h["B"]) == "1111" + "0" * 6 + "1" * 6 + "0" * 6 + "1" * 6
    # Each of its starts costs 90, and two hours of its lowest load's power.
    assert outlook.cost == pytest.approx(10 * 130 + 18 * 40 + 6 * 50 + 2 * 190, abs=1)
    assert (
        "B is declared out until 2026-03-02 10:00. To have it back then, begin its start at "
        "2026-03-02 08:00."
    ) in outlook.advice


def test_a_stop_names_the_one_that_it_answers_and_the_one_that_it_replaces():
    week = declaring(week_of(lull(12), {"A": A, "B": B}), "steel shop", 4, 16)
    outlook = week_outlook(declaring(week, "B", 8, 10))
    assert outlook.advice[0] == (
        "Stop B at 2026-03-02 04:00. Begin its start at 2026-03-02 14:00, to have it back at "
        "2026-03-02 16:00. This answers the steel shop's stop from 2026-03-02 04:00 to 2026-03-02 "
        "16:00. Declare this in place of the stop of B from 2026-03-02 08:00 to 2026-03-02 10:00."
    )


def test_nothing_is_advised_for_a_time_that_has_passed():
    week = replace(week_of([600] * 10 + [2000] * 4, {"A": A, "B": B}), now=MONDAY + 1800)
    assert [hours(stop) for stop in week_outlook(week).asu_stops] == [[1, 8, 10]]
    states = {"B": AsuState((1.0,) * 14, running=False, hours_in_state=5)}
    tripped = replace(week_of([2000] * 14, {"A": A, "B": B}, states=states), now=MONDAY + 1800)
    assert [hours(stop) for stop in week_outlook(tripped).asu_stops] == [[None, 0.5, 2.5]]


def test_an_asu_is_not_started_just_before_a_declared_stop_and_the_advice_says_why():
    states = {"B": AsuState((1.0,) * 16, running=False, hours_in_state=4)}
    week = week_of([2000] * 16, {"A": A, "B": B | {"min_up_hours": 6}}, states=states)
    outlook = week_outlook(declaring(week, "B", 5, 7))
    assert [hours(stop) for stop in outlook.asu_stops] == [[None, 7, 9]]
    assert outlook.advice[1].startswith("B could not run for its least 6 h before the stop of B")
    assert "This comes with the present outage of B and the stop of B from" in outlook.advice[3]


def test_no_saving_is_worth_a_shortage():
    liquid = {"capacity_nm3": 20_000, "vaporiser_nm3_h": 100}
    demand = [2000] * 4 + [600] * 4 + [1110] + [600] * 5 + [2000] * 4
    week = week_of(demand, {"A": A, "B": B}, liquid=liquid)
    assert sum(week_outlook(week).shortage_nm3_h) == 0


def test_a_floor_rules_out_a_stop_however_little_it_would_be_missed_by():
    week = week_of(lull(10), {"A": A, "B": B})
    asus = tuple(asu.model_copy(update={"yields": {"argon": 0.1}}) for asu in week.site.asus)
    site = week.site.model_copy(update={"asus": asus, "floors": {"argon": 100.1}})
    outlook = week_outlook(replace(week, site=site))
    assert (outlook.asu_stops, outlook.below_floor_nm3_h) == ((), {})
    assert outlook.advice[0] == "Keep the ASUs running: no stop that pays would keep to the floors."
    effect = outlook.floor_effect
    assert (effect.vented_nm3, effect.cost) == pytest.approx((6000, 300), abs=5)
