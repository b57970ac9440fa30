import subprocess
import sys

import gurobipy
import highspy
import pytest

from benchmarks.shifts import generated_case
from oxyplan.errors import SolverError
from oxyplan.optimise.plan.planner import make_plan
from tests.support.cases import plain_case
from tests.support.needs import ROOT


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_a_solver_that_runs_out_of_time_says_so(solver):
    with pytest.raises(SolverError, match="did not finish within its time limit of 1e-06 s"):
        make_plan(generated_case(0), solver=solver, time_limit_s=1e-6)


def test_a_solver_that_crashes_says_so_and_the_next_plan_is_unharmed(monkeypatch):
    def crash(_):
        raise MemoryError("std::bad_alloc")

    expected = make_plan(plain_case())
    with monkeypatch.context() as patch:
        patch.setattr(highspy.Highs, "run", crash)
        with pytest.raises(SolverError, match=r"HiGHS failed: .*bad_alloc"):
            make_plan(plain_case())
    assert make_plan(plain_case()) == expected


def test_a_missing_gurobi_is_named_with_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(SolverError, match=r"Gurobi is not installed.*use the solver highs"):
        make_plan(plain_case(), solver="gurobi")


def test_a_broken_gurobi_licence_is_named(monkeypatch, tmp_path):
    (tmp_path / "gurobi.lic").write_text("not a licence\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    with pytest.raises(SolverError, match="Gurobi has no usable licence"):
        make_plan(plain_case(), solver="gurobi")


def licence_limits_size():
    """Asked of Gurobi itself, whose free licence allows 2,000 variables."""
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        model.addVars(2001)
        try:
            model.optimize()
        except gurobipy.GurobiError as error:
            return error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED
    return False


def test_a_model_too_large_for_the_free_gurobi_licence_is_named():
    if not licence_limits_size():
        pytest.skip("this Gurobi licence has no size limit")
    with pytest.raises(SolverError, match="licence is too small for this model"):
        make_plan(generated_case(0, periods=96, asus=8), solver="gurobi")


@pytest.mark.parametrize("order", ["ortools.sat.python.cp_model, highspy", "highspy"])
def test_highs_and_cp_sat_work_in_one_process_in_either_order(order):
    """OR-Tools bundles a HiGHS of its own."""
    script = f"""
import {order}
from ortools.sat.python import cp_model
from oxyplan.optimise.plan.planner import make_plan
from tests.support.cases import plain_case
model, solver = cp_model.CpModel(), cp_model.CpSolver()
model.maximize(model.new_int_var(0, 7, "x"))
solver.solve(model)
print(solver.objective_value, make_plan(plain_case()).status)
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert run.stdout == "7.0 optimal\n", run.stderr
