"""A good whole-numbered point, found quickly from a program's relaxation in HiGHS."""

import math
import time
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from oxyplan.plant.charges import Array

_TOLERANCE = 1e-6


def dive(relaxed: Any, whole: NDArray[np.int32], seconds: float) -> Array | None:
    """Settle one decision at a time, whichever way gains more. None if that leads nowhere.

    After `seconds` of this thread's work, the rest are rounded up, which is far quicker.
    """
    deadline = time.thread_time() + seconds
    gain = _solve(relaxed)
    while gain > -math.inf:
        solution = np.array(relaxed.getSolution().col_value)
        values = solution[whole]
        ceilings = np.ceil(values - _TOLERANCE)
        lacking = ceilings - values
        if lacking.max() <= _TOLERANCE:
            return solution
        if time.thread_time() < deadline:
            # Neighbours often share a value, and the middle one draws the others along.
            furthest = np.flatnonzero(lacking >= lacking.max() - _TOLERANCE)
            middle = furthest[len(furthest) // 2]
            gain = _settle(relaxed, int(whole[middle]), ceilings[middle], gain)
        else:
            nearest = lacking[lacking > _TOLERANCE].min() + _TOLERANCE
            chosen = (lacking <= nearest) & (values != 0)
            relaxed.changeColsBounds(chosen.sum(), whole[chosen], *[ceilings[chosen]] * 2)
            gain = _solve(relaxed)
    return None


def _settle(relaxed: Any, column: int, ceiling: float, before: float) -> float:
    def gain_at(value: float) -> float:
        relaxed.changeColBounds(column, value, value)
        return _solve(relaxed)

    down = gain_at(ceiling - 1)
    if down >= before - _TOLERANCE * abs(before):
        return down
    up = gain_at(ceiling)
    return up if up >= down else gain_at(ceiling - 1)


def _solve(relaxed: Any) -> float:
    relaxed.run()
    solved = relaxed.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return float(relaxed.getObjectiveValue()) if solved else -math.inf
