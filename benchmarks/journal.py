"""The journal: the window that a kill can lose, and what reading and importing cost."""

import sqlite3
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

from oxyplan.plant.signals import Quality, Sample
from oxyplan.ports import HistoryRow
from oxyplan_adapters.clocks import WallClock
from oxyplan_adapters.sqlite.history import import_history
from tests.support.journals import HOUR, START, clock_at, good, open_journal

SHIFT = int(8 * HOUR)


def cpu_seconds(action):
    began = time.thread_time()
    action()
    return time.thread_time() - began


def window_at_risk(folder, *, busy):
    """The age of the oldest unstored sample, at 10,000 a second for 15 s."""
    keys = [f"meter{number}.flow" for number in range(200)]
    added, ages = [], []
    with open_journal(folder, WallClock()) as journal:
        began = time.time()
        for turn in range(750):
            added.append(now := time.time())
            journal.add([Sample(key, now, now % 7, Quality.GOOD) for key in keys])
            while time.time() < began + turn / 50:
                if not busy:
                    time.sleep(0.005)
            stored_turns = journal.status().samples_stored // len(keys)
            ages.append(time.time() - added[stored_turns] if stored_turns < len(added) else 0)
    loop = "busy" if busy else "idle"
    print(f"At risk, {loop} loop: median {statistics.median(ages):.2f} s, worst {max(ages):.2f} s")


def reading(folder):
    """Fifteen signals at one sample a second, for a shift."""
    keys, clock = [f"meter{number}.flow" for number in range(15)], clock_at(SHIFT)
    with open_journal(folder, clock, exporting=False) as journal:
        for second in range(SHIFT):
            journal.add([good(second, second / 7, key) for key in keys])
        journal.flush()
        end = START + SHIFT
        means = cpu_seconds(lambda: [journal.mean(key, end - 900, end) for key in keys])
        first = cpu_seconds(lambda: [journal.trend(key, START, end, 60) for key in keys])
        journal.add([good(SHIFT + 1, 1, key) for key in keys])
        clock.advance(5)
        journal.flush()
        again = cpu_seconds(lambda: [journal.trend(key, START + 5, end + 5, 60) for key in keys])
    size = (folder / "journal.db").stat().st_size / SHIFT / len(keys)
    print(f"15 period means: {means * 1000:.0f} ms. On disk: {size:.0f} bytes a sample")
    print(
        f"15 trends of a shift: {first * 1000:.0f} ms at first, then {again * 1000:.0f} ms "
        f"({first / again:.0f} times faster)"
    )


def importing(folder):
    rows = [
        HistoryRow(f"user{user}", START + 900 * period, 900, period / 7)
        for user in range(20)
        for period in range(35_000)
    ]
    ours = cpu_seconds(lambda: import_history(folder, rows))
    with closing(sqlite3.connect(folder / "bare.sqlite")) as connection, connection:
        connection.execute("CREATE TABLE t (a, b, c, d, PRIMARY KEY (a, b)) WITHOUT ROWID")
        bare = cpu_seconds(lambda: connection.executemany("INSERT INTO t VALUES (?,?,?,?)", rows))
    size = (folder / "history.db").stat().st_size / len(rows)
    print(
        f"Importing {len(rows):,} rows: {ours:.1f} s, {ours / bare:.1f} times a bare insert. "
        f"On disk: {size:.0f} bytes a row"
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        window_at_risk(Path(folder, "idle"), busy=False)
        window_at_risk(Path(folder, "busy"), busy=True)
        reading(Path(folder, "reading"))
        importing(Path(folder, "importing"))


if __name__ == "__main__":
    main()
