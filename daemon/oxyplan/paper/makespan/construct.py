"""A good schedule with no solver: place tasks as early as they fit, then close up the waits."""

import math
from collections.abc import Collection, Iterator, Sequence

from oxyplan.paper.makespan.windows import Network
from oxyplan.shop.problem import Problem, Starts

_MOST_ATTEMPTS = 30
_MOST_PASSES = 4
# By how much heats that have not begun give way to casts and heats that have.
_GIVE_WAY_MINUTES = (60, 240)


class _Room:
    """The capacity in use, by minute."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._used = dict(problem.taken)

    def book(self, task: int, start: int, count: int = 1) -> None:
        used = self._used
        for minute in range(start, start + self._problem.minutes[task]):
            used[minute] = used.get(minute, 0) + count

    def first_from(self, task: int, start: int) -> int:
        if start < self._problem.capacity_from:
            return start
        while full := self._full(task, start):
            start = full[-1] + 1
        return start

    def last_until(self, task: int, start: int, booked_at: int) -> int:
        while start > booked_at and (full := self._full(task, start)):
            start = full[0] - self._problem.minutes[task]
        return max(start, booked_at)

    def _full(self, task: int, start: int) -> list[int]:
        used, capacity = self._used, self._problem.capacity
        minutes = range(start, start + self._problem.minutes[task])
        return [minute for minute in minutes if used.get(minute, 0) >= capacity]


def first_schedule(network: Network, suggestions: Sequence[Starts]) -> Starts | None:
    """None only where a longest wait, or oxygen at a caster, leaves little room."""
    problem = network.problem
    ends = {link.before for link in problem.heat_links}
    movable = ends - problem.fixed
    found = []
    for priority in (*_priorities(network, movable), *suggestions):
        for _ in range(_MOST_PASSES):
            starts = place(network, priority)
            if starts is None:
                break
            # Closing up shows how urgent each task really is, which is the next pass's order.
            previous, priority = priority, close_up(network, starts, movable)
            found.append(priority)
            if priority == previous:
                break
    return min(found, key=problem.cost, default=None)


def place(network: Network, priority: Sequence[int]) -> Starts | None:
    """Where that breaks an upper limit, hold the earlier task back and try again."""
    floors, since = list(network.problem.releases), network.problem.capacity_from
    for _ in range(_MOST_ATTEMPTS):
        floors = network.earliest(floors)
        # Tasks that the capacity does not bind go first, so that the rest make room for them.
        ranks = [
            rank if f >= since else -math.inf for rank, f in zip(priority, floors, strict=True)
        ]
        starts = _place_in_order(network, network.in_order(ranks), floors)
        broken = [arc for arc in network.back if starts[arc[0]] + arc[2] > starts[arc[1]]]
        if not broken:
            return starts
        for late, early, lag in broken:
            floors[early] = max(floors[early], starts[late] + lag)
    return None


def close_up(network: Network, starts: Starts, movable: Collection[int]) -> Starts:
    """Move tasks as late as they can go without moving any other."""
    problem, starts = network.problem, list(starts)
    room, blows = _Room(problem), set(problem.blows)
    for task in blows:
        room.book(task, starts[task])
    limits: dict[int, list[tuple[int, int]]] = {task: [] for task in movable}
    for link in problem.links:
        if link.most is not None and link.after in limits:
            limits[link.after].append((link.before, -link.most))
    for _ in range(_MOST_PASSES):
        before = list(starts)
        for task in sorted(movable, key=lambda task: -starts[task] - problem.minutes[task]):
            latest = min(starts[other] - lag for other, lag in network.after[task] + limits[task])
            if latest > starts[task] and task in blows:
                room.book(task, starts[task], -1)
                latest = room.last_until(task, latest, starts[task])
                room.book(task, latest)
            starts[task] = max(starts[task], latest)
        if starts == before:
            break
    return starts


def _place_in_order(network: Network, order: Sequence[int], floors: Starts) -> Starts:
    problem, starts = network.problem, list(floors)
    room = _Room(problem)
    for task in order:
        start = floors[task]
        for other, lag in network.before[task]:
            start = max(start, starts[other] + lag)
        if problem.tasks[task].oxygen_nm3:
            start = room.first_from(task, start)
            room.book(task, start)
        starts[task] = start
    return starts


def _priorities(network: Network, movable: Collection[int]) -> Iterator[Starts]:
    """First come, first served; then by when the casters need each heat."""
    problem = network.problem
    earliest = network.earliest(problem.releases)
    yield earliest
    urgent = {after for _, after, _ in problem.soft_limits}
    for delay in (0, *(_GIVE_WAY_MINUTES if urgent else ())):
        end = problem.finish(earliest) + delay
        yield network.latest(
            [
                end if task in movable else start + delay * (task not in urgent)
                for task, start in enumerate(earliest)
            ]
        )
