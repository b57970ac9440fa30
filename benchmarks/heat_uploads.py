"""Twelve large heat plans sent at once: the longest gap in the heartbeat, and the peak memory.

python -m benchmarks.heat_uploads
"""

import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from benchmarks.processes import memory_megabytes
from tests.support.installation import Installation, RunningPlant

UPLOADS = 12
HEARTBEAT_SECONDS = 0.2


def heat_plan(rows, further_columns, revised):
    """4,800 tasks. With more rows than that, it is a log that issues each task many times."""
    now = datetime.now(UTC).replace(second=0, microsecond=0)
    titles = [f"analysis_{number}" for number in range(further_columns)]
    lines = [",".join(["issued,heat,cast,stage,machine,start,minutes,oxygen_nm3", *titles])]
    for row in range(rows):
        heat, casting = divmod(row % 4800, 2)
        issued = now - timedelta(minutes=100 - row // 4800)
        start = now + timedelta(minutes=40 * heat + 35 * casting + revised)
        task = "CC,CC1,{},40,0" if casting else "DC,DC1,{},30,15000"
        cells = [f"{(row + number) % 997}.25" for number in range(further_columns)]
        head = f"{issued.isoformat()},H{heat},C{heat // 6},{task.format(start.isoformat())}"
        lines.append(",".join([head, *cells]))
    return "\n".join([*lines, ""]).encode()


def watch(plant, pid, work):
    """The work's result, the longest time between two heartbeats, and the most memory."""
    gaps, megabytes, done = [], [], threading.Event()

    def sample_memory():
        while not done.wait(0.2):
            with suppress(OSError, TypeError):  # a child has just ended
                megabytes.append(sum(memory_megabytes(pid)))

    def time_heartbeats():
        beat, since = plant.heartbeat, time.monotonic()
        while not done.wait(0.02):
            gaps.append(time.monotonic() - since)
            if plant.heartbeat != beat:
                beat, since = plant.heartbeat, time.monotonic()

    with ThreadPoolExecutor(2) as pool:
        watchers = pool.submit(sample_memory), pool.submit(time_heartbeats)
        try:
            result = work()
            time.sleep(3)  # the cycles that take up the new plan
        finally:
            done.set()
    for watcher in watchers:
        watcher.result()
    return result, max(gaps), max(megabytes)


def measure(name, rows, further_columns):
    bodies = [heat_plan(rows, further_columns, revised) for revised in (0, 1)]
    with (
        tempfile.TemporaryDirectory() as folder,
        RunningPlant() as plant,
        Installation(Path(folder), plant, control={"heartbeat_seconds": HEARTBEAT_SECONDS}) as site,
    ):
        site.start().waiting_plan()

        def put(number):
            return site.http.put("/api/v1/heats", content=bodies[number % 2], timeout=600)

        def upload():
            with ThreadPoolExecutor(UPLOADS) as pool:
                return dict(Counter(each.status_code for each in pool.map(put, range(UPLOADS))))

        for case, work in (("at rest", dict), (f"{len(bodies[0]) / 1e6:.1f} MB each", upload)):
            started = time.monotonic()
            answers, gap, megabytes = watch(plant, site.process.pid, work)
            print(
                f"{name}, {case}: longest gap {gap:.2f} s, peak {megabytes:.0f} MB, "
                f"in {time.monotonic() - started:.0f} s, answers {answers}",
                flush=True,
            )


if __name__ == "__main__":
    measure("many rows", 99_000, 2)
    measure("many columns", 4800, 290)
