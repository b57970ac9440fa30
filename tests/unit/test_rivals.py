import numpy as np
import pytest

from oxyplan.evaluate.known_demand import foresight
from oxyplan.evaluate.level_controller import LevelController, Tuning, resting_setpoints
from oxyplan.evaluate.results import Demand, RunResult, score
from oxyplan.evaluate.tuning import best_tuning
from oxyplan.plant.site import Site
from oxyplan.safety.audit import AuditEntry
from oxyplan_adapters.backtest.limit_warnings import calibration, judge_warnings
from oxyplan_adapters.backtest.service_run import PlanMade
from oxyplan_adapters.backtest.simulated import START, simulator_site

SITE, TARGET, SHIFT = simulator_site(), 30_000, 480


def run_result(vented_at=(), made_up_at=(), minutes=SHIFT):
    """At 140,000 Nm³/h and 1,000 Nm³ off target, losing 100 Nm³ in each minute named."""
    vented, made_up = np.zeros((2, minutes))
    vented[list(vented_at)], made_up[list(made_up_at)] = 100, 100
    steady = np.ones(minutes)
    return RunResult(START, 60, 140_000 * steady, (TARGET + 1000) * steady, vented, made_up, 0)


def test_the_objective_is_a_mean_for_8_hours():
    expected = 8 * 140_000 - 2 * 32 * 1000 - 20 * 300 / 2
    assert score(SITE, run_result([5, 6], [700], 2 * SHIFT)).objective == pytest.approx(expected)


def test_the_objective_counts_the_tariff():
    tariff = [{"start": "08:00", "price": 0.25}, {"start": "20:00", "price": 0.5}]
    site = Site.model_validate(SITE.model_dump() | {"planning": {"tariff": tariff}})
    paid = score(SITE, run_result()).objective - score(site, run_result()).objective
    assert paid == pytest.approx(140_000 * (2 * 0.5 + 6 * 0.25))


def test_the_level_controller_answers_a_full_holder_within_its_ramps():
    def moved(tuning, level):
        controller = LevelController(SITE, resting_setpoints(SITE, 140_000), tuning)
        return list(controller.move({"holder": level}, 140_000).values())

    assert moved(Tuning(4, 0.5, 0.12), TARGET + 2000) == pytest.approx([69_500] * 2 + [1.01] * 2)
    assert moved(Tuning(4, 2, 0.4), 54_000) == pytest.approx([68_800] * 2 + [1.02] * 2)


@pytest.mark.parametrize(
    ("out", "level", "rate"), [({"ASU2": 0}, 6000, 0.98), ({"ASU2": 0}, 30_000, 1), ({}, 6000, 1)]
)
def test_the_level_controller_cuts_the_furnaces_only_while_a_trip_drains_the_holder(
    out, level, rate
):
    site = simulator_site(economics=True)
    controller = LevelController(site, resting_setpoints(site, 140_000))
    setpoints = controller.move({"holder": level, "liquid tank": 1e6}, 140_000, out)
    assert (setpoints["BF1"], setpoints["BF2"]) == pytest.approx((rate, rate))


@pytest.mark.parametrize(
    ("level", "tank", "liquefied", "supply"),
    [(54_000, 1e6, 3000, 137_600), (54_000, 2e6, 0, 137_600), (30_000, 1e5, 3000, 142_400)],
    ids=["a full holder", "a full tank", "a short reserve"],
)
def test_the_level_controller_liquefies_surplus_and_makes_what_the_reserve_lacks(
    level, tank, liquefied, supply
):
    site = simulator_site(economics=True)
    controller = LevelController(site, resting_setpoints(site, 140_000))
    setpoints = controller.move({"holder": level, "liquid tank": tank}, 140_000)
    assert setpoints["liquefier"] == pytest.approx(liquefied)
    assert setpoints["ASU1"] + setpoints["ASU2"] == pytest.approx(supply)


def test_tuning_beats_the_default_and_foresight_beats_both():
    shop = 97_000 + 25_000 * np.sin(np.arange(3 * SHIFT) / 50)
    demand = Demand(START, 60, np.full((2, len(shop)), 20_000.0), shop)
    start = resting_setpoints(SITE, 137_000)
    default, best, bound = (
        score(SITE, each).objective
        for each in (
            best_tuning(SITE, demand, start, [Tuning()])[1],
            best_tuning(SITE, demand, start)[1],
            foresight(SITE, demand),
        )
    )
    assert default < best < bound


def test_foresight_of_a_steady_demand_feeds_the_furnaces_and_sits_on_the_target():
    demand = Demand(START, 60, np.full((2, SHIFT), 20_000.0), np.full(SHIFT, 97_000.0))
    assert score(SITE, foresight(SITE, demand)).objective == pytest.approx(8 * 145_000)


def warnings(*spans):
    return [
        AuditEntry(time=START + 60 * minute, actor="x", action=action, subject="loss_ahead")
        for span in spans
        for action, minute in zip(("alarm.raised", "alarm.cleared"), span, strict=False)
    ]


def test_a_warning_counts_only_if_it_stood_10_minutes_before_the_touch():
    touched = run_result(vented_at=[100, 101, 120, 200], made_up_at=[300])
    judged = judge_warnings(touched, warnings((90, 110), (191, 205), (240, 280), (470,)))
    assert judged[:4] == (3, 1, 4, 2)
    assert judged.share_of_time == pytest.approx((20 + 14 + 40 + 10) / SHIFT)


def test_stated_chances_are_held_against_what_happened_in_each_plans_own_time():
    def plan(first, last, chance):
        return PlanMade(START + 60 * first, START + 60 * last, "", False, chance)

    plans = [plan(0, 200, 0.9), plan(101, 200, 1.0), plan(200, 480, 0.1), plan(400, 500, 0.5)]
    assert calibration(run_result(vented_at=[100]), [*plans, plan(0, 200, None)]) == [
        (0.0, 0.2, 1, 0.1, 0.0),
        (0.8, 1.0, 2, 0.95, 0.5),
    ]
