"""A week with ASU2 run by hand, against a level controller that steers both ASUs freely.

python -m benchmarks.orders [RECORDING ...]

It runs `oxyplan backtest` on the shared recordings, and checks each order against the terms.
"""

import argparse
import csv
import json
import subprocess
import sys
import tomllib
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import tomli_w

RECORDINGS = Path(__file__).resolve().parents[2] / "shared" / "data" / "recordings"
FROM, TO, DAYS = "2026-03-16 06:00", "2026-03-23 06:00", 7
TERMS = {"step_nm3_h": 1000, "notice_minutes": 15, "hold_minutes": 120}
PERIOD_MINUTES = 15


def backtest(folder):
    config = tomllib.loads((folder / "priced.toml").read_text())
    asu = config["asus"][1]
    del asu["setpoint"], asu["remote"]
    asu["by_hand"] = TERMS
    with TemporaryDirectory() as scratch:
        path = Path(scratch) / "by-hand.toml"
        path.write_text(tomli_w.dumps(config))
        command = [Path(sys.executable).with_name("oxyplan"), "backtest", folder / "flows.csv"]
        command += ["--heats", folder / "heats.csv", "--config", path, "--json"]
        command += ["--from", FROM, "--to", TO]
        return asu, json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def in_minutes(rows):
    return [(datetime.fromisoformat(row["time"]).timestamp() / 60, row["value"]) for row in rows]


def check_terms(asu, result):
    """Each order is allowed, and each move of the load goes towards one whose notice is over."""
    orders = in_minutes(result["orders"])
    for _, value in orders:
        assert value % TERMS["step_nm3_h"] == 0
        assert asu["min_nm3_h"] <= value <= asu["max_nm3_h"]
    assert all(b[0] - a[0] >= TERMS["hold_minutes"] for a, b in pairwise(orders))
    ramp = asu["ramp_nm3_h_per_min"] * PERIOD_MINUTES
    loads = in_minutes(row for row in result["setpoints"] if row["loop"] == asu["name"])
    for (_, before), (time, load) in pairwise(loads):
        goal = [value for given, value in orders if given + TERMS["notice_minutes"] <= time][-1]
        assert abs(load - min(max(goal, before - ramp), before + ramp)) < 1e-3


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="*", default=["small-1", "small-2"])
    parser.add_argument("--folder", type=Path, default=RECORDINGS)
    options = parser.parse_args()
    with (options.folder / "costs.csv").open() as file:
        rivals = {
            row["recording"]: float(row["cost"])
            for row in csv.DictReader(file)
            if (row["config"], row["policy"]) == ("priced.toml", "level controller")
        }
    print(
        "| recording | level controller | oxyplan | cheaper by | orders a day | vented | liquid |"
    )
    for name in options.recordings:
        asu, result = backtest(options.folder / name)
        check_terms(asu, result)
        cost, rival = result["cost"], rivals[name]
        print(
            f"| {name} | {rival:,.0f} | {cost:,.0f} | {100 * (1 - cost / rival):.1f} % | "
            f"{len(result['orders']) / DAYS:.1f} | {result['vented']:,.0f} | "
            f"{result['made_up']:,.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
