"""The published model as the paper writes it: one MILP, with protection dualised.

It shares only the budget with `published`, which it exists to check.
"""

from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from oxyplan.errors import SolverError
from oxyplan.optimise.plan.protection import budget
from oxyplan.plant.case import Case

_PYOMO_SOLVERS = {"highs": "highs", "gurobi": "gurobi_direct"}


def direct_optimum(case: Case, solver: str = "highs") -> float | None:
    """The optimal objective, or None if the model is infeasible."""
    results = SolverFactory(_PYOMO_SOLVERS[solver]).solve(
        _model(case), rel_gap=1e-9, load_solutions=False, raise_exception_on_nonoptimal_result=False
    )
    ending = results.termination_condition
    if ending == TerminationCondition.convergenceCriteriaSatisfied:
        return float(results.incumbent_objective)
    if ending in (
        TerminationCondition.provenInfeasible,
        TerminationCondition.infeasibleOrUnbounded,
    ):
        return None
    raise SolverError(f"{solver} stopped early: {ending.name}")


def _model(case: Case) -> Any:
    m = pyo.ConcreteModel()
    m.periods = pyo.RangeSet(0, case.periods - 1)
    m.rules = pyo.ConstraintList()
    _add_loads(m, case)
    _add_demand(m, case)
    _add_balance(m, case)
    _add_protection(m, case)
    _add_robust_level(m, case)
    m.objective = pyo.Objective(
        expr=case.weights.production * sum(m.loads.values())
        - case.weights.deviation * sum(m.above[t] + m.below[t] for t in m.periods)
        - case.weights.imbalance * sum(m.vent[t] + m.makeup[t] for t in m.periods),
        sense=pyo.maximize,
    )
    return m


def _add_loads(m: Any, case: Case) -> None:
    asus = case.asus
    m.loads = pyo.Var(
        range(len(asus)), m.periods, bounds=lambda _, r, t: (asus[r].min, asus[r].max)
    )
    for r, asu in enumerate(asus):
        for t in m.periods:
            before = m.loads[r, t - 1] if t else asu.load
            if before is not None:
                m.rules.add((-asu.ramp, m.loads[r, t] - before, asu.ramp))


def _add_demand(m: Any, case: Case) -> None:
    furnaces = case.furnaces
    m.rate = pyo.Var(
        range(len(furnaces)), bounds=lambda _, q: (furnaces[q].min_rate, furnaces[q].max_rate)
    )
    m.chosen = pyo.Var(range(len(case.scenarios)), domain=pyo.Binary)
    m.rules.add(sum(m.chosen.values()) == 1)
    m.demand = pyo.Expression(
        m.periods,
        rule=lambda _, t: (
            sum(m.rate[q] * furnace.demand[t] for q, furnace in enumerate(furnaces))
            + sum(m.chosen[s] * scenario.demand[t] for s, scenario in enumerate(case.scenarios))
            + case.other[t]
        ),
    )


def _add_balance(m: Any, case: Case) -> None:
    m.level = pyo.Var(m.periods)
    m.vent, m.makeup = pyo.Var(m.periods, bounds=(0, None)), pyo.Var(m.periods, bounds=(0, None))
    for t in m.periods:
        before = m.level[t - 1] if t else case.gasholder.level
        supply = sum(m.loads[r, t] for r in range(len(case.asus)))
        m.rules.add(m.level[t] == before + supply - m.demand[t] - m.vent[t] + m.makeup[t])


def _add_protection(m: Any, case: Case) -> None:
    budgets = budget(case).tolist()
    pairs = [(t, past) for t in m.periods for past in range(t + 1)]
    m.alpha, m.beta = pyo.Var(pairs, bounds=(0, None)), pyo.Var(m.periods, bounds=(0, None))
    for t, past in pairs:
        m.rules.add(m.beta[t] + m.alpha[t, past] >= case.deviation * m.demand[past])
    m.protection = pyo.Expression(
        m.periods,
        rule=lambda _, t: budgets[t] * m.beta[t] + sum(m.alpha[t, past] for past in range(t + 1)),
    )


def _add_robust_level(m: Any, case: Case) -> None:
    holder = case.gasholder
    m.above, m.below = pyo.Var(m.periods, bounds=(0, None)), pyo.Var(m.periods, bounds=(0, None))
    for t in m.periods:
        m.rules.add(m.level[t] + m.protection[t] <= holder.max)
        m.rules.add(m.level[t] - m.protection[t] >= holder.min)
        m.rules.add(m.above[t] >= m.level[t] + m.protection[t] - holder.target)
        m.rules.add(m.below[t] >= holder.target - m.level[t] + m.protection[t])
