"""The heat plan. Times are whole minutes from the plan's origin."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from oxyplan.limits import MAX_TASKS
from oxyplan.messages import Phrase, Text
from oxyplan.records import Instant, Name, NonNegative, Record

# In their usual order.
STAGES = ("DP", "DC", "LF", "RH", "CC")
BLOWING = STAGES[:2]
REFINING = STAGES[2:-1]
CASTING = STAGES[-1]
DAY_MINUTES = 24 * 60

_RANKS = {stage: rank for rank, stage in enumerate(STAGES)}
_LARGEST_MINUTE = 10**8
_MOST_OXYGEN_NM3 = 10**7
_MOST_NAMED = 8

# A heat and its step, which name one task.
Key = tuple[str, str]

_AND_MORE = Phrase("schedule.heats_and_more", "{heats} and {count} more")
STAGE_TWICE = Phrase("heats.stage_twice", "heat {heat} has two {stage} tasks")
_TWO_CASTS = Phrase("heats.two_casts", "heat {heat} is in two casts, {first} and {second}")
_HEATS = Phrase("schedule.heats", "heat {names:commas}", "heats {names:commas}")


class TaskName(Record):
    """Which task it is, and where it is done."""

    heat: Name
    cast: Name
    stage: Name
    machine: Name
    # 2 when the heat comes to this stage for the second time.
    visit: int = Field(default=1, ge=1)

    @property
    def step(self) -> str:
        """`LF`, and for a second visit `LF#2`."""
        return self.stage if self.visit == 1 else f"{self.stage}#{self.visit}"

    @property
    def key(self) -> Key:
        return self.heat, self.stage if self.visit == 1 else self.step

    @property
    def at_converter(self) -> bool:
        return self.stage in BLOWING

    @property
    def station(self) -> tuple[str, str]:
        """Converter B and caster B are two machines, but one converter may do both DP and DC."""
        return BLOWING[-1] if self.at_converter else self.stage, self.machine


class Task(TaskName):
    # Gives the order on the machine, and the heat's route.
    start: int
    minutes: int
    transfer_minutes: int = 0
    oxygen_nm3: NonNegative = 0
    release: int | None = None
    actual_start: int | None = None
    actual_end: int | None = None
    # Further numeric columns of the file, for the forecast of oxygen per heat.
    features: dict[str, float] = Field(default_factory=dict)

    @property
    def reported(self) -> bool:
        return self.actual_start is not None or self.actual_end is not None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if fault := self._fault():
            raise ValueError(f"heat {self.heat} at {self.stage}: {fault}")
        return self

    def _fault(self) -> str | None:
        began, ended = self.actual_start, self.actual_end
        if self.stage not in STAGES:
            return f"the stage must be one of {', '.join(STAGES)}"
        if not 1 <= self.minutes <= DAY_MINUTES:
            return f"minutes must be from 1 to {DAY_MINUTES:,}"
        if not 0 <= self.transfer_minutes <= DAY_MINUTES:
            return f"transfer_minutes must be from 0 to {DAY_MINUTES:,}"
        if self.oxygen_nm3 > _MOST_OXYGEN_NM3:
            return f"oxygen_nm3 must be at most {_MOST_OXYGEN_NM3:,}"
        if any(abs(t or 0) > _LARGEST_MINUTE for t in (self.start, self.release, began, ended)):
            return f"times must be within {_LARGEST_MINUTE:,} minutes of each other"
        if began is not None and ended is not None and ended < began:
            return "actual_end is before actual_start"
        return None


class SetAside(Record):
    """A heat that was listed but could not be read."""

    heat: str
    cause: Text


class HeatPlan(Record):
    tasks: tuple[Task, ...]
    # None where the file gave minutes, not dates.
    origin: Instant | None = None
    set_aside: tuple[SetAside, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.tasks) > MAX_TASKS:
            raise ValueError(f"has {len(self.tasks):,} tasks, over the limit of {MAX_TASKS:,}")
        all_routes = routes(self.tasks)
        for route in all_routes:
            if fault := route_fault(route):
                raise ValueError(fault)
        # The machines' queues go by `start`, so routes that do too cannot contradict them.
        in_time = all(a.start < b.start for route in all_routes for a, b in pairwise(route))
        if not in_time and (heats := deadlocked(self.tasks)):
            raise ValueError(
                "the order of `start` on the machines contradicts the order of stages of "
                + name_heats(heats)
            )
        return self


def routes(tasks: Iterable[Task]) -> list[list[Task]]:
    """Each heat's tasks, in the order in which it goes through them."""
    by_heat = defaultdict(list)
    for task in tasks:
        by_heat[task.heat].append(task)
    return [_in_order(route) for route in by_heat.values()]


def _in_order(tasks: list[Task]) -> list[Task]:
    """By time, where the times can be believed; otherwise in the usual order of the stages.

    Times cannot be believed where they overlap or do not end at the caster: `start` may be only
    a place in the machine's queue, or some of a delayed heat's times may not have been moved yet.
    """
    if len(tasks) == 1:
        return tasks
    if all(a.start <= b.start and _RANKS[a.stage] < _RANKS[b.stage] for a, b in pairwise(tasks)):
        return tasks
    usual = sorted(tasks, key=lambda task: (_RANKS[task.stage], task.visit))
    by_time = sorted(usual, key=lambda task: task.start)
    if all(task is other for task, other in zip(usual, by_time, strict=True)):
        return usual
    if _one_after_another(by_time) and all(task.stage != CASTING for task in by_time[:-1]):
        return by_time
    refining = [task for task in by_time if task.stage in REFINING]
    if _one_after_another(refining):
        timed = iter(refining)
        return [next(timed) if task.stage in REFINING else task for task in usual]
    return usual


def _one_after_another(tasks: Sequence[Task]) -> bool:
    """Planned times often overlap a little."""
    return all(4 * (b.start - a.start) >= 3 * a.minutes for a, b in pairwise(tasks))


def route_fault(route: Sequence[Task]) -> str | None:
    """Why these cannot be the tasks of one heat."""
    first, steps = route[0], set()
    for task in route:
        step = task.stage if task.stage == CASTING else task.step
        if step in steps:
            return STAGE_TWICE(heat=task.heat, stage=task.stage)
        if task.cast != first.cast:
            return _TWO_CASTS(heat=task.heat, first=first.cast, second=task.cast)
        steps.add(step)
    return None


def queues(tasks: Iterable[Task]) -> list[list[Task]]:
    """Each machine's tasks, in order of `start`, and of rows where that is equal."""
    by_machine = defaultdict(list)
    for task in sorted(tasks, key=lambda task: task.start):
        by_machine[task.station].append(task)
    return list(by_machine.values())


def name_heats(heats: Iterable[str]) -> str:
    names = sorted(set(heats))
    named = _HEATS(names=names[:_MOST_NAMED], count=len(names))
    more = len(names) - _MOST_NAMED
    return _AND_MORE(heats=named, count=more) if more > 0 else named


def deadlocked(tasks: Sequence[Task]) -> set[str]:
    """Heats that wait for one another, by their routes and their places on the machines."""
    waiting = [[task for task in chain if not task.reported] for chain in routes(tasks)]
    sorter: TopologicalSorter[Key] = TopologicalSorter()
    for chain in (*waiting, *queues(task for task in tasks if not task.reported)):
        for before, after in pairwise(chain):
            sorter.add(after.key, before.key)
    try:
        sorter.prepare()
    except CycleError as error:
        return {heat for heat, _ in error.args[1]}
    return set()
