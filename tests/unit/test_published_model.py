import csv
import json

import pytest
from hypothesis import given, settings

from benchmarks.shifts import generated_case
from oxyplan.paper.published import published_plan
from oxyplan.paper.studies import budget_study, ramp_study, robustness_study
from oxyplan.plant.case import Case
from tests.support.cases import asu, plain_case, random_cases
from tests.support.direct_model import direct_optimum
from tests.support.needs import shared


def paper_case(name, deviation=0.05, level=30_000, ramp=300):
    document = json.loads(shared(f"cases/{name}.json").read_text())
    document["gasholder"]["level"] = level
    for each in document["asus"]:
        each["ramp"] = ramp
    return Case.model_validate(document | {"deviation": deviation})


def quietly(done, total):
    assert 0 < done <= total


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_every_reference_objective_is_matched(solver):
    rows = list(csv.DictReader(shared("cases/published-objectives.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        case = paper_case(row["case"], *(float(row[key]) for key in ("deviation", "level", "ramp")))
        plan = published_plan(case, solver=solver)
        assert plan.objective == pytest.approx(float(row["objective"]), abs=0.1), row


@pytest.mark.parametrize(("deviation", "risk", "cap"), [(0.05, 0.05, 0.40), (0.08, 0.10, 0.25)])
def test_the_papers_feasibility_boundaries_hold(deviation, risk, cap):
    rows = budget_study(paper_case("B", deviation), quietly)
    assert len(rows) == 121
    for row in rows:
        assert (row.objective is not None) == (row.risk >= risk or row.budget_cap <= cap), row


def test_faster_ramps_pay_at_first_on_a_and_c_and_hardly_at_all_on_b():
    gains = {}
    for name in "ABC":
        objectives = {row.ramp: row.objective for row in ramp_study(paper_case(name), quietly)}
        gains[name] = [1 - objectives[500] / objectives[ramp] for ramp in (0, 200)]
    assert gains["B"][0] < 0.004
    for name in "AC":
        assert gains[name][0] > 0.4 > 0.05 > gains[name][1]


def test_in_random_shifts_a_robust_plan_loses_less_than_one_that_runs_along_a_limit():
    case = plain_case(weights={"deviation": 0}, deviation=0.05)
    rows = robustness_study(case, quietly)
    assert [row.level for row in rows[::2]] == [18_000, 24_000, 30_000, 36_000, 42_000]
    deterministic, robust = rows[-2:]
    assert deterministic.share_with_loss > 0.3
    assert robust.share_with_loss < 0.01
    assert rows == robustness_study(case, quietly)


def test_the_robustness_study_reports_a_robust_plan_that_does_not_exist():
    rows = robustness_study(plain_case(deviation=0.5), quietly)
    assert [row.mean is None for row in rows] == [False, True] * 5


@settings(max_examples=40, deadline=None, derandomize=True)
@given(random_cases(upsets=False))
def test_the_decomposition_agrees_with_the_dualised_milp(case):
    plan, expected = published_plan(case), direct_optimum(case)
    if expected is None:
        assert plan.status == "infeasible"
    else:
        assert plan.objective == pytest.approx(expected, rel=1e-6, abs=1e-4 * case.gasholder.max)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_both_forms_agree_at_the_papers_size_when_furnace_demand_varies(solver):
    case = generated_case(seed=3)
    plan = published_plan(case, solver=solver)
    assert plan.objective == pytest.approx(direct_optimum(case, solver), rel=1e-7)


def test_an_infeasible_plan_names_a_deviation_that_would_fit():
    plan = published_plan(plain_case(deviation=0.2))
    assert (plan.status, plan.objective, plan.scenario) == ("infeasible", None, None)
    assert "outgrows half the holder's range (24,000 Nm³) in period 4" in plan.explanation[1]
    assert "a deviation of 14.7 % or less" in plan.explanation[1]
    assert published_plan(plain_case(deviation=0.147)).status == "optimal"
    assert published_plan(plain_case(deviation=0.148)).status == "infeasible"


def test_an_infeasible_plan_names_a_load_that_cannot_reach_its_range():
    case = plain_case(asus=[asu(load=10_000), asu("ASU2")])
    assert direct_optimum(case) is None
    assert "ASU1 runs at 40,000 Nm³/h" in published_plan(case).explanation[1]


def test_the_published_model_says_which_inputs_it_ignores():
    case = plain_case(asus=[asu(availability=[0] * 12), asu("ASU2")], tariff=[1] * 12)
    plan = published_plan(case)
    assert plan.objective == published_plan(plain_case()).objective
    assert plan.explanation[-1].endswith("ignores this case's availability and tariff.")
