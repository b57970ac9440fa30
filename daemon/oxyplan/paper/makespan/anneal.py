"""Simulated annealing over the lanes. At a tight capacity it finds what CP-SAT is slow to."""

from collections.abc import Callable, Sequence
from random import Random
from threading import Lock

from oxyplan.paper.makespan.lanes import Lanes, Successors
from oxyplan.shop.problem import Problem, Starts

# A temperature is the rise in cost, in minutes, that is often accepted as a round begins.
_MELT_TEMPERATURE = 10.0
_POLISH_TEMPERATURE = 5.0
# A melt (a hot round over all tasks) takes a third of the time, and needs many solves a task.
_MELT_TASK_SOLVES_PER_SECOND = 70_000
_MELT_SOLVES_PER_TASK = range(25, 300)
# A polish (a cooler round) moves only a few nearby tasks, so that no bad move elsewhere undoes it.
_POLISH_TASKS = (12, 24)
_POLISH_SOLVES_PER_TASK = 20
_MOST_STALLS = 2
_MOST_MOVES_PER_SOLVE = 20
# Lanes exchange tasks only where they are between tasks at about the same time.
_NEAR_MINUTES = 25
# A move that makes tasks overlap by much more than this is seldom worth a solve.
_OVERLAP_MINUTES = 20


class Annealer:
    """Several threads may run at once. They share the best schedule that any has found."""

    def __init__(self, problem: Problem, windows: Sequence[range], known: Starts) -> None:
        self._problem, self._windows = problem, windows
        self._lock = Lock()
        self.best = known

    def offer(self, starts: Starts) -> None:
        with self._lock:
            self.best = min(starts, self.best, key=self._problem.cost)

    def run(self, seed: int, seconds: float, stop: Callable[[], bool]) -> None:
        """Anneal the whole schedule, refine it until that stalls, and repeat."""
        problem, random = self._problem, Random(seed)
        if not problem.blows:
            return
        solves = _MELT_TASK_SOLVES_PER_SECOND * seconds / len(problem.tasks) / len(problem.blows)
        stalls = _MOST_STALLS
        while not stop():
            lanes = Lanes(problem, self._windows, self.best)
            if not lanes.retime():
                return  # fixed tasks leave gaps that lanes cannot express
            if stalls >= _MOST_STALLS and solves >= _MELT_SOLVES_PER_TASK.start:
                each, stalls = min(round(solves), _MELT_SOLVES_PER_TASK.stop), 0
                found = _cool(lanes, [*lanes.successors], each, _MELT_TEMPERATURE, random, stop)
            else:
                tasks, each = _stretch(lanes, random), _POLISH_SOLVES_PER_TASK
                found = _cool(lanes, tasks, each, _POLISH_TEMPERATURE, random, stop)
                stalls = 0 if problem.cost(found) < problem.cost(self.best) else stalls + 1
            self.offer(found)


def _cool(
    lanes: Lanes,
    tasks: Sequence[int],
    solves_each: int,
    hottest: float,
    random: Random,
    stop: Callable[[], bool],
) -> Starts:
    """One round of moves at these tasks. Returns the best schedule met."""
    best, best_cost = lanes.starts(), round(lanes.cost)
    length, solves = solves_each * len(tasks), 0
    for _ in range(_MOST_MOVES_PER_SOLVE * length):
        if solves == length or stop():
            break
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
            elif round(lanes.cost) <= best_cost:
                best, best_cost = lanes.starts(), round(lanes.cost)
        lanes.tidy()
    return best


def _stretch(lanes: Lanes, random: Random) -> list[int]:
    """Tasks near a point at which the capacity delays the schedule."""
    tasks = list(lanes.successors)
    middle = lanes.end(random.choice([*filter(lanes.holds_back, tasks)] or tasks))
    tasks.sort(key=lambda task: abs(lanes.end(task) - middle))
    return tasks[: random.choice(_POLISH_TASKS)]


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
