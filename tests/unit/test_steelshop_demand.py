import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oxyplan.paper.makespan.scheduler import make_schedule
from oxyplan.shop.demand import demand_curve
from oxyplan.shop.rules import ShopRules
from tests.support.shops import ORIGIN, heat, plan_of

# 9,000 Nm³ from minute 10 to minute 40.
SCHEDULE = make_schedule(
    plan_of(heat("A", 0, blow={"release": 10})), ShopRules(), 1, time_limit_s=0
)


def curve(start_minute=0, periods=3, **rules):
    return demand_curve(SCHEDULE, ShopRules(**rules), ORIGIN + 60 * start_minute, 900, periods)


def test_oxygen_is_spread_evenly_over_the_task():
    assert curve() == pytest.approx((1500, 4500, 3000))


def test_a_blow_window_gathers_it():
    assert curve(blow_start_minutes=15, blow_minutes=10) == pytest.approx((0, 4500, 4500))
    assert curve(blow_start_minutes=20) == pytest.approx((0, 0, 9000))


def test_a_blow_window_that_does_not_fit_stays_inside_the_task():
    assert curve(blow_start_minutes=25, blow_minutes=20) == pytest.approx((0, 4500, 4500))
    assert curve(blow_minutes=90) == curve()


def test_what_falls_past_the_horizon_is_in_the_next():
    assert curve(0, 1) + curve(15, 2) == pytest.approx(curve())


def test_with_no_origin_time_counts_from_minute_zero():
    undated = SCHEDULE.model_copy(update={"origin": None})
    assert demand_curve(undated, ShopRules(), 599, 1, 3) == pytest.approx((0, 5, 5))


@settings(deadline=None)
@given(st.floats(1, 4000), st.floats(0, 100), st.none() | st.floats(0.01, 100))
def test_no_oxygen_is_lost_whatever_the_period_or_the_window(seconds, blow_start, blow):
    rules = ShopRules(blow_start_minutes=blow_start, blow_minutes=blow)
    demand = demand_curve(SCHEDULE, rules, ORIGIN, seconds, int(2400 / seconds) + 1)
    assert sum(demand) == pytest.approx(9000)
    assert min(demand) >= 0
