"""What the plan job and the trim job share."""

from collections.abc import Callable
from typing import TypeVar

from oxyplan.errors import SolverError
from oxyplan.messages import Phrase
from oxyplan.plant.policy import PlanningSettings, Solver

Solved = TypeVar("Solved")

_FELL_BACK = Phrase("alarm.solver_fell_back", "Gurobi failed, so HiGHS was used: {error}")


def with_fallback(
    planning: PlanningSettings, solve: Callable[[Solver], Solved]
) -> tuple[Solved, str | None]:
    try:
        return solve(planning.solver), None
    except SolverError as error:
        if planning.solver == "highs":
            raise
        return solve("highs"), _FELL_BACK(error=error)
