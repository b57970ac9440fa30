"""Generated records of actual less forecast demand: a row for each shift, in Nm³ per period."""

import numpy as np

PERIODS = 32
DEMAND_NM3 = 36_000


def independent(rng, shifts):
    return DEMAND_NM3 * rng.normal(0, 0.025, (shifts, PERIODS))


def persistent(rng, shifts):
    """As large in each period as `independent`, but most of it lasts the shift."""
    bias = rng.normal(0, 0.02, (shifts, 1))
    return DEMAND_NM3 * (bias + rng.normal(0, 0.015, (shifts, PERIODS)))


def one_sided(rng, shifts):
    return persistent(rng, shifts) + 0.01 * DEMAND_NM3


def with_stoppages(rng, shifts):
    stopped = (rng.random((shifts, 1)) < 0.08) & (
        np.arange(PERIODS) >= rng.integers(0, PERIODS, (shifts, 1))
    )
    return persistent(rng, shifts) - 0.25 * DEMAND_NM3 * stopped


def observed_risk(errors, protections):
    """For each period, the share of shifts whose summed error passed Δ, in the worse direction."""
    sums = np.cumsum(errors, axis=1)
    return np.maximum((sums > protections).mean(axis=0), (-sums > protections).mean(axis=0))
