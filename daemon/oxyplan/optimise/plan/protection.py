"""Protection: how far the worst demand in the uncertainty set can move the level."""

from collections.abc import Mapping
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from oxyplan.plant.buffering import exposure
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array
from oxyplan.plant.network import Plant, Setpoints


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


def budgeted(spread: Array, budgets: Array) -> Array:
    return worst_errors(spread, budgets) @ spread


class Uncertainty(NamedTuple):
    budgets: Array
    # By header: protection sized from the record of errors. It replaces the budget.
    recorded: Mapping[str, Array]

    def protection(self, plant: Plant, rates: Setpoints) -> dict[str, Array]:
        """For each holder, against the deviations that fall on it at these rates."""
        protection = dict(self.recorded)
        for header in plant.holders:
            if header.name not in protection:
                spread = np.zeros(plant.periods)
                for unit in plant.units:
                    if unit.deviation and (share := exposure(plant, unit, header.name)):
                        rate = rates[unit] if unit in rates else unit.held(plant.periods)
                        spread += unit.deviation * share * rate * unit.scale
                protection[header.name] = budgeted(spread, self.budgets)
        return protection
