"""Which meter is likely to be behind a balance that no longer closes.

Each array has a value for each period, oldest first, and NaN for a gap.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_LEAST_PERIODS = 3
# A suspect accounts for the change in the imbalance to within this share.
_MISMATCH = 0.25
# Its own change is at least this many times its usual spread.
_STANDS_OUT = 3.0
# Or the imbalance rises and falls with its flow at least this closely.
_CORRELATION = 0.95
_LEAST_CORRELATED_PERIODS = 5


def onset(imbalance: Floats) -> int:
    """The period in which the imbalance most likely stepped. 0 if it was there all along."""

    def contrast(first: int) -> float:
        before, after = _known(imbalance[:first]), _known(imbalance[first:])
        if min(len(before), len(after)) < _LEAST_PERIODS:
            return 0.0
        weight = math.sqrt(len(before) * len(after))
        return weight * float(abs(after.mean()) - abs(before.mean()))

    return max(range(len(imbalance)), key=contrast)


def likely_meter(imbalance: Floats, inflows: Mapping[str, Floats]) -> str | None:
    """`inflows` are what each meter adds to the balance beyond what its setpoint accounts for."""
    first = onset(imbalance)
    stepped = [name for name, flow in inflows.items() if _stepped_with(imbalance, flow, first)]
    suspects = stepped or [
        name for name, flow in inflows.items() if _scales_with(imbalance[first:], flow[first:])
    ]
    return suspects[0] if len(suspects) == 1 else None


def _stepped_with(imbalance: Floats, flow: Floats, first: int) -> bool:
    """Whether the flow stepped with the imbalance, as after an offset or a meter's failure."""
    # The fault began somewhere within the period before `first`, or within that one.
    sides = slice(max(0, first - 1)), slice(first + 1, None)
    before, after = (_known(flow[side]) for side in sides)
    sound, faulty = (_known(imbalance[side]) for side in sides)
    if min(map(len, (before, after, sound, faulty))) < _LEAST_PERIODS - 1:
        return False
    step, own_step = float(faulty.mean() - sound.mean()), float(after.mean() - before.mean())
    if before.any() and not after.any():
        # A converter's blows differ too much to compare their sizes closely.
        return step * own_step > 0 and abs(step) / 3 < abs(own_step) < 3 * abs(step)
    spread = float(max(before.std(), after.std()))
    return abs(own_step - step) <= _MISMATCH * abs(step) and abs(own_step) > _STANDS_OUT * spread


def _scales_with(imbalance: Floats, flow: Floats) -> bool:
    """Whether the imbalance rises and falls with the flow, as with a wrongly scaled meter."""
    both = ~np.isnan(flow + imbalance)
    imbalance, flow = imbalance[both], flow[both]
    if len(flow) < _LEAST_CORRELATED_PERIODS or not flow.std():
        return False
    varies = imbalance.std() > _MISMATCH * abs(imbalance.mean())
    return bool(varies and abs(np.corrcoef(imbalance, flow)[0, 1]) > _CORRELATION)


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]
