"""The tables of state.db. A released script never changes; a new one is added after it."""

import sqlite3
from pathlib import Path

from oxyplan_adapters.sqlite.database import open_database

STATE_FILE = "state.db"

MIGRATIONS = (
    """
    CREATE TABLE documents (key TEXT PRIMARY KEY, document TEXT NOT NULL);
    CREATE TABLE plans (
        id INTEGER PRIMARY KEY,
        horizon_end REAL NOT NULL,
        is_open INTEGER NOT NULL,
        record TEXT NOT NULL
    );
    CREATE INDEX plans_by_horizon ON plans (horizon_end);
    CREATE TABLE proposals (plan_id INTEGER PRIMARY KEY, zlib_json BLOB NOT NULL);
    CREATE TABLE periods (start REAL PRIMARY KEY, record TEXT NOT NULL);
    CREATE TABLE audit (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        time REAL NOT NULL,
        actor TEXT NOT NULL,
        action TEXT NOT NULL,
        subject TEXT NOT NULL,
        detail TEXT NOT NULL,
        plan_id INTEGER,
        data TEXT NOT NULL
    );
    CREATE INDEX audit_by_time ON audit (time);
    CREATE TRIGGER audit_is_never_changed BEFORE UPDATE ON audit
        BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
    CREATE TRIGGER audit_is_never_deleted BEFORE DELETE ON audit
        BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
    CREATE TABLE users (name TEXT PRIMARY KEY, role TEXT NOT NULL, password_hash TEXT);
    CREATE TABLE keys (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        digest TEXT NOT NULL UNIQUE,
        user TEXT NOT NULL,
        kind TEXT NOT NULL,
        label TEXT NOT NULL,
        created REAL NOT NULL,
        expires REAL
    );
    """,
    """
    CREATE TABLE heat_log (
        issued REAL NOT NULL,
        heat TEXT NOT NULL,
        "cast" TEXT NOT NULL,
        stage TEXT NOT NULL,
        machine TEXT NOT NULL,
        start REAL NOT NULL,
        minutes INTEGER NOT NULL,
        oxygen_nm3 REAL NOT NULL,
        transfer_minutes INTEGER NOT NULL,
        "release" REAL,
        actual_start REAL,
        actual_end REAL,
        cancelled INTEGER NOT NULL,
        features TEXT,
        visit INTEGER NOT NULL
    );
    CREATE INDEX heat_log_by_time ON heat_log (issued);
    """,
    """
    ALTER TABLE audit ADD COLUMN message TEXT;
    CREATE INDEX audit_by_people ON audit (id) WHERE actor NOT IN ('oxyplan', 'automatic mode');
    CREATE VIEW routine_audit AS SELECT id, time FROM audit
        WHERE action IN ('heats.received', 'session.issued', 'link.issued')
        OR (actor IN ('oxyplan', 'automatic mode') AND action NOT LIKE 'override.%');
    DROP TRIGGER audit_is_never_deleted;
    CREATE TRIGGER only_old_routine_is_deleted BEFORE DELETE ON audit
        WHEN NOT EXISTS (
            SELECT 1 FROM routine_audit, documents
            WHERE id = OLD.id AND key = 'routine kept since' AND time < CAST(document AS REAL)
        )
        BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
    """,
    "CREATE TABLE reviews (start REAL PRIMARY KEY, record TEXT NOT NULL);",
)


def open_state(directory: Path | None, *, checkpoints: bool) -> sqlite3.Connection:
    if directory is None:
        # With no name, SQLite keeps it in memory until that outgrows the cache, as in a long
        # backtest, and then in a temporary file.
        connection = sqlite3.connect("", isolation_level=None)
        connection.executescript("PRAGMA cache_size = -32000; PRAGMA journal_mode = MEMORY;")
        connection.executescript("".join(MIGRATIONS))
        return connection
    return open_database(directory / STATE_FILE, MIGRATIONS, durable=True, checkpoints=checkpoints)
