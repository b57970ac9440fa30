"""Dates one node's samples so that their times always rise, and keeps track of its gaps."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from asyncua import ua

from oxyplan.plant.signals import Quality, Sample, Signal
from oxyplan_adapters.opcua import values

# Separates two samples that would share a time. It survives rounding to milliseconds.
TICK_SECONDS = 0.002
# Beyond these, a source time comes from a wrong clock or zone, not from a slow gateway.
MOST_AHEAD_SECONDS = 60.0
MOST_BEHIND_SECONDS = 1500.0
# The history of a frozen server reads as if nothing changed, so a long silence proves nothing.
_MOST_SILENT_SECONDS = 60.0
# A server tells of a changed definition only once, so the warning is kept up for this long.
_DEFINITION_WARNING_SECONDS = 3600.0


class Gap(NamedTuple):
    """A time in which the subscription delivered nothing for the signal."""

    # The source time of the last report before it.
    last_heard: float
    start: float
    end: float


class Timeline:
    def __init__(self, signal: Signal) -> None:
        self.signal = signal
        self.latest: Sample | None = None
        self.problem: str | None = None
        # The last gap that has ended, until a backfill from history has been tried.
        self.unfilled_gap: Gap | None = None
        # The last report, as the server sent it.
        self.data: ua.DataValue | None = None
        # How far ahead the source's clock is, where that is too far for its times to be used.
        self.skew_seconds = 0.0
        self._key = signal.key
        self._time = -inf
        self._source_time: float | None = None
        self._subscribed_at: float | None = None
        self._definition_changed_at = -inf

    @property
    def awaits_first_value(self) -> bool:
        if self._subscribed_at is not None:
            return True
        return self.data is not None and values.awaits_first_value(self.data)

    def warning(self, now: float) -> str | None:
        """What the status bits say against a value that is still used."""
        if abs(now - self._definition_changed_at) < _DEFINITION_WARNING_SECONDS:
            return values.DEFINITION_CHANGED()
        if self.data is None or self.problem:
            return None
        return values.limit_warning(self.signal, self.data)

    def expect_initial_value(self, now: float) -> None:
        """The next report is the present value, however long ago it last changed."""
        self._subscribed_at = now

    def report(self, data: ua.DataValue, now: float) -> Sample:
        value, quality, self.problem = values.decode(self.signal, data)
        self.data, source = data, values.time_of(data)
        if values.definition_changed(data):
            self._definition_changed_at = now
        if self._subscribed_at is not None:
            time = self._first_time(source, self._subscribed_at, now)
        elif source is None or source == self._source_time:
            time = now
        else:
            earliest = max(now - MOST_BEHIND_SECONDS, min(self._time, now) - MOST_AHEAD_SECONDS)
            mistimed = not earliest <= source <= now + MOST_AHEAD_SECONDS
            self.skew_seconds = source - now if mistimed else 0.0
            time = now if mistimed else source
        self._source_time = source
        return self._append(time, value, quality, now)

    def _first_time(self, source: float | None, since: float, now: float) -> float:
        time = source if source and since < source <= now + MOST_AHEAD_SECONDS else since
        after_gap = self.latest is not None and self.latest.quality is Quality.GAP
        if after_gap and self._source_time is not None and not self.skew_seconds:
            self.unfilled_gap = Gap(self._source_time, self._time, time)
        self._subscribed_at = None
        return time

    def mark_bad(self, problem: str, now: float) -> list[Sample]:
        """Record that the node cannot be monitored. Returns the new sample, if any."""
        self.problem, self._subscribed_at = problem, None
        if self.latest is not None and self.latest.quality is Quality.BAD:
            return []
        return [self._append(now, None, Quality.BAD, now)]

    def mark_gap(self, last_good: float, now: float) -> list[Sample]:
        """Record that nothing is known from `last_good` on. Returns the new sample, if any."""
        if self.latest is None or self.latest.quality is Quality.GAP:
            return []
        return [self._append(last_good, None, Quality.GAP, now)]

    def _append(self, time: float, value: float | None, quality: Quality, now: float) -> Sample:
        # After our own clock has stepped back, the last sample lies in the future.
        if time <= self._time <= now + 2 * MOST_AHEAD_SECONDS:
            time = self._time + TICK_SECONDS
        self._time = time
        self.latest = Sample(self._key, time, value, quality)
        return self.latest


def fill_gap(
    signal: Signal, gap: Gap, history: Sequence[ua.DataValue], ran_throughout: bool
) -> list[Sample]:
    """The samples that the server's history adds.

    The gap is closed from its start only if the server ran throughout, and its history has a
    sample from before the gap and another within a minute of its start.
    """
    by_time = {
        time: Sample(signal.key, time, *values.decode(signal, data)[:2])
        for data in history
        if (time := values.time_of(data)) is not None and time < gap.end
    }
    known = [by_time[time] for time in sorted(by_time)]
    samples = [sample for sample in known if sample.time > gap.last_heard]
    resumed = gap.start + TICK_SECONDS
    before = [sample for sample in known if sample.time <= resumed]
    next_time = min((time for time in by_time if time >= resumed), default=gap.end)
    if ran_throughout and before and resumed < next_time <= resumed + _MOST_SILENT_SECONDS:
        samples.append(before[-1]._replace(time=resumed))
    return sorted(samples, key=lambda sample: sample.time)
