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

from collections.abc import Sequence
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
    # Standard deviation of the error summed from now to the end of each period.
    drift: Array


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
        return Prediction(expected[now:], np.zeros(len(expected) - now))
    periods = np.array([*seen, *range(now, len(expected))])
    # The deviation bounds a user's error about 19 times in 20. No forecast is free of bias.
    bias = max(deviation / 2, 0.01) * expected[periods] / scale
    lasting, passing = _covariances(periods, bias, period_minutes)
    error, variance = _posterior(lasting, passing, mixes, errors / scale)
    return Prediction(np.maximum(expected[now:] + scale * error, 0), scale * np.sqrt(variance))


def _covariances(periods: Array, bias: Array, period_minutes: float) -> tuple[Array, Array]:
    """The bias's covariance, and those of a step, a surge, a slip and noise of unit size."""
    lag = np.abs(periods[:, None] - periods)
    lasting = np.outer(bias, bias) * np.exp(-lag * period_minutes / _BIAS_MINUTES)
    fading = [np.exp(-lag * period_minutes / life) for life in (_STEP_MINUTES, _SURGE_MINUTES)]
    return lasting, np.array([*fading, 2.0 * (lag == 0) - (lag == 1), lag == 0])


def _posterior(lasting: Array, passing: Array, mixes: Array, errors: Array) -> tuple[Array, Array]:
    """The mean of each error to come, and the variance of their running sum."""
    seen = len(errors)
    with_past = lasting[:, :seen] + np.tensordot(mixes, passing[:, :, :seen], 1)
    past, cross = with_past[:, :seen], with_past[:, seen:]
    precision = np.linalg.inv(past)
    leverage = precision @ errors
    log_odds = -0.5 * (leverage @ errors + np.linalg.slogdet(past)[1])
    log_odds += np.log(_STEP_ODDS) * (mixes[:, 0] > 0)
    belief = np.exp(log_odds - log_odds.max())
    belief /= belief.sum()
    mean = np.einsum("m,mfp,mp->f", belief, cross, leverage)
    ahead = lasting[seen:, seen:] + np.tensordot(belief @ mixes, passing[:, seen:, seen:], 1)
    summed_cross = cross.cumsum(axis=1)
    explained = belief @ ((summed_cross @ precision) * summed_cross).sum(axis=2)
    return mean, np.maximum(ahead.cumsum(axis=0).cumsum(axis=1).diagonal() - explained, 0)
