"""The configured tank, vaporiser and liquefier. Liquid is counted in Nm³ of gas."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from oxyplan.plant.equipment import ZERO_DRIFT, flow_meter, require_pair
from oxyplan.plant.signals import Signal, key_of
from oxyplan.plant.tags import FlowTag, LevelTag, Tag
from oxyplan.plant.tank import Energy, Size
from oxyplan.records import NonNegative, Record

TANK, VAPORISER, LIQUEFIER = "liquid tank", "vaporiser", "liquefier"
TANK_LEVEL_KEY = key_of(TANK, "level")


class LiquefierSettings(Record):
    max_nm3_h: Size
    ramp_nm3_h_per_min: Size
    kwh_per_nm3: Energy
    flow: FlowTag
    setpoint: FlowTag | None = None
    remote: Tag | None = None

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        require_pair(self.setpoint, self.remote)
        return self

    def signals(self) -> Iterator[Signal]:
        yield flow_meter(self.flow, LIQUEFIER, self.max_nm3_h)
        if self.setpoint and self.remote:
            yield self.setpoint.signal(LIQUEFIER, "setpoint", 0.0, 1.5 * self.max_nm3_h)
            yield self.remote.signal(LIQUEFIER, "remote", 0, 1)


class LiquidSettings(Record):
    capacity_nm3: Size
    level: LevelTag
    # A share of the tank's capacity.
    boil_off_per_day: Annotated[float, Field(ge=0, le=0.2)] = 0
    # Of the largest ASU's highest load.
    reserve_hours: NonNegative = 0
    vaporiser_nm3_h: Size
    vaporiser_flow: FlowTag | None = None
    liquefier: LiquefierSettings | None = None

    @property
    def boil_off_nm3_h(self) -> float:
        return self.boil_off_per_day * self.capacity_nm3 / 24

    def signals(self) -> Iterator[Signal]:
        yield self.level.signal(
            TANK, "level", -ZERO_DRIFT * self.capacity_nm3, 1.2 * self.capacity_nm3
        )
        if self.vaporiser_flow:
            yield flow_meter(self.vaporiser_flow, VAPORISER, self.vaporiser_nm3_h)
        if self.liquefier:
            yield from self.liquefier.signals()
