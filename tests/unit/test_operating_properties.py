"""What must hold on any plant, checked without the planner's own code."""

import math

import numpy as np
from hypothesis import given, settings
from pytest import approx
from scipy.optimize import linprog
from scipy.stats import norm

from oxyplan.optimise.plan.planner import make_plan
from oxyplan.paper.published import published_plan
from tests.support.actuators import assert_loads_are_lawful, assert_rates_are_lawful
from tests.support.cases import random_cases

many_plants = settings(max_examples=80, deadline=None, derandomize=True)


def users(case, plan):
    """Each user's demand, and its deviation."""
    shop = next(each for each in case.scenarios if each.name == plan.scenario)
    found = [(np.array(shop.demand), shop.deviation), (np.array(case.other), case.other_deviation)]
    found += [(np.multiply(q.demand, plan.rate_paths[q.name]), q.deviation) for q in case.furnaces]
    return [(demand, case.deviation if own is None else own) for demand, own in found]


def worst_extra_demand(case, plan, periods):
    """By linear programming over the uncertainty set, where the planner sorts."""
    spread = sum(demand * deviation for demand, deviation in users(case, plan))[:periods]
    budget = case.budget_cap * case.periods
    if case.risk:
        budget = min(budget, norm.ppf(1 - case.risk) * math.sqrt(periods) + 1)
    return -linprog(-spread, A_ub=[[1] * periods], b_ub=[budget], bounds=(0, 1)).fun


@many_plants
@given(random_cases())
def test_actuator_limits_always_hold(case):
    plan = make_plan(case)
    assert_loads_are_lawful(case, plan.loads)
    assert_rates_are_lawful(case, plan.rate_paths)
    assert all(q.min_rate <= plan.rates[q.name] <= q.max_rate for q in case.furnaces)


@many_plants
@given(random_cases())
def test_the_balance_closes_and_oxygen_is_lost_only_at_a_limit(case):
    plan, holder = make_plan(case), case.gasholder
    assert plan.demand == approx(sum(demand for demand, _ in users(case, plan)))
    change = np.sum(list(plan.loads.values()), axis=0) - plan.demand - plan.vent + plan.makeup
    assert plan.level == approx(holder.level + change.cumsum(), abs=1e-5 * holder.max)
    for level, vent, makeup in zip(plan.level, plan.vent, plan.makeup, strict=True):
        assert holder.min <= level <= holder.max
        assert vent == 0 or level == holder.max
        assert makeup == 0 or level == holder.min


@many_plants
@given(random_cases() | random_cases(upsets=False))
def test_a_plan_is_called_optimal_just_when_it_withstands_the_worst_demand(case):
    plan, holder = make_plan(case), case.gasholder
    surplus = np.sum(list(plan.loads.values()), axis=0) - sum(d for d, _ in users(case, plan))
    level = holder.level + surplus.cumsum()
    worst = np.array([worst_extra_demand(case, plan, t + 1) for t in range(case.periods)])
    margin = min((level - worst - holder.min).min(), (holder.max - level - worst).min())
    if plan.status == "optimal":
        assert margin >= -1e-5 * holder.max
    else:
        assert plan.status == "best_effort"
        assert margin < 0
        assert any(
            "would cure" in each or "t takes" in each or "would take" in each
            for each in plan.explanation
        )


@many_plants
@given(random_cases(upsets=False))
def test_the_level_is_protected_whenever_the_published_model_does_it_without_loss(case):
    case = case.model_copy(update={"furnaces": ()})
    published = published_plan(case)
    if published.status == "optimal" and not any(published.vent + published.makeup):
        assert make_plan(case).status == "optimal"
