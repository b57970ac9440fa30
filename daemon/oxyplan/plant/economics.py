"""What things cost: as a plant configures it, and as a case carries it. Prices are per unit."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import time
from itertools import pairwise
from statistics import fmean
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from oxyplan.limits import MAX_PERIODS
from oxyplan.plant.charges import Cause, Charge
from oxyplan.plant.power_bands import PowerBands, PowerPrice, yearly_mean_at
from oxyplan.records import IF_USED, Name, NonNegative, Record

Currency = Annotated[str, Field(pattern=r"^[^\x00-\x1f]{1,8}$")]
Money = Annotated[float, Field(ge=0, le=1e9)]
UnitPrice = Annotated[float, Field(ge=0, le=1e6)]
Hours = Annotated[float, Field(ge=0, le=1000)]
_Amount = Annotated[float, Field(ge=0, le=1e9)]


def _check_curve(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    """One point, as for an ASU of fixed load, stands for power in proportion to the load."""
    if len(points) == 1:
        points = (points[0][0] / 2, points[0][1] / 2), *points
    for (load, power), (next_load, next_power) in pairwise(points):
        if next_load <= load or next_power < power:
            raise ValueError("each point needs a higher load than the last, and no less power")
    return points


# Pairs of a load and the power that it takes. Past its ends, the curve runs straight on.
PowerCurve = Annotated[
    tuple[tuple[_Amount, _Amount], ...],
    Field(min_length=1, max_length=10),
    AfterValidator(_check_curve),
]


class FurnaceWorth(Record):
    """What a Nm³ is worth to a furnace: one that is cut from its demand, and one beyond it."""

    worth: UnitPrice
    extra_worth: UnitPrice = 0

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.extra_worth > self.worth:
            raise ValueError("extra_worth must not be above worth")
        return self


class Contract(Record):
    """For oxygen that is bought. `take_or_pay` is paid for in each period, taken or not."""

    price: UnitPrice
    take_or_pay: _Amount = 0


class _Prices(Record):
    currency: Currency
    # For each Nm³ that is vaporised, and what one that is liquefied is worth.
    liquid_price: UnitPrice
    liquid_credit: UnitPrice | None = None
    cast_delay_per_minute: UnitPrice
    furnaces: dict[Name, FurnaceWorth] = {}  # noqa: RUF012 - pydantic copies defaults

    @model_validator(mode="after")
    def _check_liquid(self) -> Self:
        if (self.liquid_credit or 0) > self.liquid_price:
            raise ValueError("liquid_credit must not be above liquid_price")
        return self

    def check_covers(self, furnaces: Iterable[str], *, has_liquefier: bool) -> None:
        require_each("economics.furnaces", self.furnaces, furnaces)
        if has_liquefier and self.liquid_credit is None:
            raise ValueError("economics.liquid_credit is needed, since there is a liquefier")


def require_each(place: str, table: Mapping[str, object], names: Iterable[str]) -> None:
    wanted = list(names)
    if missing := [name for name in wanted if name not in table]:
        raise ValueError(f"{place}: {missing[0]} is missing")
    if unknown := [name for name in table if name not in wanted]:
        raise ValueError(f"{place}: there is no {unknown[0]}")


class Economics(_Prices):
    """A case's prices. A power curve pairs Nm³ with kWh, both per period."""

    power_price: Annotated[tuple[PowerPrice, ...], Field(max_length=MAX_PERIODS)]
    # In the hours after the last period, which says what gas left in the holder is worth.
    later_power_price: PowerPrice | None = None
    # Each ASU is in one of these two.
    asu_power: dict[Name, PowerCurve] = {}  # noqa: RUF012 - pydantic copies defaults
    bought: Annotated[dict[Name, Contract], IF_USED] = {}  # noqa: RUF012

    def check_asus(self, names: Sequence[str]) -> None:
        if both := self.asu_power.keys() & self.bought:
            raise ValueError(f"economics.bought: {min(both)} is in asu_power too")
        require_each("economics.bought", self.bought, (n for n in names if n in self.bought))
        own = (name for name in names if name not in self.bought)
        require_each("economics.asu_power", self.asu_power, own)

    def gas_price(self, power_price: float) -> float:
        """Of one more Nm³: from the plant's own ASUs or, if it has none, from its suppliers."""
        if self.asu_power:
            return power_price * self.kwh_per_nm3
        return fmean(contract.price for contract in self.bought.values())

    @property
    def kwh_per_nm3(self) -> float:
        """For one more Nm³, from an ASU that is neither the best nor the worst."""
        slopes = [Charge(Cause.POWER, curve).mean_slope for curve in self.asu_power.values()]
        return fmean(slopes or [0.0])


class AsuEconomics(Record):
    # Pairs of Nm³/h and kW.
    power: PowerCurve | None = None
    # In place of `power`, for an ASU whose oxygen is bought.
    price_per_nm3: Annotated[UnitPrice | None, IF_USED] = None
    take_or_pay_nm3_h: Annotated[_Amount | None, IF_USED] = None
    # The rest is for the week's outlook, which never advises to stop an ASU with no start cost.
    start_cost: Money | None = None
    start_hours: Hours = 2
    min_up_hours: Hours = 24
    min_down_hours: Hours = 4
    # After a stop longer than this, the ASU has warmed up and its start takes longer.
    stays_cold_hours: Hours = 12
    warm_start_hours: Hours = 48
    warm_start_cost: Money | None = None

    @model_validator(mode="after")
    def _check_supply(self) -> Self:
        if (self.power is None) == (self.price_per_nm3 is None):
            raise ValueError("give either power or, for oxygen that is bought, price_per_nm3")
        if self.power and self.take_or_pay_nm3_h is not None:
            raise ValueError("take_or_pay_nm3_h goes with price_per_nm3, not with power")
        if not self.power and self.start_cost is not None:
            raise ValueError("start_cost: leave it out, since a supplier starts its own ASU")
        return self

    @model_validator(mode="after")
    def _check_starts(self) -> Self:
        if self.warm_start_hours < self.start_hours:
            raise ValueError("warm_start_hours must not be below start_hours")
        if self.warm_start_cost is not None and self.start_cost is None:
            raise ValueError("warm_start_cost needs start_cost")
        if self.warm_start_cost is not None and self.warm_start_cost < (self.start_cost or 0):
            raise ValueError("warm_start_cost must not be below start_cost")
        return self


class EconomicsSettings(_Prices):
    # Where a price file is watched, these stand in for the times that it does not cover.
    power_prices: Annotated[PowerBands, Field(min_length=1)]
    # Paid on top of every price, be it from the file or from `power_prices`.
    grid_fees: PowerBands = ()
    asus: dict[Name, AsuEconomics]

    def band_price(self, time_of_day: time) -> float:
        """The configured price with its grid fee, as a mean over the year's days."""
        return sum(yearly_mean_at(b, time_of_day) for b in (self.power_prices, self.grid_fees))

    def for_case(
        self, period_hours: float, power_price: Sequence[float], later_power_price: float
    ) -> Economics:
        curves = {
            name: tuple((flow * period_hours, kw * period_hours) for flow, kw in asu.power)
            for name, asu in self.asus.items()
            if asu.power
        }
        bought = {
            name: Contract(price=price, take_or_pay=(asu.take_or_pay_nm3_h or 0) * period_hours)
            for name, asu in self.asus.items()
            if (price := asu.price_per_nm3) is not None
        }
        return Economics(
            **{name: getattr(self, name) for name in _Prices.model_fields},
            power_price=tuple(power_price),
            later_power_price=later_power_price,
            asu_power=curves,
            bought=bought,
        )


class Cost(Record):
    """What a stretch of running costs. `total` is the sum of the parts after it."""

    currency: Currency
    total: float
    power: float
    # What suppliers are paid for oxygen. None for a plant that has none.
    bought: Annotated[float | None, IF_USED] = None
    # Liquid used, less the worth of liquid made.
    liquid: float
    # The worth of what the furnaces went without, less that of any extra.
    furnaces: float
    delay: float
    # The worth of gas taken out of the holder, and not put back.
    holder: float
    power_kwh: NonNegative
