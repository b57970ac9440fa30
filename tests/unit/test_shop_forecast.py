"""The shop's expected draw. Times are minutes from the meters' start."""

from random import Random

import numpy as np
import pytest
from pytest import approx

from oxyplan.forecast.shop.learning import learn, prior_model
from oxyplan.forecast.shop.meters import Meters
from oxyplan.forecast.shop.model import ShopView
from oxyplan.shop.following import ExpectedBlow
from oxyplan.shop.heat_log import Revision
from oxyplan.shop.rules import ShopRules

ORIGIN = 1_772_431_200.0
RULES = ShopRules(blow_start_minutes=5, blow_minutes=15)
HEAT_NM3, NOW = 12_000, 300
PRIOR = prior_model(12_000, 0, 0.05)


def at(minute):
    return None if minute is None else ORIGIN + 60 * minute


def blow(heat, start, machine="A", began=None):
    times = at(start), 30, HEAT_NM3, at(start), at(began), None, began is not None
    return ExpectedBlow((heat, "DC"), heat, "C1", "DC", machine, *times)


def meters(*starts, minutes=NOW, name="A", nm3=HEAT_NM3):
    volumes = np.zeros(minutes)
    for start in starts:
        volumes[start : start + 15] += nm3 / 15
    return Meters(ORIGIN, minutes, {name: volumes})


def expected(blows, seen, since, until, model=PRIOR):
    """A last heat far ahead keeps the usual flow from taking over."""
    listed = [*blows, blow("last", seen.minutes + 900)] if blows else []
    forecast = ShopView(model, seen, RULES).forecast(listed, 0, 12_000, sized=False)
    return float(np.diff(forecast.draw.until([at(since), at(until)]))[0])


def test_a_heat_that_the_meter_shows_as_blown_is_not_expected_again():
    late_plan = [blow("H1", NOW)]
    assert expected(late_plan, meters(), NOW, NOW + 120) == approx(HEAT_NM3, rel=0.01)
    assert expected(late_plan, meters(NOW - 25), NOW, NOW + 120) == 0


@pytest.mark.parametrize("began", [None, NOW - 15])
def test_of_a_running_blow_only_the_rest_is_expected(began):
    blows, seen = [blow("H1", NOW - 18, began=began)], meters(NOW - 10)
    assert expected(blows, seen, NOW, NOW + 5) == approx(HEAT_NM3 / 3)
    assert expected(blows, seen, NOW + 5, NOW + 120) == approx(0, abs=1e-6)


def test_a_blow_that_no_heat_plan_lists_still_draws():
    assert expected([blow("H9", NOW + 200)], meters(NOW - 5), NOW, NOW + 30) == approx(8_000)


def test_a_reblow_is_not_taken_for_the_next_heat():
    seen = meters(NOW - 30)
    seen.volumes["A"][NOW - 10 : NOW - 8] = 800
    blows = [blow("H1", NOW - 35), blow("H2", NOW + 5)]
    assert expected(blows, seen, NOW, NOW + 150) == approx(HEAT_NM3, rel=0.01)


def test_an_overdue_heat_is_still_expected_and_one_long_overdue_is_not():
    assert expected([blow("H1", NOW - 20)], meters(), NOW, NOW + 60) > HEAT_NM3 / 2
    assert expected([blow("H1", NOW - 200)], meters(), NOW, NOW + 60) == 0


def test_heats_that_overlap_on_a_converter_come_one_after_the_other():
    blows = [blow("H1", NOW + 10), blow("H2", NOW + 12)]
    assert expected(blows, meters(), NOW, NOW + 38) == approx(HEAT_NM3, rel=0.1)
    assert expected(blows, meters(), NOW + 38, NOW + 150) == approx(HEAT_NM3, rel=0.1)


def test_with_one_meter_for_the_shop_a_heat_goes_by_its_reported_start():
    seen = meters(NOW - 5, name="shop")
    assert expected([blow("H1", NOW - 30, began=NOW - 10)], seen, NOW, NOW + 60) == approx(8_000)


def test_a_gap_in_the_meter_is_not_taken_for_a_heat_that_never_came():
    seen = meters()
    seen.volumes["A"][NOW - 50 :] = np.nan
    assert expected([blow("H1", NOW - 45)], seen, NOW, NOW + 60) < HEAT_NM3 / 20


def test_with_no_heat_plan_a_shop_that_has_stopped_is_not_expected_at_its_usual_pace():
    day = meters(*range(0, 1440, 60), minutes=1440)
    assert expected([], day, 1440, 1500) == approx(HEAT_NM3)
    day.volumes["A"][-240:] = 0
    assert expected([], Meters(ORIGIN, 1440, day.volumes), 1440, 1500) < HEAT_NM3 / 4


def past_days(slip, nm3=HEAT_NM3, days=4, lost_every=None):
    random, starts = Random(1), range(100, days * 1440 - 60, 60)
    log = [
        Revision(at(start - 720), f"H{start}", "C1", "DC", "A", at(start), 30, HEAT_NM3)
        for start in starts
    ]
    run = [s for n, s in enumerate(starts) if not lost_every or n % lost_every]
    blown = [start + 5 + slip + random.randint(-1, 1) for start in run]
    return learn(PRIOR, meters(*blown, minutes=days * 1440, nm3=nm3), log, RULES, [])


def test_a_shop_that_is_always_late_and_heavy_is_expected_so():
    model, blows = past_days(slip=12, nm3=13_200), [blow("H1", NOW + 20)]
    assert expected(blows, meters(), NOW, NOW + 35) > 0.5 * HEAT_NM3
    assert expected(blows, meters(), NOW, NOW + 35, model) < 0.15 * HEAT_NM3
    assert model.habits.volume_ratio == approx(1.1, abs=0.01)


def test_the_record_is_as_lopsided_as_the_shop_s_errors():
    record = past_days(slip=0, lost_every=7).with_plan.errors
    below, above = record.level_errors(15).band(0.05)
    assert record.recorded == len(record.paths)
    assert above[-1] > 2 * below[-1]


def test_the_prior_gives_way_as_the_record_grows():
    record = past_days(slip=0, days=1).with_plan.errors
    assert 0 < record.recorded < len(record.paths) / 2
    assert (
        record.paths[record.recorded :] == PRIOR.with_plan.errors.paths[record.recorded :]
    ).all()
