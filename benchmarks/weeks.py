"""Weeks through the whole service, against every target that the project has set itself.

    python -m benchmarks.weeks                     # all of them
    python -m benchmarks.weeks small-1 own-1 --days 2
    python -m benchmarks.weeks own follows --real-slips

A case is a recording's name, or `own-SEED` or `follows-SEED` on the simulated plant. A word that
begins several cases' names chooses them all. Only a full run can be held against the targets.
"""

import argparse
import csv
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import fmean
from typing import NamedTuple

from oxyplan.evaluate.results import Score
from oxyplan_adapters.backtest.backtest import OXYPLAN, run_backtest
from oxyplan_adapters.backtest.limit_warnings import ChanceBand, Warnings
from oxyplan_adapters.backtest.reading import FileOptions, read_recording
from oxyplan_adapters.backtest.recorded import recorded_trial
from oxyplan_adapters.backtest.simulated import simulated_trial
from oxyplan_adapters.config.load import load_config
from tests.support.needs import SHARED_DATA

RECORDINGS = SHARED_DATA / "recordings"
PLANNED = ("small-1", "small-2", "large-1", "large-2")
SIMULATED = tuple(f"{shop}-{seed}" for shop in ("own", "follows") for seed in (1, 2, 3))
CASES = (*PLANNED, "no-plan-1", *SIMULATED)
DAY, HISTORY_DAYS, RECORDED_DAYS, SIMULATED_DAYS = 86_400, 14, 7, 10
LEVEL, RESOLVE, FORESIGHT = "level_controller", "plain_resolve", "foresight"
DOUBTS = ("level_unknown", "signal_bad", "link_down")


class Case(NamedTuple):
    name: str
    days: float
    scores: dict[str, Score]
    heats: dict[str, int]
    plans: int
    best_efforts: int
    warnings: Warnings
    calibration: list[ChanceBand]
    cpu_seconds: float
    notes: list[str]
    doubts: int

    def gap(self, policy=OXYPLAN):
        own, low, high = (self.scores[name].objective for name in (policy, LEVEL, FORESIGHT))
        return (own - low) / (high - low)


def trial_of(name, days, real_slips):
    shop, _, seed = name.partition("-")
    if shop in ("own", "follows"):
        follows = shop == "follows"
        return simulated_trial(
            days or SIMULATED_DAYS, int(seed), follows=follows, real_slips=real_slips
        )
    folder = RECORDINGS / name
    config, heats = load_config(folder / "oxyplan.toml"), folder / "heats.csv"
    read = read_recording(
        config, folder / "flows.csv", heats if heats.exists() else None, FileOptions()
    )
    start = read.recording.start + HISTORY_DAYS * DAY
    return recorded_trial(config, read.recording, start, start + (days or RECORDED_DAYS) * DAY)


def run_case(name, days=None, real_slips=False):
    began = time.process_time()
    result = run_backtest(trial_of(name, days, real_slips))
    return Case(
        name,
        (result.trial.end - result.trial.start) / DAY,
        {policy: outcome.score for policy, outcome in result.outcomes.items()},
        {policy: outcome.heats_cast for policy, outcome in result.outcomes.items()},
        len(result.plans),
        result.best_effort_plans,
        result.warnings,
        result.calibration,
        time.process_time() - began,
        result.notes,
        sum(result.alarms[code] for code in DOUBTS),
    )


def show(case):
    warnings = case.warnings
    print(
        f"\n{case.name}, {case.days:g} days at {case.cpu_seconds / case.days:.1f} s: "
        f"{case.plans} plans, {case.best_efforts} a best effort; "
        f"{warnings.touches_warned} of {warnings.touches} touches warned of; "
        f"{warnings.came_true} of {warnings.raised} warnings true, "
        f"standing {warnings.share_of_time:.0%} of the time"
    )
    print(
        f"  {'':17}{'objective':>11}{'of gap':>8}{'lost':>10}{'of made':>9}{'moves':>8}{'heats':>7}"
    )
    for policy, s in case.scores.items():
        print(
            f"  {policy:17}{s.objective:11,.0f}{case.gap(policy):8.0%}{s.lost_nm3:10,.0f}"
            f"{s.lost_nm3 / s.made_nm3:9.2%}{s.load_moves_nm3_h:8,.0f}{case.heats[policy]:7,}"
        )
    print(*(f"  note: {note}\n" for note in case.notes), sep="", end="", flush=True)


def target(what, value, *, least=None, most=None, form=".1%"):
    if value is None:
        print(f"  {what:66}{'-':>9}")
        return
    met = value >= least if most is None else value <= most
    bound = f"at least {least:{form}}" if most is None else f"at most {most:{form}}"
    print(f"  {what:66}{value:9{form}}  {bound:16} {'met' if met else 'MISSED'}")


def ratio(part, whole):
    return part / whole if whole else None


def total(cases, figure, policy=OXYPLAN):
    return sum(getattr(case.scores[policy], figure) for case in cases)


def mean_ratio(cases, figure):
    """oxyplan's figure over the level controller's, as a mean of the cases."""
    ratios = [ratio(total([case], figure), total([case], figure, LEVEL)) for case in cases]
    return None if None in ratios else fmean(ratios)


def recorded_targets(cases):
    print(f"Recordings with a heat plan ({len(cases)}), as a mean")
    target(
        "way from the level controller to foresight (aim: 85 %)",
        fmean(c.gap() for c in cases),
        least=0.75,
    )
    target("oxygen lost, of the level controller's", mean_ratio(cases, "lost_nm3"), most=0.3)
    target(
        "ASU movement, of the level controller's", mean_ratio(cases, "load_moves_nm3_h"), most=1.1
    )
    print(f"  the plain re-solve gets {fmean(c.gap(RESOLVE) for c in cases):.1%} of the way")
    if all(case.days == RECORDED_DAYS for case in cases):
        against_reference(cases)


def against_reference(cases):
    """The rivals' figures that came with the recordings, from another implementation."""
    with (RECORDINGS / "rivals.csv").open() as file:
        rows = {(row["recording"], row["policy"]): row for row in csv.DictReader(file)}
    gaps, losses, moves = [], [], []
    for case in cases:
        own, level = case.scores[OXYPLAN], rows[case.name, "level controller"]
        low, high = float(level["objective"]), float(rows[case.name, "foresight"]["objective"])
        gaps.append((own.objective - low) / (high - low))
        losses.append(own.lost_nm3 / (float(level["vented_nm3"]) + float(level["made_up_nm3"])))
        moves.append(own.load_moves_nm3_h / float(level["load_moves_nm3_h"]))
    target("against rivals.csv: way to foresight", fmean(gaps), least=0.75)
    target("against rivals.csv: oxygen lost", fmean(losses), most=0.3)
    target("against rivals.csv: ASU movement", fmean(moves), most=1.1)


def simulated_targets(own, follows):
    print("The simulated plant")
    if own:
        lost = ratio(total(own, "lost_nm3"), total(own, "lost_nm3", LEVEL))
        target("own times: oxygen lost, of the level controller's", lost, most=0.2)
    seeds = {case.name.partition("-")[2]: case for case in own}
    pairs = [(seeds[s], case) for case in follows if (s := case.name.partition("-")[2]) in seeds]
    if pairs:
        before, after = (total(cases, "objective") for cases in zip(*pairs, strict=True))
        target(
            "following: objective above that with own times",
            (after - before) / abs(before),
            least=0.1,
        )
        more = sum(b.heats[OXYPLAN] - max(a.heats.values()) for a, b in pairs)
        target("following: heats cast, beyond those with own times", more, least=0, form="d")
    cases = own + follows
    share = ratio(sum(case.best_efforts for case in cases), sum(case.plans for case in cases))
    target("plans that are only a best effort", share, most=0.2)


def common_targets(cases):
    print("All cases")
    worst = max(cases, key=lambda case: case.plans / case.days)
    target(
        f"proposals a shift, at worst ({worst.name})",
        worst.plans / worst.days / 3,
        most=1.3,
        form=".2f",
    )
    target("true readings that were doubted", sum(c.doubts for c in cases), most=0, form="d")
    touches, warned, raised, true, _ = map(sum, zip(*(c.warnings for c in cases), strict=True))
    target(
        f"of {touches} touches of a limit, warned of 10 minutes ahead",
        ratio(warned, touches),
        least=0.8,
    )
    target(f"of {raised} warnings, came true", ratio(true, raised), least=0.5)
    worst = max(cases, key=lambda case: case.cpu_seconds / case.days)
    target(
        f"CPU seconds for a plant day, at worst ({worst.name})",
        worst.cpu_seconds / worst.days,
        most=10,
        form=".1f",
    )
    print("  (a levelled schedule's time is measured by benchmarks.scheduler)")
    bands = [band for case in cases for band in case.calibration]
    for low in sorted({band.low for band in bands}):
        alike = [band for band in bands if band.low == low]
        plans = [band.plans for band in alike]
        stated, observed = (
            fmean([getattr(b, f) for b in alike], plans) for f in ("stated", "observed")
        )
        print(f"  {sum(plans):4} plans stated {stated:4.0%}; {observed:4.0%} touched a limit")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--days", type=float)
    parser.add_argument("--real-slips", action="store_true")
    parser.add_argument("--jobs", type=int, default=2)
    asked = parser.parse_args()
    names = [
        n
        for word in asked.cases or [""]
        for n in [c for c in CASES if c.startswith(word)] or [word]
    ]
    if not RECORDINGS.exists():
        print(
            "The recordings are not distributed with the project; only the simulated plant is run."
        )
        names = [name for name in names if name.startswith(("own-", "follows-"))]
    cases = []
    with ProcessPoolExecutor(asked.jobs, max_tasks_per_child=1) as pool:
        for case in pool.map(
            partial(run_case, days=asked.days, real_slips=asked.real_slips), names
        ):
            show(case)
            cases.append(case)

    def named(*starts):
        return [case for case in cases if case.name.startswith(starts)]

    print()
    if planned := named("small", "large"):
        recorded_targets(planned)
    for case in named("no-plan"):
        print(f"No heat plan ({case.name})")
        target("way from the level controller to foresight", case.gap(), least=0)
    if named("own", "follows"):
        simulated_targets(named("own"), named("follows"))
    if cases:
        common_targets(cases)


if __name__ == "__main__":
    main()
