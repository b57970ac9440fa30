import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from oxyplan.errors import StorageError
from oxyplan.ports import HistoryRow
from oxyplan.safety.roles import Role
from oxyplan_adapters.sqlite.database import open_database, pragma, storage_errors, transaction
from oxyplan_adapters.sqlite.history import HistoryStore, import_history
from oxyplan_adapters.sqlite.state.store import SqliteStore
from oxyplan_adapters.sqlite.state.users import Users
from tests.support.journals import select

FIRST = "CREATE TABLE notes (text TEXT); INSERT INTO notes VALUES ('one; two');"
SECOND = "ALTER TABLE notes ADD COLUMN author TEXT"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state #1 ?" / "state.db"


def opened(path, *migrations):
    return closing(open_database(path, migrations, durable=True))


def test_a_new_database_is_private_durable_and_in_wal_mode(path):
    with opened(path, FIRST) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        assert pragma(connection, "synchronous") == 2
    assert [p.stat().st_mode & 0o777 for p in (path.parent, path)] == [0o700, 0o600]


def test_each_migration_runs_once(path):
    for migrations in ([FIRST], [FIRST, SECOND], [FIRST, SECOND]):
        with opened(path, *migrations) as connection:
            assert pragma(connection, "user_version") == len(migrations)
    assert select(path, "SELECT * FROM notes") == [("one; two", None)]


def test_a_migration_that_fails_changes_nothing(path):
    with pytest.raises(StorageError):
        opened(path, FIRST, f"{SECOND}; SELECT * FROM nowhere")
    assert select(path, "SELECT * FROM notes") == [("one; two",)]
    assert select(path, "PRAGMA user_version") == [(1,)]


def test_several_may_create_it_at_once(path):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda _: open_database(path, [FIRST], durable=False).close(), range(6)))
    assert select(path, "SELECT count(*) FROM notes") == [(1,)]


def make_foreign(path):
    path.unlink()
    select(path, "CREATE TABLE invoices (total)")


def overwrite_a_page(path):
    content = path.read_bytes()
    path.write_bytes(content[:4096] + b"\xff" * 4096 + content[8192:])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(b"not a database" * 100), "damaged.*backup"),
        (lambda path: path.write_bytes(b""), "damaged.*backup"),
        (lambda path: path.write_bytes(path.read_bytes()[:4096]), "damaged.*backup"),
        (overwrite_a_page, "damaged.*backup"),
        (make_foreign, "not an oxyplan file"),
        (lambda path: select(path, "PRAGMA user_version = 7"), "newer release"),
    ],
    ids=["garbage", "emptied", "cut short", "one bad page", "foreign", "newer"],
)
def test_a_file_that_cannot_be_used_is_named_and_left_untouched(path, spoil, message):
    open_database(path, [FIRST], durable=True).close()
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(StorageError, match=f"state.db.*{message}"):
        opened(path, FIRST, SECOND)
    assert path.read_bytes() == before


def test_a_log_left_from_another_file_is_never_applied_to_a_new_one(path):
    path.parent.mkdir()
    path.with_name("state.db-wal").write_bytes(b"left behind")
    with pytest.raises(StorageError, match=r"missing, but state\.db-wal is there"):
        opened(path, FIRST)


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(StorageError, match="file"):
        opened(tmp_path / "file" / "state.db", FIRST)


def test_an_inner_transaction_that_fails_undoes_only_its_own_part(path):
    with opened(path, FIRST) as connection, transaction(connection):
        connection.execute("INSERT INTO notes VALUES ('outer')")
        with pytest.raises(KeyError), transaction(connection):
            connection.execute("INSERT INTO notes VALUES ('inner')")
            raise KeyError
    assert select(path, "SELECT * FROM notes") == [("one; two",), ("outer",)]


def test_a_full_database_says_what_to_do_and_keeps_what_it_had(path):
    with opened(path, FIRST) as connection:
        connection.execute("PRAGMA max_page_count = 3")
        with (
            pytest.raises(StorageError, match="free some space") as caught,
            storage_errors(path),
            transaction(connection),
            transaction(connection),
        ):
            connection.execute("INSERT INTO notes VALUES (zeroblob(100000))")
        assert isinstance(caught.value.__cause__, sqlite3.OperationalError)
        assert not connection.in_transaction
    assert select(path, "SELECT * FROM notes") == [("one; two",)]


def test_a_user_command_leaves_checkpoints_to_the_service(tmp_path):
    file = tmp_path / "state.db"
    with closing(SqliteStore(tmp_path)) as service:
        with closing(Users(tmp_path)) as command:
            command.add("mes", Role.MES, None, "test")
            command.issue("mes", "token", "test", label="x" * 3_000_000)
        assert file.stat().st_size < 1e6
        service.put("any", "thing")
        assert file.stat().st_size > 5e6


def test_an_import_leaves_checkpoints_to_the_service(tmp_path):
    file = tmp_path / "history.db"
    with closing(HistoryStore(tmp_path)) as service:
        import_history(tmp_path, (HistoryRow("x" * 500, n, 1, 1) for n in range(10_000)))
        assert file.stat().st_size < 1e6
        service.add([HistoryRow("BF1", 0, 900, 1)])
        service.save(1)
        assert file.stat().st_size > 5e6
