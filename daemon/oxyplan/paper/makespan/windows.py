"""Each task's earliest and latest start, by a forward and a backward pass over the links."""

from collections.abc import Sequence

from oxyplan.errors import InputError
from oxyplan.messages import Phrase
from oxyplan.shop.heats import name_heats
from oxyplan.shop.problem import Problem, Starts, in_order

# The second task starts at least this many minutes after the first.
Arc = tuple[int, int, int]

_OUT_OF_ORDER = Phrase(
    "schedule.out_of_order",
    "{heats} cannot keep their order on {machines:commas} with unbroken casts and within the "
    "longest wait: they are {minutes} min short. Change the order or the machines, or allow a "
    "longer wait",
)


class Network:
    """The hard links as arcs. An upper limit is an arc that points back in time."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.before: list[list[tuple[int, int]]] = [[] for _ in problem.tasks]
        self.after: list[list[tuple[int, int]]] = [[] for _ in problem.tasks]
        for link in problem.links:
            self.before[link.after].append((link.before, link.least))
            self.after[link.before].append((link.after, link.least))
        order = self.in_order(problem.releases)
        rank = {task: place for place, task in enumerate(order)}
        self._onward = [(other, task, lag) for task in order for other, lag in self.before[task]]
        self.back: list[Arc] = sorted(
            (
                (a, b, -most)
                for b, a, _, most, soft in problem.links
                if most is not None and not soft
            ),
            key=lambda arc: -rank[arc[0]],
        )

    def in_order(self, priority: Sequence[float]) -> list[int]:
        return in_order(self.problem, self.problem.links, priority)

    def earliest(self, floors: Sequence[int]) -> Starts:
        """Raises InputError if the links contradict each other."""
        starts = list(floors)
        pushed_by: dict[int, int] = {}
        arcs = self._onward + self.back
        while True:
            moved = False
            for first, second, lag in arcs:
                if starts[first] + lag > starts[second]:
                    starts[second], pushed_by[second], moved = starts[first] + lag, first, True
            if not moved:
                return starts
            if cycle := _cycle(pushed_by):
                raise InputError(self._contradiction(cycle))

    def latest(self, ceilings: Sequence[int]) -> Starts:
        starts = list(ceilings)
        arcs = self._onward[::-1] + self.back[::-1]
        moved = True
        while moved:
            moved = False
            for first, second, lag in arcs:
                if starts[second] - lag < starts[first]:
                    starts[first], moved = starts[second] - lag, True
        return starts

    def windows(self, known: Starts) -> list[range]:
        """The starts that a schedule can have if it is no worse than the known one."""
        problem = self.problem
        earliest = self.earliest(problem.releases)
        least_waiting = sum(
            earliest[link.after] - earliest[link.before] - link.least
            for link in problem.heat_links
            if link.before in problem.fixed
        )
        end = max(problem.finish(earliest) + self._serial_minutes(), problem.finish(known))
        end = min(end, problem.cost(known) - least_waiting)
        return self._between(earliest, [end - minutes for minutes in problem.minutes])

    def windows_around(self, pinned: int) -> list[range]:
        """Windows that hold a schedule if there is any, with one task's start fixed.

        A schedule stays valid when it is all moved later. Pinning a task far ahead therefore loses
        nothing, and spares the solver from refuting the same schedule at every minute.
        """
        problem, length = self.problem, self._serial_minutes()
        clear = max([problem.finish(self.earliest(problem.releases)), *problem.taken]) + 1
        floors = [r if t in problem.fixed else clear for t, r in enumerate(problem.releases)]
        ceilings = [clear + 2 * length] * len(floors)
        floors[pinned] = ceilings[pinned] = clear + length
        return self._between(self.earliest(floors), ceilings)

    def _between(self, earliest: Starts, ceilings: Starts) -> list[range]:
        fixed = self.problem.fixed
        latest = self.latest([earliest[t] if t in fixed else c for t, c in enumerate(ceilings)])
        return [range(first, last + 1) for first, last in zip(earliest, latest, strict=True)]

    def _serial_minutes(self) -> int:
        """Long enough to do every task and every pause one after another."""
        problem = self.problem
        pauses = sum(link.least - problem.minutes[link.before] for link in problem.links)
        return pauses + sum(problem.minutes[task] for task in problem.free)

    def _contradiction(self, cycle: list[int]) -> str:
        lags: dict[tuple[int, int], int] = {}
        for first, second, lag in self._onward + self.back:
            lags[first, second] = max(lag, lags.get((first, second), lag))
        excess = sum(lags[cycle[place], cycle[place - 1]] for place in range(len(cycle)))
        tasks = [self.problem.tasks[task] for task in cycle]
        return _OUT_OF_ORDER(
            heats=name_heats(task.heat for task in tasks),
            machines=sorted({task.machine for task in tasks}),
            minutes=excess,
        )


def _cycle(pushed_by: dict[int, int]) -> list[int]:
    """Tasks that push each other later for ever. Each is pushed by the next."""
    seen: set[int] = set()
    for task in pushed_by:
        path = []
        while task in pushed_by and task not in seen:
            seen.add(task)
            path.append(task)
            task = pushed_by[task]
        if task in path:
            return path[path.index(task) :]
    return []
