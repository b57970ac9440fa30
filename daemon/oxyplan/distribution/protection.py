"""Protection: how far the worst demand in the uncertainty set can move the level."""

from statistics import NormalDist

import numpy as np

from oxyplan.distribution.program import Array
from oxyplan.plant.case import Case, Scenario


def budget(case: Case) -> Array:
    """Γ: how many periods' worth of full deviation each period is protected against."""
    cap = np.full(case.periods, case.budget_cap * case.periods)
    if case.risk == 0:
        return cap
    quantile = -NormalDist().inv_cdf(case.risk)
    return np.array(np.minimum(quantile * np.sqrt(np.arange(1, case.periods + 1)) + 1, cap))


def worst_errors(spread: Array, budgets: Array) -> Array:
    """ξ[t, τ]: the errors that do most harm by period t. The widest spreads use the budget up."""
    widest_first = np.argsort(-spread, kind="stable")
    has_passed = widest_first <= np.arange(len(spread))[:, None]
    used_before = np.cumsum(has_passed, axis=1) - 1
    errors = np.empty(has_passed.shape)
    errors[:, widest_first] = has_passed * np.clip(budgets[:, None] - used_before, 0, 1)
    return errors


def budgeted(case: Case, spread: Array) -> Array:
    return worst_errors(spread, budget(case)) @ spread


def own_deviation(case: Case, deviation: float | None) -> float:
    return case.deviation if deviation is None else deviation


def operating_protection(case: Case, scenario: Scenario, rate_paths: Array) -> Array:
    """From the record of errors if the case has one, else from each user's own deviation."""
    if case.protection is not None:
        return np.array(case.protection)
    spread = own_deviation(case, scenario.deviation) * np.array(scenario.demand)
    spread += own_deviation(case, case.other_deviation) * np.array(case.other)
    for furnace, rates in zip(case.furnaces, rate_paths, strict=True):
        spread += own_deviation(case, furnace.deviation) * rates * furnace.demand
    return budgeted(case, spread)
