"""What one run saved against another: by cause and by shift, and how sure its mean for a day is."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from oxyplan.evaluate.results import CostsByCause
from oxyplan.plant.horizon import Calendar
from oxyplan.plant.site import PlantSettings

CONFIDENCE = 0.9
LEAST_DAYS = 3
_DAY_SECONDS = 86_400


class Saving(NamedTuple):
    """In money. Below zero, it is an extra cost."""

    total: float
    by_cause: dict[str, float]
    # Each shift's start, or the run's, and what was saved in it.
    by_shift: list[tuple[float, float]]
    per_day: float
    # Where the mean of other such days lies, by the spread of these. None with too few of them.
    per_day_range: tuple[float, float] | None


def saving_of(own: CostsByCause, rival: CostsByCause, plant: PlantSettings, start: float) -> Saving:
    saved, seconds = rival.total - own.total, plant.period_seconds
    days = len(saved) * seconds / _DAY_SECONDS
    per_day, spread = float(saved.sum() / days), None
    if (whole := int(days)) >= LEAST_DAYS:
        daily = [each.mean() * _DAY_SECONDS / seconds for each in np.array_split(saved, whole)]
        error = np.std(daily, ddof=1) / np.sqrt(whole) * stdtrit(whole - 1, (1 + CONFIDENCE) / 2)
        spread = per_day - float(error), per_day + float(error)
    starts = list(shift_starts(plant, start, start + len(saved) * seconds))
    firsts = [round((time - start) / seconds) for time in starts]
    parts = zip(CostsByCause._fields, rival, own, strict=True)
    return Saving(
        total=float(saved.sum()),
        by_cause={cause: float((theirs - ours).sum()) for cause, theirs, ours in parts},
        by_shift=list(zip(starts, np.add.reduceat(saved, firsts).tolist(), strict=True)),
        per_day=per_day,
        per_day_range=spread,
    )


def shift_starts(plant: PlantSettings, start: float, end: float) -> Iterator[float]:
    calendar = Calendar(plant)
    while start < end:
        yield start
        start = calendar.shift_at(start)[1]
