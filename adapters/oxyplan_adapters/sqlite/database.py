"""Opening a SQLite file safely: checked, migrated and in WAL mode."""

import os
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from oxyplan.errors import StorageError

APPLICATION_ID = int.from_bytes(b"OXYP")
BUSY_SECONDS = 5.0
_WAL_LIMIT_BYTES = 8 * 2**20
# Reading every page of a large journal would hold up the start, and with it the heartbeat.
_LARGEST_CHECKED_BYTES = 200 * 2**20

_RESTORE = (
    "stop the service, move the file aside with its -wal and -shm files, "
    "and restore it from a backup or start without it"
)
_REMEDIES = {
    sqlite3.SQLITE_FULL: "free some space on its disk",
    sqlite3.SQLITE_IOERR: "check that its disk is sound and not full",
    sqlite3.SQLITE_BUSY: "another program holds it locked; close that program",
    sqlite3.SQLITE_READONLY: "let this user write to the file and its folder",
    sqlite3.SQLITE_CANTOPEN: "let this user write to the file and its folder",
    sqlite3.SQLITE_CORRUPT: f"it is damaged: {_RESTORE}",
    sqlite3.SQLITE_NOTADB: f"it is damaged: {_RESTORE}",
}


def open_database(
    path: Path, migrations: Sequence[str], *, durable: bool, checkpoints: bool = False
) -> sqlite3.Connection:
    """A connection in autocommit mode, for one thread at a time.

    The schema's version is the number of `migrations` applied, so that list only ever grows.
    A commit survives a crash of the process; if `durable`, a power cut too.

    Only one connection to a file, the service's own, `checkpoints` after its commits. SQLite before
    3.51.3 can lose commits if a checkpoint begins on a log that another connection has just
    checkpointed. The last connection to close checkpoints too, but is then alone.
    """
    with storage_errors(path):
        if not path.exists():
            _create(path)
        _inspect(path, len(migrations), every_page=durable)
        connection = connect(path, "rw")
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            connection.execute(f"PRAGMA journal_size_limit = {_WAL_LIMIT_BYTES}")
            connection.execute("PRAGMA foreign_keys = ON")
            if not checkpoints:
                connection.execute("PRAGMA wal_autocheckpoint = 0")
            _migrate(connection, migrations)
        except BaseException:
            connection.close()
            raise
    return connection


def connect(path: Path, mode: str) -> sqlite3.Connection:
    """A further connection, "ro" or "rw", to a file that exists."""
    return sqlite3.connect(
        f"{path.resolve().as_uri()}?mode={mode}",
        uri=True,
        timeout=BUSY_SECONDS,
        isolation_level=None,
        check_same_thread=False,
    )


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[sqlite3.Connection]:
    """All or nothing. An inner one that fails undoes only its own part."""
    nested = connection.in_transaction
    connection.execute("SAVEPOINT part" if nested else "BEGIN IMMEDIATE")
    try:
        yield connection
        connection.execute("RELEASE part" if nested else "COMMIT")
    except BaseException:
        # On a full disk SQLite may have rolled back already.
        if connection.in_transaction:
            connection.execute("ROLLBACK TO part" if nested else "ROLLBACK")
            if nested:
                connection.execute("RELEASE part")
        raise


@contextmanager
def storage_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        remedy = _REMEDIES.get(primary_code(error))
        raise StorageError(f"{path}: {error}" + (f"; {remedy}" if remedy else "")) from error
    except OSError as error:
        raise StorageError(f"{error.filename or path}: {error.strerror}") from error


def primary_code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])


def check_pages(connection: sqlite3.Connection, path: Path) -> None:
    verdict = connection.execute("PRAGMA quick_check(1)").fetchone()[0]
    if verdict != "ok":
        raise StorageError(f"{path} is damaged ({verdict.splitlines()[-1]}): {_RESTORE}")


def _create(path: Path) -> None:
    """The file appears whole or not at all, so an empty one can only mean damage."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    log = path.with_name(f"{path.name}-wal")
    if log.exists() and log.stat().st_size and not path.exists():
        raise StorageError(
            f"{path} is missing, but {log.name} is there: put the file back, "
            "or move its -wal and -shm files aside too"
        )
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".new-") as folder:
        draft = Path(folder, "draft")
        draft.touch(mode=0o600)
        with closing(connect(draft, "rw")) as connection:
            connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            connection.execute("PRAGMA journal_mode = WAL")
        # Unlike a rename, a link never replaces what another process has just made.
        with suppress(FileExistsError):
            os.link(draft, path)


def _inspect(path: Path, newest_version: int, *, every_page: bool) -> None:
    size = path.stat().st_size
    if not size:
        raise StorageError(f"{path} is damaged (it is empty): {_RESTORE}")
    with closing(connect(path, "ro")) as connection:
        if pragma(connection, "application_id") != APPLICATION_ID:
            raise StorageError(
                f"{path} is not an oxyplan file: move it, or choose another storage.directory"
            )
        if (version := pragma(connection, "user_version")) > newest_version:
            raise StorageError(
                f"{path} is from a newer release (schema {version}; this one knows "
                f"{newest_version}): install that release, or restore an earlier backup"
            )
        if every_page or size <= _LARGEST_CHECKED_BYTES:
            check_pages(connection, path)


def _migrate(connection: sqlite3.Connection, migrations: Sequence[str]) -> None:
    while pragma(connection, "user_version") < len(migrations):
        with transaction(connection):
            # Read again under the lock: another process may have been first.
            version = pragma(connection, "user_version")
            if version < len(migrations):
                for statement in _statements(migrations[version]):
                    connection.execute(statement)
                connection.execute(f"PRAGMA user_version = {version + 1}")


def _statements(script: str) -> Iterator[str]:
    """`executescript` would commit the open transaction."""
    statement = ""
    for part in script.split(";"):
        statement += f"{part};"
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""
    yield statement
