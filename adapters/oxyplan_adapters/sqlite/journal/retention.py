"""Keeping the journal within its age and its size."""

import logging
import sqlite3

from oxyplan_adapters.sqlite.database import pragma
from oxyplan_adapters.sqlite.journal.schema import MICROSECONDS, Progress, microseconds
from oxyplan_adapters.sqlite.retention_clock import RetentionClock

log = logging.getLogger(__name__)

# Of the cap. Samples keep to their share, so that only a backlog takes the journal near its cap.
SAMPLES_SHARE = 0.5
FULL_SHARE = 0.95
# Up to this, unsent data outranks even the latest samples, of which it holds a copy.
_PROTECTED_BACKLOG_SHARE = 0.25
# Period totals are made from samples this new, so they go last.
RECENT = 2 * 3600 * MICROSECONDS
_AGE_CHECK_EVERY = 600 * MICROSECONDS
_BYTES_PER_SAMPLE = 30

# Each signal keeps the sample that holds at the cut-off, however old that is.
_DELETE_SAMPLES = """
    DELETE FROM samples WHERE (signal, time) IN (
        SELECT signal, time FROM signals CROSS JOIN samples ON signal = id
        AND time < (SELECT max(time) FROM samples WHERE signal = id AND time <= ?) LIMIT ?
    )
"""
_EARLIEST_NTH_SAMPLE = """
    SELECT min((SELECT time FROM samples WHERE signal = id ORDER BY time LIMIT 1 OFFSET ?))
    FROM signals
"""
_OUTBOX_ROW_BYTES = "length(samples) + length(points) + 24"


def outbox_row_bytes(samples: bytes, points: str) -> int:
    return len(samples) + len(points) + 24


def settle(connection: sqlite3.Connection, progress: Progress, position: int) -> Progress:
    """Take everything up to `position` out of the outbox."""
    if position <= progress.settled:
        return progress
    query = f"SELECT total({_OUTBOX_ROW_BYTES}) FROM outbox WHERE position <= ?"
    freed = int(connection.execute(query, (position,)).fetchone()[0])
    connection.execute("DELETE FROM outbox WHERE position <= ?", (position,))
    return progress._replace(settled=position, outbox_bytes=progress.outbox_bytes - freed)


class Retention:
    def __init__(
        self,
        connection: sqlite3.Connection,
        clock: RetentionClock,
        days: float,
        megabytes: float,
        *,
        exporting: bool,
    ) -> None:
        self._connection = connection
        self._clock = clock
        self._age = round(days * 86_400 * MICROSECONDS)
        self._cap_bytes = megabytes * 1e6
        self._exporting = exporting
        self._page_bytes = pragma(connection, "page_size")
        # Each step frees about a fiftieth of the cap, or what can be done in a moment.
        self._step_bytes = min(self._cap_bytes / 50, 500_000)
        self._step_rows = max(200, int(self._step_bytes / _BYTES_PER_SAMPLE))
        self._aged_at = 0
        self._warned = False
        self.share = 0.0
        self.measure()

    def measure(self) -> None:
        """Free pages do not count: they are used again before the file grows."""
        query = "SELECT page_count - freelist_count FROM pragma_page_count, pragma_freelist_count"
        pages = self._connection.execute(query).fetchall()[0][0]
        self.share = pages * self._page_bytes / self._cap_bytes

    def due(self, progress: Progress, now: int) -> bool:
        return self._age_due(now) or self._samples_large(progress) or self.share > FULL_SHARE

    def step(self, progress: Progress, now: int) -> Progress | None:
        """Delete a little of the least valuable data. None if nothing more need go."""
        if self._age_due(now):
            return self._expire(progress, now)
        full = self.share > FULL_SHARE
        if (full or self._samples_large(progress)) and self._thin(now - RECENT):
            return progress
        if not full:
            return None
        backlog_large = progress.outbox_bytes / self._cap_bytes > _PROTECTED_BACKLOG_SHARE
        if not backlog_large and self._thin(2**62):
            return progress
        return self._drop_backlog(progress) if progress.queued > progress.settled else None

    def _age_due(self, now: int) -> bool:
        return abs(now - self._aged_at) >= min(_AGE_CHECK_EVERY, self._age)

    def _samples_large(self, progress: Progress) -> bool:
        return self.share - progress.outbox_bytes / self._cap_bytes > SAMPLES_SHARE

    def _expire(self, progress: Progress, now: int) -> Progress:
        cutoff = max(0, microseconds(self._clock.now()) - self._age)
        if self._delete_samples(cutoff) < self._step_rows:
            self._aged_at = now
        if self._exporting or progress.queued == progress.settled:
            return progress
        # Left from when InfluxDB was configured. It waits as long as the samples do.
        query = "SELECT max(position) FROM outbox WHERE time < ?"
        return self._give_up(
            progress, self._connection.execute(query, (cutoff,)).fetchone()[0] or 0
        )

    def _thin(self, latest_cutoff: int) -> bool:
        """Delete the oldest samples early, to stay within the size."""
        (signals,) = self._connection.execute("SELECT count(*) FROM signals").fetchone()
        each = max(50, self._step_rows // max(1, signals))
        (nth,) = self._connection.execute(_EARLIEST_NTH_SAMPLE, (each,)).fetchone()
        deleted = self._delete_samples(latest_cutoff if nth is None else min(nth, latest_cutoff))
        if deleted and not self._warned:
            self._warned = True
            log.warning(
                "journal_megabytes cannot hold journal_days of samples; the oldest go early"
            )
        return deleted > 0

    def _delete_samples(self, cutoff: int) -> int:
        return self._connection.execute(_DELETE_SAMPLES, (cutoff, self._step_rows)).rowcount

    def _drop_backlog(self, progress: Progress) -> Progress:
        query = "SELECT min(position) FROM outbox WHERE position >= ?"
        wanted = min(progress.settled + self._step_rows, progress.queued)
        return self._give_up(progress, self._connection.execute(query, (wanted,)).fetchone()[0])

    def _give_up(self, progress: Progress, position: int) -> Progress:
        dropped = progress.dropped + max(0, position - progress.settled)
        return settle(self._connection, progress, position)._replace(dropped=dropped)
