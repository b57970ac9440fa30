"""Every write to journal.db. One thread uses it at a time."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from oxyplan.plant.signals import Sample
from oxyplan.ports import Clock
from oxyplan_adapters.sqlite.database import open_database, storage_errors, transaction
from oxyplan_adapters.sqlite.journal.buffer import Batch
from oxyplan_adapters.sqlite.journal.outbox import MOST_SET_ASIDE, Receipt
from oxyplan_adapters.sqlite.journal.retention import Retention, outbox_row_bytes, settle
from oxyplan_adapters.sqlite.journal.samples import SampleTable
from oxyplan_adapters.sqlite.journal.schema import (
    MICROSECONDS,
    MIGRATIONS,
    Progress,
    Row,
    microseconds,
    pack_rows,
)
from oxyplan_adapters.sqlite.retention_clock import RetentionClock

_LONGEST_KEPT_LINE = 500


class JournalWriter:
    def __init__(
        self, path: Path, clock: Clock, days: float, megabytes: float, *, exporting: bool
    ) -> None:
        self._path = path
        self._exporting = exporting
        self._connection = open_database(path, MIGRATIONS, durable=False, checkpoints=True)
        with storage_errors(path):
            self._table = SampleTable(self._connection)
            self.progress = Progress(*self._connection.execute("SELECT * FROM progress").fetchone())
            self._age_clock = RetentionClock(clock, self.progress.retention_time / MICROSECONDS)
            self._retention = Retention(
                self._connection, self._age_clock, days, megabytes, exporting=exporting
            )
        self._refusals_stored = 0

    @property
    def share_of_cap(self) -> float:
        return self._retention.share

    def restart_gaps(self) -> list[Sample]:
        with storage_errors(self._path):
            return self._table.gaps_since(self.progress.alive)

    def open_gaps(self) -> dict[str, float]:
        with storage_errors(self._path):
            return self._table.open_gaps()

    def commit(self, batch: Batch, receipt: Receipt, now: int) -> None:
        with storage_errors(self._path):
            self._table.register({sample[0] for sample in batch.samples})
            self._change(lambda: self._store(batch, now, self._receive(receipt, now)))
            self._refusals_stored = receipt.refused

    def prune(self, now: int, seconds: float) -> None:
        """Stop after about `seconds`, so that new samples do not wait."""
        deadline = time.monotonic() + seconds
        with storage_errors(self._path):
            self._retention.measure()
            while self._retention.due(self.progress, now) and time.monotonic() < deadline:
                if not self._change(lambda: self._retention.step(self.progress, now)):
                    return
                self._retention.measure()

    def close(self) -> None:
        self._connection.close()

    def _change(self, action: Callable[[], Progress | None]) -> bool:
        with transaction(self._connection):
            progress = action()
            if progress is not None and progress != self.progress:
                columns = ", ".join(f"{name} = ?" for name in Progress._fields)
                self._connection.execute(f"UPDATE progress SET {columns}", progress)
        self.progress = progress or self.progress
        return progress is not None

    def _receive(self, receipt: Receipt, now: int) -> Progress:
        progress = settle(self._connection, self.progress, receipt.position)
        if not (new := receipt.refused - self._refusals_stored):
            return progress
        self._connection.executemany(
            "INSERT INTO set_aside (time, line, reason) VALUES (?, ?, ?)",
            [(now, line[:_LONGEST_KEPT_LINE], why) for line, why in receipt.latest_refusals[-new:]],
        )
        self._connection.execute(
            "DELETE FROM set_aside WHERE id <= (SELECT max(id) FROM set_aside) - ?",
            (MOST_SET_ASIDE,),
        )
        return progress._replace(set_aside=progress.set_aside + new)

    def _store(self, batch: Batch, now: int, progress: Progress) -> Progress:
        stored = self._table.store(batch.samples)
        if self._exporting and (stored.rows or batch.points):
            progress = self._queue(stored.rows, batch.points, now, progress)
        return progress._replace(
            retention_time=microseconds(self._age_clock.advance()),
            alive=now if batch.complete else progress.alive,
            samples_stored=progress.samples_stored + stored.new_samples,
            dropped=progress.dropped + batch.dropped + stored.unreadable,
        )

    def _queue(
        self, rows: Sequence[Row], points: Sequence[str], now: int, progress: Progress
    ) -> Progress:
        position = progress.queued + len(rows) + len(points)
        packed = pack_rows(rows), "\n".join(points)
        self._connection.execute("INSERT INTO outbox VALUES (?, ?, ?, ?)", (position, now, *packed))
        return progress._replace(
            queued=position, outbox_bytes=progress.outbox_bytes + outbox_row_bytes(*packed)
        )
