import numpy as np
from pytest import approx

from oxyplan.forecast.error_record import ErrorRecord
from oxyplan.forecast.limit_risk import limit_risk
from oxyplan.forecast.shop.model import Draw, ShopForecast
from oxyplan.optimise.plan.envelope import centres_for
from oxyplan.optimise.trim.records import ControlHeadroom
from oxyplan.optimise.trim.trim import trim
from oxyplan.plant.case import Gasholder
from oxyplan.plant.horizon import Horizon
from tests.support.cases import plain_case
from tests.unit.test_trim import CALM, ENVELOPE, state

HOLDER = Gasholder(min=0, max=40_000, target=20_000, level=0)
SHIFT = Horizon(start=0, end=8 * 3600, period_seconds=900)
MINUTES = np.arange(1, 481)
STEADY = np.full(480, 1_000.0)


def shop(each_minute, drifts=(0,)):
    draw = Draw(60 * np.arange(481.0), np.append(0, np.cumsum(each_minute)))
    return ShopForecast(draw, ErrorRecord(np.outer(drifts, MINUTES).astype(float)))


def risk(level, forecast, leeway_nm3=0):
    free = (leeway_nm3,) * 32
    headroom = ControlHeadroom(supply_for_shop=(15_000,) * 32, more=free, less=free, ramp=free)
    return limit_risk(HOLDER, level, forecast, headroom, SHIFT, 0, SHIFT.end)


def test_blows_can_fill_the_holder_within_a_period_that_ends_as_it_began():
    late_blows = shop(np.tile([0] * 10 + [3_000] * 5, 32))
    assert risk(32_000, shop(STEADY)).chance() == 0
    assert risk(32_000, late_blows).likeliest() == ("full", 7)
    above, below = late_blows.draw.ripple(SHIFT)
    assert (above[0], below[0]) == approx((10_000, 0), abs=1_000)


def test_the_chance_is_the_share_of_recorded_errors_that_reach_a_limit():
    drifting = shop(STEADY, drifts=(-100, 0, 10, 20))
    assert risk(20_000, drifting).chance() == 0.25
    assert risk(20_000, drifting).likeliest() == ("full", 199)


def test_an_error_counts_only_as_far_as_trim_cannot_answer_it():
    drifting = shop(STEADY, drifts=(100, 400))
    assert risk(20_000, drifting, leeway_nm3=0).chance() == 1
    assert risk(20_000, drifting, leeway_nm3=3_000).chance() == 0.5


def test_trim_keeps_the_level_away_from_the_limit_that_errors_push_it_to():
    def final_level(drifts):
        errors = shop(STEADY, drifts).errors.level_errors(15)
        return trim(plain_case(**CALM), ENVELOPE, state(period=0), errors=errors).level[5]

    lulls = np.append(np.linspace(-60, 60, 80), np.full(20, -700))
    assert final_level(lulls) < 29_000
    assert final_level(-lulls) > 31_000


def test_trim_says_what_wider_furnace_ranges_would_save():
    short = plain_case(scenarios=[{"name": "steady", "demand": [33_000] * 12}])
    pinched = state(period=0, level=12_000, load=20_000, rate=0.9)
    assert trim(plain_case(**CALM), ENVELOPE, state(), rate_band=0.1).replan_benefit_nm3 == 0
    # The rate could fall by 0.02 a period to 0.8, on 10,000 Nm³ a period.
    saved = trim(short, ENVELOPE, pinched, rate_band=0.1).replan_benefit_nm3
    assert saved == approx(10_000, rel=0.6)


def test_a_rate_is_planned_at_its_limit_only_if_trim_would_stay_there():
    def centre(*path):
        return centres_for(plain_case(), {"BF1": path}, 0.1)["BF1"]

    assert centre(1.0, 0.9, 0.8, 0.8) == 0.8
    assert centre(0.8, 0.8, 0.8, 0.9) == approx(0.9)
    assert centre(1.0, 1.1, 1.1, 1.0) == approx(1.05)
