"""Simulated annealing over the lanes. At a tight capacity it finds what CP-SAT is slow to."""

from collections.abc import Callable, Sequence
from random import Random

from oxyplan.steelshop.lanes import Lanes, Successors
from oxyplan.steelshop.problem import Problem, Starts

# The rise in cost, in minutes, that is typically accepted as a round of cooling begins.
_HOTTEST = 12.0
_SOLVES_PER_ROUND = 4_000
# Lanes exchange tasks only where they are between tasks at about the same time.
_NEAR_MINUTES = 25
# A move that makes tasks overlap by much more than this is seldom worth a solve.
_OVERLAP_MINUTES = 20


def anneal(
    problem: Problem, windows: Sequence[range], known: Starts, stop: Callable[[], bool]
) -> Starts:
    """The best schedule met before `stop`. Its path depends on no clock, so longer is no worse."""
    if not problem.blows:
        return known
    lanes, random = Lanes(problem, windows, known), Random(0)
    if not lanes.retime():
        return known
    best = min(known, lanes.starts(), key=problem.cost)
    best_cost, solves = problem.cost(best), 0
    tasks = list(lanes.successors)
    while not stop():
        changes = _propose(lanes, random.choice(tasks), random)
        overlap = _overlap(lanes, changes)
        if not any(map(lanes.holds_back, changes)):
            # Nothing to gain at once, but a move that is free opens other moves.
            if overlap <= 0:
                lanes.relink(changes)
        elif overlap <= _OVERLAP_MINUTES * random.expovariate(1):
            temperature = _HOTTEST * (1 - solves % _SOLVES_PER_ROUND / _SOLVES_PER_ROUND)
            solves += 1
            undo = lanes.relink(changes)
            if not lanes.retime(lanes.cost + temperature * random.expovariate(1)):
                lanes.relink(undo)
            elif round(lanes.cost) < best_cost:
                best, best_cost = lanes.starts(), round(lanes.cost)
        lanes.tidy()
    return best


def _propose(lanes: Lanes, task: int, random: Random) -> Successors:
    """Change what comes after `task`, together with what comes after another nearby."""
    after = lanes.successors
    other, mine = _neighbour(lanes, task, random), after[task]
    if other is None:
        return {}
    theirs = after[other]
    if other == mine:  # two in one lane change places
        return {} if theirs is None else {task: theirs, theirs: other, other: after[theirs]}
    kind = random.random()
    if kind < 0.5 or mine is None or theirs is None:  # the lanes exchange all that follows
        return {task: theirs, other: mine}
    if kind < 0.9:  # the lanes exchange one task each
        return {task: theirs, theirs: after[mine], other: mine, mine: after[theirs]}
    return {task: after[mine], other: mine, mine: theirs}  # one task changes lane


def _neighbour(lanes: Lanes, task: int, random: Random) -> int | None:
    times, minutes, successor = lanes.times, lanes.minutes, lanes.successors[task]
    earliest = lanes.end(task) - _NEAR_MINUTES
    latest = (lanes.end(task) if successor is None else times[successor]) + _NEAR_MINUTES
    near = [
        other
        for other, following in lanes.successors.items()
        if (following is None or times[following] >= earliest)
        and times[other] + minutes[other] <= latest
        and task not in (other, following)
    ]
    return random.choice(near or [successor])


def _overlap(lanes: Lanes, changes: Successors) -> float:
    return max(
        (lanes.end(task) - lanes.times[new] for task, new in changes.items() if new is not None),
        default=0,
    )
