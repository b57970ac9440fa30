"""The timing problem on OR-Tools' CP-SAT, with the annealer beside it."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import groupby
from threading import Event

from ortools.sat.python import cp_model

from oxyplan.errors import SolverError
from oxyplan.paper.makespan.anneal import Annealer
from oxyplan.shop.problem import Answer, Problem, Starts

# A proof comes soon or not at all, and after that the annealer makes better use of the core.
_PROOF_SHARE = 0.2


def search(
    problem: Problem, windows: Sequence[range], known: Starts | None, time_limit_s: float
) -> Answer:
    """Improve on the known schedule. With none known, stop at the first that is found."""
    model = cp_model.CpModel()
    starts = [model.new_int_var(window[0], window[-1], "") for window in windows]
    _keep_links(model, problem, starts)
    _keep_capacity(model, problem, starts)
    solver = cp_model.CpSolver()
    # Ctrl-C and SIGTERM belong to the program around the solver.
    solver.parameters.catch_sigint_signal = False

    def solve(seconds: float, workers: int) -> Answer:
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.num_workers = workers
        return _answer(solver, solver.solve(model), starts)

    if known is None:
        return solve(time_limit_s, workers=2)
    _minimise_cost(model, problem, windows, starts, known)
    annealer, stop = Annealer(problem, windows, known), Event()

    def prove_or_anneal() -> Answer:
        found, proved = solve(max(_PROOF_SHARE * time_limit_s, min(time_limit_s, 1)), workers=1)
        if found and proved:
            return Answer(found, proved)
        annealer.offer(found or known)
        annealer.run(1, (1 - _PROOF_SHARE) * time_limit_s, stop.is_set)
        return Answer(None, proved=False)

    with ThreadPoolExecutor(2) as pool:
        proving = pool.submit(prove_or_anneal)
        annealing = pool.submit(annealer.run, 0, time_limit_s, stop.is_set)
        try:
            wait([proving], time_limit_s)
        finally:
            stop.set()
            solver.stop_search()
    annealing.result()
    found, proved = proving.result()
    return Answer(found or annealer.best, proved)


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
