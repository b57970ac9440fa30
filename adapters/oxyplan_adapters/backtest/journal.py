"""A journal in memory, which can start with a recording's past in it."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from oxyplan.plant import totals
from oxyplan.plant.series import LEAST_COVERAGE, Mean, Series
from oxyplan.plant.signals import STEEL_SHOP, Quality, Sample, key_of
from oxyplan.plant.site import Site
from oxyplan.plant.totals import Floats
from oxyplan.ports import Clock, HistoryRow, JournalStatus, Point
from oxyplan_adapters.backtest.recording import MINUTE, Recording

# The service reads back over two weeks at most.
_SAMPLES_KEPT_SECONDS = 15 * 86_400
_STATUS = JournalStatus(samples_stored=0, backlog=0, set_aside=0, dropped=0, share_of_cap=0.0)


class _Readings:
    """In order of time. NaN is a gap."""

    def __init__(self) -> None:
        self.times, self.values = array("d"), array("d")

    def add(self, time: float, value: float | None) -> None:
        while self.times and self.times[-1] >= time:
            del self.times[-1], self.values[-1]
        self.times.append(time)
        self.values.append(math.nan if value is None else value)

    def fill(self, start: float, step: float, values: Floats) -> None:
        self.times = array("d", (start + step * np.arange(len(values), dtype=float)).tobytes())
        self.values = array("d", values.astype(float).tobytes())

    def forget_before(self, time: float) -> None:
        """But for the value that holds then, which now counts from that time."""
        first = bisect_right(self.times, time) - 1
        del self.times[:first], self.values[:first]
        self.times[0] = time

    def between(self, first: int, end: float) -> Series:
        span = slice(first, bisect_left(self.times, end))
        return Series(np.array(self.times[span], float), np.array(self.values[span], float))

    def holding(self, start: float, end: float) -> Series:
        return self.between(max(0, bisect_right(self.times, start) - 1), end)


class MemoryJournal:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._doubts = totals.Doubts()
        self._samples: dict[str, _Readings] = defaultdict(_Readings)
        self._history: dict[str, _Readings] = defaultdict(_Readings)

    def take_past(self, site: Site, past: Recording) -> None:
        """As if the service had been recording. `past` ends where a period does."""
        for name, flows in past.flows.items():
            self._samples[key_of(name, "flow")].fill(past.start, MINUTE, flows)
        for furnace in site.furnaces:
            self._samples[key_of(furnace.name, "setpoint")].add(past.start, 1.0)
        seconds = site.plant.period_seconds
        means = {
            name: _period_means(flows, seconds // MINUTE) for name, flows in past.flows.items()
        }
        if site.converters:
            means[STEEL_SHOP] = np.sum([means.pop(each.name) for each in site.converters], axis=0)
        for user, flows in means.items():
            self._history[user].fill(past.end - seconds * len(flows), seconds, flows)

    def add(self, samples: Sequence[Sample]) -> None:
        for key, time, value, quality in samples:
            readings = self._samples[key]
            readings.add(time, value if quality is Quality.GOOD else None)
            if time - readings.times[0] > 2 * _SAMPLES_KEPT_SECONDS:
                readings.forget_before(time - _SAMPLES_KEPT_SECONDS)

    def record(self, points: Sequence[Point]) -> None:
        """Points are only for InfluxDB."""

    def status(self) -> JournalStatus:
        return _STATUS

    def doubt(self, key: str, start: float, end: float) -> None:
        self._doubts.mark(key, start, end)

    def mean(self, key: str, start: float, end: float) -> Mean:
        series = self._doubts.mask(key, self._samples[key].holding(start, end))
        return totals.mean(series, start, end, self._clock.now())

    def trend(self, key: str, start: float, end: float, step: float) -> list[float | None]:
        series = self._doubts.mask(key, self._samples[key].holding(start, end))
        return totals.trend(series, start, end, step, self._clock.now())

    def save_history(self, rows: Sequence[HistoryRow]) -> None:
        for row in rows:
            self._history[row.user].add(row.start, row.flow_nm3_h)

    def history(self, user: str, start: float, end: float) -> Series:
        rows = self._history[user]
        return rows.between(bisect_left(rows.times, start), end)


def _period_means(flows: Floats, minutes: int) -> Floats:
    periods = flows[len(flows) % minutes :].reshape(-1, minutes)
    known = (~np.isnan(periods)).sum(axis=1)
    means = np.nansum(periods, axis=1) / np.maximum(known, 1)
    return np.where(known >= LEAST_COVERAGE * minutes, means, np.nan)
