"""How far a heat plan's times were from the truth, by how far ahead they were given."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from oxyplan.shop.heat_log import Revision
from oxyplan.shop.heats import Key

LEAD_MINUTES = (15, 30, 60, 120, 240, 480)
# If so many blows began within a minute of the time first given, those times were no plan.
_EXACT_SHARE = 0.9


class Slip(NamedTuple):
    """Of the blows, so long before each really began. The minutes are of those then listed."""

    lead_minutes: int
    blows: int
    listed_share: float
    # Late, on the mean.
    mean_minutes: float
    # Early or late: half were within the first, and nine in ten within the second.
    median_minutes: float
    ninetieth_minutes: float


def slips_by_lead(log: Iterable[Revision], start: float, end: float) -> list[Slip]:
    """Over the blows that began between the two times. `log` is in order of issue."""
    blows, slips = _blows(log, start, end), []
    for lead in LEAD_MINUTES:
        known = ((began, _standing(rows, began - 60 * lead)) for began, rows in blows)
        late = np.array([(began - row.start) / 60 for began, row in known if row])
        if len(late):
            median, ninetieth = np.quantile(np.abs(late), (0.5, 0.9)).tolist()
            listed = len(late) / len(blows)
            slips.append(Slip(lead, len(blows), listed, float(late.mean()), median, ninetieth))
    return slips


def is_hindsight(log: Iterable[Revision], start: float, end: float) -> bool:
    """Whether the actual times served as the plan."""
    exact = [
        abs(rows[0].start - began) <= 60 and rows[0].issued < began - 60
        for began, rows in _blows(log, start, end)
    ]
    return bool(exact) and sum(exact) >= _EXACT_SHARE * len(exact)


def _blows(log: Iterable[Revision], start: float, end: float) -> list[tuple[float, list[Revision]]]:
    """When each began, and all that was ever said of it."""
    by_task: dict[Key, list[Revision]] = defaultdict(list)
    for row in log:
        by_task[row.key].append(row)
    return [
        (last.actual_start, rows)
        for rows in by_task.values()
        if (last := rows[-1]).oxygen_nm3 and last.actual_start and start <= last.actual_start < end
    ]


def _standing(rows: Sequence[Revision], time: float) -> Revision | None:
    row = next((row for row in reversed(rows) if row.issued <= time), None)
    return None if row is None or row.cancelled else row
