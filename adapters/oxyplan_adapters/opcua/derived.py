"""Signals that are calculated from others: the sum of several tanks, and a totaliser's flow."""

import statistics
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence

from oxyplan.plant.conversion import SECONDS_PER_HOUR
from oxyplan.plant.signals import Quality, Sample, Signal
from oxyplan_adapters.opcua.timeline import TICK_SECONDS

# A flow is averaged over at least this long, so that single counts do not show in it.
_WINDOW_SECONDS = 5.0
# How long the first count of a unit that is usually running may update: some are sent each minute.
_FIRST_COUNT_SECONDS = 150.0
_MISSED_COUNTS = 3


class Derived(ABC):
    def __init__(self, signal: Signal) -> None:
        self.signal = signal
        self.latest: Sample | None = None

    @abstractmethod
    def update(self, samples: Sequence[Sample], arrival: float) -> list[Sample]:
        """Take its parts' new samples, if any, and return its own. `arrival` is monotonic."""

    def _emit(self, time: float, value: float | None, quality: Quality) -> Sample:
        if self.latest and 0 <= self.latest.time - time < _WINDOW_SECONDS:
            time = self.latest.time + TICK_SECONDS
        self.latest = Sample(self.signal.key, time, value, quality)
        return self.latest


class Sum(Derived):
    """The sum of its parts, with the quality of the worst."""

    def __init__(self, signal: Signal) -> None:
        super().__init__(signal)
        self._parts: dict[str, Sample] = {}

    def update(self, samples: Sequence[Sample], arrival: float) -> list[Sample]:
        self._parts |= {sample.key: sample for sample in samples}
        if not samples or len(self._parts) < len(self.signal.parts):
            return []
        parts = self._parts.values()
        known = [part.value for part in parts if part.value is not None]
        total = sum(known) if len(known) == len(parts) else None
        return [self._emit(max(s.time for s in samples), total, max(p.quality for p in parts))]


class TotaliserFlow(Derived):
    """A totaliser's mean flow. Each is dated from its window's start, so that volumes agree."""

    def __init__(self, signal: Signal) -> None:
        super().__init__(signal)
        self._intervals: deque[float] = deque(maxlen=5)
        # As (time, total): where the open window starts, and the last count.
        self._start: tuple[float, float] | None = None
        self._last: tuple[float, float] | None = None
        self._arrival = 0.0
        self._idle = self._fell = False

    def update(self, samples: Sequence[Sample], arrival: float) -> list[Sample]:
        emitted = []
        for sample in samples:
            self._arrival = arrival
            if sample.value is None or sample.quality is not Quality.GOOD:
                self._start = self._last = None
                self._idle = False
                emitted.append(self._emit(sample.time, None, max(sample.quality, Quality.BAD)))
            else:
                emitted += self._add_count(sample.time, sample.value)
        if self._last and not self._idle and arrival - self._arrival > self._idle_after_seconds():
            emitted += self._close_window(*self._last)
            emitted.append(self._emit(self._last[0], 0.0, Quality.GOOD))
            self._idle = True
        return emitted

    def _idle_after_seconds(self) -> float:
        """A totaliser that stands still sends nothing, so silence is the only sign of no flow."""
        if not self._intervals:
            return _FIRST_COUNT_SECONDS if self.signal.usual else _WINDOW_SECONDS
        return max(_WINDOW_SECONDS, _MISSED_COUNTS * statistics.median_low(self._intervals))

    def _add_count(self, time: float, total: float) -> list[Sample]:
        last, self._last = self._last, (time, total)
        if last is None:
            return []
        seconds, added = time - last[0], total - last[1]
        jumped_back = self._fell and added * SECONDS_PER_HOUR > self.signal.high * seconds
        self._fell = added < 0
        # A count that had to be dated just after the last says nothing of the time between them.
        undated = seconds < 2 * TICK_SECONDS
        if self._fell or jumped_back or undated:
            # It rolled over, was reset or misread. The last flow stands for that one interval.
            self._start = self._last
            return []
        if self._idle:
            self._idle = False
            # A long silence was a stop. A short one may be the totaliser's own pace.
            if seconds <= _FIRST_COUNT_SECONDS:
                self._intervals.append(seconds)
            usual = statistics.median_low(self._intervals or [0.0])
            shortest = max(usual, added * SECONDS_PER_HOUR / self.signal.high + TICK_SECONDS)
            self._start = max(last[0], time - shortest), last[1]
        elif self._start is None:
            # The value found on connecting is of unknown age, so the first count starts the clock.
            self._start = self._last
            return []
        else:
            self._intervals.append(seconds)
        return self._close_window(time, total) if time - self._start[0] >= _WINDOW_SECONDS else []

    def _close_window(self, time: float, total: float) -> list[Sample]:
        since, before = self._start or (time, total)
        self._start = time, total
        if time <= since:
            return []
        return [
            self._emit(since, (total - before) * SECONDS_PER_HOUR / (time - since), Quality.GOOD)
        ]


def derived_from(signals: Mapping[str, Signal]) -> dict[str, Derived]:
    return {
        key: TotaliserFlow(signal) if signal.role == "flow" else Sum(signal)
        for key, signal in signals.items()
        if signal.parts
    }
