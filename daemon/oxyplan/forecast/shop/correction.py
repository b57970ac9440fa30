"""What the heat plan leaves to be learnt, as a ridge regression for each lead.

With a heat plan it mostly shrinks lulls and peaks that are far ahead, since the shop will fill or
spread them. With none, it reads the next blows from the rhythm of the last.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from oxyplan.forecast.flow import Array
from oxyplan.forecast.shop.meters import without_gaps

REACH_MINUTES = 480
_PAST_WITH_PLAN = (0, 2, 15, 45, 120, 240)
_PAST_ALONE = (0, 1, 3, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 75, 90, 120, 180, 240)
_AHEAD = (0, 2, 15, 30, 60, 120, 240, REACH_MINUTES)
# In examples. Neighbouring examples share most of their error, so each counts for little.
_RIDGE_WITH_PLAN, _RIDGE_ALONE = 150.0, 40.0
# A shop that announces a long stop is believed: nothing is extended beyond what has been seen.
_MOST_DEVIATIONS = 3.0


def features(past: Array, listed: Array | None, usual_nm3: float) -> Array:
    """Sums of the flow above the usual, behind and ahead. All arrays are Nm³ in each minute."""
    behind = np.zeros(_PAST_ALONE[-1])
    recent = without_gaps(past[::-1][: len(behind)] - usual_nm3, 0.0)
    behind[: len(recent)] = recent
    if listed is None:
        return np.add.reduceat(behind, _PAST_ALONE[:-1])
    ahead = listed[:REACH_MINUTES] - usual_nm3
    return np.append(
        np.add.reduceat(behind, _PAST_WITH_PLAN[:-1]), np.add.reduceat(ahead, _AHEAD[:-1])
    )


@dataclass(frozen=True)
class Correction:
    scales: Array
    # By feature and minute ahead. The last row is the constant.
    weights: Array

    @classmethod
    def fit(cls, inputs: Array, errors: Array, *, with_plan: bool) -> Self:
        scales = np.maximum(np.sqrt((inputs**2).mean(axis=0)), 1.0)
        design = _design(inputs, scales)
        ridge = (_RIDGE_WITH_PLAN if with_plan else _RIDGE_ALONE) * np.eye(design.shape[1])
        weights = np.linalg.solve(design.T @ design + ridge, design.T @ errors)
        return cls(scales, np.asarray(weights, dtype=float))

    def __call__(self, inputs: Array) -> Array:
        """Nm³ to add to each minute, for one row of features or for many."""
        return _design(inputs, self.scales) @ self.weights


def _design(inputs: Array, scales: Array) -> Array:
    scaled = np.clip(inputs / scales, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)
    return np.concatenate([scaled, np.ones((*scaled.shape[:-1], 1))], axis=-1)
