"""The latest value of every signal, from whichever server is in use."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence

from oxyplan.messages import Phrase
from oxyplan.plant.signal_names import signal_name
from oxyplan.plant.signals import HEARTBEAT_KEY, Sample, Signal
from oxyplan.ports import Clock
from oxyplan_adapters.opcua.derived import derived_from
from oxyplan_adapters.opcua.history import backfill
from oxyplan_adapters.opcua.session import Session
from oxyplan_adapters.opcua.timeline import Timeline

_WARNING_SECONDS = 900.0

_PART = Phrase("opcua.part_problem", "{part}: {problem}")
_FLAGGED = Phrase("opcua.flagged", "{key:capital} may be wrong: {warning}.")
_AHEAD = Phrase(
    "opcua.clock_ahead",
    "The control system's clock is about {skew:duration} ahead of oxyplan's, as {key} shows.",
)
_BEHIND = Phrase(
    "opcua.clock_behind",
    "The control system's clock is about {skew:duration} behind oxyplan's, as {key} shows.",
)


class Readings:
    def __init__(
        self,
        signals: Mapping[str, Signal],
        clock: Clock,
        sink: Callable[[Sequence[Sample]], None],
        on_heartbeat: Callable[[Sample], None],
    ) -> None:
        self._clock = clock
        self._sink = sink
        self._on_heartbeat = on_heartbeat
        # One for each node that is read.
        self.timelines = {s.key: Timeline(s) for each in signals.values() for s in each.sources}
        self._derived = derived_from(signals)
        # For each tank or totaliser, the key of the signal that is derived from it.
        self._parent_of = {p.key: key for key in self._derived for p in signals[key].parts}

    def latest(self) -> dict[str, Sample]:
        lines = self.timelines.items()
        read = {key: x.latest for key, x in lines if x.latest and key not in self._parent_of}
        return read | dict(self.derived_samples())

    def derived_samples(self) -> Iterator[tuple[str, Sample]]:
        return ((key, each.latest) for key, each in self._derived.items() if each.latest)

    def problems(self) -> dict[str, str]:
        """Why each signal that has no value has none, by its key."""
        return self._by_signal({key: line.problem for key, line in self.timelines.items()})

    def status_warnings(self) -> dict[str, str]:
        """A sentence for each signal whose good value has a warning in its status bits."""
        now = self._clock.now()
        found = self._by_signal({key: line.warning(now) for key, line in self.timelines.items()})
        return {
            key: _FLAGGED(key=signal_name(key), warning=warning) for key, warning in found.items()
        }

    def _by_signal(self, by_node: Mapping[str, str | None]) -> dict[str, str]:
        """Texts about a tank or a totaliser are filed under the signal that it feeds."""
        texts: dict[str, str] = {}
        for key, text in by_node.items():
            if text and key in self._parent_of:
                texts[self._parent_of[key]] = _PART(part=signal_name(key), problem=text)
            elif text:
                texts[key] = text
        return texts

    def clock_warning(self) -> str | None:
        for key, line in self.timelines.items():
            # A tag that seldom changes must not keep the warning up after the clock is set.
            recent = line.latest and self._clock.now() - line.latest.time < _WARNING_SECONDS
            if recent and (skew := line.skew_seconds):
                # Rounded, so that the alarm's text stands still.
                return (_AHEAD if skew > 0 else _BEHIND)(
                    skew=60 * round(abs(skew) / 60), key=signal_name(key)
                )
        return None

    def receive(self, samples: Sequence[Sample]) -> None:
        """Pass on the samples of one message. Call it for a keep-alive too, with none."""
        passed: list[Sample] = []
        parts: dict[str, list[Sample]] = {key: [] for key in self._derived}
        for sample in samples:
            parent = self._parent_of.get(sample.key)
            (parts[parent] if parent else passed).append(sample)
            if sample.key == HEARTBEAT_KEY:
                self._on_heartbeat(sample)
        for key, derived in self._derived.items():
            passed += derived.update(parts[key], time.monotonic())
        if passed:
            self._sink(passed)

    def mark_gap(self, last_good: float) -> None:
        now = self._clock.now()
        self.receive([g for line in self.timelines.values() for g in line.mark_gap(last_good, now)])

    async def backfill(self, session: Session) -> None:
        for key, timeline in self.timelines.items():
            if key not in self._parent_of:
                await backfill(session, timeline, self._clock, self._sink)
