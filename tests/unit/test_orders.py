"""Planning the orders of ASUs that are run by hand. Loads are Nm³ in a period of 15 minutes."""

from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from oxyplan.evaluate.replay import Actual, replay
from oxyplan.optimise.plan.envelope import envelope_for
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.optimise.trim.records import Observed, TrimState
from oxyplan.optimise.trim.trim import trim
from tests.support.cases import asu, furnace, holder, plain_case, scenario

TERMS = {"step": 500, "notice_minutes": 30, "hold_minutes": 120}
RAMP = 300


def by_hand_case(demand, terms=TERMS, level=30_000, **changes):
    """ASU2, at 18,000, is all that can move. The plant is in balance with a demand of 24,000."""
    periods = len(demand)
    return plain_case(
        periods,
        asus=[asu("ASU1", min=18_000, max=18_000), asu("ASU2", by_hand=terms, **changes)],
        gasholder=holder(level=level),
        furnaces=[furnace(periods=periods, min_rate=1, max_rate=1)],
        scenarios=[scenario() | {"demand": demand}],
        deviation=0.01,
    )


def followed(orders, periods):
    """What an operator does with (period, load) pairs."""
    load = goal = 18_000
    for period in range(periods):
        goal = dict(orders).get(period, goal)
        load += max(-RAMP, min(RAMP, goal - load))
        yield load


def orders_of(plan):
    return [(order.period, order.load) for order in plan.orders]


def at_start(case):
    state = TrimState(
        period=0,
        level=case.gasholder.level,
        loads={each.name: each.load for each in case.asus},
        rates={"BF1": 1},
        observed=Observed(furnaces={"BF1": ()}, other=(), steel=()),
    )
    return case, envelope_for(case, make_plan(case)), state


def due(case):
    return list(trim(*at_start(case)).due_orders)


def test_a_plant_in_balance_gets_no_order():
    plan = make_plan(by_hand_case([24_000] * 24))
    assert plan.orders == ()
    assert set(plan.loads["ASU2"]) == {18_000}
    assert "ASU2 is run by hand, and gets no new order." in plan.explanation
    assert "ASU1 is held at a fixed load throughout." in plan.explanation
    assert "BF1 is held at a fixed rate throughout." in plan.explanation


def test_a_gain_too_small_to_phone_for_gets_no_order():
    assert make_plan(by_hand_case([24_040] * 24, TERMS | {"step": 50})).orders == ()


def test_a_lasting_rise_in_demand_gets_one_round_order():
    plan = make_plan(by_hand_case([24_000] * 8 + [25_500] * 16))
    [(period, load)] = orders_of(plan)
    # Five periods of ramping lose as much before the rise as they gain after it.
    assert (load, period) == (19_500, 6)
    assert (
        "ASU2 is run by hand. The plan assumes 78,000 Nm³/h from period 7; "
        "the instructions may differ." in plan.explanation
    )


@settings(max_examples=15, deadline=None)
@given(
    st.lists(st.integers(20, 28), min_size=4, max_size=4),
    st.sampled_from([250, 700, 1000]),
    st.sampled_from([0, 20, 60]),
    st.sampled_from([0, 50, 120]),
)
def test_every_order_keeps_the_terms_and_the_loads_follow_from_them(levels, step, notice, hold):
    terms = {"step": step, "notice_minutes": notice, "hold_minutes": hold}
    plan = make_plan(by_hand_case((1000 * np.repeat(levels, 5)).tolist(), terms))
    orders = orders_of(plan)
    for period, load in orders:
        assert load % step == 0
        assert 15_000 <= load <= 20_000
        assert 15 * period >= notice
    assert all(15 * (b[0] - a[0]) >= max(hold, 15) for a, b in pairwise(orders))
    assert plan.loads["ASU2"] == pytest.approx(list(followed(orders, 20)))


@pytest.mark.parametrize(
    "demand",
    [[25_500] * 12 + [23_500] * 8, [24_000] * 7 + [25_700] * 13, [23_000] * 14 + [21_000] * 6],
)
def test_the_search_comes_close_to_the_best_of_all_schedules(demand):
    def cost(orders):
        """By docs/model.md: distance from the target, moves, the handover, and the orders."""
        loads = np.array(list(followed(orders, 20)))
        surplus = loads + 6_000 - demand
        off_target, moves = surplus.cumsum(), np.diff(loads, prepend=18_000)
        handover = abs(off_target[-1] + 2 * surplus[-1])
        asked = sum(1 - 0.3 * period / 20 for period, _ in orders)
        return 2 * (abs(off_target).sum() + 0.47 * abs(moves).sum() + handover) + 31_680 * asked

    one = list(product(range(2, 20), range(15_000, 20_001, 500)))
    two = [(a, b) for a in one for b in one if b[0] - a[0] >= 8]
    best = min(map(cost, [*zip(one), *two]))
    found = cost(orders_of(make_plan(by_hand_case(demand))))
    # Within what one order must gain.
    assert best - 1 <= found < best + 31_680 < cost([])


def test_an_order_already_given_is_carried_on_and_holds_back_the_next():
    terms = TERMS | {"given": [{"load": 19_000, "minute": -30}]}
    plan = make_plan(by_hand_case([22_000] * 16, terms))
    assert plan.loads["ASU2"][:6] == (18_300, 18_600, 18_900, 19_000, 19_000, 19_000)
    assert plan.orders[0].period == 6


def test_after_an_outage_it_stays_at_its_minimum_until_it_is_asked():
    case = by_hand_case([21_000] * 12, availability=[1, 0, *[1] * 10], level=45_000)
    assert make_plan(case).loads["ASU2"] == (18_000, 0, *[15_000] * 10)
    case = by_hand_case([24_000] * 12, availability=[1, 1, 1, 0, *[1] * 8])
    assert make_plan(case).orders[0].period > 3


def test_trim_counts_on_no_order_that_has_not_been_given():
    def trimmed(**asu2):
        asus = [asu("ASU1"), asu("ASU2", ramp=2_000, **asu2)]
        demand = scenario() | {"demand": [23_800] * 6 + [28_000] * 18}
        furnaces = [furnace(periods=24, min_rate=1, max_rate=1)]
        case = plain_case(24, asus=asus, furnaces=furnaces, scenarios=[demand])
        return trim(*at_start(case))

    by_hand, held, free = trimmed(by_hand=TERMS), trimmed(fixed=[18_000] * 24), trimmed()
    assert by_hand.loads["ASU1"][0] == held.loads["ASU1"][0] > free.loads["ASU1"][0]
    # The outlook does show the order to come, and so warns of no loss.
    assert (by_hand.holds, held.holds) == (True, False)


@pytest.mark.parametrize(
    ("demand", "load", "harm"),
    [(26_000, 20_000, "made up from liquid"), (21_500, 15_000, "vented")],
)
def test_the_reason_is_the_loss_that_would_come_without_the_order(demand, load, harm):
    [order] = due(by_hand_case([demand] * 24))
    lost = abs(demand - 24_000) * 24 - 24_000
    assert (order.unit, order.load) == ("ASU2", load)
    assert f"about {lost:,} Nm³ more would be {harm}" in order.reason


def test_an_order_that_can_wait_is_not_due():
    case = by_hand_case([24_000] * 12 + [26_000] * 12)
    assert make_plan(case).orders
    assert due(case) == []


@pytest.mark.parametrize(
    ("changes", "fault"),
    [({"load": None}, "needs the present load"), ({"terms": {"step": 21_000}}, "no multiple")],
)
def test_terms_that_cannot_work_are_refused(changes, fault):
    with pytest.raises(ValidationError, match=f"ASU2: .*{fault}"):
        by_hand_case([24_000] * 4, **changes)


def test_two_asus_share_a_rise_that_neither_could_meet_alone():
    asus = [asu(name, by_hand=TERMS) for name in ("ASU1", "ASU2")]
    demand = scenario() | {"demand": [24_000] * 8 + [27_500] * 16}
    furnaces = [furnace(periods=24, min_rate=1, max_rate=1)]
    plan = make_plan(plain_case(24, asus=asus, furnaces=furnaces, scenarios=[demand]))
    assert sorted(order.unit for order in plan.orders) == ["ASU1", "ASU2"]
    assert sum(order.load for order in plan.orders) == pytest.approx(39_500, abs=500)
    assert not any(plan.makeup)


def test_a_replay_gives_the_planned_orders_and_no_other_moves():
    case = by_hand_case([24_000] * 8 + [25_500] * 8)
    actual = Actual(
        furnaces={"BF1": [10_000] * 16}, other=[2_500] * 16, scenarios={"steady": [25_000] * 16}
    )
    orders = orders_of(make_plan(case))
    assert orders
    assert replay(case, actual).loads["ASU2"] == pytest.approx(list(followed(orders, 16)))


def test_an_order_for_the_sake_of_a_floor_says_so():
    case = by_hand_case([24_000] * 12, yields={"argon": 0.03})
    [order] = due(case.model_copy(update={"floors": {"argon": 570}}))
    assert order.load == 19_000
    assert order.reason == "otherwise argon would fall below its floor, starting in period 3"
