"""The operating model: centred, within every actuator's limits, and never without an answer."""

from functools import lru_cache
from typing import Any

import numpy as np
import pyomo.core as pyo

from oxyplan.distribution import balance, network
from oxyplan.distribution.balance import Outcome
from oxyplan.distribution.network import Inputs
from oxyplan.distribution.program import Array, Program, given
from oxyplan.distribution.protection import operating_protection
from oxyplan.distribution.reach import approach, load_corridor
from oxyplan.distribution.solvers import Solver
from oxyplan.plant.case import Case, Furnace, Scenario

_RATE_ROUNDS = 6
_RATE_TOLERANCE = 2e-3
_NUDGE = 1e-6
# The share of a furnace's range, at each end, that the plan prefers to leave to trim.
_RESERVE_SHARE = 0.25


@lru_cache(maxsize=16)
def _program(asus: int, furnaces: int, periods: int) -> Program:
    m = network.new_model(asus, furnaces, periods)
    loads = network.add_setpoints(m, "loads", m.asus)
    rate_cost = _add_rates(m)
    m.gain, m.target = given(m.periods), given()
    # Demand is `rigid` plus `flexible` × rate. One period more holds the next shift's.
    m.rigid, m.flexible = given(range(periods + 1)), given(m.furnaces, range(periods + 1))

    def supply(t: int) -> Any:
        return sum(loads.setpoint[r, min(t, periods - 1)] for r in m.asus)

    def surplus(t: int) -> Any:
        return supply(t) - m.rigid[t] - sum(m.flexible[q, t] * m.rate[q] for q in m.furnaces)

    network.add_balance(m, surplus)
    costs = (
        _add_centring(m),
        network.add_holder_limits(m),
        network.add_protection(m),
        network.add_handover(m, surplus(periods)),
        loads.cost,
        rate_cost,
        _add_rate_reserve(m),
    )
    production = sum(m.gain[t] * supply(t) for t in m.periods)
    m.objective = pyo.Objective(expr=production - sum(costs), sense=pyo.maximize)
    return Program(m)


def _add_rates(m: Any) -> Any:
    """One rate for each furnace. Small prices keep the changes few, and alike in size."""
    m.rate, m.change = pyo.Var(m.furnaces), pyo.Var(m.furnaces)
    m.largest_change = pyo.Var(bounds=(0, None))
    m.rate_low, m.rate_high = given(m.furnaces), given(m.furnaces)
    m.usual_rate, m.change_price = given(m.furnaces), given(m.furnaces)
    rules = {
        "rate_floor": lambda _, q: m.rate[q] >= m.rate_low[q],
        "rate_ceiling": lambda _, q: m.rate[q] <= m.rate_high[q],
        "rate_rise": lambda _, q: m.change[q] >= m.rate[q] - m.usual_rate[q],
        "rate_fall": lambda _, q: m.change[q] >= m.usual_rate[q] - m.rate[q],
        "rate_sharing": lambda _, q: m.largest_change >= m.change[q],
    }
    for name, rule in rules.items():
        m.add_component(name, pyo.Constraint(m.furnaces, rule=rule))
    return sum(m.change_price[q] * (m.change[q] + m.largest_change) for q in m.furnaces)


def _add_rate_reserve(m: Any) -> Any:
    """A rate at its limit leaves trim room in one direction only, so the last stretch is priced."""
    m.reserve_low, m.reserve_high = given(m.furnaces), given(m.furnaces)
    m.reserve_price, m.reserve_used = given(m.furnaces), pyo.Var(m.furnaces, bounds=(0, None))
    m.into_low_reserve = pyo.Constraint(
        m.furnaces, rule=lambda _, q: m.reserve_used[q] >= m.reserve_low[q] - m.rate[q]
    )
    m.into_high_reserve = pyo.Constraint(
        m.furnaces, rule=lambda _, q: m.reserve_used[q] >= m.rate[q] - m.reserve_high[q]
    )
    return sum(m.reserve_price[q] * m.reserve_used[q] for q in m.furnaces)


def _add_centring(m: Any) -> Any:
    m.centring_price = given()
    m.above, m.below = pyo.Var(m.periods, bounds=(0, None)), pyo.Var(m.periods, bounds=(0, None))
    m.centring = pyo.Constraint(
        m.periods, rule=lambda _, t: m.level[t] - m.target == m.above[t] - m.below[t]
    )
    return m.centring_price * sum(m.above[t] + m.below[t] for t in m.periods)


def delay_minutes(case: Case, scenario: Scenario) -> float:
    """Makespan and waiting beyond those of the quickest scenario that states any."""

    def minutes(each: Scenario) -> float:
        return (each.makespan or 0) + (each.waiting or 0)

    stated = [each for each in case.scenarios if (each.makespan, each.waiting) != (None, None)]
    return minutes(scenario) - min(map(minutes, stated)) if scenario in stated else 0.0


def _usual_rate(furnace: Furnace) -> float:
    """Where the rate stays when nothing calls for a change."""
    known = [rate for rate in (*(furnace.fixed or ()), furnace.rate) if rate is not None]
    return min(max(known[0] if known else 1.0, furnace.min_rate), furnace.max_rate)


class OperatingModel:
    """One case, ready to be solved for each of its scenarios."""

    def __init__(self, case: Case, solver: Solver) -> None:
        self._case, self._solver = case, solver
        self._program = _program(len(case.asus), len(case.furnaces), case.periods)
        self._base = balance.furnace_demand(case)
        self._live = [asu.load for asu in case.asus]
        self._corridors = [
            load_corridor(asu, range(case.periods), asu.load, asu.min, asu.max) for asu in case.asus
        ]
        self._usual = np.array([_usual_rate(furnace) for furnace in case.furnaces])
        self._lowest = np.array([furnace.min_rate for furnace in case.furnaces])
        self._highest = np.array([furnace.max_rate for furnace in case.furnaces])
        reserve = _RESERVE_SHARE * (self._highest - self._lowest)
        weight, gain = network.level_weight(case), balance.production_gain(case)
        prices = np.full(len(case.asus), weight)
        self._inputs: Inputs = {
            **network.setpoint_inputs("loads", self._corridors, self._live, case.periods, prices),
            **network.holder_inputs(case, case.gasholder.level, gain),
            "gain": gain,
            "centring_price": weight,
            "reserve_low": self._lowest + reserve,
            "reserve_high": self._highest - reserve,
            "reserve_price": self._base @ (np.abs(gain) + weight / 2),
            "usual_rate": self._usual,
            "change_price": network.MOVE_SHARE * weight * np.maximum(self._base.mean(axis=1), 1e-3),
        }

    def solve(self, scenario: Scenario) -> Outcome:
        outcome = self._settle(scenario, self._usual, strict=False)
        if outcome is None:
            raise self._solver.no_solution()
        if not outcome.protected:
            # A priced shortfall can be cheaper than its cure. Full protection still comes first.
            strict = self._settle(scenario, outcome.rates, strict=True)
            if strict is not None and strict.protected:
                return strict
        return outcome

    def _settle(self, scenario: Scenario, rates: Array, *, strict: bool) -> Outcome | None:
        """Choose the rates, then solve for the loads with those rates' exact paths and protection.

        Paths and protection depend on the rates, so each round takes them from the round before.
        As protection is a constant in every round, cutting a furnace earns nothing by shrinking it.
        """
        lowest, highest = self._lowest, self._highest
        reach = highest - lowest
        for _ in range(_RATE_ROUNDS):
            bounds = np.maximum(lowest, rates - reach), np.minimum(highest, rates + reach)
            decisions = self._round(scenario, rates, bounds, strict=strict)
            if decisions is None:
                return None
            change, rates = np.abs(decisions["rate"] - rates), decisions["rate"]
            if change.max(initial=0) <= _RATE_TOLERANCE:
                break
            reach = reach / 2
        decisions = self._round(scenario, rates, (rates, rates), strict=strict)
        if decisions is None:
            return None
        loads = network.even_out(decisions["loads.setpoint"], self._corridors, self._live)
        return self._outcome(scenario, loads, rates)

    def _round(
        self, scenario: Scenario, rates: Array, bounds: tuple[Array, Array], *, strict: bool
    ) -> dict[str, Array] | None:
        case = self._case
        paths = self._paths(rates)
        # Leave room for the rates to end a little above those that this round assumes.
        room = np.minimum(bounds[1] - rates, _RATE_TOLERANCE)
        protection = operating_protection(case, scenario, paths + room[:, None])
        if strict and protection.max() > case.gasholder.half_range:
            return None
        inputs = {
            **self._inputs,
            **self._demand_inputs(scenario, rates, paths),
            **network.protection_inputs(case.gasholder, protection),
            "rate_low": bounds[0],
            "rate_high": bounds[1],
        }
        if strict:
            inputs["shortfall_cap"] = 0.0
        return self._solver.attempt(self._program, inputs)

    def _paths(self, rates: Array) -> Array:
        free = (None,) * self._case.periods
        paths = [
            approach(rate, furnace.rate, furnace.rate_step, furnace.fixed or free)
            for furnace, rate in zip(self._case.furnaces, rates.tolist(), strict=True)
        ]
        return np.array(paths).reshape(self._base.shape)

    def _demand_inputs(self, scenario: Scenario, rates: Array, paths: Array) -> Inputs:
        """Demand as a line through `rates`: a rate counts only in periods that it has reached."""
        follows = (self._paths(rates + _NUDGE) - self._paths(rates - _NUDGE)) / (2 * _NUDGE)
        follows = follows.round(1)
        others = balance.unadjustable_demand(self._case, scenario)
        others = np.append(others, network.demand_after(others))
        base = np.column_stack([self._base, network.demand_after(self._base)])
        paths, follows = (np.column_stack([each, each[:, -1]]) for each in (paths, follows))
        return {
            "rigid": others + (base * (paths - follows * rates[:, None])).sum(axis=0),
            "flexible": base * follows,
        }

    def _outcome(self, scenario: Scenario, loads: Array, rates: Array) -> Outcome:
        case, holder = self._case, self._case.gasholder
        paths = self._paths(rates)
        demand = balance.unadjustable_demand(case, scenario) + (paths * self._base).sum(axis=0)
        supply = loads.sum(axis=0)
        course = balance.run_holder(holder, holder.level, supply - demand)
        protection = operating_protection(case, scenario, paths)
        shortfall = np.maximum(-np.minimum(*balance.margins(holder, course.level, protection)), 0)
        objective = (
            balance.realised_objective(case, supply, course)
            - network.shortfall_price(case) * float(shortfall.sum())
            - case.weights.delay * delay_minutes(case, scenario)
        )
        protected = course.lost_nm3 == 0 and bool(shortfall.max() <= balance.tolerance_nm3(holder))
        return Outcome(
            scenario, loads, rates, paths, demand, course, protection, objective, protected
        )
