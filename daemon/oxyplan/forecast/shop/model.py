"""The shop's expected draw, and the errors that such expectations have had."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oxyplan.forecast.error_record import ErrorRecord
from oxyplan.forecast.flow import Array
from oxyplan.forecast.shop.correction import REACH_MINUTES, Correction, features
from oxyplan.forecast.shop.habits import Habits
from oxyplan.forecast.shop.meters import Meters, without_gaps
from oxyplan.forecast.shop.progress import MEMORY_MINUTES, Progress, progress_of
from oxyplan.optimise.level_errors import LevelErrors
from oxyplan.plant.horizon import Horizon
from oxyplan.shop.following import ExpectedBlow
from oxyplan.shop.rules import ShopRules


class Draw(NamedTuple):
    """The shop's total at each of `times`: metered up to the present, and expected from there."""

    times: Array
    total_nm3: Array

    def until(self, times: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(times, float), self.times, self.total_nm3))

    def in_periods(self, horizon: Horizon) -> tuple[float, ...]:
        return tuple(np.maximum(np.diff(self.until(_edges(horizon))), 0).tolist())

    def ripple(self, horizon: Horizon) -> tuple[Array, Array]:
        """How far blows take the level above and below its straight course, at each period's end.

        That is within half a period of it, either way.
        """
        edges = _edges(horizon)
        around = edges[1:, None] + horizon.period_seconds * np.linspace(-0.5, 0.5, 15)
        around = np.minimum(around, edges[-1])
        gaps = np.interp(around, edges, self.until(edges)) - self.until(around)
        return gaps.max(axis=1), -gaps.min(axis=1)


def _edges(horizon: Horizon) -> Array:
    return horizon.start + horizon.period_seconds * np.arange(horizon.periods + 1.0)


@dataclass(frozen=True)
class Basis:
    """What has been learnt for one way of forecasting: with a heat plan, or without."""

    errors: ErrorRecord
    correction: Correction | None = None


@dataclass(frozen=True)
class ShopModel:
    with_plan: Basis
    alone: Basis
    habits: Habits = field(default_factory=Habits)


class ShopForecast(NamedTuple):
    draw: Draw
    errors: ErrorRecord

    def level_errors(self, horizon: Horizon) -> LevelErrors:
        """For each period: what trim cannot correct, and the ripple of the blows."""
        errors = self.errors.level_errors(horizon.period_seconds / 60)
        return errors.with_ripple(*self.draw.ripple(horizon))


class ShopStop(NamedTuple):
    """A planned stop, and the most that the shop will draw in it."""

    start: float
    end: float
    most_nm3_h: float

    def covers(self, first: float, minutes: int) -> NDArray[np.bool_]:
        middles = first + 60 * np.arange(minutes) + 30
        return (self.start <= middles) & (middles < self.end)


@dataclass(frozen=True)
class ShopView:
    """All that is known of the shop at one moment, but for its heat plan."""

    model: ShopModel
    # The last day's.
    meters: Meters
    rules: ShopRules
    stops: tuple[ShopStop, ...] = ()

    def forecast(
        self, blows: Sequence[ExpectedBlow], until: float, assumed_nm3_h: float, *, sized: bool
    ) -> ShopForecast:
        """`assumed_nm3_h` stands in where the meters have no past.

        `sized` says that each blow's oxygen is a forecast already, and not the heat plan's figure.
        """
        meters, habits = self.meters.last(MEMORY_MINUTES), self.model.habits
        minutes = max(REACH_MINUTES, int((until - meters.end) // 60) + 1)
        usual = self._outside_stops().usual_nm3(assumed_nm3_h / 60)
        basis, listed = self.model.alone, None
        if blows:
            habits = replace(habits, volume_ratio=1.0) if sized else habits
            since = meters.end - 60 * MEMORY_MINUTES
            recent = (blow for blow in blows if (blow.actual_start or blow.start) > since)
            tasks = [habits.as_listed(_as_reported(blow), self.rules) for blow in recent]
            progress, basis = progress_of(tasks, meters), self.model.with_plan
            listed = listed_draw(habits, progress, meters.minutes, minutes, usual)
        ahead = np.full(minutes, usual) if listed is None else listed
        if basis.correction:
            more = basis.correction(features(meters.total, listed, usual))
            ahead = ahead + np.append(more, np.full(minutes - len(more), more[-120:].mean()))
        for stop in self.stops:
            within = stop.covers(meters.end, minutes)
            if (drawn := ahead[within].sum()) > (most := stop.most_nm3_h / 60 * within.sum()):
                ahead = np.where(within, ahead * most / drawn, ahead)
        volumes = np.append(without_gaps(meters.total, usual), ahead)
        times = meters.start + 60 * np.arange(len(volumes) + 1.0)
        return ShopForecast(Draw(times, np.append(0.0, volumes.cumsum())), basis.errors)

    def _outside_stops(self) -> Meters:
        """What the shop drew in a planned stop says nothing of its usual pace."""
        meters = self.meters
        if not self.stops:
            return meters
        stopped = np.any([stop.covers(meters.start, meters.minutes) for stop in self.stops], axis=0)
        volumes = {name: np.where(stopped, np.nan, each) for name, each in meters.volumes.items()}
        return replace(meters, volumes=volumes)


def _as_reported(blow: ExpectedBlow) -> ExpectedBlow:
    unreported = blow.begun and blow.actual_start is None and blow.actual_end is None
    return blow._replace(actual_start=blow.start) if unreported else blow


def listed_draw(
    habits: Habits, progress: Progress, now: int, minutes: int, usual_nm3: float
) -> Array:
    """A shop does not stop where its list of heats does, so its usual flow takes over there."""
    volumes = habits.draw(progress, now, minutes)
    ends = [pending.due + pending.task.blow_minutes for pending in progress.pending]
    ends += [start + nm3 / flow for start, nm3, flow in progress.blowing]
    unlisted = max(0, round(max(ends, default=now)) - now)
    volumes[unlisted:] = np.maximum(volumes[unlisted:], usual_nm3)
    return volumes
