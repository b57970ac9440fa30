"""The converters' meters, minute by minute, and the blows that they show."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from oxyplan.forecast.flow import Array
from oxyplan.shop.heats import DAY_MINUTES

# A meter at rest shows noise and purge gas. A blow is above this share of a blow's usual flow.
_BLOWING_SHARE = 0.2
# Over four hours, a shop at its usual pace is seldom off by more than a quarter.
_PACE_MINUTES, _PACE_SLACK = 240, 0.25


class Run(NamedTuple):
    """Unbroken flow, in minutes from the meters' start. `end` is the first minute without."""

    start: int
    end: int


@dataclass(frozen=True)
class Meters:
    """Nm³ drawn in each whole minute from `start`, which is in seconds since 1970. NaN is a gap."""

    start: float
    minutes: int
    volumes: dict[str, Array]

    @property
    def end(self) -> float:
        return self.start + 60 * self.minutes

    @cached_property
    def total(self) -> Array:
        return sum(self.volumes.values(), np.full(self.minutes, 0.0 if self.volumes else np.nan))

    def usual_nm3(self, assumed_nm3: float, before: int | None = None) -> float:
        """A minute's draw: the last day's mean, unless the last hours show a change of pace."""
        end = self.minutes if before is None else before
        above = without_gaps(self.total[max(0, end - DAY_MINUTES) : end] - assumed_nm3, 0.0)
        day, hours = (
            assumed_nm3 + float(above[-span:].sum()) / span for span in (DAY_MINUTES, _PACE_MINUTES)
        )
        return min(max(day, hours - _PACE_SLACK * day), hours + _PACE_SLACK * day)

    def last(self, minutes: int, before: int | None = None) -> "Meters":
        """The minutes up to minute `before`, by default the end."""
        end = self.minutes if before is None else before
        first = max(0, end - minutes)
        volumes = {name: each[first:end] for name, each in self.volumes.items()}
        return Meters(self.start + 60 * first, end - first, volumes)


def without_gaps(volumes: Array, filler: float) -> Array:
    return np.where(np.isnan(volumes), filler, volumes)


def runs_of(volumes: Array, usual_nm3_per_minute: float) -> list[Run]:
    blowing = np.zeros(len(volumes) + 2, bool)
    blowing[1:-1] = volumes > _BLOWING_SHARE * usual_nm3_per_minute
    edges = (blowing[1:] != blowing[:-1]).nonzero()[0].tolist()
    return list(map(Run, edges[::2], edges[1::2]))
