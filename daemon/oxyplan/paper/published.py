"""The paper's model, exactly, as one compact linear program for each scenario.

Protection is the largest of many linear functions of the rates: one for each pattern of errors.
Patterns are added only when a solution proves them worst. With steady furnaces one is enough.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from oxyplan.optimise.explain.summary import explain
from oxyplan.optimise.plan.planner import alternatives_of, best_of, requiring
from oxyplan.optimise.plan.protection import budget, worst_errors
from oxyplan.optimise.plan.result import Plan
from oxyplan.optimise.solvers import Solver, open_solver
from oxyplan.paper.compiled import CompiledModel, given
from oxyplan.paper.feasibility import (
    explain_infeasible,
    first_load_range,
    furnace_demand,
    least_protection,
)
from oxyplan.paper.unused_inputs import explain_unused_inputs
from oxyplan.plant.case import Case, Scenario
from oxyplan.plant.charges import Array
from oxyplan.plant.signals import HOLDER


@lru_cache(maxsize=16)
def _program(asus: int, furnaces: int, periods: int, patterns: int) -> CompiledModel:
    m = pyo.ConcreteModel()
    m.asus, m.furnaces = pyo.Set(initialize=range(asus)), pyo.Set(initialize=range(furnaces))
    m.periods = pyo.Set(initialize=range(periods))
    m.patterns = pyo.Set(initialize=range(patterns))
    _add_loads(m)
    _add_rates(m)
    _add_balance(m)
    _add_protection(m)
    _add_robust_level(m)
    m.production, m.deviation, m.imbalance = given(), given(), given()
    m.objective = pyo.Objective(
        expr=m.production * sum(m.loads.values())
        - m.deviation * sum(m.above[t] + m.below[t] for t in m.periods)
        - m.imbalance * sum(m.vent[t] + m.makeup[t] for t in m.periods),
        sense=pyo.maximize,
    )
    return CompiledModel(m)


def _add_loads(m: Any) -> None:
    index = m.asus, m.periods
    later = m.asus, range(1, len(m.periods))
    m.loads, m.move = pyo.Var(*index), pyo.Var(*later)
    m.load_low, m.load_high, m.ramp = given(*index), given(*index), given(m.asus)
    m.floor = pyo.Constraint(*index, rule=lambda _, r, t: m.loads[r, t] >= m.load_low[r, t])
    m.ceiling = pyo.Constraint(*index, rule=lambda _, r, t: m.loads[r, t] <= m.load_high[r, t])
    m.moves = pyo.Constraint(
        *later, rule=lambda _, r, t: m.move[r, t] == m.loads[r, t] - m.loads[r, t - 1]
    )
    m.ramp_up = pyo.Constraint(*later, rule=lambda _, r, t: m.move[r, t] <= m.ramp[r])
    m.ramp_down = pyo.Constraint(*later, rule=lambda _, r, t: m.move[r, t] >= -m.ramp[r])


def _add_rates(m: Any) -> None:
    m.rate, m.rate_low, m.rate_high = pyo.Var(m.furnaces), given(m.furnaces), given(m.furnaces)
    m.rate_floor = pyo.Constraint(m.furnaces, rule=lambda _, q: m.rate[q] >= m.rate_low[q])
    m.rate_ceiling = pyo.Constraint(m.furnaces, rule=lambda _, q: m.rate[q] <= m.rate_high[q])


def _add_balance(m: Any) -> None:
    m.others, m.base, m.start_level = given(m.periods), given(m.furnaces, m.periods), given()
    m.level = pyo.Var(m.periods)
    m.vent, m.makeup = pyo.Var(m.periods, bounds=(0, None)), pyo.Var(m.periods, bounds=(0, None))

    def balance(_: Any, t: int) -> Any:
        before = m.level[t - 1] if t else m.start_level
        furnace_draw = sum(m.base[q, t] * m.rate[q] for q in m.furnaces)
        surplus = sum(m.loads[r, t] for r in m.asus) - furnace_draw - m.others[t]
        return m.level[t] == before + surplus - m.vent[t] + m.makeup[t]

    m.balance = pyo.Constraint(m.periods, rule=balance)


def _add_protection(m: Any) -> None:
    m.protection = pyo.Var(m.periods, bounds=(0, None))
    m.rigid_harm = given(m.patterns, m.periods)
    m.furnace_harm = given(m.patterns, m.periods, m.furnaces)

    def covers(_: Any, k: int, t: int) -> Any:
        furnaces = sum(m.furnace_harm[k, t, q] * m.rate[q] for q in m.furnaces)
        return m.protection[t] >= m.rigid_harm[k, t] + furnaces

    m.covers = pyo.Constraint(m.patterns, m.periods, rule=covers)


def _add_robust_level(m: Any) -> None:
    """δ⁺ and δ⁻ cover the band's two edges, so bounds on them keep the band in the holder."""
    m.target, m.room_above, m.room_below = given(), given(), given()
    m.above, m.below = pyo.Var(m.periods, bounds=(0, None)), pyo.Var(m.periods, bounds=(0, None))
    rules = {
        "top_edge": lambda _, t: m.above[t] >= m.level[t] + m.protection[t] - m.target,
        "bottom_edge": lambda _, t: m.below[t] >= m.target - m.level[t] + m.protection[t],
        "full": lambda _, t: m.above[t] <= m.room_above,
        "empty": lambda _, t: m.below[t] <= m.room_below,
    }
    for name, rule in rules.items():
        m.add_component(name, pyo.Constraint(m.periods, rule=rule))


class _PublishedModel:
    """One case, ready to be solved for each of its scenarios."""

    def __init__(self, case: Case, solver: Solver) -> None:
        self._case, self._solver = case, solver
        self._base, self._budget = furnace_demand(case), budget(case)
        self._lowest_rates = np.array([furnace.min_rate for furnace in case.furnaces])
        self._ranges = np.array([[(asu.min, asu.max)] * case.periods for asu in case.asus])
        self._ranges[:, 0] = [first_load_range(asu) for asu in case.asus]
        holder = case.gasholder
        self._inputs: dict[str, ArrayLike] = {
            **case.weights.model_dump(),
            "load_low": self._ranges[..., 0],
            "load_high": self._ranges[..., 1],
            "ramp": [asu.ramp for asu in case.asus],
            "rate_low": self._lowest_rates,
            "rate_high": [furnace.max_rate for furnace in case.furnaces],
            "base": self._base,
            "start_level": holder.level,
            "target": holder.target,
            "room_above": holder.max - holder.target,
            "room_below": holder.target - holder.min,
        }

    def solve(self, scenario: Scenario) -> Plan | None:
        case = self._case
        too_wide = least_protection(case, scenario).max() > case.gasholder.half_range
        if too_wide or (self._ranges[..., 0] > self._ranges[..., 1]).any():
            return None
        others = np.add(scenario.demand, case.other)
        # What each pattern of errors adds up to by each period: for the others, then each furnace.
        harms = [self._worst_harm(others, self._lowest_rates)]
        while True:
            decisions = self._solve_against(others, harms)
            factors = np.append(1.0, decisions["rate"])
            worst = self._worst_harm(others, decisions["rate"])
            covered = (np.array(harms) @ factors).max(axis=0)
            if (worst @ factors - covered).max() <= 1e-10 * case.gasholder.max:
                return self._plan(scenario, decisions, worst @ factors)
            harms.append(worst)

    def _worst_harm(self, others: Array, rates: Array) -> Array:
        errors = worst_errors(others + rates @ self._base, self._budget)
        return np.array(self._case.deviation * errors @ np.vstack([others, self._base]).T)

    def _solve_against(self, others: Array, harms: list[Array]) -> dict[str, Array]:
        # Programs come in powers of four, so that few are compiled. Spare rows repeat a pattern.
        patterns = 1
        while patterns < len(harms):
            patterns *= 4
        table = np.array(harms + harms[:1] * (patterns - len(harms)))
        program = _program(len(self._case.asus), *self._base.shape, patterns)
        inputs = {"others": others, "rigid_harm": table[..., 0], "furnace_harm": table[..., 1:]}
        return program.decisions(self._solver.solve(program.matrices({**self._inputs, **inputs})))

    def _plan(self, scenario: Scenario, decisions: dict[str, Array], protection: Array) -> Plan:
        case, weights = self._case, self._case.weights
        loads, level, vent, makeup = (decisions[k] for k in ("loads", "level", "vent", "makeup"))
        offset = level - case.gasholder.target
        deviation = np.maximum(protection + offset, 0) + np.maximum(protection - offset, 0)
        objective = (
            weights.production * loads.sum()
            - weights.deviation * deviation.sum()
            - weights.imbalance * (vent.sum() + makeup.sum())
        )
        demand = np.add(scenario.demand, case.other) + decisions["rate"] @ self._base
        rates = dict(zip((q.name for q in case.furnaces), decisions["rate"].tolist(), strict=True))
        return Plan(
            model="published",
            solver=self._solver.name,
            status="optimal",
            objective=objective,
            scenario=scenario.name,
            loads={asu.name: row for asu, row in zip(case.asus, loads.tolist(), strict=True)},
            rates=rates,
            rate_paths={name: (rate,) * case.periods for name, rate in rates.items()},
            demand=demand.tolist(),
            level=level.tolist(),
            protection=protection.tolist(),
            vent=vent.tolist(),
            makeup=makeup.tolist(),
        )


def published_plan(
    case: Case, *, solver: str = "highs", time_limit_s: float = 30.0, scenario: str | None = None
) -> Plan:
    """As `make_plan`, but by the paper's model, which may have no feasible plan."""
    case = requiring(case, scenario)
    with open_solver(solver, time_limit_s) as session:
        model = _PublishedModel(case, session)
        plans = {each.name: model.solve(each) for each in case.scenarios}
    plan = best_of(case, plans)
    if plan is None:
        return Plan(
            model="published",
            solver=solver,
            status="infeasible",
            objective=None,
            scenario=None,
            loads={},
            rates={},
            **dict.fromkeys(("demand", "level", "protection", "vent", "makeup"), ()),
            alternatives=alternatives_of(plans),
            explanation=explain_infeasible(case),
        )
    explanation = *explain(_as_the_paper_sees(case), plan), *explain_unused_inputs(case)
    return plan.model_copy(update={"explanation": explanation})


def _as_the_paper_sees(case: Case) -> Case:
    """So that no outage, fixed value or header, which the model ignores, is given as a reason."""
    free = {"fixed": None, "header": HOLDER}
    asus = (asu.model_copy(update={"availability": None, **free}) for asu in case.asus)
    furnaces = (furnace.model_copy(update=free) for furnace in case.furnaces)
    one_header = dict.fromkeys(("headers", "compressors", "letdowns"), ())
    changes = {"asus": tuple(asus), "furnaces": tuple(furnaces), **one_header}
    return case.model_copy(update=changes)
