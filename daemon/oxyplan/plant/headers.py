"""The configured headers, and the compressors and let-down valves between them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_serializer, model_validator
from pydantic_core.core_schema import SerializerFunctionWrapHandler

from oxyplan.plant.economics import Hours, Money
from oxyplan.plant.equipment import around, flow_meter
from oxyplan.plant.pressure import PressureLimits
from oxyplan.plant.signals import HOLDER, Signal
from oxyplan.plant.tags import FlowTag, LevelTag, Tag, level_signal
from oxyplan.plant.tank import Energy, Size
from oxyplan.records import Name, NonNegative, Positive, Record, one_or_more

VENT = "vent"
_LIMITS = ("min_nm3", "target_nm3", "max_nm3")
_LEVELS = ("level", "lowest", "highest", "lower", "upper", "min", "target", "max")
_Tanks = Annotated[LevelTag | tuple[LevelTag, ...], one_or_more(LevelTag)]


def vent_of(header: str) -> str:
    """The name under which a header's vent meter is read and stored."""
    return VENT if header == HOLDER else f"{header} {VENT}"


class VentSettings(Record):
    flow: FlowTag
    # A reading well above this is not believed.
    max_nm3_h: Positive = 500_000

    def signals(self, header: str) -> Iterator[Signal]:
        yield flow_meter(self.flow, vent_of(header), self.max_nm3_h)


class _Gauged(Record):
    level: _Tanks
    pressure: PressureLimits


class HolderSettings(Record):
    """A header that stores gas. Given `pressure`, the three volumes follow from it."""

    min_nm3: NonNegative
    target_nm3: Positive
    max_nm3: Positive
    level: _Tanks
    pressure: PressureLimits | None = None

    @model_validator(mode="before")
    @classmethod
    def _volumes_from_pressures(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("pressure") is None:
            return given
        if both := [key for key in _LIMITS if key in given]:
            raise ValueError(f"give pressure or {both[0]}, not both")
        gauged = _Gauged.model_validate({k: given[k] for k in ("level", "pressure") if k in given})
        tanks = gauged.level if isinstance(gauged.level, tuple) else (gauged.level,)
        pressure = gauged.pressure.completed(tanks)
        volumes = map(pressure.scale.volume_nm3, (pressure.min, pressure.target, pressure.max))
        return given | {"pressure": pressure} | dict(zip(_LIMITS, volumes, strict=True))

    @model_serializer(mode="wrap")
    def _as_configured(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        derived = _LIMITS if self.pressure else ()
        return {key: value for key, value in serialise(self).items() if key not in derived}

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if not self.min_nm3 < self.target_nm3 < self.max_nm3:
            raise ValueError("target_nm3 must lie between min_nm3 and max_nm3")
        return self

    @property
    def range_nm3(self) -> float:
        return self.max_nm3 - self.min_nm3

    @property
    def limits(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in _LIMITS}

    def show(self, level_nm3: float) -> str:
        """A level as this plant's people read it."""
        return self.pressure.scale.show(level_nm3) if self.pressure else f"{level_nm3:,.0f} Nm³"

    def with_pressures(self, fields: Mapping[str, float]) -> dict[str, float]:
        """Adds each level among the fields again as a pressure, if the plant thinks in those."""
        if self.pressure is None:
            return dict(fields)
        known = [name for name in _LEVELS if f"{name}_nm3" in fields]
        convert = self.pressure.scale.pressure
        return {**fields, **{f"{name}_pressure": convert(fields[f"{name}_nm3"]) for name in known}}

    def level_signal(self, header: str) -> Signal:
        usual = around(self.min_nm3, self.max_nm3)
        signal = level_signal(self.level, header, 1.5 * self.max_nm3, usual)
        return replace(signal, as_pressure=self.pressure.scale.show) if self.pressure else signal


class HeaderSettings(Record):
    """One gas at one pressure. This kind stores nothing."""

    name: Name
    vent: VentSettings | None = None


class StoringHeaderSettings(HolderSettings, HeaderSettings):
    pass


def header_from(table: object) -> object:
    """Any key beyond a name and a vent means storage, so that a missing limit is named."""
    if not isinstance(table, dict):
        return table
    stores = table.keys() & HolderSettings.model_fields
    return (StoringHeaderSettings if stores else HeaderSettings).model_validate(table)


class LetdownSettings(Record):
    """A valve that opens by itself to cover what its destination lacks."""

    model_config = ConfigDict(serialize_by_alias=True)

    name: Name
    source: Name = Field(alias="from")
    destination: Name = Field(alias="to")
    max_nm3_h: Size
    flow: FlowTag | None = None

    def signals(self) -> Iterator[Signal]:
        if self.flow:
            yield flow_meter(self.flow, self.name, self.max_nm3_h)


class CompressorSettings(LetdownSettings):
    """It takes its source's surplus by itself. Below `min_nm3_h` it recycles."""

    kwh_per_nm3: Energy
    min_nm3_h: NonNegative = 0
    running: Tag | None = None
    # For the advice to stop or start it.
    min_up_hours: Hours = 4
    min_down_hours: Hours = 1
    start_cost: Money = 0

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.min_nm3_h > self.max_nm3_h:
            raise ValueError(f"{self.name}: min_nm3_h must not exceed max_nm3_h")
        return self

    def signals(self) -> Iterator[Signal]:
        yield from super().signals()
        if self.running:
            yield self.running.signal(self.name, "running", 0, 1)
