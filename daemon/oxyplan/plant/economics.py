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
from oxyplan.records import Name, NonNegative, Record

Currency = Annotated[str, Field(pattern=r"^[^\x00-\x1f]{1,8}$")]
Money = Annotated[float, Field(ge=0, le=1e9)]
UnitPrice = Annotated[float, Field(ge=0, le=1e6)]
Hours = Annotated[float, Field(ge=0, le=1000)]
_Amount = Annotated[float, Field(ge=0, le=1e9)]


def _check_curve(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    for (load, power), (next_load, next_power) in pairwise(points):
        if next_load <= load or next_power < power:
            raise ValueError("each point needs a higher load than the last, and no less power")
    return points


# Pairs of a load and the power that it takes. Past its ends, the curve runs straight on.
PowerCurve = Annotated[
    tuple[tuple[_Amount, _Amount], ...],
    Field(min_length=2, max_length=10),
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
    asu_power: dict[Name, PowerCurve]

    @property
    def kwh_per_nm3(self) -> float:
        """For one more Nm³, from an ASU that is neither the best nor the worst."""
        return fmean(Charge(Cause.POWER, curve).mean_slope for curve in self.asu_power.values())


class AsuEconomics(Record):
    # Pairs of Nm³/h and kW.
    power: PowerCurve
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
        }
        return Economics(
            **{name: getattr(self, name) for name in _Prices.model_fields},
            power_price=tuple(power_price),
            later_power_price=later_power_price,
            asu_power=curves,
        )


class Cost(Record):
    """What a stretch of running costs. `total` is the sum of the five parts after it."""

    currency: Currency
    total: float
    power: float
    # Liquid used, less the worth of liquid made.
    liquid: float
    # The worth of what the furnaces went without, less that of any extra.
    furnaces: float
    delay: float
    # The worth of gas taken out of the holder, and not put back.
    holder: float
    power_kwh: NonNegative
