"""The heat plan. Times are whole minutes from the plan's origin."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from oxyplan.limits import MAX_TASKS
from oxyplan.records import Instant, Name, NonNegative, Record

STAGES = ("DP", "DC", "LF", "RH", "CC")
CASTING = STAGES[-1]
DAY_MINUTES = 24 * 60

_LARGEST_MINUTE = 10**8
_MOST_OXYGEN_NM3 = 10**7
_MOST_NAMED = 8

# A heat and a stage, which name one task.
Key = tuple[str, str]


class Task(Record):
    heat: Name
    cast: Name
    stage: Name
    machine: Name
    # Gives the order on the machine.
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
    def key(self) -> Key:
        return self.heat, self.stage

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


class HeatPlan(Record):
    tasks: tuple[Task, ...]
    # None where the file gave minutes, not dates.
    origin: Instant | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.tasks) > MAX_TASKS:
            raise ValueError(f"has {len(self.tasks):,} tasks, over the limit of {MAX_TASKS:,}")
        for route in routes(self.tasks):
            for before, after in pairwise(route):
                if before.stage == after.stage:
                    raise ValueError(f"heat {after.heat} has two {after.stage} tasks")
                if before.cast != after.cast:
                    raise ValueError(
                        f"heat {after.heat} is in two casts, {before.cast} and {after.cast}"
                    )
        _refuse_deadlock([task for task in self.tasks if not task.reported])
        return self


def routes(tasks: Iterable[Task]) -> list[list[Task]]:
    """Each heat's tasks, in the order of the stages."""
    by_heat = defaultdict(list)
    for task in tasks:
        by_heat[task.heat].append(task)
    return [sorted(route, key=lambda t: STAGES.index(t.stage)) for route in by_heat.values()]


def queues(tasks: Iterable[Task]) -> list[list[Task]]:
    """Each machine's tasks, in order of `start`, and of rows where that is equal."""
    by_machine = defaultdict(list)
    for task in sorted(tasks, key=lambda task: task.start):
        by_machine[task.machine].append(task)
    return list(by_machine.values())


def name_heats(heats: Iterable[str]) -> str:
    names = sorted(set(heats))
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"heat{'s' * (len(names) > 1)} {', '.join(names[:_MOST_NAMED])}{more}"


def _refuse_deadlock(tasks: Sequence[Task]) -> None:
    sorter: TopologicalSorter[Key] = TopologicalSorter()
    for chain in (*routes(tasks), *queues(tasks)):
        for before, after in pairwise(chain):
            sorter.add(after.key, before.key)
    try:
        sorter.prepare()
    except CycleError as error:
        heats = name_heats(heat for heat, _ in error.args[1])
        raise ValueError(
            f"the order of `start` on the machines contradicts the order of stages of {heats}"
        ) from None
