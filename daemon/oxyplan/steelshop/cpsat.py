"""The timing problem on OR-Tools' CP-SAT."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby

from ortools.sat.python import cp_model

from oxyplan.errors import SolverError
from oxyplan.steelshop.anneal import anneal
from oxyplan.steelshop.problem import Answer, Problem, Starts


def search(
    problem: Problem, windows: Sequence[range], known: Starts | None, time_limit_s: float
) -> Answer:
    """Improve on the known schedule. With none known, stop at the first that is found."""
    model = cp_model.CpModel()
    starts = [model.new_int_var(window[0], window[-1], "") for window in windows]
    _keep_links(model, problem, starts)
    _keep_capacity(model, problem, starts)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit_s
    solver.parameters.num_workers = 1 if known else 2
    # Ctrl-C and SIGTERM belong to the program around the solver.
    solver.parameters.catch_sigint_signal = False
    if known is None:
        return _answer(solver, solver.solve(model), starts)
    _minimise_cost(model, problem, windows, starts, known)
    # One core searches and proves, while the other anneals for as long as that takes.
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, model)
        try:
            annealed = anneal(problem, windows, known, solving.done)
            found, proved = _answer(solver, solving.result(), starts)
        finally:
            solver.stop_search()
    if found is None:
        return Answer(annealed, proved=False)
    return Answer(min(found, annealed, key=problem.cost), proved)


def _answer(
    solver: cp_model.CpSolver, status: cp_model.CpSolverStatus, starts: Sequence[cp_model.IntVar]
) -> Answer:
    if status == cp_model.MODEL_INVALID:
        raise SolverError(f"CP-SAT refused the model: {solver.solution_info()}")
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer([solver.value(start) for start in starts], status == cp_model.OPTIMAL)
    return Answer(None, proved=status == cp_model.INFEASIBLE)


def _keep_links(
    model: cp_model.CpModel, problem: Problem, starts: Sequence[cp_model.IntVar]
) -> None:
    for link in problem.links:
        most = cp_model.INT_MAX if link.most is None or link.soft else link.most
        model.add_linear_constraint(starts[link.after] - starts[link.before], link.least, most)


def _keep_capacity(
    model: cp_model.CpModel, problem: Problem, starts: Sequence[cp_model.IntVar]
) -> None:
    intervals = [
        model.new_fixed_size_interval_var(starts[task], problem.minutes[task], "")
        for task in problem.blows
    ]
    demands = [1] * len(intervals)
    numbered = enumerate(sorted(problem.taken))
    for (_, count), run in groupby(numbered, lambda m: (m[1] - m[0], problem.taken[m[1]])):
        minutes = [minute for _, minute in run]
        intervals.append(model.new_fixed_size_interval_var(minutes[0], len(minutes), ""))
        demands.append(count)
    model.add_cumulative(intervals, demands, problem.capacity)


def _minimise_cost(
    model: cp_model.CpModel,
    problem: Problem,
    windows: Sequence[range],
    starts: Sequence[cp_model.IntVar],
    known: Starts,
) -> None:
    for start, value in zip(starts, known, strict=True):
        model.add_hint(start, value)
    first, last = (problem.finish([window[end] for window in windows]) for end in (0, -1))
    finish = model.new_int_var(first, last, "")
    model.add_hint(finish, problem.finish(known))
    for task in problem.last_tasks:
        model.add(finish >= starts[task] + problem.minutes[task])
    waiting = sum(starts[k.after] - starts[k.before] - k.least for k in problem.heat_links)
    breaches = []
    for before, after, most in problem.soft_limits:
        breach = model.new_int_var(0, max(0, windows[after][-1] - windows[before][0] - most), "")
        model.add(breach >= starts[after] - starts[before] - most)
        model.add_hint(breach, max(0, known[after] - known[before] - most))
        breaches.append(breach)
    model.minimize(finish + waiting + problem.breach_price * sum(breaches))
