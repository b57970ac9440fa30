"""What a setpoint can reach in each period, from where it stands now.

Ranges, ramps, outages and overrides can contradict each other. They are reconciled here, so that
a program's actuator limits are hard and can still always be met.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from oxyplan.plant.by_hand import free_after_notice
from oxyplan.plant.charges import Array
from oxyplan.plant.network import Unit


class SetpointLimits(NamedTuple):
    """Bounds for each period, and the largest step into it. Some path runs through every point."""

    low: Array
    high: Array
    step: Array


class _Wanted(NamedTuple):
    """What is asked of a setpoint in one period."""

    low: float
    high: float
    # The setpoint is at or below this, or exactly at `low` if it is fixed, whatever the ramp.
    available: float = math.inf
    is_fixed: bool = False
    # A stop or a restart: the period before need not ramp towards it.
    is_sudden: bool = False


def ramp_towards(unit: Unit, live: Array | float, goal: Array | float, periods: ArrayLike) -> Array:
    """Where the setpoint is after that many periods of moving to its goal at full ramp."""
    reach = unit.ramp * np.asarray(periods)
    return np.asarray(np.minimum(np.maximum(goal, live - reach), live + reach))


def path_to(unit: Unit, goal: float, periods: int) -> Array:
    """The setpoint goes to its goal at full ramp and stays there, wherever it is not fixed."""
    fixed = np.full(periods, np.nan) if unit.fixed is None else unit.fixed
    # It ramps from the last value that was imposed on it, be that the live one.
    imposed = np.append(goal if unit.setpoint is None else unit.setpoint, fixed)
    places = np.arange(periods + 1)
    last = np.maximum.accumulate(np.where(np.isnan(imposed), 0, places))
    return ramp_towards(unit, imposed[last], goal, places - last)[1:]


def setpoint_limits(unit: Unit, periods: int) -> SetpointLimits:
    if unit.by_hand:
        unit = free_after_notice(unit, periods)
    live = unit.setpoint
    if unit.available is None and unit.fixed is None and live is not None:
        # The usual case, in which there is nothing to reconcile.
        ends = ramp_towards(unit, live, np.array([[unit.low], [unit.high]]), np.arange(periods) + 1)
        return SetpointLimits(ends[0], ends[1], np.full(periods, unit.ramp, float))
    asked = list(_wanted(unit, periods))
    low, high = (asked[0].low, asked[0].high) if live is None else (live, live)
    lows, highs, steps = [], [], []
    for wanted in asked:
        step = _step_into(wanted, low, high, unit.ramp)
        low, high = (
            min(max(wanted.low, low - step), high + step),
            max(min(wanted.high, high + step), low - step),
        )
        lows.append(low)
        highs.append(high)
        steps.append(step)
    for t in range(periods - 2, -1, -1):
        lows[t] = min(max(lows[t], lows[t + 1] - steps[t + 1]), highs[t])
        highs[t] = max(min(highs[t], highs[t + 1] + steps[t + 1]), lows[t])
    return SetpointLimits(*np.array([lows, highs, steps], float))


def _wanted(unit: Unit, periods: int) -> Iterator[_Wanted]:
    low, high, usual = unit.low, unit.high, _Wanted(unit.low, unit.high)
    availables = [math.inf] * periods if unit.available is None else unit.available.tolist()
    fixeds = [math.nan] * periods if unit.fixed is None else unit.fixed.tolist()
    was_down = unit.available_before < low and (unit.setpoint is None or unit.setpoint < low)
    for available, fixed in zip(availables, fixeds, strict=True):
        if not math.isnan(fixed):
            value = min(fixed, available)
            yield _Wanted(value, value, is_fixed=True, is_sudden=not low <= value <= high)
        elif available < low:
            yield _Wanted(available, available, is_sudden=True)
        elif was_down:
            yield _Wanted(low, low, is_sudden=True)
        else:
            yield usual if available == math.inf else _Wanted(low, min(high, available), available)
        was_down = available < low


def _step_into(wanted: _Wanted, low: float, high: float, ramp: float) -> float:
    """The ramp, widened only as far as a stop, a derating or a fixed value forces it."""
    if wanted.is_sudden:
        return max(ramp, high - wanted.low, wanted.high - low)
    if wanted.is_fixed:
        return max(ramp, low - wanted.high, wanted.low - high)
    return max(ramp, low - wanted.available)
