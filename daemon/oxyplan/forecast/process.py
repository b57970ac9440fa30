"""scikit-learn's Gaussian process, to and from its stored form."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel

from oxyplan.errors import SolverError
from oxyplan.forecast.flow import Array
from oxyplan.forecast.model import Process


def regressor(
    inputs: Array, targets: Array, noise: Array, variance: float, length_scale: float
) -> Any:
    kernel = ConstantKernel(variance, "fixed") * RBF(length_scale, "fixed")
    return GaussianProcessRegressor(kernel, alpha=noise, optimizer=None).fit(inputs, targets)


def store(
    inputs: Array, targets: Array, noise: Array, variance: float, length_scale: float
) -> Process:
    return Process(
        inputs=inputs.round(5).tolist(),
        targets=targets.round(5).tolist(),
        noise=noise.tolist(),
        variance=variance,
        length_scale=length_scale,
    )


def rebuild(process: Process) -> Any:
    inputs, targets, noise = map(np.array, (process.inputs, process.targets, process.noise))
    return regressor(inputs, targets, noise, process.variance, process.length_scale)


@contextmanager
def fitting(what: str) -> Iterator[None]:
    """Report a numerical failure as a SolverError."""
    try:
        with warnings.catch_warnings():
            # A hyperparameter at its bound is an answer; validation judges it.
            warnings.simplefilter("ignore", ConvergenceWarning)
            yield
    except (ValueError, ArithmeticError) as error:
        raise SolverError(f"{what} could not be fitted: {error}") from error
