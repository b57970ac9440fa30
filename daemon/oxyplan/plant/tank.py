"""Liquid oxygen as a case has it. Liquid is counted in Nm³ of gas."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from oxyplan.records import Record

Size = Annotated[float, Field(gt=0, le=1e9)]
Energy = Annotated[float, Field(ge=0, le=100)]
_Volume = Annotated[float, Field(ge=0, le=1e9)]


class Liquefier(Record):
    """In Nm³ per period."""

    max: _Volume
    ramp: _Volume
    kwh_per_nm3: Energy = 0
    load: _Volume | None = None
    fixed: tuple[_Volume | None, ...] | None = None


class Liquid(Record):
    """`vaporiser` and `boil_off` are Nm³ per period."""

    capacity: Size
    level: _Volume
    reserve: _Volume = 0
    boil_off: _Volume = 0
    vaporiser: _Volume
    liquefier: Liquefier | None = None

    @model_validator(mode="after")
    def _check_reserve(self) -> Self:
        if self.reserve > self.capacity:
            raise ValueError(f"reserve ({self.reserve:g}) is above capacity ({self.capacity:g})")
        return self

    def at(self, level: float, liquefier_load: float) -> Self:
        unit = self.liquefier and self.liquefier.model_copy(update={"load": float(liquefier_load)})
        return self.model_copy(update={"level": float(level), "liquefier": unit})
