"""How far the shop follows advice, and so when its blows are to be expected."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from oxyplan.records import Record
from oxyplan.shop.heats import STAGES, HeatPlan, Key
from oxyplan.shop.schedule import Schedule
from oxyplan.shop.shop_state import minutes_between

# An observation's weight falls to a third after this many more blows.
_MEMORY_BLOWS = 60
# Larger advice is scaled down to this, so that no one blow decides.
_FULL_ADVICE_MINUTES = 10
# A blow that misses its time by more was held up, and says little about the advice.
_LARGEST_SLIP_MINUTES = 20
# Until it shows otherwise, the shop has ignored this many blows' advice of 5 minutes either way.
_PRIOR_BLOWS, _PRIOR_ADVICE_MINUTES = 4, 5
# Below this, what looks like following is chance.
_LEAST_SHARE = 0.25


class Following(Record):
    """Running sums for a regression of each blow's real move on its advised move.

    The slope says how far the shop follows. It is 0 for a shop that is merely late with everything.
    """

    blows: float = 0
    advised: float = 0
    moved: float = 0
    advised_squared: float = 0
    moved_squared: float = 0
    product: float = 0

    @property
    def share(self) -> float:
        """From 0 to 1: the slope, less its standard error."""
        count = self.blows + _PRIOR_BLOWS
        spread = self.advised_squared - self.advised**2 / count
        spread += _PRIOR_BLOWS * _PRIOR_ADVICE_MINUTES**2
        slope = (self.product - self.advised * self.moved / count) / spread
        unexplained = self.moved_squared - self.moved**2 / count - slope**2 * spread
        share = slope - math.sqrt(max(0.0, unexplained) / (count - 2) / spread)
        return min(1.0, share) if share >= _LEAST_SHARE else 0.0

    def after(self, before: Schedule, since: Schedule, heats: HeatPlan) -> "Following":
        """These sums, with the blows added that began between the two schedules."""
        sums = list(dict(self).values())
        for advised, moved in _begun(before, since, heats):
            scale = _FULL_ADVICE_MINUTES / max(abs(advised), _FULL_ADVICE_MINUTES)
            x = advised * scale
            y = min(max(moved * scale, -_LARGEST_SLIP_MINUTES), _LARGEST_SLIP_MINUTES)
            terms = 1, x, y, x * x, y * y, x * y
            sums = [s * (1 - 1 / _MEMORY_BLOWS) + t for s, t in zip(sums, terms, strict=True)]
        return Following(**dict(zip(Following.model_fields, sums, strict=True)))


def _begun(before: Schedule, since: Schedule, heats: HeatPlan) -> Iterator[tuple[int, int]]:
    """The advised and the real move of each blow that began between the two schedules.

    Where the MES reports no actual start, the listed start takes its place.
    """
    waiting = {task.key: task for task in before.tasks if task.oxygen_nm3 and not task.started}
    begun = {t.key for t in since.tasks if t.oxygen_nm3 and t.started} & waiting.keys()
    shift = minutes_between(before.origin, heats.origin)
    for task in heats.tasks if begun else ():
        if task.key in begun and (own := waiting[task.key].own_start) is not None:
            start = task.start if task.actual_start is None else task.actual_start
            yield waiting[task.key].start - own, start + shift - own


class ExpectedBlow(NamedTuple):
    """A task that draws oxygen. Times are seconds since 1970."""

    key: Key
    heat: str
    cast: str
    stage: str
    machine: str
    # The actual start; or else the listed one, moved towards the advice by the following. It may
    # overlap another task, or be overdue.
    start: float
    minutes: int
    oxygen_nm3: float
    listed_start: float
    actual_start: float | None
    actual_end: float | None
    # The MES has reported it, or a later task of its heat, or has dropped it since it was due.
    begun: bool


def expected_blows(
    schedule: Schedule, heats: HeatPlan, following: float | None
) -> tuple[ExpectedBlow, ...]:
    """In order of start. The schedule must be up to date with the heat plan.

    A heat plan without dates has no times to follow but the schedule's: give it no `following`.
    """
    listed = {task.key: task for task in heats.tasks if task.oxygen_nm3}
    reached: dict[str, int] = {}
    for each in heats.tasks:
        if each.reported:
            reached[each.heat] = max(STAGES.index(each.stage), reached.get(each.heat, 0))
    blows, origin = [], heats.origin or 0.0
    for timed in schedule.tasks:
        if not timed.oxygen_nm3:
            continue
        key, start = timed.key, (schedule.origin or 0.0) + 60 * timed.start
        listed_start, minutes, began, ended, begun = (
            start,
            timed.end - timed.start,
            None,
            None,
            True,
        )
        if task := listed.get(key):
            minutes = task.minutes
            began, ended = _instant(origin, task.actual_start), _instant(origin, task.actual_end)
            begun = task.reported or reached.get(task.heat, 0) > STAGES.index(task.stage)
            if following is not None:
                listed_start = origin + 60 * task.start
                start = start if begun else listed_start + following * (start - listed_start)
        names = key, timed.heat, timed.cast, timed.stage, timed.machine
        blows.append(
            ExpectedBlow(
                *names, start, minutes, timed.oxygen_nm3, listed_start, began, ended, begun
            )
        )
    return tuple(sorted(blows, key=lambda blow: blow.start))


def _instant(origin: float, minute: int | None) -> float | None:
    return None if minute is None else origin + 60 * minute
