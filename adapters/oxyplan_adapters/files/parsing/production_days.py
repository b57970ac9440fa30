"""Days that run past midnight under one date: to a closing 00:00, or from 08:00 to 08:00."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from oxyplan.errors import InputError
from oxyplan_adapters.files.parsing.source import ProductionDay
from oxyplan_adapters.files.parsing.text import shown_time
from oxyplan_adapters.files.parsing.timestamps import DAY_SECONDS
from oxyplan_adapters.files.parsing.zones import Seconds

_HALF_DAY = DAY_SECONDS / 2
# Beyond this share of small steps back, the rows are in no order, and their order says nothing.
_MOST_DISORDER = 0.1
# Rows this many usual steps apart still follow on from each other.
_NEAR_STEPS = 3


def days_to_add(
    logged: Seconds, dated_by: ProductionDay | None, refuse: Callable[[str], InputError]
) -> NDArray[np.int8]:
    """For each time, in the order of the file, the days from its listed date to its real one."""
    late = np.zeros(len(logged), np.int8)
    known = np.flatnonzero(~np.isnan(logged))
    if len(known) < 3:
        return late
    times = logged[known]
    if (np.sign(np.diff(times)).sum() or times[-1] - times[0]) < 0:
        known, times = known[::-1], times[::-1]
    steps = np.diff(times)
    falls = (steps <= -_HALF_DAY) & (steps > -DAY_SECONDS)
    disorder = ((steps < 0) & (steps > -_HALF_DAY)).mean()
    if falls.any() and disorder <= _MOST_DISORDER and (steps > 0).any():
        found = _after_midnight(times, _NEAR_STEPS * float(np.median(steps[steps > 0])))
        closes = (times[found] % DAY_SECONDS).max(initial=0)
        if closes > _HALF_DAY and dated_by is None:
            raise refuse(
                f"each date runs on past midnight, to {shown_time(closes)[-5:]}; say whether it "
                "names the day on which it begins or ends, with --production-day begins or "
                "--production-day ends"
            )
        _refuse_other_falls(times + DAY_SECONDS * found, refuse)
        late[known] = found.astype(np.int8) - (dated_by == ProductionDay.ends and found.any())
    return late


def _after_midnight(times: Seconds, near: float) -> NDArray[np.bool_]:
    days = times // DAY_SECONDS
    # 24:00 in the middle of a production day has been read as the next date.
    days[1:-1] -= (times[1:-1] % DAY_SECONDS == 0) & (days[2:] == days[1:-1] - 1)
    clocks, late = times - days * DAY_SECONDS, np.zeros(len(times), bool)
    runs = list(pairwise([0, *(np.flatnonzero(np.diff(days)) + 1).tolist(), len(times)]))
    for first, end in runs:
        wraps = np.flatnonzero(np.diff(clocks[first:end]) <= -_HALF_DAY)
        if len(wraps) != 1 or clocks[(at := first + wraps[0] + 1) : end].max() > clocks[first]:
            continue
        gaps = [times[at] + DAY_SECONDS - times[at - 1]]
        if end < len(times) and days[end] > days[first]:
            gaps.append(times[end] - times[end - 1] - DAY_SECONDS)
        late[at:end] = 0 <= min(gaps) <= near
    if not late.any():
        return late
    closes = clocks[late].max()
    # The file may begin after midnight, with only the end of a day.
    end = runs[0][1]
    if end < len(times) and clocks[:end].max() <= closes:
        late[:end] |= times[end] - times[end - 1] >= DAY_SECONDS
    return late


def _refuse_other_falls(times: Seconds, refuse: Callable[[str], InputError]) -> None:
    """One row written late is ordinary, and so are exports that overlap. Every day, it is not."""
    steps = np.diff(times)
    falls = np.flatnonzero((steps <= -_HALF_DAY) & (steps > -DAY_SECONDS))
    _, firsts = np.unique(times, return_index=True)
    falls = falls[np.isin(falls + 1, firsts)]
    if len(falls) >= max(2, len(np.unique(times // DAY_SECONDS)) / 2 - 1):
        before, after = (shown_time(time) for time in times[falls[0] : falls[0] + 2])
        raise refuse(
            f"the times go back by most of a day {len(falls):,} times, first from {before} to "
            f"{after}, so the dates cannot be calendar dates; export those, or sort the rows"
        )
