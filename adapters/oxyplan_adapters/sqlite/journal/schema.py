"""The journal's stored format. Times are whole microseconds since 1970."""

import json
import math
import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from oxyplan.ports import Point

JOURNAL_FILE = "journal.db"
MICROSECONDS = 1_000_000

MIGRATIONS = (
    """
    CREATE TABLE signals (id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE);
    CREATE TABLE samples (
        signal INTEGER NOT NULL,
        time INTEGER NOT NULL,
        value REAL,
        quality INTEGER NOT NULL,
        PRIMARY KEY (signal, time)
    ) WITHOUT ROWID;
    -- A row is one commit. Its position counts every sample and point up to its own last.
    CREATE TABLE outbox (
        position INTEGER PRIMARY KEY,
        time INTEGER NOT NULL,
        samples BLOB NOT NULL,
        points TEXT NOT NULL
    );
    CREATE TABLE set_aside (
        id INTEGER PRIMARY KEY, time INTEGER NOT NULL, line TEXT NOT NULL, reason TEXT NOT NULL
    );
    CREATE TABLE progress (
        alive INTEGER NOT NULL,
        samples_stored INTEGER NOT NULL,
        queued INTEGER NOT NULL,
        settled INTEGER NOT NULL,
        outbox_bytes INTEGER NOT NULL,
        set_aside INTEGER NOT NULL,
        dropped INTEGER NOT NULL
    );
    INSERT INTO progress VALUES (0, 0, 0, 0, 0, 0, 0);
    """,
    """
    ALTER TABLE progress ADD COLUMN retention_time INTEGER NOT NULL DEFAULT 0;
    UPDATE progress SET retention_time = alive;
    """,
)


class Progress(NamedTuple):
    """The one row of its table."""

    # Every sample that had arrived by this time is stored.
    alive: int
    samples_stored: int
    # Outbox positions: the last that was queued, and the last that has left.
    queued: int
    settled: int
    outbox_bytes: int
    set_aside: int
    dropped: int
    # What the retention clock had reached.
    retention_time: int


# Signal id, time, value and quality. Plain tuples, since there are very many.
Row = tuple[int, int, float | None, int]
_PACKED_ROW = struct.Struct("<IqdB")


def microseconds(seconds: float) -> int:
    return round(seconds * MICROSECONDS)


def pack_rows(rows: Iterable[Row]) -> bytes:
    pack = _PACKED_ROW.pack
    return b"".join([pack(s, t, math.nan if v is None else v, q) for s, t, v, q in rows])


def unpack_rows(packed: bytes) -> Iterator[tuple[int, int, float, int]]:
    """NaN stands for no value."""
    return _PACKED_ROW.iter_unpack(packed)


def pack_point(point: Point) -> str:
    """One line of JSON. Raises if the point is not what its type says."""
    tags = {str(name): str(value) for name, value in point.tags.items()}
    fields = {
        str(name): value if isinstance(value, str) else float(value)
        for name, value in point.fields.items()
        if value is not None
    }
    return json.dumps([str(point.measurement), microseconds(point.time), tags, fields])


def unpack_points(packed: str) -> Iterator[Point]:
    for line in packed.splitlines():
        measurement, time, tags, fields = json.loads(line)
        yield Point(measurement, time / MICROSECONDS, tags, fields)
