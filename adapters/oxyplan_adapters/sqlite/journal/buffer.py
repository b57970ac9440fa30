"""What has been handed to the journal and is not yet on disk."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

from oxyplan.plant.signals import Quality, Sample

MOST_SAMPLES = 500_000
MOST_POINTS = 50_000
# Keeps one commit short, and a retry on a full disk cheap.
MOST_PER_COMMIT = 20_000


class Batch(NamedTuple):
    samples: list[Sample]
    points: list[str]
    dropped: int
    # Nothing was left waiting.
    complete: bool


class Buffer:
    """Safe between threads. A batch stays visible from `take` until it is `stored`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._samples: list[Sample] = []
        self._points: list[str] = []
        self._dropped = 0
        self._taken = Batch([], [], 0, complete=True)

    def add(
        self, samples: Sequence[Sample] = (), points: Sequence[str] = (), lost: int = 0
    ) -> None:
        with self._lock:
            self._samples += samples
            self._points += points
            self._dropped += lost
            if len(self._samples) > MOST_SAMPLES:
                self._shed(len(self._samples) - MOST_SAMPLES * 9 // 10)
            if (excess := len(self._points) - MOST_POINTS) > 0:
                del self._points[:excess]
                self._dropped += excess

    def take(self) -> Batch:
        with self._lock:
            samples, points = self._samples[:MOST_PER_COMMIT], self._points[:MOST_PER_COMMIT]
            del self._samples[:MOST_PER_COMMIT], self._points[:MOST_PER_COMMIT]
            self._taken = Batch(samples, points, self._dropped, not (self._samples or self._points))
            self._dropped = 0
            return self._taken

    def stored(self) -> None:
        with self._lock:
            self._taken = Batch([], [], 0, complete=True)

    def put_back(self) -> None:
        with self._lock:
            self._samples[:0] = self._taken.samples
            self._points[:0] = self._taken.points
            self._dropped += self._taken.dropped
            self._taken = Batch([], [], 0, complete=True)

    def samples_of(self, key: str) -> list[Sample]:
        with self._lock:
            return [s for part in (self._taken.samples, self._samples) for s in part if s[0] == key]

    @property
    def size(self) -> int:
        with self._lock:
            taken = len(self._taken.samples) + len(self._taken.points)
            return len(self._samples) + len(self._points) + taken

    @property
    def dropped(self) -> int:
        with self._lock:
            return self._dropped + self._taken.dropped

    def _shed(self, count: int) -> None:
        """Drop the oldest samples, and mark the time that they covered as a gap."""
        oldest = self._samples[:count]
        first = {sample.key: sample for sample in reversed(oldest)}
        last = {sample.key: sample for sample in oldest}
        kept = [Sample(k, s.time, None, Quality.GAP) for k, s in first.items() if s is not last[k]]
        kept += last.values()
        self._dropped += _real(oldest) - _real(kept)
        self._samples[:count] = kept


def _real(samples: Sequence[Sample]) -> int:
    return len(samples) - [sample.quality for sample in samples].count(Quality.GAP)
