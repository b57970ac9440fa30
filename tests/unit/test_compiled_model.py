import pyomo.environ as pyo
import pytest

from oxyplan.optimise.solvers import open_solver
from oxyplan.paper.compiled import CompiledModel, given


def knapsack():
    m = pyo.ConcreteModel()
    m.amount = pyo.Var(range(2), bounds=(0, None))
    m.size, m.worth, m.room, m.stock = given(range(2)), given(range(2)), given(), given()
    m.fits = pyo.Constraint(expr=sum(m.size[i] * m.amount[i] for i in range(2)) <= m.room)
    m.stocked = pyo.Constraint(range(2), rule=lambda _, i: m.stock >= m.amount[i])
    m.objective = pyo.Objective(
        expr=sum(m.worth[i] * m.amount[i] for i in range(2)), sense=pyo.maximize
    )
    return m


def amounts(solver, model, inputs):
    return model.decisions(solver.solve(model.matrices(inputs)))["amount"]


@pytest.mark.parametrize("name", ["highs", "gurobi"])
def test_one_program_serves_any_coefficients_bounds_and_prices(name):
    program, inputs = (
        CompiledModel(knapsack()),
        {"size": [1, 2], "worth": 1, "room": 10, "stock": 4},
    )
    with open_solver(name, 60) as solver:
        assert amounts(solver, program, inputs) == pytest.approx([4, 3])
        assert amounts(solver, program, inputs | {"worth": [1, 5]}) == pytest.approx([2, 4])
        assert amounts(solver, program, inputs | {"size": [4, 1]}) == pytest.approx([1.5, 4])
        assert solver.attempt(program.matrices(inputs | {"room": -1})) is None


@pytest.mark.parametrize("body", [lambda m: m.amount[0] * m.amount[1], lambda m: m.room * m.stock])
def test_a_model_that_is_not_linear_is_refused(body):
    m = knapsack()
    m.bent = pyo.Constraint(expr=body(m) + m.amount[0] <= 1)
    with pytest.raises(ValueError, match="not linear"):
        CompiledModel(m)


@pytest.mark.parametrize("name", ["highs", "gurobi"])
def test_whole_numbers_stay_whole(name):
    m = knapsack()
    m.amount[0].domain, m.amount[1].domain = pyo.Binary, pyo.NonNegativeIntegers
    inputs = {"size": [2, 3], "worth": [3, 4], "room": 7, "stock": 9}
    with open_solver(name, 60) as solver:
        # Relaxed, it would take one of the first and 5/3 of the second.
        assert amounts(solver, CompiledModel(m), inputs).tolist() == [0, 2]


@pytest.mark.parametrize("name", ["highs", "gurobi"])
def test_an_objective_can_be_minimised(name):
    m = knapsack()
    m.objective.sense = pyo.minimize
    inputs = {"size": [1, 2], "worth": [1, -1], "room": 10, "stock": 4}
    with open_solver(name, 60) as solver:
        assert amounts(solver, CompiledModel(m), inputs) == pytest.approx([0, 4])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m.amount[0].fix(1), "fixed variable"),
        (lambda m: m.objective.deactivate(), "one objective"),
        (lambda m: m.add_component("one", pyo.SOSConstraint(var=m.amount, sos=1)), "only linear"),
    ],
)
def test_what_the_matrices_cannot_express_is_refused(change, cause):
    m = knapsack()
    change(m)
    with pytest.raises(ValueError, match=cause):
        CompiledModel(m)
