"""The timing problem that every engine solves: one start for each task, and links between them."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from oxyplan.shop.heats import CASTING, Key, Task, queues, routes
from oxyplan.shop.rules import ShopRules

Starts = list[int]


class Span(NamedTuple):
    start: int
    end: int


class Answer(NamedTuple):
    starts: Starts | None
    # That the starts are the best there are, or that there are none.
    proved: bool


class Link(NamedTuple):
    """`after` starts from `least` to `most` minutes after `before` starts."""

    before: int
    after: int
    least: int
    most: int | None = None
    # What has already begun may put `most` out of reach, so going over it is only priced.
    soft: bool = False


@dataclass(frozen=True)
class Problem:
    tasks: Sequence[Task]
    capacity: int
    minutes: Sequence[int]
    # The earliest start of each task, which for a fixed one is its start.
    releases: Sequence[int]
    fixed: frozenset[int]
    # No link ends at a fixed task: nothing can be done about those.
    heat_links: Sequence[Link]
    machine_links: Sequence[Link]
    capacity_from: int

    @cached_property
    def links(self) -> list[Link]:
        return [*self.heat_links, *self.machine_links]

    @cached_property
    def free(self) -> list[int]:
        return [task for task in range(len(self.tasks)) if task not in self.fixed]

    @cached_property
    def blows(self) -> list[int]:
        """The oxygen tasks that are not fixed. They count against the capacity."""
        return [task for task in self.free if self.tasks[task].oxygen_nm3]

    @cached_property
    def last_tasks(self) -> list[int]:
        return sorted(set(self.free) - {link.before for link in self.links})

    @cached_property
    def taken(self) -> dict[int, int]:
        """How much of the capacity the fixed tasks hold, by minute."""
        taken: dict[int, int] = {}
        first = min((self.releases[task] for task in self.blows), default=None)
        for task in self.fixed:
            if first is not None and self.tasks[task].oxygen_nm3:
                start = self.releases[task]
                for minute in range(max(first, start), start + self.minutes[task]):
                    taken[minute] = min(self.capacity, taken.get(minute, 0) + 1)
        return taken

    @cached_property
    def soft_limits(self) -> list[tuple[int, int, int]]:
        return [(b, a, most) for b, a, _, most, soft in self.links if soft and most is not None]

    @cached_property
    def breach_price(self) -> int:
        """The price of a minute beyond a soft limit. No gain in makespan and waiting can pay it."""
        return len({self.tasks[task].heat for task in self.free}) + 2

    def finish(self, starts: Sequence[int]) -> int:
        return max(starts[task] + self.minutes[task] for task in self.free)

    def cost(self, starts: Sequence[int]) -> int:
        waiting = sum(starts[k.after] - starts[k.before] - k.least for k in self.heat_links)
        breach = sum(max(0, starts[a] - starts[b] - most) for b, a, most in self.soft_limits)
        return self.finish(starts) + waiting + self.breach_price * breach


# Takes the windows, the schedule to improve on if there is one, and a time limit in seconds.
Engine = Callable[[Problem, Sequence[range], Starts | None, float], Answer]


def timing_problem(
    tasks: Sequence[Task],
    rules: ShopRules,
    capacity: int,
    fixed: Mapping[Key, Span],
    floors: Mapping[Key, int],
    capacity_from: int,
) -> Problem:
    """`floors` holds the minute before which each task that is not fixed cannot start."""
    index = {task.key: number for number, task in enumerate(tasks)}
    minutes = [
        fixed[t.key].end - fixed[t.key].start if t.key in fixed else t.minutes for t in tasks
    ]
    releases = [fixed[t.key].start if t.key in fixed else _release(t, floors[t.key]) for t in tasks]
    linker = _Linker(rules, index, minutes, fixed)
    return Problem(
        tasks=tasks,
        capacity=capacity,
        minutes=minutes,
        releases=releases,
        fixed=frozenset(index[key] for key in fixed),
        heat_links=[link for route in routes(tasks) for link in linker.along_heat(route)],
        machine_links=[link for queue in queues(tasks) for link in linker.along_machine(queue)],
        capacity_from=capacity_from,
    )


def in_order(problem: Problem, links: Iterable[Link], priority: Sequence[float]) -> list[int]:
    """The free tasks, each after those it waits for, and otherwise lowest priority first."""
    awaited = [0] * len(problem.tasks)
    waiting: list[list[int]] = [[] for _ in problem.tasks]
    for link in links:
        if link.before not in problem.fixed:
            awaited[link.after] += 1
            waiting[link.before].append(link.after)
    ready = sorted((priority[task], task) for task in problem.free if not awaited[task])
    order = []
    while ready:
        _, task = heapq.heappop(ready)
        order.append(task)
        for other in waiting[task]:
            awaited[other] -= 1
            if not awaited[other]:
                heapq.heappush(ready, (priority[other], other))
    return order


def _release(task: Task, floor: int) -> int:
    return floor if task.release is None else max(floor, task.release)


@dataclass(frozen=True)
class _Linker:
    rules: ShopRules
    index: Mapping[Key, int]
    minutes: Sequence[int]
    fixed: Mapping[Key, Span]

    def along_heat(self, route: Sequence[Task]) -> Iterator[Link]:
        wait = self.rules.longest_wait_minutes
        under_way = route[0].key in self.fixed
        for before, after in pairwise(route):
            if after.key not in self.fixed:
                yield self._link(before, after, before.transfer_minutes, wait, under_way)

    def along_machine(self, queue: Sequence[Task]) -> Iterator[Link]:
        """Links between a machine's tasks. Fixed tasks come first, whatever the listed order."""
        done = [task for task in queue if task.key in self.fixed]
        last = [max(done, key=lambda t: (self.fixed[t.key].end, t.key))] if done else []
        running = bool(done)
        for before, after in pairwise(last + [t for t in queue if t.key not in self.fixed]):
            casting = before.stage == after.stage == CASTING
            if casting and before.cast == after.cast:
                yield self._link(before, after, 0, 0, running)
            else:
                running = False
                yield self._link(before, after, casting * self.rules.cast_setup_minutes)

    def _link(
        self, before: Task, after: Task, pause: int, slack: int | None = None, soft: bool = False
    ) -> Link:
        first, second = self.index[before.key], self.index[after.key]
        least = self.minutes[first] + pause
        return Link(first, second, least, None if slack is None else least + slack, soft)
