"""How far each task may be moved from the shop's timetable, and the nearest times that fit.

A real timetable overlaps and lags. So each rule is eased to what the timetable itself does, and
advice is only ever asked to be no worse.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from oxyplan.shop.heats import CASTING, Task
from oxyplan.shop.own_times import Times
from oxyplan.shop.problem import Link, Problem, Starts, in_order, timing_problem
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.shop_state import ShopState


@dataclass(frozen=True)
class StartWindows:
    """Lists have an entry for each task. A task that has started cannot move."""

    problem: Problem
    # The tasks that have yet to start, each after those it waits for.
    order: Sequence[int]
    links: Sequence[Link]
    earliest: Starts
    latest: Starts
    # Each heat's last task. If that is late, so is its cast.
    deliveries: frozenset[int]
    # Minutes in process of each task that counts against the capacity. Empty if it cannot bind.
    counted: dict[int, int]

    @cached_property
    def _awaited(self) -> dict[int, list[tuple[int, int]]]:
        awaited = defaultdict(list)
        for link in self.links:
            awaited[link.after].append((link.before, link.least))
        return awaited

    def keeping(self, advised: Starts) -> "StartWindows":
        """These windows, widened to allow any delay that has already been advised."""
        return replace(self, latest=[*map(max, self.latest, advised)])

    def nearest(self, wished: Starts) -> Starts:
        """The wished times, or the nearest that fit. Only the capacity can make one too late."""
        starts = self._within(wished)
        if self.peak(starts) <= self.problem.capacity:
            return starts
        packed = self._packed(starts), self._packed(self._pushed(self.earliest))
        options = [self._in_lanes_of(each)._within(starts) for each in packed]
        return min(options, key=self._overrun)

    def peak(self, starts: Starts) -> int:
        """The most oxygen tasks in process at any start that is still to come."""
        steps = [(starts[task], 1, task) for task in self.counted]
        steps += [(starts[task] + minutes, -1, task) for task, minutes in self.counted.items()]
        count = peak = 0
        for _, step, task in sorted(steps):
            count += step
            if step > 0 and task not in self.problem.fixed:
                peak = max(peak, count)
        return peak

    def lanes(self, starts: Starts) -> list[Link]:
        """Links that keep the capacity: a task waits for the end that makes room for it."""
        beginning = sorted(self.counted, key=lambda t: (starts[t], t not in self.problem.fixed))
        ending = sorted(self.counted, key=lambda task: starts[task] + self.counted[task])
        return [
            Link(before, after, self.counted[before])
            for before, after in zip(ending, beginning[self.problem.capacity :], strict=False)
            if after not in self.problem.fixed
        ]

    def forced(self, starts: Starts) -> Starts:
        """The latest starts, each put back by as much as its cast is late at `starts`."""
        tasks, late = self.problem.tasks, defaultdict[str, int](int)
        for t in self.deliveries:
            late[tasks[t].cast] = max(late[tasks[t].cast], starts[t] - self.latest[t])
        ceilings = list(self.latest)
        for t in self.order:
            ceilings[t] = max(ceilings[t] + late[tasks[t].cast], starts[t])
        return ceilings

    def _within(self, wished: Starts) -> Starts:
        ceilings = self.forced(self._pushed(self.earliest))
        for task in reversed(self.order):
            for before, least in self._awaited[task]:
                ceilings[before] = min(ceilings[before], ceilings[task] - least)
        starts = [*map(min, map(max, wished, self.earliest), ceilings)]
        for before, after, _, most, soft in reversed(self.links):
            # A cast that has begun cannot start later to close a gap.
            if most is not None and not (soft and self.problem.tasks[before].stage == CASTING):
                starts[before] = max(starts[before], min(starts[after] - most, ceilings[before]))
        return self._pushed(starts)

    def _pushed(self, floors: Starts) -> Starts:
        starts = list(floors)
        for task in self.order:
            for before, least in self._awaited[task]:
                starts[task] = max(starts[task], starts[before] + least)
        return starts

    def _packed(self, floors: Starts) -> Starts:
        """First come, first served, each task waiting until there is room for it."""
        problem, starts = self.problem, list(floors)
        ends = sorted(starts[t] + m for t, m in self.counted.items() if t in problem.fixed)
        free_from = [-math.inf] * problem.capacity + ends
        free_from = free_from[-problem.capacity :]
        for task in in_order(problem, self.links, floors):
            for before, least in self._awaited[task]:
                starts[task] = max(starts[task], starts[before] + least)
            if task in self.counted:
                starts[task] = int(max(starts[task], free_from[0]))
                heapq.heapreplace(free_from, starts[task] + self.counted[task])
        return starts

    def _in_lanes_of(self, starts: Starts) -> "StartWindows":
        links = [*self.links, *self.lanes(starts)]
        return replace(self, links=links, order=in_order(self.problem, links, starts))

    def _overrun(self, starts: Starts) -> tuple[int, int]:
        over = [max(0, start - latest) for start, latest in zip(starts, self.latest, strict=True)]
        return sum(over[task] for task in self.deliveries), sum(over)


def start_windows(
    state: ShopState, rules: ShopRules, capacity: int, times: Times, free_from: int
) -> StartWindows:
    """No task is brought forward to before `free_from`."""
    tasks = state.tasks
    floors = {task.key: task.start for task in tasks}
    problem = timing_problem(tasks, rules, capacity, state.started, floors, state.now)
    listed = [
        problem.releases[t] if t in problem.fixed else task.start for t, task in enumerate(tasks)
    ]
    deliveries = frozenset(problem.free) - {link.before for link in problem.heat_links}
    earliest, latest = list(listed), list(listed)
    for t in problem.free:
        own, move = times.own[t], rules.most_move_minutes
        earliest[t] = _earliest(tasks[t], own, times.advised[t], move, free_from)
        latest[t] = max(earliest[t], min(own, listed[t]) + (0 if t in deliveries else move))
    links = [_eased(link, listed) for link in problem.links]
    order = in_order(problem, links, listed)
    counted = _counted(problem, listed, times.advised, state.now)
    return StartWindows(problem, order, links, earliest, latest, deliveries, counted)


def _earliest(task: Task, own: int, advised: int, move: int, free_from: int) -> int:
    listed = task.start
    # A task that was held back for longer may return all the way to its own time.
    floor = max(own, listed) - move if listed <= own + move else own - move
    if task.stage == CASTING:
        floor = own
    floor = max(floor, min(free_from, advised), floor if task.release is None else task.release)
    return min(floor, listed)


def _eased(link: Link, listed: Starts) -> Link:
    gap = listed[link.after] - listed[link.before]
    if gap < link.least:
        return link._replace(least=gap)
    return link._replace(most=gap) if link.most is not None and gap > link.most else link


def _counted(problem: Problem, listed: Starts, advised: Starts, now: int) -> dict[int, int]:
    """The minutes for which each oxygen task counts against the capacity.

    Of two that overlap on one machine, the first is cut short. An overdue task does not count.
    """
    blows = [t for t, task in enumerate(problem.tasks) if task.oxygen_nm3]
    if len({problem.tasks[task].station for task in blows}) <= problem.capacity:
        return {}
    due = [*map(max, listed, advised)]
    minutes = {t: problem.minutes[t] for t in blows if t in problem.fixed or due[t] >= now}
    for link in problem.machine_links:
        if link.before in minutes and link.after in minutes:
            gap = listed[link.after] - listed[link.before]
            minutes[link.before] = min(minutes[link.before], gap)
    return {t: m for t, m in minutes.items() if m > 0 and due[t] + m > now}
