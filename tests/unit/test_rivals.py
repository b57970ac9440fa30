import numpy as np
import pytest

from oxyplan.evaluate import known_demand
from oxyplan.evaluate.conditions import Conditions
from oxyplan.evaluate.known_demand import foresight
from oxyplan.evaluate.level_controller import LevelController, Tuning, resting_setpoints
from oxyplan.evaluate.results import Outcome, RunResult
from oxyplan.evaluate.tuning import best_tuning, tuning_costs
from oxyplan.plant.site import Site
from oxyplan.plant.stepping import run_plant
from oxyplan.safety.audit import AuditEntry
from oxyplan_adapters.backtest.limit_warnings import calibration, judge_warnings
from oxyplan_adapters.backtest.service_run import PlanMade
from oxyplan_adapters.backtest.simulated import START, simulator_site
from oxyplan_adapters.simulator.works import WORKS
from tests.support.operated import small_site, steady_flows

SITE, TARGET, SHIFT = simulator_site(), 30_000, 480


def run_result(vented_at=(), made_up_at=(), minutes=SHIFT):
    """Losing 100 Nm³ in each minute named."""
    vented, made_up = np.zeros((2, minutes))
    vented[list(vented_at)], made_up[list(made_up_at)] = 100, 100
    return RunResult(START, 60, np.full(minutes, TARGET), vented, made_up)


def conditions(rest, site=SITE, **known):
    """Each furnace draws 20,000 Nm³/h, and one user all the rest."""
    demand = {name: np.zeros(len(rest)) for name in site.consumers}
    demand |= {"BF1": np.full(len(rest), 20_000.0), "BF2": np.full(len(rest), 20_000.0)}
    return Conditions(site, START, demand | {"other": np.asarray(rest, float)}, **known)


def objective(rest, site=SITE, level=TARGET):
    """With the ASUs at 140,000 Nm³/h."""
    met = conditions(rest, site, levels={"holder": level})
    plant = met.plant()
    setpoints = {u: np.full(len(rest), 1 if u.is_rate else 70_000 / 60) for u in plant.steered}
    return Outcome.of(met, run_plant(plant, setpoints)).score.objective


def test_the_objective_is_a_mean_for_8_hours():
    rest = np.full(2 * SHIFT, 100_000)
    rest[[5, 6, 700]] -= 100 * 60
    expected = 8 * 140_000 - 2 * 32 * 24_000 - 20 * 300 / 2
    assert objective(rest, level=54_000) == pytest.approx(expected)


def test_the_objective_counts_the_tariff():
    tariff = [{"start": "08:00", "price": 0.25}, {"start": "20:00", "price": 0.5}]
    site = Site.model_validate(SITE.model_dump() | {"planning": {"tariff": tariff}})
    paid = objective([100_000] * SHIFT) - objective([100_000] * SHIFT, site)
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


def swinging(site):
    return conditions(97_000 + 25_000 * np.sin(np.arange(2 * SHIFT) / 50), site)


@pytest.mark.parametrize("economics", [False, True], ids=["by the weights", "in money"])
def test_tuning_beats_the_default_and_foresight_beats_both(economics):
    site = simulator_site(economics=economics)
    met, start = swinging(site), resting_setpoints(site, 137_000)
    default, best = tuning_costs(met, start, 137_000, [Tuning(), best_tuning(met, start, 137_000)])
    bound = Outcome.of(met, foresight(met))
    assert default > best > (bound.account.cost if economics else -2 * bound.score.objective)


def test_foresight_of_a_steady_demand_feeds_the_furnaces_and_sits_on_the_target():
    met = conditions([97_000] * SHIFT)
    assert Outcome.of(met, foresight(met)).score.objective == pytest.approx(8 * 145_000)


def test_foresight_in_windows_joins_them_up_and_gives_nearly_the_same(monkeypatch):
    met = swinging(SITE)
    whole = Outcome.of(met, foresight(met)).score.objective
    monkeypatch.setattr(known_demand, "_WINDOW_PERIODS", 16)
    monkeypatch.setattr(known_demand, "_LOOK_AHEAD_PERIODS", 24)
    run = foresight(met)
    stepped = run_plant(run.plant, run.setpoints)
    assert Outcome.of(met, stepped).score.objective == pytest.approx(whole, rel=1e-3)
    assert np.abs(np.diff(run.by_name("asu")["ASU1"])).max() <= 80 * 15 / 4 + 1e-6


def test_the_level_controller_makes_no_more_at_low_pressure_than_the_compressors_can_take():
    site = simulator_site(WORKS)
    low = [asu for asu in site.asus if asu.header != "holder"]
    controller = LevelController(site, resting_setpoints(site, 1e9))
    drawn = sum(asu.min_nm3_h for asu in low) + 1000 - site.compressors[0].max_nm3_h
    stopped = [each.name for each in site.compressors[1:]]
    for _ in range(40):
        loads = controller.move({"holder": 0}, {low[0].header: drawn, "holder": 1e6}, {}, stopped)
    made = sum(loads[asu.name] for asu in low)
    assert made < sum(asu.max_nm3_h for asu in low)
    assert made == pytest.approx(drawn + site.compressors[0].max_nm3_h, rel=0.1)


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


def test_in_money_the_level_controller_is_tuned_to_aim_high_since_liquid_is_dearer_than_gas():
    site = small_site()
    flows = steady_flows(24)
    bursts = np.where(np.arange(1440) % 360 >= 330, 60_000, 0)
    met = Conditions(
        site, START, {n: flows[n] for n in site.consumers} | {"DC1": flows["DC1"] + bursts}
    )
    assert best_tuning(met, resting_setpoints(site, 65_000), 65_000).aim_share > 0
