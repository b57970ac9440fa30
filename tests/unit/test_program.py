import pytest

from oxyplan.optimise.program import Program
from oxyplan.optimise.solvers import open_solver

both_solvers = pytest.mark.parametrize("name", ["highs", "gurobi"])


def solved(program, name="highs"):
    with open_solver(name, 60) as solver:
        solution = solver.attempt(program.matrices())
    return None if solution is None else solution.tolist()


def knapsack(*, whole=False):
    program = Program()
    amounts = program.variables(2, 0, [1, 9], cost=[-3, -4], whole=whole)
    program.add(program.constraints(1, 0, 7), amounts, [2, 3])
    return program, amounts


@both_solvers
def test_whole_numbers_stay_whole(name):
    assert solved(knapsack()[0], name) == pytest.approx([1, 5 / 3])
    assert solved(knapsack(whole=True)[0], name) == [0, 2]


@both_solvers
@pytest.mark.parametrize(("cost", "expected"), [(1, 2), (-1, 5)])
def test_both_ends_of_a_constraint_hold(name, cost, expected):
    program = Program()
    program.require((program.variables(1, cost=cost), 2), low=4, high=10)
    assert solved(program, name) == pytest.approx([expected])


def test_a_variable_that_comes_twice_in_a_constraint_counts_twice():
    program = Program()
    amount = program.variables(1, cost=-1)
    program.require((amount, 1), (amount, 3), high=8)
    assert solved(program) == pytest.approx([2])


def test_a_copy_is_changed_alone():
    program, amounts = knapsack()
    changed = program.copy()
    changed.bound(amounts, 5, 5)
    assert solved(changed) is None
    assert solved(program) == pytest.approx([1, 5 / 3])


def test_a_program_grows_as_far_as_it_needs_to():
    program = Program()
    for least in range(3):
        program.require((program.variables(5000, cost=1), 1), low=least)
    assert sum(solved(program)) == pytest.approx(15_000)
