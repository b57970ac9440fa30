"""Each user's base flow, measured or imported, from which forecasts are made.

It has a file of its own: it is kept for good, and must outlive a journal that is thrown away.
"""

import math
import sqlite3
import tempfile
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from oxyplan.errors import InputError
from oxyplan.plant.series import Series
from oxyplan.plant.totals import Floats
from oxyplan.ports import HistoryRow
from oxyplan_adapters.sqlite.database import (
    connect,
    open_database,
    primary_code,
    storage_errors,
    transaction,
)

HISTORY_FILE = "history.db"
MIGRATIONS = (
    """
    CREATE TABLE history (
        user TEXT NOT NULL,
        start REAL NOT NULL,
        seconds REAL NOT NULL,
        flow_nm3_h REAL,
        measured INTEGER NOT NULL,
        PRIMARY KEY (user, start)
    ) WITHOUT ROWID;
    """,
)
_MOST_UNSAVED_ROWS = 100_000
# Two rows this many of the first one's lengths apart have a gap between them.
_GAP_LENGTHS = 1.5

_SAVE = """
    INSERT INTO history VALUES (?, ?, ?, ?, 1) ON CONFLICT (user, start) DO UPDATE
    SET seconds = excluded.seconds, flow_nm3_h = excluded.flow_nm3_h, measured = 1
    WHERE excluded.flow_nm3_h IS NOT NULL
"""
_SELECT = """
    SELECT start, seconds, coalesce(flow_nm3_h, 9e999), measured FROM history
    WHERE user = ? AND start >= ? AND start < ?
"""
_STAGE = """
    CREATE TEMP TABLE incoming (
        user TEXT, start REAL, seconds REAL, flow_nm3_h REAL, PRIMARY KEY (user, start)
    ) WITHOUT ROWID
"""
# An import fills gaps and corrects earlier imports. It never makes a gap of a value.
_CHANGE = """
    REPLACE INTO history SELECT new.*, 0 FROM incoming AS new CROSS JOIN history AS old
    ON old.user = new.user AND old.start = new.start
    WHERE new.flow_nm3_h IS NOT NULL AND (old.flow_nm3_h IS NULL OR NOT old.measured AND (
        old.flow_nm3_h != new.flow_nm3_h OR old.seconds != new.seconds
    ))
"""
_ADD = "INSERT OR IGNORE INTO history SELECT *, 0 FROM incoming"


class ImportCounts(NamedTuple):
    added: int
    changed: int
    # Already there, or measured by the service.
    unchanged: int


def import_history(directory: Path, rows: Iterable[HistoryRow]) -> ImportCounts:
    """All rows or none. Safe while the service runs."""
    path = directory / HISTORY_FILE
    with closing(open_database(path, MIGRATIONS, durable=True)) as connection:
        with storage_errors(path):
            # Staged first, so that the file is not locked while the rows are being read.
            connection.execute(_STAGE)
            connection.execute("BEGIN")
            connection.executemany("REPLACE INTO incoming VALUES (?, ?, ?, ?)", _checked(rows))
            connection.execute("COMMIT")
            (total,) = connection.execute("SELECT count(*) FROM incoming").fetchone()
            with transaction(connection):
                changed = connection.execute(_CHANGE).rowcount
                added = connection.execute(_ADD).rowcount
        return ImportCounts(added, changed, total - added - changed)


def preview_import(directory: Path, rows: Iterable[HistoryRow]) -> ImportCounts:
    """What an import would do, found on a copy."""
    path = directory / HISTORY_FILE
    with tempfile.TemporaryDirectory() as scratch:
        if path.exists():
            with (
                storage_errors(path),
                closing(connect(path, "ro")) as stored,
                closing(sqlite3.connect(Path(scratch, HISTORY_FILE))) as copy,
            ):
                stored.backup(copy)
        return import_history(Path(scratch), rows)


def _checked(rows: Iterable[HistoryRow]) -> Iterator[HistoryRow]:
    for user, start, seconds, flow in rows:
        if not (math.isfinite(start) and 0 < seconds < math.inf):
            raise InputError(f"a history row of {user!r} starts at {start} and lasts {seconds} s")
        known = flow is not None and math.isfinite(flow)
        yield HistoryRow(user, float(start), float(seconds), float(flow or 0) if known else None)


class HistoryStore:
    """The service's end. Rows wait in memory while an import holds the file or the disk is full."""

    def __init__(self, directory: Path) -> None:
        self._path = directory / HISTORY_FILE
        self._writing = open_database(self._path, MIGRATIONS, durable=False, checkpoints=True)
        self._reading = connect(self._path, "ro")
        self._lock = threading.Lock()
        self._unsaved: list[HistoryRow] = []

    def add(self, rows: Sequence[HistoryRow]) -> None:
        with self._lock:
            self._unsaved = [*self._unsaved, *_checked(rows)][-_MOST_UNSAVED_ROWS:]

    def save(self, patience_seconds: float) -> None:
        if not (rows := self._unsaved):
            return
        with storage_errors(self._path):
            try:
                self._writing.execute(f"PRAGMA busy_timeout = {round(patience_seconds * 1000)}")
                with transaction(self._writing):
                    self._writing.executemany(_SAVE, rows)
            except sqlite3.Error as error:
                if primary_code(error) == sqlite3.SQLITE_BUSY and not patience_seconds:
                    return
                raise
        saved = set(map(id, rows))
        with self._lock:
            self._unsaved = [row for row in self._unsaved if id(row) not in saved]

    def series(self, user: str, start: float, end: float) -> Series:
        with self._lock, storage_errors(self._path):
            unsaved = [
                (row.start, row.seconds, math.inf if row.flow_nm3_h is None else row.flow_nm3_h, 1)
                for row in self._unsaved
                if row.user == user and start <= row.start < end
            ]
            stored = self._reading.execute(_SELECT, (user, start, end))
            rows = np.fromiter(chain.from_iterable(chain(stored, unsaved)), np.float64)
        return _as_series(rows.reshape(-1, 4))

    def close(self) -> None:
        with self._lock:
            self._reading.close()
            self._writing.close()


def _as_series(rows: Floats) -> Series:
    """Where rows overlap, a measured value beats an imported one, and any value beats a gap."""
    if not len(rows):
        return Series(np.empty(0), np.empty(0))
    rank = np.isfinite(rows[:, 2]) * (1 + rows[:, 3])
    order = np.lexsort((rank, rows[:, 0]))
    order = order[np.append(np.diff(rows[order, 0]) > 0, True)]
    rows, rank = rows[order], rank[order]
    measured_until = np.maximum.accumulate(np.where(rank == 2, rows[:, 0] + rows[:, 1], -np.inf))
    starts, seconds, flows, _ = rows[(rank == 2) | (rows[:, 0] >= measured_until)].T
    flows = np.where(np.isfinite(flows), flows, np.nan)
    before_gap = np.flatnonzero(np.diff(starts) > _GAP_LENGTHS * seconds[:-1])
    return Series(
        np.insert(starts, before_gap + 1, starts[before_gap] + seconds[before_gap]),
        np.insert(flows, before_gap + 1, np.nan),
    )
