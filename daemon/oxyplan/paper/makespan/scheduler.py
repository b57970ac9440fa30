"""Time a heat plan for one capacity."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import groupby

from oxyplan.errors import InputError
from oxyplan.messages import Phrase
from oxyplan.paper.makespan.construct import first_schedule
from oxyplan.paper.makespan.feasibility import search_for_any
from oxyplan.paper.makespan.outcome import checked_schedule
from oxyplan.paper.makespan.windows import Network
from oxyplan.shop.heats import CASTING, HeatPlan, name_heats, queues
from oxyplan.shop.problem import Engine, Problem, Starts, timing_problem
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.schedule import Schedule, Status
from oxyplan.shop.shop_state import as_reported

_SPLIT = Phrase(
    "schedule.cast_split",
    "cast {cast} is split on {machine}, by {heats} between {before} and {after}",
)


def make_schedule(
    heats: HeatPlan,
    rules: ShopRules,
    capacity: int,
    *,
    time_limit_s: float = 10.0,
    engine: str = "cpsat",
    solver: str = "highs",
) -> Schedule:
    """The least makespan plus waiting that the engine finds in the time."""
    state = as_reported(heats)
    floors = {task.key: state.now for task in heats.tasks}
    problem = timing_problem(heats.tasks, rules, capacity, state.started, floors, state.now)
    starts, status = solve(problem, time_limit_s, engine=engine, solver=solver)
    return checked_schedule(state, problem, rules, starts, status=status, count_from=0)


def solve(
    problem: Problem,
    time_limit_s: float,
    *,
    suggestions: Sequence[Starts] = (),
    engine: str = "cpsat",
    solver: str = "highs",
) -> tuple[Starts, Status]:
    if problem.capacity < 1:
        raise InputError("the capacity must be at least 1")
    if not 0 <= time_limit_s < math.inf:
        raise InputError("the time limit must be a number of seconds, 0 or more")
    search = _engine(engine, solver)
    if not problem.free:
        return list(problem.releases), "optimal"
    _refuse_split_casts(problem)
    network = Network(problem)
    listed = [task.start for task in problem.tasks]
    known = first_schedule(network, [*suggestions, listed]) or search_for_any(network, search)
    if not time_limit_s:
        return known, "feasible"
    found, proved = search(problem, network.windows(known), known, time_limit_s)
    if found is None or problem.cost(found) > problem.cost(known):
        return known, "feasible"
    return found, "optimal" if proved else "feasible"


def _engine(engine: str, solver: str) -> Engine:
    # Imported here, so that the service's own process, which only follows, loads no solver.
    if engine == "cpsat":
        from oxyplan.paper.makespan import cpsat

        return cpsat.search
    if engine == "milp":
        from oxyplan.paper.makespan import milp

        return partial(milp.search, solver=milp.open_solver(solver))
    raise InputError(f"no engine is named {engine}; choose cpsat or milp")


def _refuse_split_casts(problem: Problem) -> None:
    pending = (problem.tasks[task] for task in problem.free)
    for queue in queues(task for task in pending if task.stage == CASTING):
        runs = [list(run) for _, run in groupby(queue, lambda task: task.cast)]
        seen: dict[str, int] = {}
        for place, (first, *_) in enumerate(runs):
            if first.cast in seen:
                between = (task.heat for run in runs[seen[first.cast] + 1 : place] for task in run)
                raise InputError(
                    _SPLIT(
                        cast=first.cast,
                        machine=first.machine,
                        heats=name_heats(between),
                        before=runs[seen[first.cast]][-1].heat,
                        after=first.heat,
                    )
                )
            seen[first.cast] = place
