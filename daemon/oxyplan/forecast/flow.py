"""Readings made fit to forecast from: cut off at a moment, cleared of spikes, and integrated."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oxyplan.plant.series import Series

Array = NDArray[np.float64]

# Windows scale with the horizon. They are named for the usual one, of eight hours.
HOURS_PER_HORIZON = 8
# A horizon has a mean only if this share of it was measured.
LEAST_COVERAGE = 0.5

_IMPOSSIBLE_FLOW = 1e12
_SPIKE_FACTOR = 2.5
_LONGEST_SPIKE_HOURS = 2
_LONGEST_SPIKE_READINGS = 3
# A meter at rest reads a little below zero. Far below is an error code.
_ZERO_DRIFT = 0.05
_MISSED_READINGS_BRIDGED = 3
# As a share of the mean flow.
_JUMP = 0.15


@dataclass(frozen=True)
class Flow:
    """A step function with gaps: each reading holds from its start to its end."""

    starts: Array
    ends: Array
    values: Array
    # Running totals at the start of each reading.
    volume: Array
    measured_s: Array

    @classmethod
    def before(cls, series: Series, now: float, horizon_s: float, horizons: int) -> Self | None:
        """The last `horizons` of readings before `now`; None if there is no good one.

        The cut comes first, so nothing later can reach the spike filter or the spacing.
        """
        count = int(np.searchsorted(series.times, now))
        times, values = series.times[:count], series.values[:count]
        possible = np.abs(values) < _IMPOSSIBLE_FLOW
        if not possible.any():
            return None
        newest = times[count - 1 - np.argmax(possible[::-1])]
        first = int(np.searchsorted(times, newest - horizons * horizon_s))
        times, values = times[first:], np.where(possible[first:], values[first:], np.nan)
        hour_s = horizon_s / HOURS_PER_HORIZON
        held_s = _held_s(times, now, hour_s)
        good = _plausible(values, held_s, hour_s) & (held_s > 0)
        if not good.any():
            return None
        times, values, held_s = times[good], np.maximum(values[good], 0), held_s[good]
        return cls(times, times + held_s, values, _total(values * held_s), _total(held_s))

    @property
    def end(self) -> float:
        return float(self.ends[-1])

    def mean(self, starts: ArrayLike, ends: ArrayLike, least_coverage: float = 0.01) -> Array:
        """The mean over the measured part of each span; NaN where that is too little."""
        volume_0, seconds_0 = self._totals_at(starts)
        volume_1, seconds_1 = self._totals_at(ends)
        seconds = seconds_1 - seconds_0
        enough = (seconds > 0) & (seconds >= least_coverage * np.subtract(ends, starts))
        return (volume_1 - volume_0) / np.where(enough, seconds, np.nan)

    def latest(self, moments: Array) -> Array:
        """The last reading before each moment.

        A sudden jump is believed at once only if this meter's jumps usually last.
        """
        after = np.searchsorted(self.starts, moments)
        readings: Array = self.values[np.maximum(after[:, None] - np.arange(1, 4), 0)]
        jump = _JUMP * self.values.mean()
        jumps = np.flatnonzero(np.abs(np.diff(self.values[:-1])) > jump)
        undone = np.abs(self.values[jumps + 2] - self.values[jumps]) < jump / 2
        # A glitch is two jumps, of which the first is undone.
        if undone.sum() < len(jumps) / 4:
            return readings[:, 0]
        settled = np.median(readings, axis=1)
        sudden = np.abs(readings[:, 0] - settled) > jump
        believed: Array = np.where(sudden, settled, readings[:, 0])
        return believed

    def _totals_at(self, moments: ArrayLike) -> tuple[Array, Array]:
        times = np.asarray(moments, dtype=float)
        index = np.maximum(np.searchsorted(self.starts, times, side="right") - 1, 0)
        into_s = np.clip(times, self.starts[index], self.ends[index]) - self.starts[index]
        return self.volume[index] + into_s * self.values[index], self.measured_s[index] + into_s


def _total(amounts: Array) -> Array:
    return np.concatenate(([0.0], np.cumsum(amounts[:-1])))


def _held_s(times: Array, now: float, hour_s: float) -> Array:
    """A reading holds until the next one, unless that is so late that rows must be missing."""
    steps = np.diff(times, append=now)
    late = np.flatnonzero(steps > hour_s)
    usual = np.median(steps[np.maximum(late[:, None] - np.arange(1, 6), 0)], axis=1)
    usual = np.where(late == 0, hour_s, usual)
    steps[late] = np.where(steps[late] > _MISSED_READINGS_BRIDGED * usual, usual, steps[late])
    return steps


def _plausible(values: Array, held_s: Array, hour_s: float) -> NDArray[np.bool_]:
    """A spike is far above the usual high flow, and brief. If it lasts it is a new level."""
    running = values[values > 0]
    if not running.size:
        return values > -1
    high = np.quantile(running, 0.97, method="lower")
    spike = values > _SPIKE_FACTOR * high
    run = np.cumsum(spike & ~np.append(False, spike[:-1]))[spike]
    brief = np.bincount(run, held_s[spike]) <= _LONGEST_SPIKE_HOURS * hour_s
    brief |= np.bincount(run) <= _LONGEST_SPIKE_READINGS
    spike[spike] = brief[run]
    good: NDArray[np.bool_] = (values >= -_ZERO_DRIFT * high) & ~spike
    return good
