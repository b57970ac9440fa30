"""The default forecaster: a blend of recent levels, and a Gaussian process on what is left.

Both are fitted for the least absolute error. Under squared error a few stoppages would drag
every ordinary forecast down.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from oxyplan.forecast.flow import Array
from oxyplan.forecast.model import BlendFit
from oxyplan.forecast.process import rebuild, regressor, store
from oxyplan.forecast.situations import STOPPED_SHARE, Situations

# In multiples of the usual jitter: a last reading further than this from its hour is news.
_NEWS = 5.0
# The rest are in multiples of the usual change. A level within _NEAR is the same level.
_NEAR = 4.5
_LEAST_RESIDUAL = 0.3
_VARIANCE = 0.1
_LENGTH_SCALE = 3.0
# Penalties on the weights. Far levels are rare and costly, so they need more evidence.
_NEAR_RIDGE = 8.0
_FAR_RIDGE = 3.0
_FIRST_GUESS = 0.3
_BLEND_ROUNDS = 20
_PROCESS_ROUNDS = 2
# The share of the distance from the week's level that counts as doubt.
_DOUBT_WHEN_OFF_LEVEL = 0.1


@dataclass(frozen=True)
class _View:
    """Situations as the model sees them. `present` is a flow; the rest are in usual changes."""

    present: Array
    stopped: NDArray[np.bool_]
    near_terms: Array
    far_terms: Array
    inputs: Array
    doubt: Array

    @property
    def terms(self) -> Array:
        return np.hstack((self.near_terms, self.far_terms))


def fit_blend(past: Situations) -> BlendFit:
    level = float(past.actual.mean())
    changes = np.abs(past.actual - past.last_hour)
    unit = float(max(np.median(changes), changes.mean() / 4, 1e-4 * level, 1e-9))
    jitter = float(max(np.median(np.abs(past.latest - past.last_hour)), 1e-3 * unit))
    view = _view(past, unit, jitter)
    targets = (past.actual - view.present) / unit
    near_ridge = _NEAR_RIDGE * (np.sqrt(np.mean(view.near_terms**2, axis=0)) + 0.1)
    far_ridge = np.full(view.far_terms.shape[1], _FAR_RIDGE * max(level / unit, 1))
    weights = _least_absolute(view.terms, targets, np.append(near_ridge, far_ridge))
    left = (targets - view.terms @ weights) / view.doubt
    remainder = store(view.inputs, left, _noise(view.inputs, left), _VARIANCE, _LENGTH_SCALE)
    return BlendFit(unit=unit, jitter=jitter, weights=weights.tolist(), remainder=remainder)


def predict_blend(fit: BlendFit, known: Situations) -> tuple[Array, Array]:
    """The forecasts, and a measure of doubt that the interval is proportional to."""
    view = _view(known, fit.unit, fit.jitter)
    change = view.terms @ np.array(fit.weights)
    change += view.doubt * rebuild(fit.remainder).predict(view.inputs)
    mean = np.maximum(view.present + fit.unit * change, 0)
    stays_stopped = view.stopped & (mean <= STOPPED_SHARE * known.week_level)
    return np.where(stays_stopped, np.maximum(view.present, 0), mean), fit.unit * view.doubt


def _view(known: Situations, unit: float, jitter: float) -> _View:
    """An older level counts in two parts, each with its own weight.

    While near the present flow, it averages out noise. When far, it is either from before a
    change of level or what the flow will return to; the history shows which, up and down.
    """
    step = known.latest - known.last_hour
    wobble = step * np.exp(-0.5 * (step / (_NEWS * jitter)) ** 4)
    present = known.latest - wobble
    levels = (known.shift_level, known.lags[:, 0], known.day_level, known.week_level)
    distances = (np.column_stack(levels) - present[:, None]) / unit
    near = distances * np.exp(-0.5 * (distances / _NEAR) ** 2)
    running = (present > STOPPED_SHARE * known.week_level)[:, None]
    far = (distances - near)[:, 1:] * running
    rhythm = np.column_stack((known.span_rhythm, known.hour_rhythm)) / unit
    # A furnace that has stopped stays stopped; a day-shift user starts again at its usual hour.
    restart = np.column_stack((distances[:, -1], rhythm[:, 0] - rhythm[:, 1])) * ~running
    return _View(
        present=present,
        stopped=~running[:, 0],
        near_terms=np.column_stack((wobble / unit, near, rhythm * running)),
        far_terms=np.hstack((np.maximum(far, 0), np.minimum(far, 0), restart)),
        # Compressed, so that a deep dip is far from a wobble but near another deep dip.
        inputs=np.hstack((np.arcsinh(distances), 2 * _LENGTH_SCALE * ~running)),
        doubt=1 + 0.5 * known.unrest / unit + _DOUBT_WHEN_OFF_LEVEL * np.abs(distances[:, -1]),
    )


def _least_absolute(terms: Array, targets: Array, ridge: Array) -> Array:
    """An elastic net under absolute error, by iterative reweighting.

    A term gets a weight only if it points the right way more often than chance would by one
    standard deviation, so that two lucky stoppages teach nothing. With no such term, the
    present flow stays.
    """
    chance = np.linalg.norm(terms, axis=0)
    weights: Array = np.zeros(terms.shape[1])
    sizes: Array = np.full(terms.shape[1], _FIRST_GUESS)
    for _ in range(_BLEND_ROUNDS):
        weighted = terms.T / np.maximum(np.abs(targets - terms @ weights), _LEAST_RESIDUAL)
        penalty = np.diag(ridge + chance / sizes)
        weights = np.linalg.solve(weighted @ terms + penalty, weighted @ targets)
        sizes = np.abs(weights) + 1e-3
    return weights


def _noise(inputs: Array, targets: Array) -> Array:
    """Noise in proportion to each point's residual makes the process follow the median."""
    residuals = targets
    for _ in range(_PROCESS_ROUNDS):
        noise = np.maximum(np.abs(residuals), _LEAST_RESIDUAL)
        residuals = noise * regressor(inputs, targets, noise, _VARIANCE, _LENGTH_SCALE).alpha_
    return np.maximum(np.abs(residuals), _LEAST_RESIDUAL)
