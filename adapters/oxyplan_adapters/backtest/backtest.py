"""A backtest: the service and its rivals through one trial, each judged by the same ledger."""

import gc
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import count

from threadpoolctl import threadpool_limits

from oxyplan.evaluate.heat_plan_slips import Slip, slips_by_lead
from oxyplan.evaluate.level_controller import Tuning
from oxyplan.evaluate.losses import Loss, find_losses
from oxyplan.evaluate.results import Outcome
from oxyplan.evaluate.saving_range import Saving, saving_of
from oxyplan.plant.horizon import Calendar
from oxyplan.plant.stepping import Trajectory
from oxyplan.safety.alarms import Code
from oxyplan_adapters.backtest.limit_warnings import (
    ChanceBand,
    Warnings,
    calibration,
    judge_warnings,
)
from oxyplan_adapters.backtest.rivals import FORESIGHT, LEVEL_CONTROLLER, run_rivals
from oxyplan_adapters.backtest.service_run import PlanMade, ServiceRun, run_service
from oxyplan_adapters.backtest.trial import Trial, Write

OXYPLAN, AS_OPERATED = "oxyplan", "as_operated"
NO_PLAN, PERFECT_PLAN = "none", "perfect"
Progress = Callable[[float, float], None]

# A minute of the rivals takes about this share of the time that one of the service does.
RIVALS_WEIGHT = 0.15
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
# No saving is stated if the model's own error makes up more than this share of it.
_MOST_MODEL_ERROR = 0.5
_FAILURES = (
    Code.INTERNAL_ERROR,
    Code.HEAT_PLAN_BROKEN,
    Code.SOLVER_FAILED,
    Code.FORECAST_FAILED,
    Code.WRITE_REFUSED,
)


@dataclass(frozen=True)
class Backtest:
    trial: Trial
    # oxyplan's first, and then each rival's.
    outcomes: dict[str, Outcome]
    tuning: Tuning
    writes: list[Write]
    orders: list[Write]
    plans: list[PlanMade]
    # How often each was raised, by code.
    alarms: Counter[str]
    warnings: Warnings
    calibration: list[ChanceBand]
    notes: list[str]
    # Of the plant as operated if its meters can tell, or else of oxyplan; and that run.
    losses: list[Loss]
    run_with_losses: Trajectory
    # The plant's recorded loads on the model's plant, if there are meters to compare that with.
    modelled: Outcome | None
    slips: list[Slip]
    # oxyplan's outcome with a changed configuration, and with another heat plan.
    variants: dict[str, Outcome] = field(default_factory=dict)
    other_heat_plans: dict[str, Outcome] = field(default_factory=dict)

    @property
    def best_effort_plans(self) -> int:
        return sum(plan.best_effort for plan in self.plans)

    @property
    def is_metered(self) -> bool:
        """Whether the meters can say what the plant lost."""
        return self.modelled is not None

    @property
    def model_error(self) -> float | None:
        """By how much the model undercuts the meters on the plant's own loads: in money, or else
        in Nm³ lost. So much of a saving against the plant is not due to control."""
        if self.modelled is None:
            return None
        return _figure(self.outcomes[AS_OPERATED]) - _figure(self.modelled)

    @property
    def unsupported(self) -> str | None:
        """Why no saving can be stated against the plant as operated, although it has meters."""
        if (error := self.model_error) is None:
            return self.trial.operated.unsupported if self.trial.operated else None
        saved = _figure(self.outcomes[AS_OPERATED]) - _figure(self.outcomes[OXYPLAN])
        if saved > 0 and error > _MOST_MODEL_ERROR * saved:
            return (
                "on the plant's own loads, the model already does better than the meters by "
                f"{min(1, error / saved):.0%} of the saving; check the holder's configured limits, "
                "and export the flows for every minute"
            )
        return None

    @property
    def baseline(self) -> str:
        """The rival against which the saving is stated."""
        return AS_OPERATED if self.is_metered and not self.unsupported else LEVEL_CONTROLLER

    @cached_property
    def saving(self) -> Saving | None:
        """None with no prices."""
        return self.saving_between(self.outcomes[OXYPLAN], self.outcomes[self.baseline])

    def saving_between(self, own: Outcome, rival: Outcome) -> Saving | None:
        if own.costs is None or rival.costs is None:
            return None
        return saving_of(own.costs, rival.costs, self.trial.site.plant, self.trial.start)

    def share_of_gap(self, name: str = OXYPLAN) -> float | None:
        """How far it is from the level controller to foresight: by cost, if it has one."""
        own, low, high = (
            -outcome.account.cost if outcome.account else outcome.score.objective
            for outcome in (self.outcomes[each] for each in (name, LEVEL_CONTROLLER, FORESIGHT))
        )
        return (own - low) / (high - low) if high > low else None


def _figure(outcome: Outcome) -> float:
    return outcome.account.cost if outcome.account else outcome.score.lost_nm3


def run_backtest(trial: Trial, progress: Progress = lambda done, total: None) -> Backtest:
    def advance(minutes: "count[float]") -> None:
        progress(next(minutes), trial.minutes * (1 + RIVALS_WEIGHT))

    with repeatably():
        served = run_service(trial, partial(advance, count(1.0)))
        rivals, tuning = run_rivals(trial, partial(advance, count(trial.minutes, RIVALS_WEIGHT)))
        outcomes = {OXYPLAN: served.outcome(), **rivals}
        conditions, operated, modelled = served.run.conditions(), trial.operated, None
        if operated and operated.run:
            heats = outcomes[OXYPLAN].heats_cast
            outcomes[AS_OPERATED] = replace(Outcome.of(conditions, operated.run), heats_cast=heats)
        if operated and operated.run and operated.modelled:
            run, modelled = operated.run, Outcome.of(conditions, operated.modelled)
        else:
            run = served.run.trajectory(conditions)
        losses = find_losses(conditions, run)
    raised = [event for event in served.alarm_events if event.action == "alarm.raised"]
    return Backtest(
        trial=trial,
        outcomes=outcomes,
        tuning=tuning,
        writes=served.run.writes,
        orders=served.orders,
        plans=served.plans,
        alarms=Counter(str(event.subject) for event in raised),
        warnings=judge_warnings(outcomes[OXYPLAN].run_result, served.alarm_events),
        calibration=calibration(outcomes[OXYPLAN].run_result, served.plans),
        notes=[*trial.notes, *troubles(trial, served)],
        losses=losses,
        run_with_losses=run,
        modelled=modelled,
        slips=slips_by_lead(trial.log, trial.start, trial.end),
    )


@contextmanager
def repeatably() -> Iterator[None]:
    """With more threads, sums would come out in another order on another machine.

    And each full collection walks the whole recording, which would take a seventh of the time.
    """
    before = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, *before[1:])
    try:
        with threadpool_limits(1):
            yield
    finally:
        gc.set_threshold(*before)


def troubles(trial: Trial, served: ServiceRun) -> list[str]:
    """What went wrong on the way, and so may have cost oxyplan some of its result."""
    calendar, notes = Calendar(trial.site.plant), []

    def note(times: int, what: str, first: float, cause: str) -> None:
        notes.append(f"{what} ({times:,} in all), first at {calendar.date_label(first)}: {cause}")

    if refused := served.refused_heat_plans:
        note(len(refused), "A heat plan was refused, and the last good one kept", *refused[0])
    for code in _FAILURES:
        raised = [e for e in served.alarm_events if (e.action, e.subject) == ("alarm.raised", code)]
        if raised:
            note(len(raised), f"The alarm {code} was raised", raised[0].time, raised[0].detail)
    return notes
