"""Protection sized from the record of cumulative errors, in place of the √t budget."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from oxyplan.forecast.flow import Array

_LEAST_HORIZONS = 20
_MOST_HORIZONS = 180
_LEAST_RISK = 1e-6


def recorded_protection(
    errors: Sequence[Sequence[float]], risk: float, periods: int
) -> tuple[float, ...] | None:
    """Δ for each period, in Nm³; None while the record is too short.

    `errors` holds actual less forecast demand in each period of each past horizon, oldest first.
    As in the paper, `risk` is for one limit at one period: the chance that the summed error
    exceeds Δ in that direction. One Δ serves both limits, so the worse direction sets it.
    """
    paths = [_summed(path[:periods]) for path in errors]
    protection: list[float] = []
    for period in range(periods):
        sums = [path[period] for path in paths if len(path) > period][-_MOST_HORIZONS:]
        if len(sums) < _LEAST_HORIZONS:
            break
        protection.append(_bound(np.array(sums), max(risk, _LEAST_RISK)))
    recorded = len(protection)
    if not recorded or recorded < periods / 2:
        return None
    # Past the record's reach (the long night in autumn), errors are taken to persist.
    beyond = (protection[-1] * period / recorded for period in range(recorded + 1, periods + 1))
    return (*protection, *beyond)


def _summed(errors: Sequence[float]) -> Array:
    """Up to the first gap."""
    sums: Array = np.cumsum(np.array(errors, dtype=float))
    return sums[: np.isfinite(sums).sum()]


def _bound(sums: Array, risk: float) -> float:
    """Of n errors, the next exceeds the k-th largest with probability k / (n + 1)."""
    low, high = np.quantile(sums, (risk, 1 - risk), method="weibull")
    bound = float(max(high, -low, 0))
    rarest = 1 / (len(sums) + 1)
    if risk < rarest:
        # Rarer than the record can show: extend its worst case along a normal tail.
        bound *= NormalDist().inv_cdf(risk) / NormalDist().inv_cdf(rarest)
    return bound
