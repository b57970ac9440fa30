"""Cases of the paper's size whose answers follow from arithmetic, with none of oxyplan's models."""

import math
from itertools import accumulate, product

import numpy as np
import pytest
from scipy.stats import norm

from oxyplan.optimise.plan.planner import make_plan
from oxyplan.paper.makespan.scheduler import make_schedule
from oxyplan.paper.published import published_plan
from oxyplan.paper.studies import budget_study, ramp_study
from oxyplan.shop.rules import ShopRules
from oxyplan_adapters.files.heats import read_heat_plan
from tests.support.cases import asu, furnace, holder, plain_case, scenario
from tests.support.needs import oxyplan
from tests.support.shops import heat, plan_of, write_plan

PERIODS = 32
FLOW, HALF_RANGE = 36_000, 24_000
# The default weights, for one Nm³ off the target for a period, and for one Nm³ lost.
OFF_TARGET, LOST = 2, 20


def quietly(done, total):
    assert 0 < done <= total


def balanced(**changes):
    """Nothing can move, and supply meets the demand of one of the two schedules exactly."""
    document = {
        "asus": [asu(min=FLOW, max=FLOW, load=FLOW)],
        "furnaces": [furnace(periods=PERIODS, min_rate=1, max_rate=1)],
        "scenarios": [scenario("over", 30_000, PERIODS), scenario("exact", 24_000, PERIODS)],
    }
    return plain_case(PERIODS, **document | changes)


def protection(deviation, risk, cap):
    """With equal demands, the worst case is the budget's worth of periods at full deviation."""
    return [
        deviation * FLOW * min(t, cap * PERIODS, norm.isf(risk) * math.sqrt(t) + 1)
        for t in range(1, PERIODS + 1)
    ]


def balanced_optimum(deviation, risk=0.1, cap=0.4):
    """At the target, the level may be off by the protection on either side."""
    return PERIODS * FLOW - OFF_TARGET * 2 * sum(protection(deviation, risk, cap))


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_the_published_optimum_of_a_balanced_plant(solver):
    for deviation, risk, cap in product((0, 0.02, 0.05), (0.05, 0.3), (0.1, 0.4)):
        case = balanced(deviation=deviation, risk=risk, budget_cap=cap)
        plan = published_plan(case, solver=solver)
        assert plan.scenario == "exact"
        assert plan.protection == pytest.approx(protection(deviation, risk, cap))
        assert plan.objective == pytest.approx(balanced_optimum(deviation, risk, cap), abs=0.1)


def test_the_published_model_vents_just_what_keeps_the_protected_level_in_the_holder():
    full = holder(level=54_000)
    weights = {"deviation": 0}
    case = balanced(gasholder=full, deviation=0.05, risk=0.1, budget_cap=0.4, weights=weights)
    plan = published_plan(case, scenario="exact")
    vented = protection(0.05, 0.1, 0.4)[-1]
    assert plan.objective == pytest.approx(PERIODS * FLOW - LOST * vented, abs=0.1)


def test_the_command_prints_that_optimum(tmp_path):
    case = tmp_path / "case.json"
    case.write_text(balanced(deviation=0.05, risk=0.1, budget_cap=0.4).model_dump_json())
    run = oxyplan("plan", case, "--model", "published")
    assert f"Objective: {balanced_optimum(0.05):.1f}\n" in run.stdout


def test_the_budget_study_is_feasible_exactly_where_protection_fits_the_holder():
    rows = budget_study(balanced(deviation=0.08, scenarios=[scenario(periods=PERIODS)]), quietly)
    assert {row.objective is None for row in rows} == {True, False}
    for row in rows:
        fits = max(protection(0.08, row.risk, row.budget_cap)) <= HALF_RANGE
        expected = balanced_optimum(0.08, row.risk, row.budget_cap)
        assert row.objective == (pytest.approx(expected, abs=0.1) if fits else None), row


def test_the_ramp_study_pays_for_each_nm3_that_a_slow_asu_falls_behind():
    ramp, periods = 30, range(1, PERIODS + 1)
    case = plain_case(
        PERIODS,
        asus=[asu(ramp=ramp, load=15_000)],
        furnaces=[],
        scenarios=[{"name": "rising", "demand": [13_000 + ramp * t for t in periods]}],
        deviation=0,
        weights={"imbalance": 2 * OFF_TARGET * PERIODS},  # so that making up never pays
    )
    for row in ramp_study(case, quietly):
        step = min(row.ramp, ramp)
        behind = accumulate((ramp - step) * t for t in periods)
        made = sum(15_000 + step * t for t in periods)
        assert row.objective == pytest.approx(made - OFF_TARGET * sum(behind), abs=0.1), row


@pytest.mark.parametrize("seed", range(3))
def test_where_the_asus_can_follow_demand_the_level_is_centred_and_the_furnace_is_fed(seed):
    steps = np.random.default_rng(seed).uniform(-200, 200, PERIODS)
    wandering = {"name": "wandering", "demand": (24_000 + steps.cumsum()).tolist()}
    plan = make_plan(plain_case(PERIODS, scenarios=[wandering]))
    assert plan.status == "optimal"
    assert np.abs(np.array(plan.level) - 30_000).mean() < 1_500
    assert plan.rates["BF1"] >= 1


@pytest.mark.parametrize(("capacity", "late_start"), [(4, 0), (3, 30)])
def test_a_whole_shift_s_schedule_meets_its_lower_bound(tmp_path, capacity, late_start):
    """Four casts of twelve heats. With three blows at a time, one cast waits for a blow to end."""
    heats = [
        heat(f"H{line}.{n}", 40 * n, cast=f"K{line}", converter=f"DC{line}", caster=f"CC{line}")
        for line, n in product(range(1, 5), range(12))
    ]
    plan = read_heat_plan(write_plan(plan_of(*heats), tmp_path / "heats.csv"))
    assert len(plan.tasks) == 96
    schedule = make_schedule(plan, ShopRules(), capacity, time_limit_s=60)
    shortest = late_start + 30 + 10 + 12 * 40
    assert (schedule.status, schedule.makespan, schedule.waiting) == ("optimal", shortest, 0)
