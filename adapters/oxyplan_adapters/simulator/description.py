"""What a simulated plant is made of. Flows are Nm³/h, and prices are EUR."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from oxyplan.plant.signals import HOLDER

NAMESPACE = "urn:oxyplan:simulator"
ATMOSPHERE_BAR = 1.01325
# Of an ideal gas at 20 °C.
BAR_PER_NM3_PER_M3 = ATMOSPHERE_BAR * 293.15 / 273.15


class PlantTag(NamedTuple):
    name: str
    type_name: str
    # Nm³/h, Nm³ or ratio for each raw unit. It is stated here, not derived from `unit`, so that
    # a wrong conversion in oxyplan does not cancel out.
    worth: float = 1.0
    unit: str | None = None
    scale: float = 1.0
    # What a raw 0 stands for: a vessel at no gauge pressure still holds gas.
    zero: float = 0.0

    @property
    def node(self) -> str:
        return f"nsu={NAMESPACE};s={self.name}"


class Pressures(NamedTuple):
    """In MPa(g)."""

    min: float
    target: float
    max: float


class HolderSpec(NamedTuple):
    min_nm3: float
    target_nm3: float
    max_nm3: float
    tanks_m3: tuple[int, ...]
    # At this level its users get no more gas.
    exhausted_nm3: float = 0.0
    # The three limits again, where the plant states them as pressures.
    pressures: Pressures | None = None


class ByHand(NamedTuple):
    step_nm3_h: int
    notice_minutes: int
    hold_minutes: int


class Contract(NamedTuple):
    price_per_nm3: float
    take_or_pay_nm3_h: float


@dataclass(frozen=True)
class AsuSpec:
    min_nm3_h: float
    max_nm3_h: float
    ramp_nm3_h_per_min: float
    initial_nm3_h: float
    # Either pairs of Nm³/h and kW, or a contract under which its gas is bought.
    power: tuple[tuple[int, int], ...] = ()
    contract: Contract | None = None
    header: str = HOLDER
    by_hand: ByHand | None = None
    # Nm³ of each gas for one of oxygen.
    yields: Mapping[str, float] = field(default_factory=dict)


class UserSpec(NamedTuple):
    """A continuous user. Only a furnace can have a range of rates."""

    nominal_nm3_h: float
    header: str = HOLDER
    min_rate: float = 1.0
    max_rate: float = 1.0

    @property
    def adjustable(self) -> bool:
        return self.min_rate < self.max_rate


class CompressorSpec(NamedTuple):
    min_nm3_h: float
    max_nm3_h: float
    kwh_per_nm3: float
    start_cost: float


class LowPressureSpec(NamedTuple):
    """A header that stores nothing, with its compressors to the holder and its valve from there."""

    name: str
    compressors: Mapping[str, CompressorSpec]
    letdown: str
    letdown_nm3_h: float

    @property
    def vent(self) -> str:
        return f"{self.name} vent"


class ShopSpec(NamedTuple):
    """Its converters are on the holder."""

    dephosphorisers: tuple[str, ...]
    decarburisers: tuple[str, ...]
    ladle_furnaces: tuple[str, ...]
    degassers: tuple[str, ...]
    casters: tuple[str, ...]
    nominal_nm3_h: float
    # How many converters may work at once, at first and then under each other schedule.
    capacities: tuple[int, ...]

    @property
    def converters(self) -> tuple[str, ...]:
        return self.dephosphorisers + self.decarburisers

    @property
    def takes_schedule(self) -> bool:
        return len(self.capacities) > 1


class LiquidSpec(NamedTuple):
    tank_nm3: float
    initial_nm3: float
    vaporiser_nm3_h: float
    liquefier_nm3_h: float
    liquefier_kwh_per_nm3: float = 0.6
    boil_off_per_day: float = 0.0025
    # The reserve covers a trip of the largest ASU for this long.
    reserve_hours: float = 8


class Prices(NamedTuple):
    # Per kWh, from each hour of the day.
    power: Mapping[int, float]
    # The rest are per Nm³.
    liquid: float
    liquid_credit: float
    furnace_worth: float
    furnace_extra_worth: float
    usual_gas: float


@dataclass(frozen=True)
class PlantDescription:
    name: str
    holder: HolderSpec
    asus: Mapping[str, AsuSpec]
    furnaces: Mapping[str, UserSpec]
    users: Mapping[str, UserSpec]
    shop: ShopSpec
    # A simulation has these two only if it asks for liquid.
    liquid: LiquidSpec
    prices: Prices
    # By signal key.
    tags: Mapping[str, PlantTag]
    low_pressure: LowPressureSpec | None = None
    # The least Nm³/h of each gas that the ASUs yield beside oxygen.
    floors: Mapping[str, float] = field(default_factory=dict)

    @property
    def steered_asus(self) -> list[str]:
        return [name for name, asu in self.asus.items() if not asu.by_hand]

    @property
    def steered_furnaces(self) -> list[str]:
        return [name for name, furnace in self.furnaces.items() if furnace.adjustable]

    @property
    def compressors(self) -> Mapping[str, CompressorSpec]:
        return self.low_pressure.compressors if self.low_pressure else {}

    def units_on(self, header: str) -> list[str]:
        units: dict[str, AsuSpec | UserSpec] = {**self.asus, **self.furnaces, **self.users}
        return [name for name, unit in units.items() if unit.header == header]

    def takes_write(self, key: str) -> bool:
        return key in self.tags and key.endswith((".setpoint", ".counter"))


def liquid_tags(liquid: LiquidSpec) -> dict[str, PlantTag]:
    return {
        "liquid tank.level": PlantTag("Tank.Level", "Float", liquid.tank_nm3 / 100, "%"),
        "vaporiser.flow": PlantTag("Vaporiser.Flow", "Float", 1, "Nm3/h"),
        "vent.flow": PlantTag("Vent.Flow", "Float", 1, "Nm3/h"),
        "liquefier.flow": PlantTag("Liquefier.Flow", "Float", 1, "Nm3/h"),
        "liquefier.setpoint": PlantTag("Liquefier.Setpoint", "Float", 1, "Nm3/h"),
        "liquefier.remote": PlantTag("Liquefier.Remote", "Boolean"),
    }


def flag_tags(role: str, *owners: str) -> dict[str, PlantTag]:
    return {f"{name}.{role}": PlantTag(f"{name}.{role.title()}", "Boolean") for name in owners}
