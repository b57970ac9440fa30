"""How far a level may stray from what is expected, before trim can answer it."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from oxyplan.plant.charges import Array

# Errors of the last three quarters of an hour are still in the level. Trim has met the older.
_UNCORRECTED_MINUTES = 45.0
_RIPPLE_SHARE = 0.7
QUANTILES = (np.arange(100) + 0.5) / 100


class LevelErrors(NamedTuple):
    """Quantiles of how far the level ends up above its expectation, by periods ahead.

    `highest` and `lowest` are the extremes within half a period of the period's end. The last row
    stands for all later periods.
    """

    at_end: Array
    highest: Array
    lowest: Array

    def over(self, periods: int) -> "LevelErrors":
        rows = np.minimum(np.arange(periods), len(self.at_end) - 1)
        return LevelErrors(*(each[rows] for each in self))

    def with_ripple(self, above: Array, below: Array) -> "LevelErrors":
        """A row for each period. The ripple's peak and the error's seldom quite coincide."""
        at_end, highest, lowest = self.over(len(above))
        return LevelErrors(
            at_end,
            highest + _RIPPLE_SHARE * above[:, None],
            lowest - _RIPPLE_SHARE * below[:, None],
        )

    def band(self, risk: float) -> tuple[Array, Array]:
        """How far below and above its expectation the level stays, but for a chance of `risk`."""
        place = min(int(risk * len(QUANTILES)), len(QUANTILES) // 2)
        return np.maximum(-self.lowest[:, place], 0), np.maximum(self.highest[:, -1 - place], 0)


def normal_errors(drift: Array, period_minutes: float) -> LevelErrors:
    """From the standard deviation of the error summed to each period's end."""
    scores = [NormalDist().inv_cdf(share) for share in QUANTILES.tolist()]
    errors = np.outer(drift[: uncorrected_periods(period_minutes)], scores)
    return LevelErrors(errors, errors, errors)


def uncorrected_periods(period_minutes: float) -> int:
    return max(1, round(_UNCORRECTED_MINUTES / period_minutes))
