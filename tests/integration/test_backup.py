import shutil
import time

import pytest

from oxyplan.errors import InputError, StorageError
from oxyplan.ports import HistoryRow
from oxyplan_adapters.clocks import WallClock
from oxyplan_adapters.sqlite.backup import back_up
from oxyplan_adapters.sqlite.history import import_history
from tests.support.exports import BARE_CONFIG
from tests.support.journal_victims import collector
from tests.support.journals import FLOW, START, open_journal
from tests.support.needs import eventually, oxyplan


@pytest.fixture
def state(tmp_path):
    import_history(tmp_path / "state", [HistoryRow("BF1", START, 900, 12.0)])
    return tmp_path / "state"


def test_a_backup_made_while_samples_arrive_restores(tmp_path, state):
    config = tmp_path / "oxyplan.toml"
    config.write_text(f'{BARE_CONFIG}[storage]\ndirectory = "state"')
    with collector(state) as claimed:
        before = eventually(lambda: claimed.value)
        run = oxyplan("backup", tmp_path / "copy", "-c", config)
        eventually(lambda: claimed.value > before)
    assert run.returncode == 0, run.stderr
    assert sorted(p.name for p in (tmp_path / "copy").iterdir()) == ["history.db", "journal.db"]
    assert {p.stat().st_mode & 0o077 for p in tmp_path.glob("copy/*")} == {0}
    shutil.rmtree(state)
    shutil.copytree(tmp_path / "copy", state)
    with open_journal(state, WallClock()) as journal:
        stored = journal.status().samples_stored
        unsent = [sample[2] for sample in journal.outbox.next_batch(10**6).samples]
        assert stored >= before
        assert unsent[:stored] == list(range(stored))
        assert journal.mean(FLOW, time.time() - 600, time.time()).coverage > 0
        assert journal.history("BF1", START, START + 1).values.tolist() == [12]


def test_a_backup_never_replaces_the_state_or_an_earlier_backup(tmp_path, state):
    back_up(state, tmp_path / "copy")
    for destination in (tmp_path / "copy", state, state / "history.db"):
        with pytest.raises(InputError, match="in use"):
            back_up(state, destination)


def test_a_damaged_file_leaves_no_copy_that_could_pass_for_a_backup(tmp_path, state):
    content = (state / "history.db").read_bytes()
    (state / "state.db").write_bytes(content[:4096] + b"\xff" * 4096)
    with pytest.raises(StorageError, match=r"state\.db.*damaged"):
        back_up(state, tmp_path / "copy")
    assert list((tmp_path / "copy").iterdir()) == []


def test_a_folder_with_no_state_is_not_a_backup(tmp_path):
    with pytest.raises(InputError, match="nothing to back up"):
        back_up(tmp_path / "typo", tmp_path / "copy")
