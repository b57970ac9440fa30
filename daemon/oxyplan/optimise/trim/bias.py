"""What a user's errors so far say about its errors to come.

An error is the sum of five parts, which differ in what they promise:

- a *bias* lasts, and scales with the forecast;
- a *step*, such as a furnace's stoppage, lasts for hours, whatever was forecast;
- a *surge*, such as a lost heat, fades within the hour;
- a *slip* moves oxygen to a neighbouring period, so it comes back;
- *noise* says nothing.

Their sizes differ from plant to plant and from day to day. So each plausible mix is tried as a
Gaussian process, and the predictions are averaged by how well each mix explains the shift so far.
"""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from oxyplan.plant.charges import Array

_MEMORY_PERIODS = 48
_BIAS_MINUTES = 1440.0
_STEP_MINUTES = 480.0
_SURGE_MINUTES = 30.0
# A step is rare, so it takes good evidence to be believed.
_STEP_ODDS = 0.01


class Prediction(NamedTuple):
    """For the periods that remain."""

    demand: Array
    # Works out the standard deviation of the error summed from now to the end of each period.
    drift: Callable[[], Array]


def _mixes(*sizes: Sequence[float]) -> Array:
    return np.array([[size**2 for size in mix] for mix in product(*sizes)])


# Standard deviations of step, surge, slip and noise, as shares of the mean forecast.
CONTINUOUS = _mixes((0.0, 0.05, 0.4), (0.003, 0.03, 0.15), (0.0,), (0.005, 0.02, 0.08))
BATCH = _mixes((0.0, 0.3), (0.01, 0.04, 0.12), (0.01, 0.07, 0.2), (0.015, 0.05, 0.15))


def predict(
    forecast: Sequence[float],
    observed: Sequence[float | None],
    deviation: float,
    mixes: Array,
    period_minutes: float,
) -> Prediction:
    """`observed` has one entry for each past period, None for a gap."""
    expected, now = np.array(forecast), len(observed)
    seen = [t for t in range(max(0, now - _MEMORY_PERIODS), now) if observed[t] is not None]
    errors = np.array([observed[t] for t in seen]) - expected[seen]
    scale = max(expected.mean(), np.abs(errors).mean() if seen else 0.0)
    if scale < 1e-9:
        return Prediction(expected[now:], lambda: np.zeros(len(expected) - now))
    periods = np.array([*seen, *range(now, len(expected))])
    # The deviation bounds a user's error about 19 times in 20. No forecast is free of bias.
    bias = max(deviation / 2, 0.01) * expected[periods] / scale
    posterior = _Posterior(*_covariances(periods, bias, period_minutes), mixes, errors / scale)
    demand = np.maximum(expected[now:] + scale * posterior.mean(), 0)
    return Prediction(demand, lambda: scale * np.sqrt(posterior.variance()))


def _covariances(periods: Array, bias: Array, period_minutes: float) -> tuple[Array, Array]:
    """The bias's covariance, and those of a step, a surge, a slip and noise of unit size."""
    lag = np.arange(periods[-1] - periods[0] + 1)
    lives = np.array([_BIAS_MINUTES, _STEP_MINUTES, _SURGE_MINUTES])
    fading = np.exp(-lag * period_minutes / lives[:, None])
    by_lag = np.array([*fading, 2.0 * (lag == 0) - (lag == 1), lag == 0])
    parts = by_lag.take(np.abs(periods[:, None] - periods), axis=1)
    return np.outer(bias, bias) * parts[0], parts[1:]


class _Posterior:
    """The errors to come, given those seen. The covariances cover both, in that order."""

    def __init__(self, lasting: Array, passing: Array, mixes: Array, errors: Array) -> None:
        self._lasting, self._passing, self._mixes = lasting, passing, mixes
        self._seen, self._ahead = slice(len(errors)), slice(len(errors), None)
        self._past = self._covariance(mixes, self._seen, self._seen)
        self._leverage = np.linalg.solve(self._past, errors[None, :, None])[..., 0]
        log_odds = -0.5 * (self._leverage @ errors + np.linalg.slogdet(self._past)[1])
        log_odds += np.log(_STEP_ODDS) * (mixes[:, 0] > 0)
        odds = np.exp(log_odds - log_odds.max())
        self._belief = odds / odds.sum()

    def mean(self) -> Array:
        weighted = self._belief[:, None] * self._leverage
        lasting = self._lasting[self._ahead, self._seen] @ weighted.sum(axis=0)
        cross = self._passing[:, self._ahead, self._seen]
        return np.asarray(lasting + np.einsum("kfp,kp->f", cross, self._mixes.T @ weighted))

    def variance(self) -> Array:
        """Of their running sum."""
        ahead = self._covariance(self._belief @ self._mixes, self._ahead, self._ahead)
        cross = self._covariance(self._mixes, self._ahead, self._seen).cumsum(axis=1)
        explained = self._belief @ ((cross @ np.linalg.inv(self._past)) * cross).sum(axis=2)
        return np.asarray(np.maximum(ahead.cumsum(axis=0).cumsum(axis=1).diagonal() - explained, 0))

    def _covariance(self, mixes: Array, rows: slice, columns: slice) -> Array:
        passing = np.tensordot(mixes, self._passing[:, rows, columns], 1)
        return np.asarray(self._lasting[rows, columns] + passing)
