"""Reading a signal's samples back."""

import threading
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from oxyplan.plant.signals import Quality, Sample
from oxyplan.plant.totals import Floats
from oxyplan_adapters.sqlite.database import connect, storage_errors
from oxyplan_adapters.sqlite.journal.samples import LATEST_SECONDS
from oxyplan_adapters.sqlite.journal.schema import MICROSECONDS, microseconds

# About 24 MB.
_MOST_REMEMBERED_SAMPLES = 1_000_000

# From the sample that holds at :start. 9e999 is infinity, which no total takes.
_SELECT = """
    SELECT time, coalesce(value, 9e999), quality FROM signals CROSS JOIN samples ON signal = id
    WHERE key = :key AND time <= :end AND time >= coalesce(
        (SELECT max(time) FROM samples WHERE signal = id AND time <= :start), :start
    ) ORDER BY time
"""


class _Window(NamedTuple):
    start: int
    end: int
    rows: Floats


class SampleReader:
    """Rows are time in microseconds, value and quality, in rising order of time."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._connection = connect(path, "ro")
        self._lock = threading.Lock()
        # A console asks for nearly the same trend again and again: only its end is read anew.
        self._windows: dict[str, _Window] = {}

    def rows(self, key: str, start: int, end: int) -> Floats:
        with self._lock:
            return self._select(key, start, end)

    def remembered_rows(self, key: str, start: int, end: int) -> Floats:
        with self._lock:
            window = self._windows.pop(key, None)
            if window is None or not window.start <= start <= window.end:
                rows = self._select(key, start, end)
            else:
                tail = self._select(key, min(window.end, end), end)
                head = window.rows[window.rows[:, 0] < (tail[0, 0] if len(tail) else 0)]
                rows = np.concatenate([head, tail])
                rows = rows[max(0, int(np.searchsorted(rows[:, 0], start, "right")) - 1) :]
            self._windows[key] = _Window(start, end, rows)
            while sum(len(w.rows) for w in self._windows.values()) > _MOST_REMEMBERED_SAMPLES:
                del self._windows[next(iter(self._windows))]
            return rows

    def forget_from(self, samples: Iterable[Sample]) -> None:
        """Cut the cache back to before these samples, which have just been stored."""
        with self._lock:
            if not self._windows:
                return
            for key, seconds, _, _ in samples:
                window = self._windows.get(key)
                if window and 0 <= seconds * MICROSECONDS <= window.end + 1:
                    self._windows[key] = window._replace(end=microseconds(seconds) - 1)

    def close(self) -> None:
        with self._lock:
            self._connection.close()

    def _select(self, key: str, start: int, end: int) -> Floats:
        with storage_errors(self._path):
            cursor = self._connection.execute(_SELECT, {"key": key, "start": start, "end": end})
            return np.fromiter(chain.from_iterable(cursor), np.float64).reshape(-1, 3)


def with_unstored(rows: Floats, samples: Sequence[Sample]) -> Floats:
    """Merge as the writer will: the last to arrive counts, but a gap never replaces a sample."""
    unstored = [
        (microseconds(time), np.inf if value is None else value, quality)
        for _, time, value, quality in samples
        if 0 <= time < LATEST_SECONDS
    ]
    if not unstored:
        return rows
    rows = np.concatenate([rows, np.array(unstored, dtype=np.float64)])
    rows = rows[np.lexsort((rows[:, 2] != Quality.GAP, rows[:, 0]))]
    last_at_its_time: Floats = rows[np.append(np.diff(rows[:, 0]) > 0, True)]
    return last_at_its_time
