"""The exporter's end of the journal: what InfluxDB has yet to take, oldest first."""

import threading
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from oxyplan.ports import Point
from oxyplan_adapters.sqlite.database import connect, storage_errors
from oxyplan_adapters.sqlite.journal.schema import unpack_points, unpack_rows

MOST_SET_ASIDE = 1_000


class Refusal(NamedTuple):
    line: str
    reason: str


class OutboxBatch(NamedTuple):
    position: int
    keys: dict[int, str]
    # Signal id, microseconds, value (NaN for none) and quality.
    samples: list[tuple[int, int, float, int]]
    points: list[Point]


class Receipt(NamedTuple):
    """How far InfluxDB has got, and what it has refused since the journal was opened."""

    position: int
    refused: int
    latest_refusals: tuple[Refusal, ...]


class Outbox:
    """It only reads. The journal's writer stores the receipt, so a full disk stops no sending."""

    def __init__(self, path: Path, settled: int) -> None:
        self._path = path
        self._connection = connect(path, "ro")
        self._lock = threading.Lock()
        self._keys: dict[int, str] = {}
        self.receipt = Receipt(settled, 0, ())
        self.error: str | None = None

    def next_batch(self, size: int) -> OutboxBatch | None:
        """Whole commits, until there are `size` samples and points or no more."""
        samples: list[tuple[int, int, float, int]] = []
        points: list[Point] = []
        query = "SELECT position, samples, points FROM outbox WHERE position > ? ORDER BY position"
        with self._lock, storage_errors(self._path):
            position = self.receipt.position
            with closing(self._connection.execute(query, (position,))) as commits:
                while len(samples) + len(points) < size and (commit := commits.fetchone()):
                    position = commit[0]
                    samples += unpack_rows(commit[1])
                    points += unpack_points(commit[2])
            if not self._keys.keys() >= {sample[0] for sample in samples}:
                self._keys = dict(self._connection.execute("SELECT id, key FROM signals"))
        return OutboxBatch(position, self._keys, samples, points) if samples or points else None

    def delivered(self, batch: OutboxBatch, refusals: Sequence[Refusal]) -> None:
        _, refused, latest = self.receipt
        self.receipt = Receipt(
            batch.position, refused + len(refusals), (*latest, *refusals)[-MOST_SET_ASIDE:]
        )

    def close(self) -> None:
        with self._lock:
            self._connection.close()
