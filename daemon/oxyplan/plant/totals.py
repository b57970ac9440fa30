"""Means over time, by sample and hold, with gaps known as gaps."""

import math

import numpy as np
from numpy.typing import NDArray

from oxyplan.plant.series import Mean, Series
from oxyplan.plant.signals import Quality, Signal

Floats = NDArray[np.float64]

# A trend shows a step as a gap unless values cover this much of it.
LEAST_TREND_COVERAGE = 0.5
# The present counts as this long, so that a mean can ask for the value at this very moment.
INSTANT_SECONDS = 0.001
_DOUBTS_KEPT = 100


def usable(signal: Signal, times: Floats, values: Floats, qualities: Floats) -> Series:
    """The samples, with NaN wherever one is not both good and plausible."""
    plausible = np.isfinite(values) & (values >= signal.low) & (values <= signal.high)
    return Series(times, np.where(plausible & (qualities == Quality.GOOD), values, np.nan))


class Doubts:
    """Stretches in which a signal was called good, and was not believed."""

    def __init__(self) -> None:
        self._ends: dict[str, dict[float, float]] = {}

    def mark(self, key: str, start: float, end: float) -> None:
        ends = self._ends.get(key, {}) | {start: end}
        self._ends[key] = dict(list(ends.items())[-_DOUBTS_KEPT:])

    def mask(self, key: str, series: Series) -> Series:
        for start, end in self._ends.get(key, {}).items():
            if start < end and series.times.size and series.times[0] < end:
                first, last = np.searchsorted(series.times, [start, end], "right")
                first -= bool(first) and series.times[first - 1] == start
                edges = [start] if math.isinf(end) else [start, end]
                values = [np.nan, series.values[last - 1]][: len(edges)]
                series = Series(
                    np.concatenate([series.times[:first], edges, series.times[last:]]),
                    np.concatenate([series.values[:first], values, series.values[last:]]),
                )
        return series


def mean(series: Series, start: float, end: float, now: float) -> Mean:
    """The total over the interval is value × coverage × length, and unknown for the rest."""
    if end <= start:
        return Mean(None, 0.0)
    means, coverages = _means(series, np.array([start, end], dtype=float), now + INSTANT_SECONDS)
    return Mean(float(means[0]), float(coverages[0])) if coverages[0] else Mean(None, 0.0)


def trend(series: Series, start: float, end: float, step: float, now: float) -> list[float | None]:
    """The mean of each step. The last is cut short at `end`."""
    if end <= start:
        return []
    steps = max(1, math.ceil((end - start) / step - 1e-6))
    edges = start + step * np.arange(steps + 1, dtype=float)
    edges[-1] = end
    means, coverages = _means(series, edges, now)
    # The step under way is judged by the part of it that has passed.
    passed = _lengths(np.minimum(edges, now)) / _lengths(edges)
    shown = (coverages > 0) & (coverages >= LEAST_TREND_COVERAGE * passed)
    return [value if show else None for value, show in zip(means.tolist(), shown, strict=True)]


def _means(series: Series, edges: Floats, now: float) -> tuple[Floats, Floats]:
    """Mean and coverage between each two edges. No value holds into the future."""
    times, starts = series.times, edges[:-1]
    cuts = np.concatenate([edges, times[(times > edges[0]) & (times < edges[-1])]])
    cuts.sort(kind="stable")
    held = np.concatenate([[np.nan], series.values])[times.searchsorted(cuts[:-1], "right")]
    known = ~np.isnan(held)
    seconds = _lengths(np.minimum(cuts, now)) * known
    cell = starts.searchsorted(cuts[:-1], "right") - 1
    covered = np.bincount(cell, seconds, len(starts))
    total = np.bincount(cell, seconds * np.where(known, held, 0.0), len(starts))
    return total / np.where(covered > 0, covered, np.nan), np.minimum(covered / _lengths(edges), 1)


def _lengths(edges: Floats) -> Floats:
    """As `np.diff`, which takes several times as long on so few values."""
    return edges[1:] - edges[:-1]
