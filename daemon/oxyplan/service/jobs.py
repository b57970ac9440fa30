"""The jobs that run in a worker process. Each is a pure function of its task.

Each imports its own libraries, so that no process holds in memory what it never runs.
"""

from collections.abc import Callable
from typing import TypeVar

from oxyplan.errors import SolverError
from oxyplan.plant.policy import PlanningSettings, Solver
from oxyplan.service.tasks import (
    PlanOutcome,
    PlanTask,
    TrainingOutcome,
    TrainingTask,
    TrimOutcome,
    TrimTask,
)

Solved = TypeVar("Solved")


def run_plan(task: PlanTask) -> PlanOutcome:
    from oxyplan.service.plan_job import prepare_proposal

    return prepare_proposal(task)


def run_training(task: TrainingTask) -> TrainingOutcome:
    from oxyplan.service.training_job import retrain_all

    return retrain_all(task)


def run_trim(task: TrimTask) -> TrimOutcome:
    from oxyplan.control.trim import trim

    result, fault = with_fallback(
        task.planning,
        lambda solver: trim(
            task.case,
            task.envelope,
            task.state,
            solver=solver,
            deadband=task.deadband,
            time_limit_s=task.planning.time_limit_seconds,
        ),
    )
    return TrimOutcome(result, fault)


def with_fallback(
    planning: PlanningSettings, solve: Callable[[Solver], Solved]
) -> tuple[Solved, str | None]:
    try:
        return solve(planning.solver), None
    except SolverError as error:
        if planning.solver == "highs":
            raise
        return solve("highs"), f"Gurobi failed, so HiGHS was used: {error}"
