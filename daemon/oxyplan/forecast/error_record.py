"""The record of errors: how far demand has run ahead of what was expected, by lead time."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from oxyplan.forecast.flow import Array
from oxyplan.limits import MAX_PERIODS
from oxyplan.optimise.level_errors import QUANTILES, LevelErrors

PATHS = 400
PATH_MINUTES = 480
# Forecasts are made a quarter of an hour apart, so two days of them replace the prior.
_PATHS_TO_TRUST = 192


@dataclass(frozen=True)
class ErrorRecord:
    # One row for each forecast: Nm³ drawn above it, summed to the end of each minute ahead.
    paths: Array
    # How many of the rows are the plant's own. The rest are the prior's.
    recorded: int = 0
    _by_period: dict[float, LevelErrors] = field(default_factory=dict, repr=False)

    def with_recorded(self, paths: Array) -> Self:
        """The prior gives way as the record grows."""
        kept = round(PATHS * min(1.0, len(paths) / _PATHS_TO_TRUST))
        if not kept:
            return self
        own = paths[np.linspace(0, len(paths) - 1, kept).round().astype(int)]
        return type(self)(np.vstack([own, self.paths[kept:]]), kept)

    def by_minute(self, minutes: int) -> Array:
        """One row for each minute ahead. Past the record's reach, an error stays as it ends."""
        return self._by_minute[np.minimum(np.arange(minutes), len(self._by_minute) - 1)]

    @cached_property
    def _by_minute(self) -> Array:
        return np.ascontiguousarray(self.paths.T)

    def level_errors(self, period_minutes: float) -> LevelErrors:
        if period_minutes not in self._by_period:
            self._by_period[period_minutes] = self._level_errors(period_minutes)
        return self._by_period[period_minutes]

    def _level_errors(self, period_minutes: float) -> LevelErrors:
        surplus = np.column_stack([np.zeros(len(self.paths)), -self.paths])
        step = period_minutes
        ends = np.arange(1, min(max(1, int(self.paths.shape[1] / step)), MAX_PERIODS) + 1) * step
        spans = [surplus[:, round(end - step / 2) : round(end + step / 2) + 1] for end in ends]
        at_end, highest, lowest = (
            np.quantile(samples, QUANTILES, axis=1).T
            for samples in (
                [surplus[:, round(end)] for end in ends],
                [span.max(axis=1) for span in spans],
                [span.min(axis=1) for span in spans],
            )
        )
        return LevelErrors.of(at_end, highest, lowest, period_minutes)


@lru_cache(maxsize=4)
def prior_record(shop_slip_nm3: float, others_nm3_h: float, *, with_plan: bool) -> ErrorRecord:
    """For a plant with no record yet. `shop_slip_nm3` is how far slipped blows move the level.

    Blows slip and come back within minutes. Now and then a cast breaks or starts late, and a lull
    follows; nothing as large happens the other way. Steady users are off by a lasting 2 %.
    """
    random, minutes = np.random.default_rng(0), np.arange(1, PATH_MINUTES + 1)
    slips = np.zeros((PATHS, PATH_MINUTES))
    kept = np.exp(-1 / 15)
    shocks = random.normal(0, np.sqrt(1 - kept**2), slips.shape)
    for minute in range(1, PATH_MINUTES):
        slips[:, minute] = kept * slips[:, minute - 1] + shocks[:, minute]
    wander = random.normal(0, 1 / np.sqrt(60), slips.shape).cumsum(axis=1)
    lull_starts = random.exponential(600, (PATHS, 1))
    lulls = np.clip(minutes - lull_starts, 0, random.uniform(30, 90, (PATHS, 1))) / 60
    slip_size, wander_size = (1, 0.6) if with_plan else (2.4, 4)
    shop = slip_size * slips + wander_size * wander - 5 * (lulls - lulls.mean(axis=0))
    others = random.normal(0, 0.02, (PATHS, 1)) * minutes / 60
    return ErrorRecord(shop_slip_nm3 * shop + others_nm3_h * others)
