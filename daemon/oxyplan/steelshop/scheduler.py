"""Time a heat plan for one capacity."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

from oxyplan.errors import InputError, SolverError
from oxyplan.steelshop.construct import first_schedule
from oxyplan.steelshop.heats import CASTING, HeatPlan, name_heats, queues
from oxyplan.steelshop.outcome import checked_schedule
from oxyplan.steelshop.problem import Answer, Problem, Starts, pose
from oxyplan.steelshop.rules import ShopRules
from oxyplan.steelshop.schedule import Schedule, Status
from oxyplan.steelshop.situation import as_reported
from oxyplan.steelshop.windows import Network

Engine = Callable[[Problem, Sequence[range], Starts | None, float], Answer]

# Granted whatever the time limit, where no first schedule can be built without a search.
_FIRST_SCHEDULE_SECONDS = 10.0
_BLAME_SECONDS = 0.5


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
    situation = as_reported(heats)
    floors = {task.key: situation.now for task in heats.tasks}
    problem = pose(heats.tasks, rules, capacity, situation.started, floors, situation.now)
    starts, status = solve(problem, time_limit_s, engine=engine, solver=solver)
    return checked_schedule(situation, problem, rules, starts, status=status, count_from=0)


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
    known = first_schedule(network, [*suggestions, listed]) or _search_for_first(network, search)
    if not time_limit_s:
        return known, "feasible"
    found, proved = search(problem, network.windows(known), known, time_limit_s)
    if found is None or problem.cost(found) > problem.cost(known):
        return known, "feasible"
    return found, "optimal" if proved else "feasible"


def _engine(engine: str, solver: str) -> Engine:
    # Imported here, so that the service's own process, which only follows, loads no solver.
    if engine == "cpsat":
        from oxyplan.steelshop import cpsat

        return cpsat.search
    if engine == "milp":
        from oxyplan.steelshop import milp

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
                    f"cast {first.cast} is split on {first.machine}, by {name_heats(between)} "
                    f"between {runs[seen[first.cast]][-1].heat} and {first.heat}"
                )
            seen[first.cast] = place


def _search_for_first(network: Network, search: Engine) -> Starts:
    problem, windows = network.problem, network.windows(None)
    found, proved = search(problem, windows, None, _FIRST_SCHEDULE_SECONDS)
    if found:
        return found
    limits = f"at capacity {problem.capacity} with unbroken casts and within the longest wait"
    if not proved:
        raise SolverError(
            f"no schedule was found in {_FIRST_SCHEDULE_SECONDS:g} s {limits}, and there may be "
            "none. Raise the capacity, or allow a longer wait"
        )
    raise InputError(
        f"{name_heats(_heats_at_fault(problem, windows, search))} cannot all get their oxygen "
        f"{limits}. Raise the capacity, or allow a longer wait"
    )


def _heats_at_fault(problem: Problem, windows: Sequence[range], search: Engine) -> list[str]:
    """Bisect from each end for a short run of heats whose oxygen alone is too much."""

    def impossible(heats: Sequence[str]) -> bool:
        tasks = [
            task if task.heat in heats else task.model_copy(update={"oxygen_nm3": 0})
            for task in problem.tasks
        ]
        found, proved = search(replace(problem, tasks=tasks), windows, None, _BLAME_SECONDS)
        return proved and not found

    in_time = sorted(problem.blows, key=lambda task: windows[task][0])
    heats = list(dict.fromkeys(problem.tasks[task].heat for task in in_time))
    for _ in ("late end", "early end"):
        enough, too_few = len(heats), 0
        while enough - too_few > 1:
            middle = (enough + too_few) // 2
            enough, too_few = (middle, too_few) if impossible(heats[:middle]) else (enough, middle)
        heats = heats[:enough][::-1]
    return heats
