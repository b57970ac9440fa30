"""Measures of error, and the bound that past errors put on the next one."""

import math

import numpy as np

from oxyplan.forecast.flow import Array

MISS_RATE = 0.05


def wape(actual: Array, forecast: Array) -> float | None:
    """Total absolute error over total flow; None if nothing flowed."""
    total = actual.sum()
    return float(np.abs(actual - forecast).sum() / total) if total > 0 else None


def mape(actual: Array, forecast: Array) -> float | None:
    """Mean relative error where something flowed; None if nothing did."""
    flowed = actual > 0
    return float(np.mean(np.abs(1 - forecast[flowed] / actual[flowed]))) if flowed.any() else None


def error_bound(sizes: Array, miss_rate: float = MISS_RATE) -> float:
    """The size that the next error exceeds with this probability, whatever its distribution.

    Of n errors, the next exceeds the k-th largest with probability k / (n + 1). Past the
    largest, the tail is taken to be exponential.
    """
    count = len(sizes)
    if miss_rate * (count + 1) < 1:
        return float(sizes.max()) * math.log(1 / miss_rate) / math.log(count + 1)
    return float(np.quantile(sizes, 1 - miss_rate, method="weibull"))
