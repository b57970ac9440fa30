"""What was known about a flow at given moments, and what it did next."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from oxyplan.forecast.flow import HOURS_PER_HORIZON, LEAST_COVERAGE, Array, Flow

# Below this share of its usual flow, a user counts as stopped.
STOPPED_SHARE = 0.1

_DAY_S = 86_400
_HORIZONS_PER_DAY = 3
_DAYS = 7
_ENOUGH_ON_THE_GRID = 40


@dataclass(frozen=True)
class Timing:
    """A forecast is for `span_s` seconds that begin `lead_s` after the last that is known."""

    horizon_s: float
    lead_s: float
    span_s: float


@dataclass(frozen=True)
class Situations:
    """One row for each moment. All but `moment` are flows."""

    moment: Array
    latest: Array
    last_hour: Array
    # Means of the last three horizons, newest first.
    lags: Array
    # Medians of hourly means, which a short dip does not move. The week's leaves out stoppages.
    shift_level: Array
    day_level: Array
    week_level: Array
    # How far the span, and the last hour, usually lie from the mean of their day.
    span_rhythm: Array
    hour_rhythm: Array
    # The recent size of changes from hour to hour.
    unrest: Array
    # The mean over the span; NaN if it is not known.
    actual: Array

    def __len__(self) -> int:
        return len(self.moment)

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def baselines(self) -> dict[str, Array]:
        return {"last hour": self.last_hour, "previous shift": self.lags[:, 0]}


def situations_at(flow: Flow, moments: Array, timing: Timing) -> Situations:
    hour_s = timing.horizon_s / HOURS_PER_HORIZON
    day = HOURS_PER_HORIZON * _HORIZONS_PER_DAY
    hour_ends = moments[:, None] - hour_s * np.arange(day * _DAYS)
    hours = flow.mean(hour_ends - hour_s, hour_ends)
    latest = flow.latest(moments)
    last_hour = np.where(np.isnan(hours[:, 0]), latest, hours[:, 0])
    hours[:, 0] = last_hour
    changes = np.abs(np.diff(hours, axis=1))
    running = hours > STOPPED_SHARE * np.nanmax(hours, axis=1, keepdims=True)
    starts = moments + timing.lead_s
    return Situations(
        moment=moments,
        latest=latest,
        last_hour=last_hour,
        lags=_lags(flow, moments, timing.horizon_s, last_hour),
        shift_level=_median(hours[:, :HOURS_PER_HORIZON]),
        day_level=_median(hours[:, :day]),
        week_level=_median(np.where(running, hours, np.nan)),
        span_rhythm=_rhythm(flow, starts, timing.span_s, moments, timing),
        hour_rhythm=_rhythm(flow, moments - hour_s, hour_s, moments, timing),
        unrest=(_mean(changes[:, :HOURS_PER_HORIZON]) + _mean(changes[:, :day]) + _mean(changes))
        / 3,
        actual=flow.mean(starts, starts + timing.span_s, LEAST_COVERAGE),
    )


def examples(flow: Flow, timing: Timing, start: float) -> Situations:
    """Past forecasts that could have been made, oldest first, with their outcomes.

    They lie whole horizons from `start`, since a flow may behave differently across a change
    of shift. While those are few, the moments between them are used as well.
    """
    found = _examples_every(timing.horizon_s, flow, timing, start)
    if len(found) < _ENOUGH_ON_THE_GRID:
        return _examples_every(timing.horizon_s / 2, flow, timing, start)
    return found


def _examples_every(step_s: float, flow: Flow, timing: Timing, start: float) -> Situations:
    hour_s = timing.horizon_s / HOURS_PER_HORIZON
    first = np.ceil((flow.starts[0] + hour_s + timing.lead_s - start) / step_s)
    last = np.floor((flow.end - timing.span_s - start) / step_s)
    moments = start - timing.lead_s + step_s * np.arange(first, last + 1)
    found = situations_at(flow, moments[~np.isnan(flow.mean(moments - hour_s, moments))], timing)
    return found[~np.isnan(found.actual)]


def _lags(flow: Flow, moments: Array, horizon_s: float, last_hour: Array) -> Array:
    ends = moments[:, None] - horizon_s * np.arange(3)
    lags = flow.mean(ends - horizon_s, ends)
    newer = last_hour
    for lag in lags.T:
        lag[:] = newer = np.where(np.isnan(lag), newer, lag)
    return lags


def _rhythm(flow: Flow, starts: Array, span_s: float, moments: Array, timing: Timing) -> Array:
    """The median, over past days, of the same hours' distance from the day around them."""
    holds_a_day = _DAY_S / 24 <= timing.horizon_s <= _DAY_S
    day_s = _DAY_S if holds_a_day else _HORIZONS_PER_DAY * timing.horizon_s
    earlier = starts[:, None] - day_s * np.arange(1, 2 * _DAYS + 1)
    day_ends = np.minimum(earlier + (span_s + day_s) / 2, moments[:, None])
    offsets = flow.mean(earlier, earlier + span_s) - flow.mean(day_ends - day_s, day_ends, 0.9)
    offsets[earlier + span_s > moments[:, None]] = np.nan
    return _median(offsets)


def _mean(rows: Array) -> Array:
    """Of each row's known values; zero where there is none."""
    means: Array = np.nansum(rows, axis=1) / np.maximum(np.isfinite(rows).sum(axis=1), 1)
    return means


def _median(rows: Array) -> Array:
    """Of each row's known values; zero where there is none."""
    known = np.isfinite(rows).sum(axis=1, keepdims=True)
    middle = np.hstack((np.maximum(known - 1, 0) // 2, known // 2))
    return _mean(np.take_along_axis(np.sort(rows, axis=1), middle, axis=1))
