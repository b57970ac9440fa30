"""The timing problem as a time-indexed MILP in Pyomo: the cross-check on CP-SAT."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from oxyplan.errors import InputError, SolverError
from oxyplan.shop.problem import Answer, Problem, Starts

MAX_BINARIES = 200_000

_PYOMO_NAMES = {"highs": "highs", "gurobi": "gurobi_direct"}
_INFEASIBLE = TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded


def open_solver(name: str) -> Any:
    if name not in _PYOMO_NAMES:
        raise InputError(f"no solver is named {name}; choose highs or gurobi")
    solver = SolverFactory(_PYOMO_NAMES[name])
    if not solver.available():
        raise SolverError(
            f"the solver {name} is not installed or has no licence; use the engine cpsat"
        )
    return solver


def search(
    problem: Problem,
    windows: Sequence[range],
    known: Starts | None,
    time_limit_s: float,
    *,
    solver: Any,
) -> Answer:
    """Improve on the known schedule. With none known, stop at the first that is found."""
    model = _model(problem, windows)
    model.objective = pyo.Objective(expr=_cost(model, problem) if known else 0)
    try:
        results = solver.solve(
            model,
            time_limit=time_limit_s,
            rel_gap=0,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
    except Exception as error:  # each solver has its own errors, a licence's size among them
        raise SolverError(
            f"the MILP solver failed on {len(model.begins):,} binaries ({error}); "
            "use the engine cpsat"
        ) from error
    if results.incumbent_objective is None:
        return Answer(None, proved=results.termination_condition in _INFEASIBLE)
    results.solution_loader.load_vars()
    starts = [round(model.start[task].value) for task in range(len(windows))]
    optimal = results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    return Answer(starts, proved=optimal)


def _model(problem: Problem, windows: Sequence[range]) -> Any:
    binaries = sum(len(windows[task]) for task in problem.blows)
    if binaries > MAX_BINARIES:
        raise InputError(
            f"the MILP would have {binaries:,} binaries, over the limit of {MAX_BINARIES:,}; "
            "use the engine cpsat"
        )
    m = pyo.ConcreteModel()
    m.rules = pyo.ConstraintList()
    m.start = pyo.Var(
        range(len(windows)),
        domain=pyo.Integers,
        bounds=lambda _, task: (windows[task][0], windows[task][-1]),
        initialize=lambda _, task: windows[task][0],
    )
    # Only the capacity needs a variable for each minute, and it counts only oxygen tasks.
    m.begins = pyo.Var(
        [(t, minute) for t in problem.blows for minute in windows[t]], domain=pyo.Binary
    )
    _begin_once(m, problem, windows)
    _keep_links(m, problem)
    _keep_capacity(m, problem, windows)
    return m


def _begin_once(m: Any, problem: Problem, windows: Sequence[range]) -> None:
    for task in problem.blows:
        first = windows[task][0]
        delay = sum((minute - first) * m.begins[task, minute] for minute in windows[task])
        m.rules.add(sum(m.begins[task, minute] for minute in windows[task]) == 1)
        m.rules.add(m.start[task] == first + delay)


def _keep_links(m: Any, problem: Problem) -> None:
    for link in problem.links:
        apart = m.start[link.after] - m.start[link.before]
        m.rules.add(apart >= link.least)
        if link.most is not None and not link.soft:
            m.rules.add(apart <= link.most)


def _keep_capacity(m: Any, problem: Problem, windows: Sequence[range]) -> None:
    in_process, machines = defaultdict(list), defaultdict(set)
    for task in problem.blows:
        for start in windows[task]:
            for minute in range(start, start + problem.minutes[task]):
                in_process[minute].append(m.begins[task, start])
                machines[minute].add(problem.tasks[task].station)
    for minute, begun in in_process.items():
        room = problem.capacity - problem.taken.get(minute, 0)
        if len(machines[minute]) > room:
            m.rules.add(sum(begun) <= room)


def _cost(m: Any, problem: Problem) -> Any:
    m.finish = pyo.Var(domain=pyo.Integers)
    for task in problem.last_tasks:
        m.rules.add(m.finish >= m.start[task] + problem.minutes[task])
    m.breach = pyo.Var(range(len(problem.soft_limits)), domain=pyo.NonNegativeIntegers)
    for place, (before, after, most) in enumerate(problem.soft_limits):
        m.rules.add(m.breach[place] >= m.start[after] - m.start[before] - most)
    waiting = sum(m.start[k.after] - m.start[k.before] - k.least for k in problem.heat_links)
    return m.finish + waiting + problem.breach_price * sum(m.breach.values())
