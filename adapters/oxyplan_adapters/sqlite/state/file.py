"""A connection to state.db, with its audit trail."""

import json
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from oxyplan.messages import Message
from oxyplan.messages.message import to_stored
from oxyplan.safety.audit import AuditEntry
from oxyplan_adapters.sqlite.database import connect, primary_code, storage_errors, transaction
from oxyplan_adapters.sqlite.state.schema import STATE_FILE, open_state

# The event loop waits this long for another program's lock, and then no more until it is lifted.
_PATIENCE_SECONDS = 1.0


class StateFile:
    # True only for the service's store: see `open_database`.
    _CHECKPOINTS = False

    def __init__(self, directory: Path | None) -> None:
        """With no directory it is empty, and is gone once closed."""
        self._directory = directory
        self._path = (directory or Path()) / STATE_FILE
        self._connection = open_state(directory, checkpoints=self._CHECKPOINTS)
        self._thread = threading.get_ident() if directory else None
        self._locked_out = False

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def transaction(self, *, wait: bool = True) -> Iterator[None]:
        patience = _PATIENCE_SECONDS if wait and not self._locked_out else 0
        with storage_errors(self._path):
            self._connection.execute(f"PRAGMA busy_timeout = {patience * 1000:.0f}")
            try:
                with transaction(self._connection):
                    self._locked_out = False
                    yield
            except sqlite3.Error as error:
                self._locked_out |= wait and primary_code(error) == sqlite3.SQLITE_BUSY
                raise

    def run(self, statement: str, *values: object) -> list[Any]:
        with storage_errors(self._path):
            return self._connection.execute(statement, values).fetchall()

    def read(self, query: str, *values: object) -> list[Any]:
        """From any thread. Another one gets its own connection, and holds up nothing here."""
        if self._thread in (None, threading.get_ident()):
            return self.run(query, *values)
        with storage_errors(self._path), closing(connect(self._path, "ro")) as connection:
            return connection.execute(query, values).fetchall()

    def append(self, entry: AuditEntry) -> None:
        coded = isinstance(entry.detail, Message)
        self.run(
            "INSERT INTO audit VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
            entry.time,
            *map(_encodable, (entry.actor, entry.action, entry.subject, entry.detail)),
            entry.plan_id,
            json.dumps(entry.data),
            json.dumps(to_stored(entry.detail)) if coded else None,
        )


def _encodable(text: str) -> str:
    """A file's name may hold bytes that are not text, and SQLite would refuse the entry."""
    return text.encode(errors="replace").decode()
