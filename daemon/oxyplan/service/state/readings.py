"""The plant's readings, as far as they are trusted. Doubts are stored, so a restart ends none."""

import hashlib
import math
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace

from oxyplan.plant.signals import Sample, Signal
from oxyplan.ports import Clock, Journal, PlantLink
from oxyplan.records import Record
from oxyplan.safety.audit import AuditEntry
from oxyplan.safety.image import Image, take_image
from oxyplan.safety.signal_validation.validator import SignalValidator, ValidatorState
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.recorder import Recorder, StoredRecord

# A cycle sees only the last sample of a message, so a doubt also covers those just before it.
_UNSEEN_SECONDS = 2.0
# A gateway's tags are Bad until it has polled them, and a totaliser's flow needs some counts.
_SETTLING_SECONDS = 10.0
# Of a period. A stored setpoint is then at most one write old.
_SAVE_EVERY_PERIODS = 1 / 3


class _Memory(Record):
    saved_at: float = 0.0
    # By signal. What was learnt of one instrument says nothing of another.
    wiring: dict[str, str]
    state: ValidatorState = ValidatorState()


class Readings:
    def __init__(
        self, setup: PlantSetup, clock: Clock, link: PlantLink, journal: Journal, recorder: Recorder
    ) -> None:
        self._setup = setup
        self._clock = clock
        self._link = link
        self._journal = journal
        self._stored = StoredRecord(recorder, "signal validation", _Memory(wiring={}))
        self._wiring = {key: _wiring_of(signal) for key, signal in setup.inputs.items()}
        self.validator = self._restored_validator()
        self._looked = self._unlinked_at = self._saved = clock.monotonic()
        self._saved_doubts: object = None
        self._doubted_since: dict[str, float] = {}

    def cycle_image(self) -> Image:
        """The cycle's image. What it doubts is also kept out of totals and forecasts."""
        image, looked, link = self._raw({}), self._clock.monotonic(), self._link.status()
        self.validator.update(image.values, looked - self._looked, live=link.known_live)
        self._looked = looked
        self._mark_journal(image.now)
        overdue = looked - self._saved >= _SAVE_EVERY_PERIODS * self._setup.period_seconds
        if overdue or self._saved_doubts != self.validator.verdicts:
            self.save()
        if image.link_fault:
            self._unlinked_at = looked
        settling = looked - self._unlinked_at <= _SETTLING_SECONDS + 2 * link.lag_seconds
        return replace(self.validator.apply(image), settling=settling)

    def image(self, fresh: Mapping[str, Sample] | None = None) -> Image:
        """An image between cycles. `fresh` are samples that are newer than the link's own."""
        return self.validator.apply(self._raw(fresh or {}))

    def save(self, *entries: AuditEntry) -> None:
        """Store the validator's state. A doubt stays in force even if the disk is full."""
        self._saved, self._saved_doubts = self._looked, self.validator.verdicts
        looked_at = self._clock.now() - (self._clock.monotonic() - self._looked)
        state = deepcopy(self.validator.state)
        self._stored.save_anyway(*entries, saved_at=looked_at, wiring=self._wiring, state=state)

    def _restored_validator(self) -> SignalValidator:
        memory = self._stored.value
        state = deepcopy(memory.state)
        for key, wiring in memory.wiring.items():
            if self._wiring.get(key) != wiring:
                state.forget(key)
        validator = SignalValidator(self._setup.site, state)
        # With the clock set back, nobody knows how long the service was away.
        away = self._clock.now() - memory.saved_at
        validator.resume_after(away if away >= 0 else memory.saved_at)
        return validator

    def _raw(self, fresh: Mapping[str, Sample]) -> Image:
        link, setup = self._link, self._setup
        return take_image(
            setup.inputs.values(),
            {**link.latest(), **fresh},
            link.status(),
            self._clock.now(),
            setup.site.control.stale_seconds,
        )

    def _mark_journal(self, now: float) -> None:
        wrong = self.validator.wrong_for_seconds()
        if not (wrong or self._doubted_since):
            return
        latest = self._link.latest()
        for key in wrong.keys() | self._doubted_since.keys():
            changed = min(now, latest[key].time) if key in latest else now
            if key not in wrong:
                since = self._doubted_since.pop(key)
                # A meter that told of a real trip was right all along.
                end = since if self.validator.tripped(key) else max(since, changed)
                self._journal.doubt(key, since, end)
            elif key not in self._doubted_since:
                since = min(changed - _UNSEEN_SECONDS, now - wrong[key])
                self._doubted_since[key] = since
                self._journal.doubt(key, since, math.inf)


def _wiring_of(signal: Signal) -> str:
    nodes = [(each.node, each.index, each.gain, each.offset) for each in signal.sources]
    return hashlib.sha256(repr((nodes, signal.written.node)).encode()).hexdigest()[:12]
