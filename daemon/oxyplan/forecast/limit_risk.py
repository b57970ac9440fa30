"""The chance that the level touches a limit.

Each of the record's errors is played against the supply that trim has set, minute by minute, so
the ripple of the blows counts. Later trims answer each error as far as ramps and ranges allow.
"""

from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from oxyplan.forecast.flow import Array
from oxyplan.forecast.shop.model import ShopForecast
from oxyplan.optimise.trim.records import ControlHeadroom
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.network import Header

Limit = Literal["full", "empty"]

# A trim aims to be back on course in this time.
_SETTLING_MINUTES = 60


class LimitRisk(NamedTuple):
    """For each recorded error: the minutes until the first touch, or infinity, and at which end."""

    minutes: Array
    is_full: Array
    # With no error, at each minute's end. It may lie beyond a limit.
    expected_nm3: Array

    def chance(self, within_minutes: float = np.inf) -> float:
        return float((self.minutes < within_minutes).mean())

    def of(self, limit: Limit) -> "LimitRisk":
        """Counting only the touches of that limit."""
        is_other = self.is_full != (limit == "full")
        return self._replace(minutes=np.where(is_other, np.inf, self.minutes))

    def likeliest(self) -> tuple[Limit, float]:
        """The limit, and the minutes until it, in the cases that touch one."""
        touches = np.isfinite(self.minutes)
        full = bool(self.is_full[touches].mean() >= 0.5)
        minutes = np.median(self.minutes[touches & (self.is_full == full)])
        return "full" if full else "empty", float(minutes)


def limit_risk(
    holder: Header,
    level_nm3: float,
    shop: ShopForecast,
    headroom: ControlHeadroom,
    periods: Horizon,
    since: float,
    until: float,
) -> LimitRisk:
    """The level is that at `since`. The headroom's first period is the first of `periods`."""
    minutes = max(1, int((until - since) // 60))
    times = since + 60 * np.arange(minutes + 1.0)
    period = ((times[:-1] - periods.start) // periods.period_seconds).astype(int)
    period = period.clip(0, len(headroom.ramp) - 1)
    by_period = np.array([headroom.supply_for_shop, headroom.more, headroom.less, headroom.ramp])
    supply, more, less, ramp = by_period[:, period] * 60 / periods.period_seconds
    expected = level_nm3 + (supply - headroom.shop_share * np.diff(shop.draw.until(times))).cumsum()
    errors = headroom.shop_share * shop.errors.by_minute(minutes)
    levels = expected[:, None] - errors
    trims = (np.flatnonzero(np.diff(period)) + 1).tolist()
    _add_answers(levels, errors, trims, more, less, ramp)
    full = levels >= holder.max
    touches = full | (levels <= holder.min)
    first, paths = touches.argmax(axis=0), np.arange(levels.shape[1])
    return LimitRisk(np.where(touches[first, paths], first, np.inf), full[first, paths], expected)


def _add_answers(
    levels: Array, errors: Array, trims: list[int], more: Array, less: Array, ramp: Array
) -> None:
    """Add the Nm³ that the trims, at those minutes, will have given by the end of each minute."""
    flow, added = np.zeros((2, errors.shape[1]))
    for start, end in pairwise([*trims, len(ramp)]):
        wanted = (errors[start - 1] - added) / _SETTLING_MINUTES
        flow = wanted.clip(flow - ramp[start], flow + ramp[start]).clip(-less[start], more[start])
        given = added + np.arange(1, end - start + 1)[:, None] * flow
        levels[start:end] += given
        added = given[-1]
