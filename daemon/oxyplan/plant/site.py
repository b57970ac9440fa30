"""The site: all that the core needs to know of one plant."""

from collections import Counter
from collections.abc import Iterable
from datetime import time
from functools import cached_property
from typing import Annotated, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BeforeValidator, Field, field_validator, model_validator

from oxyplan.limits import MAX_PERIODS, MAX_UNITS
from oxyplan.plant.control_room import ControlRoomSettings
from oxyplan.plant.economics import EconomicsSettings, require_each
from oxyplan.plant.equipment import (
    AsuSettings,
    ConverterSettings,
    FurnaceSettings,
    RecordedSettings,
    ShopSettings,
    UserSettings,
)
from oxyplan.plant.floors import check_floors
from oxyplan.plant.headers import (
    CompressorSettings,
    HeaderSettings,
    HolderSettings,
    LetdownSettings,
    StoringHeaderSettings,
    VentSettings,
    header_from,
)
from oxyplan.plant.liquid import LIQUEFIER, LiquefierSettings, LiquidSettings
from oxyplan.plant.policy import ControlSettings, ForecastSettings, PlanningSettings
from oxyplan.plant.signals import HEARTBEAT, HOLDER, RESERVED_NAMES, SCHEDULE, STEEL_SHOP, Signal
from oxyplan.plant.tags import FlowTag, RateTag, Tag
from oxyplan.plant.topology import Link, check_network
from oxyplan.records import Name, NonNegative, Record

HEARTBEAT_WRAP = 32_767  # or less, if the node's type is narrower
_DAY_SECONDS = 86_400


class PlantSettings(Record):
    name: Name = "plant"
    time_zone: str
    shift_starts: Annotated[tuple[time, ...], Field(min_length=1)] = (time(6), time(14), time(22))
    period_seconds: Annotated[int, Field(ge=1, le=3600)] = 900
    # Cuts each shift into shorter horizons. Left out, a horizon is a shift.
    horizon_periods: Annotated[int, Field(ge=1, le=MAX_PERIODS)] | None = None

    @field_validator("time_zone")
    @classmethod
    def _check_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{name!r} is no time zone; use a name like Europe/Berlin") from None
        return name

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        if 3600 % self.period_seconds:
            raise ValueError("period_seconds must divide an hour, so that periods survive DST")
        starts = sorted(t.hour * 3600 + t.minute * 60 + t.second for t in self.shift_starts)
        for start, end in zip(starts, [*starts[1:], starts[0] + _DAY_SECONDS], strict=True):
            if end == start or (end - start) % self.period_seconds:
                raise ValueError("shift_starts must differ by whole periods")
            if (
                not self.horizon_periods
                and (end - start + 3600) / self.period_seconds > MAX_PERIODS
            ):
                raise ValueError(f"a shift has over {MAX_PERIODS} periods; set horizon_periods")
        return self

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)


def _require_own_node(signal: Signal, signals: Iterable[Signal]) -> None:
    for other in signals:
        nodes = {other.written.node, *(source.node for source in other.sources)}
        if other is not signal and signal.written.node in nodes:
            raise ValueError(f"{signal.key} is written, yet shares its node with {other.key}")
        both_setpoints = other is not signal and signal.role == other.role == "setpoint"
        if both_setpoints and (signal.node, signal.index) == (other.node, other.index):
            raise ValueError(f"{signal.key} shares its readback with {other.key}")


_Header = Annotated[StoringHeaderSettings | HeaderSettings, BeforeValidator(header_from)]
_Named = AsuSettings | UserSettings | ConverterSettings | LetdownSettings | RecordedSettings


class Site(Record):
    plant: PlantSettings
    holder: HolderSettings
    asus: Annotated[tuple[AsuSettings, ...], Field(min_length=1, max_length=MAX_UNITS)]
    furnaces: Annotated[tuple[FurnaceSettings, ...], Field(max_length=MAX_UNITS)] = ()
    converters: Annotated[tuple[ConverterSettings, ...], Field(max_length=MAX_UNITS)] = ()
    users: Annotated[tuple[UserSettings, ...], Field(max_length=MAX_UNITS)] = ()
    headers: Annotated[tuple[_Header, ...], Field(max_length=MAX_UNITS)] = ()
    compressors: Annotated[tuple[CompressorSettings, ...], Field(max_length=MAX_UNITS)] = ()
    letdowns: Annotated[tuple[LetdownSettings, ...], Field(max_length=MAX_UNITS)] = ()
    # The least of each other gas that the ASUs must yield, in Nm³/h.
    floors: dict[Name, NonNegative] = {}  # noqa: RUF012 - pydantic copies defaults
    liquid: LiquidSettings | None = None
    vent: VentSettings | None = None
    economics: EconomicsSettings | None = None
    recorded: tuple[RecordedSettings, ...] = ()
    steel_shop: ShopSettings = ShopSettings()
    planning: PlanningSettings = PlanningSettings()
    forecast: ForecastSettings = ForecastSettings()
    control: ControlSettings = ControlSettings()
    control_room: ControlRoomSettings = ControlRoomSettings()

    @model_validator(mode="after")
    def _check_names_and_nodes(self) -> Self:
        named = (each.name for units in (self.headers, self._named()) for each in units)
        names = Counter([*RESERVED_NAMES, *self.liquid_names, *named])
        if taken := [name for name, count in names.items() if count > 1]:
            raise ValueError(f"the name {taken[0]!r} is used twice, or is reserved")
        signals = self.signals.values()
        for signal in (each for each in signals if each.writable):
            _require_own_node(signal, signals)
        self.control_room.check_advice(
            {asu.name: FlowTag for asu in self.asus}
            | {furnace.name: RateTag for furnace in self.furnaces}
            | {SCHEDULE: Tag}
            | ({LIQUEFIER: FlowTag} if self.liquefier else {})
        )
        if self.converters and not self.steel_shop.nominal_nm3_h:
            raise ValueError("steel_shop.nominal_nm3_h is needed, to plan with no heat plan")
        return self

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        users = (self.furnaces, self.users, self.converters)
        links = [
            Link(each.name, each.source, each.destination, isinstance(each, CompressorSettings))
            for each in self.links
        ]
        check_network(
            self.header_names,
            makers={asu.name: asu.header for asu in self.asus},
            users={user.name: user.header for units in users for user in units},
            links=links,
        )
        check_floors(self.floors, [(asu.yields, asu.max_nm3_h) for asu in self.asus], "Nm³/h")
        return self

    @model_validator(mode="after")
    def _check_liquid_and_economics(self) -> Self:
        if self.liquid and self.reserve_nm3 > self.liquid.capacity_nm3:
            raise ValueError(
                f"liquid.reserve_hours asks for {self.reserve_nm3:,.0f} Nm³, over the capacity"
            )
        if self.economics:
            require_each("economics.asus", self.economics.asus, (asu.name for asu in self.asus))
            for asu in self.asus:
                if (self.economics.asus[asu.name].take_or_pay_nm3_h or 0) > asu.max_nm3_h:
                    raise ValueError(
                        f"economics.asus.{asu.name}: take_or_pay_nm3_h is above its max_nm3_h"
                    )
            furnaces = (furnace.name for furnace in self.furnaces)
            self.economics.check_covers(furnaces, has_liquefier=self.liquefier is not None)
            if self.planning.tariff:
                raise ValueError("planning.tariff: leave it out, since economics prices power")
        return self

    def _liquid_signals(self) -> list[Signal]:
        vents = (signal for name, vent in self.vents.items() for signal in vent.signals(name))
        return [*(self.liquid.signals() if self.liquid else ()), *vents]

    @property
    def header_names(self) -> list[str]:
        return [HOLDER, *(header.name for header in self.headers)]

    @cached_property
    def holders(self) -> dict[str, HolderSettings]:
        """The headers that store gas, by name."""
        storing = (each for each in self.headers if isinstance(each, StoringHeaderSettings))
        return {HOLDER: self.holder} | {header.name: header for header in storing}

    @property
    def vents(self) -> dict[str, VentSettings]:
        """By header, those that have a meter."""
        vents = {HOLDER: self.vent} | {header.name: header.vent for header in self.headers}
        return {name: vent for name, vent in vents.items() if vent}

    @property
    def links(self) -> list[LetdownSettings]:
        """The compressors and the let-down valves."""
        return [*self.compressors, *self.letdowns]

    @property
    def liquid_names(self) -> set[str]:
        """Of the tank, vaporiser, liquefier and vents, those that have a tag."""
        return {signal.owner for signal in self._liquid_signals()}

    @property
    def liquefier(self) -> LiquefierSettings | None:
        return self.liquid.liquefier if self.liquid else None

    @property
    def largest_asu_nm3_h(self) -> float:
        return max(asu.max_nm3_h for asu in self.asus)

    @property
    def reserve_nm3(self) -> float:
        return self.liquid.reserve_hours * self.largest_asu_nm3_h if self.liquid else 0.0

    @property
    def stoppable_users(self) -> dict[str, float]:
        """The nominal flow of each user for which a stop can be planned."""
        flows = {furnace.name: furnace.nominal_nm3_h for furnace in self.furnaces}
        return flows | ({STEEL_SHOP: self.steel_shop.nominal_nm3_h} if self.converters else {})

    def _named(self) -> list[_Named]:
        users: list[_Named] = [*self.furnaces, *self.converters, *self.users]
        return [*self.asus, *users, *self.links, *self.recorded]

    def shop_capacities(self, in_heat_plan: Iterable[str] = ()) -> tuple[int, ...]:
        """Unless they are given, a shop too small for the default ones has a single schedule.

        A heat plan may name converters that have no meter. A control system that is sent the
        number keeps the numbers that it was set up for.
        """
        shop = self.steel_shop
        count = max(len(self.converters), len(set(in_heat_plan)))
        is_settled = "capacities" in shop.model_fields_set or self.sends_schedule
        return shop.capacities if is_settled or not 0 < count < max(shop.capacities) else (count,)

    @property
    def sends_schedule(self) -> bool:
        return self.steel_shop.setpoint is not None or SCHEDULE in self.control_room.advice

    @property
    def consumers(self) -> list[str]:
        """The names of all that draw oxygen."""
        return [user.name for user in (*self.furnaces, *self.users)] + [
            converter.name for converter in self.converters
        ]

    @cached_property
    def signals(self) -> dict[str, Signal]:
        signals = [holder.level_signal(name) for name, holder in self.holders.items()]
        signals += [*self.steel_shop.signals(), *self.control_room.signals()]
        signals += self._liquid_signals()
        for unit in self._named():
            signals.extend(unit.signals())
        if self.control.heartbeat:
            signals.append(self.control.heartbeat.signal(HEARTBEAT, "counter", 0, HEARTBEAT_WRAP))
        return {signal.key: signal for signal in signals}
