"""A backtest: the service and its rivals through one trial, each scored alike."""

import gc
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from oxyplan.evaluate.level_controller import Tuning
from oxyplan.evaluate.results import SCORED_SECONDS, RunResult, Score, score
from oxyplan.plant.horizon import Calendar
from oxyplan.safety.alarms import Code
from oxyplan.service.views.savings import SavingsRow
from oxyplan_adapters.backtest.limit_warnings import (
    ChanceBand,
    Warnings,
    calibration,
    judge_warnings,
)
from oxyplan_adapters.backtest.rivals import run_rivals
from oxyplan_adapters.backtest.service_run import PlanMade, ServiceRun, run_service
from oxyplan_adapters.backtest.trial import Trial, Write

OXYPLAN = "oxyplan"
# A minute of the rivals takes about this share of the time that one of the service does.
_RIVALS_WEIGHT = 0.05
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_FAILURES = (
    Code.INTERNAL_ERROR,
    Code.HEAT_PLAN_BROKEN,
    Code.SOLVER_FAILED,
    Code.FORECAST_FAILED,
    Code.WRITE_REFUSED,
)


class Outcome(NamedTuple):
    run_result: RunResult
    score: Score
    heats_cast: int


@dataclass(frozen=True)
class Backtest:
    trial: Trial
    # oxyplan's first, and then each rival's.
    outcomes: dict[str, Outcome]
    tuning: Tuning
    writes: list[Write]
    plans: list[PlanMade]
    # How often each was raised, by code.
    alarms: Counter[str]
    warnings: Warnings
    calibration: list[ChanceBand]
    notes: list[str]
    # With economics.
    savings: SavingsRow | None = None

    @property
    def shifts(self) -> float:
        return (self.trial.end - self.trial.start) / SCORED_SECONDS

    @property
    def best_effort_plans(self) -> int:
        return sum(plan.best_effort for plan in self.plans)

    def share_of_gap(self, name: str = OXYPLAN) -> float | None:
        """How far its objective is on the way from the level controller's to foresight's."""
        own, low, high = (
            self.outcomes[each].score.objective for each in (name, "level_controller", "foresight")
        )
        return (own - low) / (high - low) if high > low else None


def run_backtest(
    trial: Trial, progress: Callable[[float, float], None] = lambda done, total: None
) -> Backtest:
    def advance(minutes: "count[float]") -> None:
        progress(next(minutes), trial.minutes * (1 + _RIVALS_WEIGHT))

    # With more threads, sums would come out in another order on another machine.
    with threadpool_limits(1), _seldom_collecting():
        served = run_service(trial, partial(advance, count(1.0)))
        rivals, tuning = run_rivals(trial, partial(advance, count(trial.minutes, _RIVALS_WEIGHT)))
    run_result = served.run.run_result()
    run_results = {OXYPLAN: (run_result, served.run.plant.heats_cast), **rivals}
    raised = [event for event in served.alarm_events if event.action == "alarm.raised"]
    return Backtest(
        trial=trial,
        outcomes={
            name: Outcome(each, score(trial.site, each), heats)
            for name, (each, heats) in run_results.items()
        },
        tuning=tuning,
        writes=served.run.writes,
        plans=served.plans,
        alarms=Counter(str(event.subject) for event in raised),
        warnings=judge_warnings(run_result, served.alarm_events),
        calibration=calibration(run_result, served.plans),
        savings=served.savings,
        notes=[*trial.notes, *_troubles(trial, served)],
    )


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Each full collection walks the whole recording, which would take a seventh of the time."""
    before = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)


def _troubles(trial: Trial, served: ServiceRun) -> list[str]:
    """What went wrong on the way, and so may have cost oxyplan some of its result."""
    calendar, notes = Calendar(trial.site.plant), []

    def note(times: int, what: str, first: float, cause: str) -> None:
        when = f"{calendar.local(first):%Y-%m-%d %H:%M}"
        notes.append(f"{what} ({times:,} in all), first at {when}: {cause}")

    if refused := served.refused_heat_plans:
        note(len(refused), "A heat plan was refused, and the last good one kept", *refused[0])
    for code in _FAILURES:
        raised = [e for e in served.alarm_events if (e.action, e.subject) == ("alarm.raised", code)]
        if raised:
            note(len(raised), f"The alarm {code} was raised", raised[0].time, raised[0].detail)
    return notes
