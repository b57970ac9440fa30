"""The default forecaster: a blend of recent levels, and a Gaussian process on what is left.

Both are fitted for the least absolute error. Under squared error a few stoppages would drag
every ordinary forecast down.
"""

import numpy as np

from oxyplan.forecast.flow import Array
from oxyplan.forecast.model import BlendFit
from oxyplan.forecast.process import rebuild, regressor, store
from oxyplan.forecast.situations import Situations

_RIDGE = 2.0
_BLEND_ROUNDS = 25
_PROCESS_ROUNDS = 4
_VARIANCE = 0.1
_LENGTH_SCALE = 2.0
_FLOOR = 0.3
_NEAR = 3.0
_CALM = 0.3


def fit_blend(past: Situations) -> BlendFit:
    change = np.abs(past.actual - past.last_hour)
    unit = float(max(np.median(change), 0.25 * change.mean(), 1e-4 * past.actual.mean(), 1e-9))
    terms = _terms(past, unit)
    targets = (past.actual - past.last_hour) / unit
    weights = _least_absolute(terms, targets)
    scale = _scale(past, unit)
    inputs, left = _inputs(past, unit), (targets - terms @ weights) / scale
    noise = _noise(inputs, left)
    return BlendFit(
        unit=unit,
        weights=weights.tolist(),
        remainder=store(inputs, left, noise, _VARIANCE, _LENGTH_SCALE),
    )


def predict_blend(fit: BlendFit, known: Situations) -> tuple[Array, Array]:
    """The forecasts, and a measure of doubt that the interval is proportional to."""
    scale = _scale(known, fit.unit)
    change = _terms(known, fit.unit) @ np.array(fit.weights)
    change += scale * rebuild(fit.remainder).predict(_inputs(known, fit.unit))
    return np.maximum(known.last_hour + fit.unit * change, 0), fit.unit * scale


def _distances(known: Situations, unit: float) -> Array:
    levels = (known.latest, known.lags[:, 0], known.shift_level, known.day_level, known.week_level)
    return (np.column_stack(levels) - known.last_hour[:, None]) / unit


def _terms(known: Situations, unit: float) -> Array:
    """An older level counts twice: as it is, and only while it is near the last hour's.

    A near one averages out noise. A far one is from before a change of level.
    """
    distances = _distances(known, unit)
    near = distances * np.exp(-0.5 * (distances / _NEAR) ** 2)
    running = known.last_hour > 0.1 * known.week_level
    rhythm = np.column_stack((known.span_rhythm, known.hour_rhythm)) / unit
    return np.hstack((distances, near, rhythm * running[:, None]))


def _scale(known: Situations, unit: float) -> Array:
    return _CALM + known.unrest / unit


def _inputs(known: Situations, unit: float) -> Array:
    """Compressed, so that a stoppage is far from a wobble but near another stoppage."""
    distances = np.arcsinh(_distances(known, unit)[:, [0, 2, 3, 4]])
    stopped = known.last_hour < unit
    return np.column_stack((distances, 4.0 * stopped))


def _least_absolute(terms: Array, targets: Array) -> Array:
    """By iteratively reweighted ridge regression, which shrinks towards the last hour."""
    weights = np.zeros(terms.shape[1])
    # Rows with extreme terms are few, and must not decide the blend by themselves.
    ridge = _RIDGE * np.diag(np.sqrt(np.mean(terms**2, axis=0)) + 1e-3)
    for _ in range(_BLEND_ROUNDS):
        weighted = terms.T / np.maximum(np.abs(targets - terms @ weights), _FLOOR)
        weights = np.linalg.solve(weighted @ terms + ridge, weighted @ targets)
    return weights


def _noise(inputs: Array, targets: Array) -> Array:
    """Noise in proportion to each point's residual makes the process follow the median."""
    noise = np.maximum(np.abs(targets), _FLOOR)
    for _ in range(_PROCESS_ROUNDS):
        process = regressor(inputs, targets, noise, _VARIANCE, _LENGTH_SCALE)
        noise = np.maximum(np.abs(process.alpha_ * noise), _FLOOR)
    return noise
