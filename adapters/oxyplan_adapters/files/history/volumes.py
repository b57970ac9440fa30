"""Flows from volumes: one for each interval, or the readings of a totaliser."""

import math
from datetime import datetime, time, tzinfo

import numpy as np

from oxyplan.errors import InputError
from oxyplan.plant.conversion import SECONDS_PER_HOUR
from oxyplan.plant.series import Series
from oxyplan_adapters.files.parsing.text import quoted
from oxyplan_adapters.files.parsing.timestamps import DAY_SECONDS

PER_INTERVAL, TOTAL = "for each interval", "from a totaliser"
# Where nothing tells a user's size.
TYPICAL_NM3_H = 20_000.0

# Of the steps that change anything: a flow's go either way, a totaliser's up but for resets.
_MOSTLY_RISING = 0.7
_SURELY_RISING, _SURE_STEPS = 0.85, 200
_LEAST_REGULAR = 0.8


def _rising(series: Series) -> tuple[float, int]:
    """The share of its changes that are rises, and how many changes there are."""
    steps = np.diff(series.values[~np.isnan(series.values)])
    changes = int((steps != 0).sum())
    return int((steps > 0).sum()) / max(1, changes), changes


def _distance(flows: Series, gain: float, usual_nm3_h: float) -> float:
    running = flows.values[flows.values > 0]
    return abs(math.log(np.median(running) * gain / usual_nm3_h)) if running.size else math.inf


def counts_up(series: Series, gain: float, otherwise: Series, usual_nm3_h: float) -> bool:
    """Whether it is a totaliser. `otherwise` are the flows that it would be if it were not."""
    if _rising(series)[0] < _MOSTLY_RISING:
        return False
    as_total = _distance(flows_from_totals(series), gain, usual_nm3_h)
    return as_total < _distance(otherwise, gain, usual_nm3_h)


def _surely_counts_up(series: Series) -> bool:
    """Whether it must be a totaliser, however unusual the flow that this gives."""
    share, changes = _rising(series)
    doubles = np.nanmax(series.values) > 2 * np.nanmin(series.values)
    return bool(share >= _SURELY_RISING and changes >= _SURE_STEPS and doubles)


def flows_from_volumes(
    name: str,
    series: Series,
    gain: float,
    usual_nm3_h: float,
    zone: tzinfo,
    kind: str | None = None,
) -> tuple[Series, str]:
    """Per hour, in the series' own unit, which is `gain` Nm³; and which kind it was taken for."""
    if len(series.times) < 2:
        raise InputError(f"{quoted(name)} is a volume, and one reading of it gives no flow")
    steps = np.diff(series.times)
    step = float(np.quantile(steps, 0.5, method="lower"))
    # A report from 01:00 to 24:00 gives each interval's end.
    first, last = (
        datetime.fromtimestamp(t, zone) for t in (series.times[0] - step, series.times[-1])
    )
    ends = first.time() == last.time() == time() and step < DAY_SECONDS
    spread = Series(series.times - step * ends, series.values * SECONDS_PER_HOUR / step)
    if kind is None and (_surely_counts_up(series) or counts_up(series, gain, spread, usual_nm3_h)):
        kind = TOTAL
    if kind == TOTAL:
        return flows_from_totals(series), TOTAL
    if (np.abs(steps / step - 1) < 0.05).mean() < _LEAST_REGULAR and len(steps) > 10:
        raise InputError(
            f"{quoted(name)} is a volume for each row, but the rows are not evenly spaced, so "
            "the time over which each was drawn is not known; export flows or even intervals"
        )
    return spread, f"{PER_INTERVAL} of {step / 60:g} min {'up to' if ends else 'from'} its time"


def flows_from_totals(series: Series) -> Series:
    """What was drawn across a reset or a rollover is not known."""
    values = series.values
    drawn = np.diff(values, append=np.nan)
    fell = np.flatnonzero(drawn < 0)
    # A totaliser that drops out and comes back must not count its whole reading again.
    changes = np.flatnonzero(drawn != 0)
    for at in fell.tolist():
        back = changes[np.searchsorted(changes, at, side="right")]
        if back + 1 < len(values) and values[back + 1] >= values[at]:
            drawn[back] = np.nan
    drawn[fell] = np.nan
    return Series(series.times, drawn * SECONDS_PER_HOUR / np.diff(series.times, append=np.inf))
