"""The paper's forecaster: RBF and white noise on the last three horizons' means.

Flows are standardised. Unscaled, the process would predict about zero.
"""

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

from oxyplan.forecast.flow import Array
from oxyplan.forecast.model import PaperFit
from oxyplan.forecast.process import rebuild, store
from oxyplan.forecast.situations import Situations

_TRAINING_SHIFTS = 235
_RESTARTS = 10
_BOUNDS = (1e-3, 1e3)


def fit_paper(past: Situations, earlier: PaperFit | None) -> PaperFit:
    """The search starts from an earlier fit's hyperparameters, or else from ten random ones."""
    past = past[-_TRAINING_SHIFTS:]
    centre = float(past.actual.mean())
    spread = float(max(past.actual.std(), 1e-4 * centre, 1e-9))
    inputs, targets = (past.lags - centre) / spread, (past.actual - centre) / spread
    variance, length_scale, noise = 1.0, 1.0, 1.0
    if earlier:
        old = earlier.process
        # Kept off the bounds, where the likelihood is flat and a search would stay.
        variance, length_scale, noise = np.clip(
            (old.variance, old.length_scale, old.noise[0]), (0.1, 1, 0.01), 30
        )
    kernel = ConstantKernel(variance, _BOUNDS) * RBF(length_scale, _BOUNDS)
    search = GaussianProcessRegressor(
        kernel + WhiteKernel(noise, _BOUNDS),
        n_restarts_optimizer=0 if earlier else _RESTARTS,
        random_state=0,
    )
    variance, length_scale, noise = np.exp(search.fit(inputs, targets).kernel_.theta)
    process = store(inputs, targets, np.full(len(past), noise), variance, length_scale)
    return PaperFit(centre=centre, spread=spread, process=process)


def predict_paper(fit: PaperFit, known: Situations) -> tuple[Array, Array]:
    """The forecasts and their standard deviations."""
    inputs = (known.lags - fit.centre) / fit.spread
    mean, sd = rebuild(fit.process).predict(inputs, return_std=True)
    sd = np.sqrt(sd**2 + fit.process.noise[0])
    return np.maximum(fit.centre + fit.spread * mean, 0), fit.spread * sd
