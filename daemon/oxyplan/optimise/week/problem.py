"""What the week's outlook is made from, and what it says. Each series has a value for each hour."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from oxyplan.messages import Text
from oxyplan.optimise.floor_effect import FloorEffect
from oxyplan.plant.economics import EconomicsSettings
from oxyplan.plant.site import Site
from oxyplan.records import IF_USED, Instant, Record

HOURS = 168

Series = tuple[float, ...]


def spans(applies: ArrayLike) -> list[range]:
    """Each run of hours in which something applies."""
    edges = np.flatnonzero(np.diff(applies, prepend=False, append=False)).reshape(-1, 2)
    return [range(first, after) for first, after in edges.tolist()]


@dataclass(frozen=True)
class AsuState:
    # The share of its highest load that outages and planned stops leave.
    availability: Series
    running: bool = True
    # For how long it had been running, or stopped, at the week's start.
    hours_in_state: float = math.inf

    @property
    def outages(self) -> list[range]:
        return spans(np.equal(self.availability, 0))


class DeclaredStop(NamedTuple):
    """A planned stop, a configured outage, or a trip with an expected return."""

    unit: str
    start: float
    end: float


@dataclass(frozen=True)
class WeekProblem:
    site: Site
    economics: EconomicsSettings
    # The start of the running hour, and the time at which the question is asked.
    start: float
    now: float
    power_price: Series
    # At rate 1, by furnace.
    furnaces_nm3_h: Mapping[str, Series]
    shop_nm3_h: Series
    # The other users' demand, by header.
    users_nm3_h: Mapping[str, Series]
    asus: Mapping[str, AsuState]
    # By header. One that is left out is at its target.
    levels_nm3: Mapping[str, float]
    tank_nm3: float | None = None
    # By compressor, as an ASU's `availability`.
    compressors: Mapping[str, Series] = field(default_factory=dict)
    # The series above already hold their effect. These are for the advice to name.
    stops: tuple[DeclaredStop, ...] = ()
    # Suppliers and compressors that are out, with no return in sight.
    missing: tuple[str, ...] = ()

    @property
    def hours(self) -> int:
        return len(self.power_price)

    def time(self, hour: float) -> float:
        return self.start + 3600 * hour


class AsuStop(Record):
    asu: str
    # None for one that is stopped already.
    stop: Instant | None
    # When to begin its start, and when it then gives oxygen. None if that is after the week.
    restart: Instant | None
    back: Instant | None


class WeekHeader(Record):
    vented_nm3_h: Series
    shortage_nm3_h: Series


class WeekOutlook(Record):
    currency: str
    worked_out_at: Instant
    # True once what it was made from has changed. Its advice then begins by saying what.
    stale: bool = False
    # The start of each hour.
    hours: tuple[Instant, ...]
    demand_nm3_h: Series
    power_price: Series
    loads_nm3_h: dict[str, Series]
    liquefied_nm3_h: Series
    vaporised_nm3_h: Series
    # At all headers together. `headers` has the part of each but the holder.
    vented_nm3_h: Series
    shortage_nm3_h: Series
    headers: Annotated[dict[str, WeekHeader], IF_USED] = {}  # noqa: RUF012 - it is copied
    tank_nm3: Series | None
    # As a plan's.
    below_floor_nm3_h: Annotated[dict[str, Series], IF_USED] = {}  # noqa: RUF012
    floor_effect: Annotated[FloorEffect | None, IF_USED] = None
    # Those that it advises, and not those that are declared already.
    asu_stops: tuple[AsuStop, ...]
    cost: float
    cost_without_stopping: float
    # False if time ran out first, so that a cheaper week may exist.
    proved: bool
    advice: tuple[Text, ...] = ()
