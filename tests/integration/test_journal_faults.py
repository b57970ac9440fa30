import json
import random
import shutil
import sqlite3
import statistics
import subprocess
import sys
import time
from contextlib import closing

import pytest

from oxyplan.errors import StorageError
from oxyplan_adapters.clocks import WallClock
from oxyplan_adapters.sqlite import database
from tests.support.journal_victims import collector
from tests.support.journals import FLOW, clock_at, good, mean, open_journal, select
from tests.support.needs import ROOT, eventually

STARVE = [sys.executable, "-m", "tests.support.journal_victims"]


@pytest.mark.endurance("kills", short=10, full=50)
def test_kills_lose_nothing_that_was_journalled(tmp_path, kills):
    draw, ends = random.Random(0), []
    for _ in range(kills):
        with collector(tmp_path) as claimed:
            time.sleep(draw.uniform(0.05, 0.45))
        ends.append((claimed.value, time.time()))
    with open_journal(tmp_path, WallClock()) as journal:
        stored = journal.status().samples_stored
        queued = [s[2] for s in journal.outbox.next_batch(10**6).samples if s[3] == 0]
    query = "SELECT value, time / 1e6 FROM samples WHERE quality = 0 ORDER BY time"
    numbers, times = zip(*select(tmp_path / "journal.db", query), strict=True)
    assert list(numbers) == queued == list(range(stored))
    # A number that was lost would have been given out again, after the kill.
    assert all(times[count - 1] <= killed_at for count, killed_at in ends if count)
    at_risk = [end - max(t for t in times if t <= end) for count, end in ends if count]
    assert statistics.median(at_risk) < 1


def test_the_time_after_a_kill_is_a_gap(tmp_path):
    with collector(tmp_path) as claimed:
        eventually(lambda: claimed.value)
    killed_at = time.time()
    time.sleep(0.1)
    with open_journal(tmp_path, WallClock()) as journal:
        assert journal.mean(FLOW, killed_at, time.time()) == (None, 0)
        assert journal.mean(FLOW, killed_at - 600, killed_at).coverage > 0


def starved(*command):
    run = subprocess.run(list(map(str, command)), cwd=ROOT, capture_output=True, timeout=300)
    assert run.returncode == 0, run.stderr.decode()
    return json.loads(run.stdout)


def test_on_a_full_disk_totals_go_on_and_nothing_is_lost(tmp_path):
    mount = 'mount -t tmpfs -o size=8m none "$0" && exec "$@"'
    own_disk = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, tmp_path]
    if not shutil.which("unshare") or subprocess.run([*own_disk, "true"]).returncode:
        pytest.skip("this system does not let a test mount a small disk of its own")
    report = starved(*own_disk, *STARVE, tmp_path, "fill", 30_000)
    assert "disk is full; free some space" in report["error"]
    assert report["mean_while_full"] == [10, 1]
    assert report["history_while_full"] == report["history"] == [12]
    assert (report["stored"], report["dropped"], report["coverage"]) == (30_001, 0, 1)


def test_a_disk_that_stays_full_costs_the_oldest_samples_and_leaves_a_gap_for_them(tmp_path):
    report = starved(*STARVE, tmp_path, "limit", 600_000)
    assert "journal.db" in report["error"]
    assert report["held"] <= 1.05 * report["bound"]
    assert report["mean_while_full"] == [10, 1]
    assert report["dropped"] > 0
    assert report["stored"] + report["dropped"] == 600_001
    assert report["coverage"] == pytest.approx(1 - report["dropped"] / 600_000, abs=1e-5)
    assert report["constant_tag"] == [7, 1]


def test_a_journal_locked_by_another_program_says_so_and_catches_up(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "BUSY_SECONDS", 0.2)
    with open_journal(tmp_path, clock_at(100)) as journal:
        with closing(sqlite3.connect(tmp_path / "journal.db", timeout=60)) as other:
            other.execute("BEGIN IMMEDIATE")
            journal.add([good(0, 10)])
            assert "locked" in eventually(lambda: journal.status().storage_error)
            assert mean(journal, 0, 100) == (10, 1)
        eventually(lambda: not journal.status().storage_error)
        assert journal.status().samples_stored == 1


def test_a_damaged_journal_is_refused_and_can_be_moved_aside(tmp_path):
    path = tmp_path / "journal.db"
    with open_journal(tmp_path, clock_at(100)) as journal:
        journal.add([good(t / 100, t) for t in range(10_000)])
    content = path.read_bytes()
    path.write_bytes(content[:40_960] + bytes(40_960) + content[81_920:])
    with pytest.raises(StorageError, match=r"journal\.db.* is damaged.*move the file aside"):
        open_journal(tmp_path, clock_at(200))
    path.rename(tmp_path / "journal.damaged")
    with open_journal(tmp_path, clock_at(200)) as journal:
        assert journal.status().samples_stored == 0
