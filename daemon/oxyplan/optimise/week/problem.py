"""What the week's outlook is made from, and what it says. Each series has a value for each hour."""

from collections.abc import Mapping
from dataclasses import dataclass

from oxyplan.messages import Text
from oxyplan.plant.economics import EconomicsSettings
from oxyplan.plant.site import Site
from oxyplan.records import Instant, Record

HOURS = 168


@dataclass(frozen=True)
class AsuState:
    # The share of its highest load that outages and planned stops leave.
    availability: tuple[float, ...]
    running: bool = True
    # For how long it has been running, or stopped.
    hours_in_state: float = float("inf")


@dataclass(frozen=True)
class WeekProblem:
    site: Site
    economics: EconomicsSettings
    start: float
    power_price: tuple[float, ...]
    # At rate 1, by furnace.
    furnaces_nm3_h: Mapping[str, tuple[float, ...]]
    fixed_nm3_h: tuple[float, ...]
    asus: Mapping[str, AsuState]
    level_nm3: float
    tank_nm3: float | None = None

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


class WeekOutlook(Record):
    currency: str
    # The start of each hour.
    hours: tuple[Instant, ...]
    demand_nm3_h: tuple[float, ...]
    power_price: tuple[float, ...]
    loads_nm3_h: dict[str, tuple[float, ...]]
    liquefied_nm3_h: tuple[float, ...]
    vented_nm3_h: tuple[float, ...]
    vaporised_nm3_h: tuple[float, ...]
    shortage_nm3_h: tuple[float, ...]
    tank_nm3: tuple[float, ...] | None
    asu_stops: tuple[AsuStop, ...]
    cost: float
    cost_without_stopping: float
    # False if time ran out first, so that a cheaper week may exist.
    proved: bool
    advice: tuple[Text, ...] = ()
