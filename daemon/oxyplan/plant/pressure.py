"""A header's limits as pressures, and its level as dispatchers read it."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from oxyplan.plant.conversion import PressureUnit, pressure_to_volume
from oxyplan.plant.tags import LevelTag
from oxyplan.records import NonNegative, Positive, Record

_DECIMALS = {"kPa": 0, "bar": 1, "MPa": 2}


class PressureScale(Record):
    """The content in Nm³ is `pressure × nm3_per_unit + nm3_at_zero`."""

    unit: PressureUnit
    nm3_per_unit: Positive
    nm3_at_zero: NonNegative

    def volume_nm3(self, pressure: float) -> float:
        return pressure * self.nm3_per_unit + self.nm3_at_zero

    def pressure(self, level_nm3: float) -> float:
        return (level_nm3 - self.nm3_at_zero) / self.nm3_per_unit

    def number(self, level_nm3: float) -> str:
        return f"{self.pressure(level_nm3):,.{_DECIMALS[self.unit[:3]]}f}"

    def show(self, level_nm3: float) -> str:
        """Gauge pressure is what a control room means, so only an absolute one says which it is."""
        return f"{self.number(level_nm3)} {self.unit.removesuffix('(g)')}"

    def show_gap(self, nm3: float) -> str:
        """The difference between two levels, which is neither gauge nor absolute."""
        return f"{self.number(self.nm3_at_zero + nm3)} {self.unit[:3]}"


class PressureLimits(Record):
    """What is left out is taken from the level's tags."""

    min: NonNegative
    target: Positive
    max: Positive
    unit: PressureUnit | None = None
    geometric_m3: Positive | None = None
    celsius: Annotated[float, Field(gt=-100, lt=200)] | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.min < self.target < self.max:
            raise ValueError("target must lie between min and max")
        return self

    def completed(self, tanks: Sequence[LevelTag]) -> Self:
        sizes = [tank.geometric_m3 for tank in tanks if tank.geometric_m3]
        size = self.geometric_m3 or (sum(sizes) if len(sizes) == len(tanks) else None)
        units = {tank.unit for tank in tanks}
        unit = self.unit or (tanks[0].unit if len(units) == 1 else "")
        if not unit.endswith(")"):
            raise ValueError('pressure needs a unit, such as "MPa(g)"; the level does not give one')
        if size is None:
            raise ValueError("pressure needs geometric_m3, the volume of all its vessels")
        if len(sizes) == len(tanks) and abs(size / sum(sizes) - 1) > 0.01:
            raise ValueError(f"pressure.geometric_m3 differs from the level's {sum(sizes):,g}")
        celsius = tanks[0].celsius if self.celsius is None else self.celsius
        return self.model_copy(update={"unit": unit, "geometric_m3": size, "celsius": celsius})

    @property
    def scale(self) -> PressureScale:
        """Only once it is completed."""
        unit = self.unit or "MPa(g)"
        gain, offset = pressure_to_volume(unit, self.geometric_m3 or 0.0, self.celsius or 0.0)
        return PressureScale(unit=unit, nm3_per_unit=gain, nm3_at_zero=offset)
