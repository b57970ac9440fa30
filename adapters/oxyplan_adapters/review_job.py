"""The job that reviews a shift. Only the worker process that runs it loads the backtest."""

from pathlib import Path

from oxyplan.plant.reviews import ReviewOutcome, ReviewTask


def run_review(directory: Path, task: ReviewTask) -> ReviewOutcome:
    from oxyplan_adapters.backtest.shift_review import review_shift

    return review_shift(directory, task)
