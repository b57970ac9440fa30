"""The journal: samples, the outbox and the history, written by a thread of its own."""

import logging
import math
import threading
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from oxyplan.errors import StorageError
from oxyplan.plant import totals
from oxyplan.plant.series import Mean, Series
from oxyplan.plant.signals import Quality, Sample, Signal
from oxyplan.ports import Clock, HistoryRow, JournalStatus, Point
from oxyplan_adapters.sqlite.database import BUSY_SECONDS, storage_errors
from oxyplan_adapters.sqlite.history import HistoryStore
from oxyplan_adapters.sqlite.journal.buffer import Buffer
from oxyplan_adapters.sqlite.journal.outbox import Outbox
from oxyplan_adapters.sqlite.journal.reader import SampleReader, with_unstored
from oxyplan_adapters.sqlite.journal.schema import (
    JOURNAL_FILE,
    MICROSECONDS,
    microseconds,
    pack_point,
)
from oxyplan_adapters.sqlite.journal.writer import JournalWriter

log = logging.getLogger(__name__)

COMMIT_SECONDS = 0.2
_PRUNE_SECONDS = 0.1
_RETRY_SECONDS = 0.5


class SqliteJournal:
    def __init__(
        self,
        directory: Path,
        signals: Mapping[str, Signal],
        clock: Clock,
        *,
        days: float,
        megabytes: float,
        exporting: bool,
    ) -> None:
        self._signals = signals
        self._clock = clock
        self._exporting = exporting
        self._doubts = totals.Doubts()
        path = directory / JOURNAL_FILE
        with ExitStack() as files, storage_errors(path):
            self._writer = JournalWriter(path, clock, days, megabytes, exporting=exporting)
            files.callback(self._writer.close)
            self._reader = SampleReader(path)
            files.callback(self._reader.close)
            self.outbox = Outbox(path, self._writer.progress.settled)
            files.callback(self.outbox.close)
            self._history = HistoryStore(directory)
            files.callback(self._history.close)
            gaps = self._writer.restart_gaps()
            open_gaps = self._writer.open_gaps() | {gap.key: gap.time for gap in gaps}
            self._files = files.pop_all()
        # The time at which each signal's gap opened, until that signal is heard again.
        self._unheard = {key: time for key, time in open_gaps.items() if key in signals}
        self._set_aside_before = self._writer.progress.set_aside
        self._buffer = Buffer()
        self._buffer.add(gaps)
        self._error: str | None = None
        self._writing = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, name="journal", daemon=True)
        self._thread.start()

    def add(self, samples: Sequence[Sample]) -> None:
        if self._unheard:
            samples = [*samples, *self._still_current(samples)]
        self._buffer.add(samples)

    def record(self, points: Sequence[Point]) -> None:
        if not self._exporting:
            return
        packed = []
        for point in points:
            try:
                packed.append(pack_point(point))
            except (TypeError, ValueError, OverflowError) as error:
                log.error("a %s point cannot be recorded: %s", point.measurement, error)
        self._buffer.add(points=packed, lost=len(points) - len(packed))

    def status(self) -> JournalStatus:
        # In this order, so that what is on its way from one to the other is never missed.
        unstored, progress, receipt = self._buffer.size, self._writer.progress, self.outbox.receipt
        unsent = progress.queued - max(progress.settled, receipt.position)
        return JournalStatus(
            samples_stored=progress.samples_stored,
            backlog=unstored + max(0, unsent) if self._exporting else 0,
            set_aside=self._set_aside_before + receipt.refused,
            dropped=progress.dropped + self._buffer.dropped,
            share_of_cap=self._writer.share_of_cap,
            storage_error=self._error,
            export_error=self.outbox.error,
        )

    def doubt(self, key: str, start: float, end: float) -> None:
        """In memory: the stored samples stay as the server sent them."""
        self._doubts.mark(key, start, end)

    def mean(self, key: str, start: float, end: float) -> Mean:
        unstored = self._buffer.samples_of(key)
        rows = self._reader.rows(key, microseconds(start), microseconds(end))
        return totals.mean(self._usable(key, rows, unstored), start, end, self._clock.now())

    def trend(self, key: str, start: float, end: float, step: float) -> list[float | None]:
        unstored = self._buffer.samples_of(key)
        rows = self._reader.remembered_rows(key, microseconds(start), microseconds(end))
        return totals.trend(self._usable(key, rows, unstored), start, end, step, self._clock.now())

    def save_history(self, rows: Sequence[HistoryRow]) -> None:
        self._history.add(rows)

    def history(self, user: str, start: float, end: float) -> Series:
        return self._history.series(user, start, end)

    def flush(self) -> None:
        """Store all that was added, and prune. Raises StorageError."""
        self._write(prune_seconds=math.inf, patience_seconds=BUSY_SECONDS)

    def close(self) -> None:
        if self._closing.is_set():
            return
        self._closing.set()
        self._thread.join()
        try:
            self._write(prune_seconds=0, patience_seconds=BUSY_SECONDS)
        except StorageError as error:
            log.error("closing with %d samples and points unstored: %s", self._buffer.size, error)
        self._files.close()

    def _usable(self, key: str, rows: totals.Floats, unstored: Sequence[Sample]) -> Series:
        signal = self._signals.get(key) or Signal(key, "value", node="")
        times, values, qualities = with_unstored(rows, unstored).T
        usable = totals.usable(signal, times / MICROSECONDS, values, qualities)
        return self._doubts.mask(key, usable)

    def _still_current(self, samples: Sequence[Sample]) -> list[Sample]:
        """A constant tag reports only once. If that is dated before its gap, the gap ends now."""
        heard = {s.key: s for s in samples if s.key in self._unheard and s.quality != Quality.GAP}
        now = self._clock.now()
        return [
            sample._replace(time=max(now, gap_time))
            for key, sample in heard.items()
            if sample.time < (gap_time := self._unheard.pop(key, 0.0))
        ]

    def _keep_writing(self) -> None:
        while not self._closing.wait(_RETRY_SECONDS if self._error else COMMIT_SECONDS):
            try:
                self._write(_PRUNE_SECONDS, patience_seconds=0)
            except StorageError:
                continue
            except Exception as error:
                # This thread must outlive any fault, or samples would pile up with no alarm.
                self._report(f"the journal's writer failed: {error!r}")

    def _write(self, prune_seconds: float, patience_seconds: float) -> None:
        with self._writing:
            try:
                while not self._commit():
                    self._writer.prune(microseconds(self._clock.now()), prune_seconds)
                self._writer.prune(microseconds(self._clock.now()), prune_seconds)
                self._history.save(patience_seconds)
            except StorageError as error:
                self._report(str(error))
                raise
            self._report(None)

    def _commit(self) -> bool:
        """True if it left nothing waiting."""
        now = microseconds(self._clock.now())
        batch = self._buffer.take()
        try:
            self._writer.commit(batch, self.outbox.receipt, now)
        except BaseException:
            self._buffer.put_back()
            raise
        self._reader.forget_from(batch.samples)
        self._buffer.stored()
        return batch.complete

    def _report(self, error: str | None) -> None:
        if error and error != self._error:
            log.error("%s", error)
        elif self._error and not error:
            log.info("the journal can be written again")
        self._error = error
