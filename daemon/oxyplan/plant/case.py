"""The case: the one frozen input of a plan. Volumes are Nm³, flows Nm³ per period."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Sized
from typing import Annotated, Self, TypeVar

from pydantic import Field, model_validator

from oxyplan.limits import MAX_PERIODS, MAX_SCENARIOS, MAX_UNITS
from oxyplan.plant.economics import Economics
from oxyplan.plant.equipment import Yield, whole_steps
from oxyplan.plant.floors import check_floors
from oxyplan.plant.liquid import TANK
from oxyplan.plant.pressure import PressureScale
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.tank import Energy, Liquid, Size
from oxyplan.plant.topology import Link, check_network
from oxyplan.records import IF_USED, Fraction, Name, Record

# Periods × (ASUs + furnaces). Building a model this large already takes some seconds.
MAX_SETPOINTS = 50_000

# Far above any plant, and far below what a solver takes for infinity.
Volume = Annotated[float, Field(ge=0, le=1e9)]
Rate = Annotated[float, Field(ge=0, le=100)]
Minutes = Annotated[float, Field(ge=0, le=1e9)]
Weight = Annotated[float, Field(ge=0, le=1e6)]
Price = Annotated[float, Field(ge=-1e6, le=1e6)]


class GivenOrder(Record):
    load: Volume
    # When the move begins, counted from the case's start. Below zero, it is under way.
    minute: Annotated[float, Field(ge=-1e9, le=1e9)] = 0


class OrderTerms(Record):
    """For an ASU that is run by hand."""

    step: Annotated[float, Field(ge=1e-6, le=1e9)]
    notice_minutes: Minutes = 15
    hold_minutes: Minutes = 120
    # No new order begins sooner after the case's start.
    wait_minutes: Minutes = 0
    given: Annotated[tuple[GivenOrder, ...], Field(max_length=MAX_PERIODS)] = ()


class Asu(Record):
    name: Name
    header: Name = HOLDER
    min: Volume
    max: Volume
    ramp: Volume
    load: Volume | None = None
    # Share of `max` on offer in each period; 0 is an outage.
    availability: tuple[Fraction, ...] | None = None
    # Loads that are not the plan's to choose (an override, a local loop). None is a free period.
    fixed: tuple[Volume | None, ...] | None = None
    by_hand: Annotated[OrderTerms | None, IF_USED] = None
    yields: Annotated[dict[Name, Yield], IF_USED] = {}  # noqa: RUF012 - pydantic copies defaults

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"{self.name}: min ({self.min:g}) is above max ({self.max:g})")
        if self.by_hand and self.load is None:
            raise ValueError(f"{self.name}: by_hand needs the present load")
        if self.by_hand and not whole_steps(self.min, self.max, self.by_hand.step):
            raise ValueError(f"{self.name}: no multiple of by_hand.step lies between min and max")
        return self


class Gasholder(Record):
    min: Volume
    max: Volume
    target: Volume
    level: Volume
    # Where people read the level as a pressure.
    pressure: Annotated[PressureScale | None, IF_USED] = None

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.min >= self.max:
            raise ValueError(f"min ({self.min:g}) must be below max ({self.max:g})")
        if not self.min <= self.target <= self.max:
            raise ValueError(f"target ({self.target:g}) must lie between min and max")
        return self

    @property
    def half_range(self) -> float:
        return (self.max - self.min) / 2


class CaseHeader(Record):
    """A header other than the holder."""

    name: Name
    # Left out, it stores nothing.
    gasholder: Gasholder | None = None
    # As the case's keys of these names, which are the holder's.
    other: tuple[Volume, ...] | None = None
    other_deviation: Fraction | None = None
    protection: tuple[Volume, ...] | None = None
    # Of the steel shop's demand. The holder gives the rest.
    shop_share: Fraction = 0


class Letdown(Record):
    name: Name
    source: Name
    destination: Name
    max: Size


class Compressor(Letdown):
    kwh_per_nm3: Energy
    # Below this flow it recycles.
    min: Volume = 0
    # Share of `max` on offer in each period; at 0 it is stopped, and draws no power.
    availability: tuple[Fraction, ...] | None = None

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"{self.name}: min ({self.min:g}) is above max ({self.max:g})")
        return self


class Furnace(Record):
    name: Name
    header: Name = HOLDER
    min_rate: Rate
    max_rate: Rate
    rate_step: Rate = 0.02
    demand: tuple[Volume, ...]
    rate: Rate | None = None
    # The rate to plan for, where that has been settled beforehand.
    planned_rate: Rate | None = None
    deviation: Fraction | None = None
    fixed: tuple[Rate | None, ...] | None = None
    # In a planned stop, the most that its demand at rate 1 can be. None is a period with no stop.
    ceiling: tuple[Volume | None, ...] | None = None

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.min_rate > self.max_rate:
            raise ValueError(
                f"{self.name}: min_rate ({self.min_rate:g}) is above max_rate ({self.max_rate:g})"
            )
        if (
            self.planned_rate is not None
            and not self.min_rate <= self.planned_rate <= self.max_rate
        ):
            raise ValueError(f"{self.name}: planned_rate must lie between min_rate and max_rate")
        return self


class Scenario(Record):
    name: Name
    demand: tuple[Volume, ...]
    deviation: Fraction | None = None
    makespan: Minutes | None = None
    waiting: Minutes | None = None
    # Summed over the casts.
    lateness: Minutes = 0
    # It is costed, but chosen only as the `required_scenario`, or for want of any other.
    on_request: bool = False


_User = TypeVar("_User", Furnace, Scenario)


class Weights(Record):
    production: Weight = 1
    deviation: Weight = 2
    imbalance: Weight = 20
    # For each minute of makespan and waiting beyond the quickest scenario's, and of lateness.
    delay: Weight = 100


class Case(Record):
    name: Name = "case"
    period_minutes: Annotated[float, Field(ge=1e-3, le=1e5)] = 15
    asus: Annotated[tuple[Asu, ...], Field(max_length=MAX_UNITS)]
    gasholder: Gasholder
    furnaces: Annotated[tuple[Furnace, ...], Field(max_length=MAX_UNITS)]
    other: Annotated[tuple[Volume, ...], Field(max_length=MAX_PERIODS)]
    other_deviation: Fraction | None = None
    scenarios: Annotated[tuple[Scenario, ...], Field(max_length=MAX_SCENARIOS)]
    # The scenario that the plan must use. The others are still costed.
    required_scenario: Name | None = None
    deviation: Fraction = 0.05
    risk: Annotated[float, Field(ge=0, le=0.5)] = 0.1
    budget_cap: Fraction = 0.4
    weights: Weights = Weights()
    # Cost of making one Nm³ in each period, in the units of weights.production.
    tariff: tuple[Price, ...] | None = None
    # Protection sized from the record of errors. It replaces the √t budget.
    protection: tuple[Volume, ...] | None = None
    # Plant time at which each period starts, for explanations ("14:15").
    period_labels: tuple[Name, ...] | None = None
    # As a furnace's `ceiling`, for every scenario's demand.
    shop_ceiling: tuple[Volume | None, ...] | None = None
    # With economics, cost replaces the weights and the tariff.
    economics: Economics | None = None
    liquid: Liquid | None = None
    headers: Annotated[tuple[CaseHeader, ...], Field(max_length=MAX_UNITS)] = ()
    compressors: Annotated[tuple[Compressor, ...], Field(max_length=MAX_UNITS)] = ()
    letdowns: Annotated[tuple[Letdown, ...], Field(max_length=MAX_UNITS)] = ()
    # The least of each gas that the ASUs are to yield in a period.
    floors: Annotated[dict[Name, Volume], IF_USED] = {}  # noqa: RUF012 - pydantic copies defaults

    @property
    def periods(self) -> int:
        return len(self.other)

    def scenario_named(self, name: str) -> Scenario:
        for scenario in self.scenarios:
            if scenario.name == name:
                return scenario
        known = ", ".join(scenario.name for scenario in self.scenarios)
        raise ValueError(f"no scenario is named {name}; the case has {known}")

    def deviation_or(self, own: float | None) -> float:
        """A user's own deviation, or for want of one the case's."""
        return self.deviation if own is None else own

    def delay_minutes(self, scenario: Scenario) -> float:
        """Lateness; and makespan and waiting beyond the quickest scenario's that states any."""

        def minutes(each: Scenario) -> float:
            return (each.makespan or 0) + (each.waiting or 0)

        stated = [each for each in self.scenarios if (each.makespan, each.waiting) != (None, None)]
        slower = minutes(scenario) - min(map(minutes, stated)) if scenario in stated else 0.0
        return scenario.lateness + slower

    def with_loads_by_hand(self, loads: Mapping[str, Sequence[float]]) -> Self:
        """The case with its ASUs that are run by hand fixed to these loads, such as a plan's."""
        asus = (
            asu.model_copy(update={"by_hand": None, "fixed": tuple(loads[asu.name])})
            if asu.by_hand
            else asu
            for asu in self.asus
        )
        return self.model_copy(update={"asus": tuple(asus)})

    def with_stops(self) -> Self:
        """The case with its demands cut to their ceilings."""

        def cut(user: _User, ceiling: tuple[float | None, ...] | None) -> _User:
            if ceiling is None:
                return user
            pairs = zip(user.demand, ceiling, strict=True)
            demand = tuple(each if most is None else min(each, most) for each, most in pairs)
            return user.model_copy(update={"demand": demand})

        return self.model_copy(
            update={
                "furnaces": tuple(cut(furnace, furnace.ceiling) for furnace in self.furnaces),
                "scenarios": tuple(cut(each, self.shop_ceiling) for each in self.scenarios),
            }
        )

    @model_validator(mode="after")
    def _check_economics(self) -> Self:
        if self.economics:
            self.economics.check_asus([asu.name for asu in self.asus])
            for asu in self.asus:
                contract = self.economics.bought.get(asu.name)
                if contract and contract.take_or_pay > asu.max * (1 + 1e-9):
                    raise ValueError(f"economics.bought.{asu.name}: take_or_pay is above its max")
            self.economics.check_covers(
                (furnace.name for furnace in self.furnaces),
                has_liquefier=bool(self.liquid and self.liquid.liquefier),
            )
            if self.tariff is not None:
                raise ValueError("tariff: leave it out, since economics has the price of power")
        return self

    @model_validator(mode="after")
    def _check_members(self) -> Self:
        for key in ("asus", "scenarios", "other"):
            if not getattr(self, key):
                raise ValueError(f"{key}: must not be empty")
        for key in ("asus", "furnaces", "scenarios", "headers", "compressors", "letdowns"):
            for name, count in Counter(member.name for member in getattr(self, key)).items():
                if count > 1:
                    raise ValueError(f"{key}: the name {name} is used {count} times")
        check_floors(self.floors, [(asu.yields, asu.max) for asu in self.asus], "Nm³ a period")
        if self.required_scenario is not None:
            try:
                self.scenario_named(self.required_scenario)
            except ValueError as error:
                raise ValueError(f"required_scenario: {error}") from None
        return self

    @model_validator(mode="after")
    def _check_headers(self) -> Self:
        names = [header.name for header in self.headers]
        if taken := {HOLDER, TANK}.intersection(names):
            raise ValueError(f"headers: the name {taken.pop()} is reserved")
        users = {"other": HOLDER} | {furnace.name: furnace.header for furnace in self.furnaces}
        users |= {f"headers ({h.name})": h.name for h in self.headers if h.other or h.shop_share}
        links = [
            Link(each.name, each.source, each.destination, isinstance(each, Compressor))
            for each in (*self.compressors, *self.letdowns)
        ]
        check_network([HOLDER, *names], {asu.name: asu.header for asu in self.asus}, users, links)
        if twice := {c.name for c in self.compressors} & {valve.name for valve in self.letdowns}:
            raise ValueError(f"letdowns: the name {twice.pop()} is a compressor's too")
        if sum(header.shop_share for header in self.headers) > 1 + 1e-9:
            raise ValueError("headers: their shop_share adds up to more than 1")
        return self

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        units = len(self.asus) + len(self.furnaces)
        if units * self.periods > MAX_SETPOINTS:
            raise ValueError(
                f"{units} ASUs and furnaces over {self.periods} periods are more than "
                f"{MAX_SETPOINTS:,} setpoints; use longer periods"
            )
        for place, series in self._series():
            if series is not None and len(series) != self.periods:
                raise ValueError(
                    f"{place}: has {len(series)} values, but `other` has {self.periods}; "
                    "each list needs one value per period"
                )
        return self

    def _series(self) -> Iterator[tuple[str, Sized | None]]:
        for key, fields in (
            ("asus", ("availability", "fixed")),
            ("furnaces", ("demand", "fixed", "ceiling")),
            ("scenarios", ("demand",)),
            ("headers", ("other", "protection")),
            ("compressors", ("availability",)),
        ):
            for number, member in enumerate(getattr(self, key), start=1):
                for field in fields:
                    yield f"{key}[{number}].{field} ({member.name})", getattr(member, field)
        for key in ("tariff", "protection", "period_labels", "shop_ceiling"):
            yield key, getattr(self, key)
        if self.economics:
            yield "economics.power_price", self.economics.power_price
        if self.liquid and self.liquid.liquefier:
            yield "liquid.liquefier.fixed", self.liquid.liquefier.fixed
