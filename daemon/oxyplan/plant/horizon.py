"""Shifts in plant time, cut into horizons and periods in absolute time."""

import math
from datetime import datetime, timedelta
from itertools import pairwise

from oxyplan.plant.site import PlantSettings
from oxyplan.records import Instant, Record


class Horizon(Record):
    start: Instant
    end: Instant
    period_seconds: int

    @property
    def periods(self) -> int:
        return math.ceil((self.end - self.start) / self.period_seconds)

    def covers(self, time: float) -> bool:
        return self.start <= time < self.end

    def period_at(self, time: float) -> int:
        return int((time - self.start) // self.period_seconds)

    def period_start(self, period: int) -> float:
        return self.start + period * self.period_seconds

    def period_starts(self) -> list[float]:
        return [self.period_start(period) for period in range(self.periods)]

    def rest_from(self, time: float) -> "Horizon":
        """What is left of the horizon, with the period that is running."""
        start = self.period_start(max(0, self.period_at(time)))
        return Horizon(start=start, end=self.end, period_seconds=self.period_seconds)


class Calendar:
    """Shifts keep their hour on the wall, so a daylight-saving night lasts 7 or 9 hours."""

    def __init__(self, plant: PlantSettings) -> None:
        self._plant = plant
        self.zone = plant.zone
        self._recent: list[Horizon] = []

    def horizon_at(self, time: float) -> Horizon:
        for horizon in self._recent:
            if horizon.covers(time):
                return horizon
        start, end = self.shift_at(time)
        if self._plant.horizon_periods:
            length = self._plant.horizon_periods * self._plant.period_seconds
            start += (time - start) // length * length
            end = min(end, start + length)
        horizon = Horizon(start=start, end=end, period_seconds=self._plant.period_seconds)
        self._recent = [horizon, *self._recent[:2]]
        return horizon

    def period_start(self, time: float) -> float:
        horizon = self.horizon_at(time)
        return horizon.period_start(horizon.period_at(time))

    def local(self, time: float) -> datetime:
        return datetime.fromtimestamp(time, self.zone)

    def label(self, time: float) -> str:
        return self.local(time).strftime("%H:%M:%S" if self._plant.period_seconds % 60 else "%H:%M")

    def label_seen_from(self, now: float, time: float) -> str:
        """With its date if a reader would take it for a nearer time."""
        return self.label(time) if abs(time - now) < 12 * 3600 else self.date_label(time)

    def date_label(self, time: float) -> str:
        """For a time that may be days away."""
        return self.local(time).strftime("%Y-%m-%d %H:%M")

    def shift_at(self, time: float) -> tuple[float, float]:
        # A start in the repeated hour takes its first pass; one in the skipped hour comes
        # an hour later on the wall.
        today = self.local(time).date()
        starts = sorted(
            datetime.combine(today + timedelta(days), start, self.zone).timestamp()
            for days in range(-2, 3)
            for start in self._plant.shift_starts
        )
        return next((start, end) for start, end in pairwise(starts) if start <= time < end)
