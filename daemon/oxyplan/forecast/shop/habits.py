"""The shop's habits: how its blows slip from their listed times, and how large they really are."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from oxyplan.forecast.flow import Array
from oxyplan.forecast.shop.progress import Listed, Pending, Progress, Standing
from oxyplan.shop.heats import Key
from oxyplan.shop.rules import ShopRules

Integers = NDArray[np.intp]

# Slips are counted in whole minutes, from an hour early to three hours late.
_EARLIEST = -60
SLIPS = np.arange(_EARLIEST, 180)
# Tasks are grouped by the minutes until they are due. Below zero they are overdue.
_LEAD_EDGES = (-40, -25, -15, -10, -5, 0, 5, 10, 20, 40, 70, 120, 200, 320)
_LEADS = (-60, -32, -20, -12, -7, -2, 2, 7, 15, 30, 55, 95, 160, 260, 400)
_OVERDUE_MINUTES = -5
# The prior counts as this many tasks in each group.
_PRIOR_TASKS = 8
_SMOOTHING = (0.1, 0.2, 0.4, 0.2, 0.1)
# A task that is still to come has the rest of its chance crowded into the time ahead.
_MOST_CROWDING = 4.0


class ShopTask(Protocol):
    """An oxygen task with its times in seconds since 1970."""

    @property
    def key(self) -> Key: ...
    @property
    def cast(self) -> str: ...
    @property
    def machine(self) -> str: ...
    @property
    def start(self) -> float: ...
    @property
    def minutes(self) -> float: ...
    @property
    def oxygen_nm3(self) -> float: ...
    @property
    def actual_start(self) -> float | None: ...
    @property
    def actual_end(self) -> float | None: ...


def _prior_slips() -> Array:
    """Most blows come within minutes. The rest are late, never early, and more so far ahead.

    An overdue one is mostly still to come, until it is so late that it was probably struck out.
    """
    table = np.empty((len(_LEADS), len(Standing), len(SLIPS)))
    late = np.exp(-SLIPS / 25) * (SLIPS >= 0)
    for group, lead in enumerate(_LEADS):
        spread = np.sqrt(9 + max(lead, 0) / 4)
        punctual = np.exp(-0.5 * (SLIPS / spread) ** 2)
        table[group] = 0.9 * punctual / punctual.sum() + 0.1 * late / late.sum()
        if lead < _OVERDUE_MINUTES:
            rest = late * (-lead <= SLIPS)
            table[group] = (0.9 if group else 0.3) * rest / rest.sum()
    return table


@dataclass(frozen=True)
class Habits:
    # The chance of each slip, by group of lead and by standing. What is missing never comes.
    slips: Array = field(default_factory=_prior_slips)
    # Measured over listed.
    volume_ratio: float = 1.0
    length_ratio: float = 1.0

    def as_listed(self, task: ShopTask, rules: ShopRules) -> Listed:
        minutes = task.minutes
        length = min(minutes, rules.blow_minutes or max(1, minutes - rules.blow_start_minutes))
        began = task.actual_start
        if began is None and task.actual_end is not None:
            began = task.actual_end - 60 * minutes
        return Listed(
            task.key,
            task.cast,
            task.machine,
            task.start,
            minutes,
            task.oxygen_nm3 * self.volume_ratio,
            min(rules.blow_start_minutes, minutes - length),
            max(1.0, length * self.length_ratio),
            began,
            task.actual_end,
        )

    def draw(self, progress: Progress, now: int, minutes: int) -> Array:
        """The Nm³ expected in each minute from `now`."""
        earliest, latest = now - len(SLIPS) - _EARLIEST, now + minutes - _EARLIEST
        waiting = [each for each in progress.pending if earliest < each.due < latest]
        volumes = self._draw_of(waiting, now, minutes) if waiting else np.zeros(minutes)
        for start, nm3, flow_per_minute in progress.blowing:
            drawn = ((np.arange(minutes + 1) - (start - now)) * flow_per_minute).clip(0, nm3)
            volumes += drawn[1:] - drawn[:-1]
        return volumes

    def _draw_of(self, waiting: Sequence[Pending], now: int, minutes: int) -> Array:
        """Each blow steps the flow up as it begins, and down as it ends."""
        tasks, due, standings, watched = zip(*waiting, strict=True)
        leads = np.array(due) - now
        lengths = np.array([min(round(task.blow_minutes), len(SLIPS)) for task in tasks])
        flows = self._chances(leads, np.array(standings), np.array(watched))
        flows *= (np.array([task.oxygen_nm3 for task in tasks]) / lengths)[:, None]
        first = min(0, int(leads.min()) + _EARLIEST)
        begins = (leads - first)[:, None] + SLIPS
        ups, downs = (
            np.bincount(each.ravel(), flows.ravel(), minutes - first)[: minutes - first]
            for each in (begins, begins + lengths[:, None])
        )
        return np.asarray(np.maximum((ups - downs).cumsum()[-first:], 0), float)

    def _chances(self, leads: Integers, standings: Integers, watched: NDArray[np.bool_]) -> Array:
        """For each task and slip."""
        groups = np.searchsorted(_LEAD_EDGES, np.where(watched | (leads > 0), leads, 0), "right")
        chances: Array = self.slips[groups, standings]
        near = watched & (leads < -_EARLIEST)
        ahead = chances[near] * (-leads[near, None] <= SLIPS)
        crowding = chances[near].sum(axis=1) / np.maximum(ahead.sum(axis=1), 1e-9)
        chances[near] = ahead * np.minimum(crowding, _MOST_CROWDING)[:, None]
        return chances


def lead_group(minutes: int) -> int:
    return bisect(_LEAD_EDGES, minutes)


def learnt_slips(cases: Sequence[tuple[int, int, float]]) -> Array:
    """From each case's group, standing and slip. The slip is NaN where the blow never came."""
    prior = _prior_slips()
    if not cases:
        return prior
    groups, standings, slips = np.array(cases).T
    place = groups.astype(int), standings.astype(int)
    counts, found = np.zeros((*prior.shape[:2], 1)), np.zeros(prior.shape)
    np.add.at(counts, place, 1)
    came = (slips >= SLIPS[0]) & (slips <= SLIPS[-1])
    minute = (slips[came].round() - SLIPS[0]).astype(int)
    np.add.at(found, (place[0][came], place[1][came], minute), 1)
    found = np.apply_along_axis(np.convolve, 2, found, _SMOOTHING, "same")
    # A standing that is rare leans on the others at its lead, and they on the prior.
    pooled = (found.sum(axis=1, keepdims=True) + _PRIOR_TASKS * prior) / (
        counts.sum(axis=1, keepdims=True) + _PRIOR_TASKS
    )
    return np.asarray((found + _PRIOR_TASKS * pooled) / (counts + _PRIOR_TASKS))
