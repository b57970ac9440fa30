"""Simulated annealing over the lanes. At a tight capacity it finds what CP-SAT is slow to."""

from collections.abc import Callable, Sequence
from itertools import cycle, islice
from random import Random
from threading import Lock

from oxyplan.steelshop.lanes import Lanes, Successors
from oxyplan.steelshop.problem import Problem, Starts

# Quick rounds of cooling take turns with thorough ones. Each has a number of solves, and a first
# temperature: the rise in cost, in minutes, that is often accepted.
_ROUNDS = ((1_000, 4.0), (4_000, 10.0))
# Lanes exchange tasks only where they are between tasks at about the same time.
_NEAR_MINUTES = 25
# A move that makes tasks overlap by much more than this is seldom worth a solve.
_OVERLAP_MINUTES = 20


class Annealer:
    """Several threads may run at once. Each round starts from the best that any has found."""

    def __init__(self, problem: Problem, windows: Sequence[range], known: Starts) -> None:
        self._problem, self._windows = problem, windows
        self._lock = Lock()
        self._best_cost = problem.cost(known)
        self.best = known

    def offer(self, starts: Starts) -> None:
        cost = self._problem.cost(starts)
        with self._lock:
            if cost < self._best_cost:
                self.best, self._best_cost = starts, cost

    def run(self, thread: int, stop: Callable[[], bool]) -> None:
        random, rounds = Random(thread), islice(cycle(_ROUNDS), thread, None)
        while self._problem.blows and not stop():
            lanes = Lanes(self._problem, self._windows, self.best)
            if not lanes.retime():
                return  # fixed tasks leave gaps that lanes cannot express
            self.offer(lanes.starts())
            self._cool(lanes, *next(rounds), random, stop)

    def _cool(
        self, lanes: Lanes, length: int, hottest: float, random: Random, stop: Callable[[], bool]
    ) -> None:
        tasks, solves = list(lanes.successors), 0
        while solves < length and not stop():
            changes = _propose(lanes, random.choice(tasks), random)
            overlap = _overlap(lanes, changes)
            if not any(map(lanes.holds_back, changes)):
                # Nothing to gain at once, but a move that is free opens other moves.
                if overlap <= 0:
                    lanes.relink(changes)
            elif overlap <= _OVERLAP_MINUTES * random.expovariate(1):
                solves += 1
                temperature = hottest * (1 - solves / length)
                undo = lanes.relink(changes)
                if not lanes.retime(lanes.cost + temperature * random.expovariate(1)):
                    lanes.relink(undo)
                elif round(lanes.cost) < self._best_cost:
                    self.offer(lanes.starts())
            lanes.tidy()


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
