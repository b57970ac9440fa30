"""The one description of a plant: headers, and the units that give to them and take from them.

It is plain data. Stepping, costing and the program builder read it, and never ask what kind a unit
is. Volumes are Nm³, flows are Nm³ per period, and each array has a value for each period.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from oxyplan.plant.charges import Array, Cause, Charge


@dataclass(frozen=True)
class Header:
    """One gas at one pressure. It vents above its maximum, and goes short below its minimum.

    With no limits given, it stores nothing.
    """

    name: str
    min: float = 0.0
    max: float = 0.0
    target: float = 0.0
    # At the start of the first period.
    level: float = 0.0
    # A tank of liquid has no target. It gives only what it holds, and should keep its reserve.
    is_liquid: bool = False
    reserve: float = 0.0
    boil_off: float = 0.0

    @property
    def stores(self) -> bool:
        return self.max > self.min

    @property
    def half_range(self) -> float:
        return (self.max - self.min) / 2

    @property
    def tolerance_nm3(self) -> float:
        """Less than this is a solver's rounding."""
        return 1e-6 + 1e-8 * self.max

    def margins(self, level: Array, protection: Array) -> Array:
        """Room left above the minimum and below the maximum, at the worst demand."""
        return np.array([level - protection - self.min, self.max - level - protection])


class Steering(Enum):
    SETPOINT = auto()
    # It stays at its `setpoint`.
    NONE = auto()
    # By itself: it takes what its source cannot hold, or gives what its destination lacks.
    TAKES_SURPLUS = auto()
    COVERS_DEFICIT = auto()


class Order(NamedTuple):
    """From this period on, the setpoint moves to `load` at full ramp."""

    period: int
    load: float


class OrderRules(NamedTuple):
    """For a unit whose setpoint a person moves, when asked."""

    step: float
    hold_periods: int
    # The earliest in which a new order can begin.
    first_period: int
    # The orders that it has already been given, the earliest first.
    given: tuple[Order, ...] = ()

    def from_period(self, first: int) -> "OrderRules":
        given = tuple(Order(period - first, load) for period, load in self.given)
        return self._replace(first_period=self.first_period - first, given=given)


@dataclass(frozen=True, eq=False)
class Unit:
    """It is known by its kind and name, so a changed copy is still the same key in a mapping."""

    kind: str
    name: str
    steering: Steering
    # What each header gets for one Nm³ of the unit's flow. Below zero, the unit takes from it.
    feeds: Mapping[str, float]
    # The setpoint's range, its largest move in a period, and where it stands, if that is known.
    low: float = 0.0
    high: float = math.inf
    ramp: float = math.inf
    setpoint: float | None = None
    # With a demand, the setpoint is a rate on it, and the charges are for each Nm³ of it.
    # Without, the setpoint is the flow.
    demand: Array | None = None
    # The largest error in a period's demand, as a share of it.
    deviation: float = 0.0
    # Its highest setpoint while it is out or derated, and infinity at other times.
    available: Array | None = None
    available_before: float = math.inf
    # Setpoints that are not the optimiser's to choose, and NaN for those that are.
    fixed: Array | None = None
    by_hand: OrderRules | None = None
    charges: tuple[Charge, ...] = ()
    # Of other gases, for each Nm³ of its flow.
    yields: Mapping[str, float] = field(default_factory=dict)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Unit) and (self.kind, self.name) == (other.kind, other.name)

    def __hash__(self) -> int:
        return hash((self.kind, self.name))

    @property
    def is_rate(self) -> bool:
        return self.demand is not None

    @property
    def is_automatic(self) -> bool:
        return self.steering in (Steering.TAKES_SURPLUS, Steering.COVERS_DEFICIT)

    @property
    def scale(self) -> Array | float:
        """The flow that one unit of setpoint stands for."""
        return 1.0 if self.demand is None else self.demand

    @cached_property
    def source(self) -> str | None:
        return next((header for header, share in self.feeds.items() if share < 0), None)

    @cached_property
    def destination(self) -> str | None:
        return next((header for header, share in self.feeds.items() if share > 0), None)

    def charge(self, cause: Cause) -> Charge | None:
        return next((charge for charge in self.charges if charge.cause == cause), None)

    def highest(self, periods: int) -> Array:
        highest = np.full(periods, self.high, float)
        return highest if self.available is None else np.minimum(highest, self.available)

    def capacity(self, period: int) -> float:
        return self.high if self.available is None else min(self.high, self.available[period])

    def held(self, periods: int) -> Array:
        """Its setpoints, if it is left where it stands."""
        return np.minimum(self.setpoint or 0.0, self.highest(periods))

    def within(self, low: float, high: float) -> Self:
        """With its range narrowed to this one, as far as the two overlap."""
        return replace(
            self, low=min(max(low, self.low), self.high), high=max(min(high, self.high), self.low)
        )


Setpoints = Mapping[Unit, Array]


@dataclass(frozen=True, eq=False)
class Plant:
    periods: int
    headers: tuple[Header, ...]
    units: tuple[Unit, ...]
    # A cause that is left out costs nothing.
    prices: Mapping[Cause, Array] = field(default_factory=dict)
    # None where the prices are weights.
    currency: str | None = None
    # The least of each other gas that the units are to yield in a period.
    floors: Mapping[str, float] = field(default_factory=dict)

    def header(self, name: str) -> Header:
        return self._headers[name]

    def of_kind(self, *kinds: str) -> list[Unit]:
        return [unit for unit in self.units if unit.kind in kinds]

    def price(self, cause: Cause) -> Array:
        return self.prices[cause] if cause in self.prices else np.zeros(self.periods)

    @cached_property
    def _headers(self) -> dict[str, Header]:
        return {header.name: header for header in self.headers}

    @cached_property
    def holders(self) -> list[Header]:
        """The headers that store gas."""
        return [header for header in self.headers if header.stores and not header.is_liquid]

    @cached_property
    def tanks(self) -> list[Header]:
        return [header for header in self.headers if header.is_liquid]

    @cached_property
    def steered(self) -> list[Unit]:
        return [unit for unit in self.units if unit.steering is Steering.SETPOINT]

    @cached_property
    def by_hand(self) -> list[Unit]:
        return [unit for unit in self.steered if unit.by_hand]

    @cached_property
    def automatic(self) -> list[Unit]:
        return [unit for unit in self.units if unit.is_automatic]

    @cached_property
    def banks(self) -> list[list[Unit]]:
        """The automatic units, in sets that share one flow by capacity.

        Those are the compressors on one header, and the valves between the same two.
        """
        banks: dict[object, list[Unit]] = {}
        for unit in self.automatic:
            to = unit.destination if unit.steering is Steering.COVERS_DEFICIT else None
            banks.setdefault((unit.steering, unit.source, to), []).append(unit)
        return list(banks.values())

    def buffer_shares(self, header: str, passed: tuple[str, ...] = ()) -> dict[str, float]:
        """The holders that take up a change in this header's balance, and the share of each.

        One that stores nothing passes it on through its compressors, or else its valves.
        """
        if self.header(header).stores:
            return {header: 1.0}
        onward = [
            (unit.high, unit.destination)
            for unit in self.automatic
            if unit.steering is Steering.TAKES_SURPLUS and unit.source == header
        ] or [(unit.high, unit.source) for unit in self.automatic if unit.destination == header]
        shares: dict[str, float] = {}
        for capacity, other in onward:
            if other and other not in passed:
                for name, share in self.buffer_shares(other, (*passed, header)).items():
                    shares[name] = shares.get(name, 0.0) + capacity * share
        return {name: share / sum(shares.values()) for name, share in shares.items()}

    def effect(self, unit: Unit, holder: str) -> float:
        """What a holder gains by one more Nm³ of a unit's flow, while no link is at its limit."""
        return sum(
            share * self.buffer_shares(header).get(holder, 0.0)
            for header, share in unit.feeds.items()
        )

    @property
    def levels(self) -> dict[str, float]:
        return {header.name: header.level for header in self.headers}

    def with_units(self, changed: Iterable[Unit]) -> Self:
        new = {unit: unit for unit in changed}
        return replace(self, units=tuple(new.get(unit, unit) for unit in self.units))

    def with_levels(self, levels: Mapping[str, float]) -> Self:
        headers = (replace(each, level=levels.get(each.name, each.level)) for each in self.headers)
        return replace(self, headers=tuple(headers))

    def with_prices(self, prices: Mapping[Cause, ArrayLike]) -> Self:
        series = {cause: np.full(self.periods, price, float) for cause, price in prices.items()}
        return replace(self, prices={**self.prices, **series})

    def over(self, periods: int, first: int = 0) -> Self:
        """From the period `first` on. Past its end, all goes on as it ends."""
        places = np.minimum(np.arange(first, first + periods), self.periods - 1)

        def cut(unit: Unit) -> Unit:
            demand, available, fixed = (
                None if series is None else series[places]
                for series in (unit.demand, unit.available, unit.fixed)
            )
            before = unit.available_before
            if first and unit.available is not None:
                before = float(unit.available[first - 1])
            return replace(
                unit,
                demand=demand,
                available=available,
                available_before=before,
                fixed=fixed,
                by_hand=unit.by_hand and unit.by_hand.from_period(first),
            )

        prices = {cause: price[places] for cause, price in self.prices.items()}
        return replace(self, periods=periods, units=tuple(map(cut, self.units)), prices=prices)
