"""The two savings that the running service shows, against the simulator's own accounts.

python -m benchmarks.live_savings [--days 4] [--seed 1]

The first day is left out, since the level controller is not yet tuned on it. The steel shop keeps
its own times, so that every run meets the same demand.
"""

import argparse
import gc
import tempfile
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from oxyplan.evaluate.level_controller import LevelController
from oxyplan.evaluate.policy import PolicyDriver
from oxyplan.plant.mode import Mode
from oxyplan.ports import Ports
from oxyplan_adapters.backtest import service_run
from oxyplan_adapters.backtest.journal import MemoryJournal
from oxyplan_adapters.backtest.rivals import conditions_of, run_level_controller, tuned_for
from oxyplan_adapters.backtest.simulated import simulated_trial
from oxyplan_adapters.review_job import run_review
from oxyplan_adapters.sqlite.journal.journal import SqliteJournal
from oxyplan_adapters.sqlite.state.store import SqliteStore
from tests.support.rig import apart

DAY = 86_400


def run_by_level_controller(site, plant):
    """With its default tuning, it stands in for the plant's operators."""
    controller = LevelController.taking_over(site, plant.readings())
    driver, advance = PolicyDriver(site, plant, controller.respond), plant.advance

    def advance_under_control(seconds):
        plant.advance = advance
        driver.advance(seconds)
        plant.advance = advance_under_control

    plant.advance = advance_under_control
    return plant


def with_daily_costs(trial):
    """The trial, and a function that gives each day's cost on the plant that ran last."""
    totals = []

    def new_plant():
        plant = trial.new_plant()
        advance = plant.simulated.advance

        def advance_and_note(seconds):
            if plant.now == trial.start:
                totals.clear()
            if (plant.now - trial.start) % DAY == 0:
                totals.append(plant.simulated.accounts.cost)
            advance(seconds)

        plant.simulated.advance = advance_and_note
        return plant

    return replace(trial, new_plant=new_plant), lambda: np.diff(totals)


def shown_by_day(trial, view):
    """The backtest's service, with a journal on disk as well, so that it can review its shifts."""
    with tempfile.TemporaryDirectory() as name, ExitStack() as files, ExitStack() as patches:
        folder, reviews, saved = Path(name), [], []

        def journal(clock):
            options = {"days": 14, "megabytes": 1000, "exporting": False}
            disk = SqliteJournal(folder, trial.site.signals, clock, **options)
            files.enter_context(closing(disk))
            memory = MemoryJournal(clock)
            add = memory.add
            memory.add = lambda samples: (add(samples), disk.add(samples))
            reviews.append(apart(partial(run_review, folder), disk))
            return memory

        stand_ins = {
            "MemoryJournal": journal,
            "SqliteStore": lambda _: SqliteStore(folder),
            "Ports": lambda **ports: Ports(**ports, review=reviews[0]),
        }
        patches.enter_context(patch.multiple(service_run, **stand_ins))
        minutes, services = iter(range(trial.minutes, 0, -1)), []

        def prepare(service):
            patches.close()
            services.append(service)

        def read_at_the_end():
            if next(minutes) == 1:
                by = getattr(services[0].views, view).by
                for start in np.arange(trial.start, trial.end - DAY, DAY).tolist():
                    saved.append(sum(row.saved for row in by("shift", start, start + DAY).rows))

        service_run.run_service(trial, read_at_the_end, prepare)
        return saved


def report(title, shown, own, rival):
    true = [theirs - ours for theirs, ours in zip(rival, own, strict=True)]
    days = "; ".join(f"{a:,.0f} / {b:,.0f}" for a, b in zip(shown, true, strict=True))
    shown, true = sum(shown[1:]), sum(true[1:])
    print(
        f"| {title} | {shown:,.0f} | {true:,.0f} | {shown / true - 1:+.0%} | {days} |", flush=True
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=4)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    # A period more, in which the last shift is reviewed.
    plain = simulated_trial(options.days + 1 / 96, options.seed, economics=True)
    trial, costs = with_daily_costs(plain)
    print("| saving | shown | true | error | each day, shown / true |")
    estimate, own = shown_by_day(trial, "savings"), costs()
    tuning = tuned_for(plain, conditions_of(plain))
    run_level_controller(trial, tuning)
    report(f"in control, against the best tuning {tuple(tuning)}", estimate, own, costs())

    control = trial.site.control.model_copy(update={"mode": Mode.ADVISORY})
    advised = replace(
        trial,
        site=trial.site.model_copy(update={"control": control}),
        new_plant=lambda: run_by_level_controller(trial.site, trial.new_plant()),
    )
    promised = shown_by_day(advised, "comparison")
    report("had oxyplan been in control", promised, own, costs())


if __name__ == "__main__":
    gc.set_threshold(50_000)
    with threadpool_limits(1):
        main()
