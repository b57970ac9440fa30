"""Trim against fixed plans and perfect foresight, on recorded and on generated shifts.

python -m benchmarks.replay
"""

import csv
import subprocess
import sys
import time
from pathlib import Path
from statistics import fmean

from benchmarks.shifts import SHARED_DATA, generated_case, generated_shift
from benchmarks.yardsticks import foresight, plain_trim
from oxyplan.errors import RefusedError
from oxyplan.evaluate.replay import Actual, replay
from oxyplan.optimise.explain.wording import flow_nm3_h
from oxyplan.plant.case import Case
from oxyplan_adapters.cli.output import print_table, say
from oxyplan_adapters.files.actuals import read_actual
from oxyplan_adapters.files.cases import read_case

RECORDED = SHARED_DATA / "shifts"
# Trim's prices were chosen on the seeds below 40, so these are new to it.
SEEDS = range(1000, 1060)
HEADERS = "Policy", "Objective", "Of\nforesight", "Shifts\nwith loss", "Mean lost\nNm³"
MOVEMENT = "Load moves\nNm³/h", "Rate\nmoves"

Shift = tuple[Case, Actual]


def figures(name: str, objectives: list[float], lost: list[float], best: float) -> list[str]:
    mean, losses = fmean(objectives), sum(each > 0 for each in lost)
    return [
        name,
        f"{mean:,.0f}",
        f"{mean / best:.1%}",
        f"{losses} of {len(lost)}",
        f"{fmean(lost):,.0f}",
    ]


def policy_rows(shifts: list[Shift]) -> tuple[list[list[str]], float]:
    best = fmean(foresight(*shift) for shift in shifts)
    rows = []
    for policy in ("published", "deterministic", "trim"):
        try:
            results = [replay(*shift, policy) for shift in shifts]
        except RefusedError:
            say(f"The {policy} policy has no plan for some of these shifts.")
            continue
        row = figures(policy, [r.objective for r in results], [r.lost for r in results], best)
        load_moves = flow_nm3_h(shifts[0][0], fmean(r.load_movement for r in results))
        rows.append([*row, f"{load_moves:,.0f}", f"{fmean(r.rate_movement for r in results):.2f}"])
    objectives, lost = zip(*(plain_trim(*shift) for shift in shifts), strict=True)
    rows.insert(-1, figures("plain trim", list(objectives), list(lost), best))
    return [*rows, ["foresight", f"{best:,.0f}"]], best


def files_of(shift: str) -> tuple[Path, Path]:
    return RECORDED / f"{shift.rpartition('-')[0]}.json", RECORDED / f"{shift}.csv"


def recorded_shifts() -> None:
    baselines = list(csv.DictReader((RECORDED / "baselines.csv").read_text().splitlines()))
    paths = [files_of(row["shift"]) for row in baselines]
    shifts = [(case := read_case(plan), read_actual(actual, case)) for plan, actual in paths]
    rows, best = policy_rows(shifts)
    plain = [[float(row[f"plain_trim_{key}"]) for row in baselines] for key in ("f", "lost")]
    rows.insert(-3, figures("plain trim*", *plain, best))
    print_table([*HEADERS, *MOVEMENT], rows, title="Recorded shifts (* as recorded with them)")
    start = time.perf_counter()
    replay(*shifts[0])
    warm = time.perf_counter() - start
    command = [Path(sys.executable).with_name("oxyplan"), "replay", *paths[0], "--json"]
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    say(f"One replay: {warm:.2f} s warm, {time.perf_counter() - start:.2f} s as a command")


def main() -> None:
    if RECORDED.exists():
        recorded_shifts()
    shifts = [(case := generated_case(seed), generated_shift(case, seed)) for seed in SEEDS]
    print_table([*HEADERS, *MOVEMENT], policy_rows(shifts)[0], title="Generated plants and shifts")


if __name__ == "__main__":
    main()
