"""How far a level may stray from what is expected."""

from statistics import NormalDist
from typing import NamedTuple, Self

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

    # While later trims can answer each error.
    at_end: Array
    highest: Array
    lowest: Array
    # If none does, so that the errors go on adding up.
    highest_unanswered: Array
    lowest_unanswered: Array

    @classmethod
    def of(cls, at_end: Array, highest: Array, lowest: Array, period_minutes: float) -> Self:
        """From the errors as they add up when nothing answers them."""
        soon = slice(max(1, round(_UNCORRECTED_MINUTES / period_minutes)))
        return cls(at_end[soon], highest[soon], lowest[soon], highest, lowest)

    def over(self, periods: int) -> "LevelErrors":
        rows = np.arange(periods)
        return LevelErrors(*(each.take(rows, axis=0, mode="clip") for each in self))

    def with_ripple(self, above: Array, below: Array) -> "LevelErrors":
        """A row for each period. The ripple's peak and the error's seldom quite coincide."""
        errors = self.over(len(above))
        up, down = _RIPPLE_SHARE * above[:, None], _RIPPLE_SHARE * below[:, None]
        return errors._replace(
            highest=errors.highest + up,
            lowest=errors.lowest - down,
            highest_unanswered=errors.highest_unanswered + up,
            lowest_unanswered=errors.lowest_unanswered - down,
        )

    def band(self, risk: float) -> tuple[Array, Array]:
        """How far below and above its expectation the level stays, but for a chance of `risk`."""
        place = min(int(risk * len(QUANTILES)), len(QUANTILES) // 2)
        return np.maximum(-self.lowest[:, place], 0), np.maximum(self.highest[:, -1 - place], 0)


NO_ERRORS = LevelErrors(*np.zeros((len(LevelErrors._fields), 1, len(QUANTILES))))


def normal_errors(drift: Array, period_minutes: float) -> LevelErrors:
    """From the standard deviation of the error summed to each period's end."""
    scores = [NormalDist().inv_cdf(share) for share in QUANTILES.tolist()]
    errors = np.outer(drift, scores)
    return LevelErrors.of(errors, errors, errors, period_minutes)
