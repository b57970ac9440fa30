"""Import a year of one-minute data for 20 tags, wide and long.

Each import is the real command in a process of its own. Its processor time is set against that of
Python's csv module merely splitting the same file. The targets are 2 minutes and 1 GB.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl

from tests.support.exports import BARE_CONFIG
from tests.support.needs import OXYPLAN

TAGS = [f"U{number:02}" for number in range(20)]
START = datetime(2023, 1, 1, tzinfo=UTC)
ZONE = ZoneInfo("Europe/Berlin")
USER = """
[[users]]
name = "{tag}"
nominal_nm3_h = 9000
flow = {{ node = "ns=2;s={tag}", unit = "Nm3/h" }}
"""


def minutes(flows):
    """Local times, so that both changes of daylight saving are in the file."""
    for minute, row in enumerate(flows):
        yield (START + timedelta(minutes=minute)).astimezone(ZONE), row.tolist()


def write_wide(path, flows):
    with path.open("w") as file:
        file.write(",".join(["time", *TAGS]) + "\n")
        for moment, row in minutes(flows):
            file.write(f"{moment:%Y-%m-%d %H:%M:%S},{','.join(map(str, row))}\n")


def write_long(path, flows):
    """The harder case: day first, decimal commas, and each tag logged at its own second."""
    with path.open("w") as file:
        file.write("Tag;Time;Value\n")
        for moment, row in minutes(flows):
            stamp = f"{moment:%d.%m.%Y %H:%M}"
            lines = (
                f"{TAGS[i]};{stamp}:{i:02};{str(v).replace('.', ',')}\n" for i, v in enumerate(row)
            )
            file.write("".join(lines))


def write_workbook(path, flows):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["time", *TAGS])
    for moment, row in minutes(flows):
        sheet.append([moment.replace(tzinfo=None), *row])
    book.save(path)


def splitting_seconds(path, separator):
    began = time.process_time()
    with path.open(newline="") as file:
        for _ in csv.reader(file, delimiter=separator):
            pass
    return time.process_time() - began


def run_import(path):
    config = path.with_name("oxyplan.toml")
    config.write_text(BARE_CONFIG + "".join(USER.format(tag=tag) for tag in TAGS))
    began = time.perf_counter()
    command = [OXYPLAN, "import", str(path), "-c", str(config), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"the import of {path.name} failed")
    wall_seconds = time.perf_counter() - began
    return json.loads(output), wall_seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure(name: str, write: Callable, separator: str | None, flows) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        write(path, flows)
        report, wall_seconds, cpu_seconds, megabytes = run_import(path)
        means = [user["mean_nm3_h"] for user in report["users"]]
        if report["added"] != flows.size // 15 or not np.allclose(means, flows.mean(0), rtol=1e-4):
            sys.exit(f"{name} was not stored as it was written: {report}")
        ratio = f"{cpu_seconds / splitting_seconds(path, separator):.1f}" if separator else "-"
        print(
            f"{name:<10}{path.stat().st_size / 2**20:>8.0f}{wall_seconds:>8.1f}{cpu_seconds:>8.1f}"
            f"{ratio:>12}{megabytes:>9.0f}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument(
        "--xlsx", action="store_true", help="a workbook, which takes minutes to write"
    )
    options = parser.parse_args()
    flows = np.random.default_rng(0).normal(9000, 500, (options.days * 1440, len(TAGS))).round(2)
    print(f"{flows.size:,} readings")
    print(f"{'file':<10}{'MB':>8}{'wall s':>8}{'CPU s':>8}{'× splitting':>12}{'peak MB':>9}")
    if options.xlsx:
        measure("wide.xlsx", write_workbook, None, flows)
    else:
        measure("wide.csv", write_wide, ",", flows)
        measure("long.csv", write_long, ";", flows)


if __name__ == "__main__":
    main()
