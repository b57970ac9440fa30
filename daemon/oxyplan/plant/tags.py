"""Tags as the configuration gives them: a node, a unit and a scaling."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from oxyplan.plant import conversion as units
from oxyplan.plant.signals import Role, Signal
from oxyplan.records import Positive, Record

# Of the plausible range: a count of a 12-bit controller, the coarsest that is usual.
_ROUNDING = 1 / 4096


class ScaledNode(Record):
    """The value in the tag's unit is `raw × scale + offset`."""

    node: Annotated[str, Field(min_length=1, max_length=4096)]
    scale: float = 1.0
    offset: float = 0.0
    index: Annotated[int, Field(ge=0)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _accept_bare_node(cls, value: Any) -> Any:
        return {"node": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale must not be 0")
        return self


class Tag(ScaledNode):
    frozen_seconds: Positive | None = None
    bit: Annotated[int, Field(ge=0, le=63)] | None = None
    equals: Annotated[tuple[int, ...], Field(min_length=1)] | None = None
    # It takes the scale and offset of this tag, unless it states its own.
    readback: ScaledNode | None = None
    tolerance: Positive | None = None

    @model_validator(mode="after")
    def _check_flag(self) -> Self:
        if self.bit is not None and self.equals:
            raise ValueError("give bit or equals, not both")
        return self

    def conversion(self) -> tuple[str, float, float]:
        """The core's unit, with the gain and offset that lead to it from the tag's unit."""
        return "", 1.0, 0.0

    def signal(
        self,
        owner: str,
        role: Role,
        low: float,
        high: float,
        usual: tuple[float, float] | None = None,
    ) -> Signal:
        unit, gain, offset = self.conversion()
        signal = Signal(
            owner=owner,
            role=role,
            node=self.node,
            unit=unit,
            gain=self.scale * gain,
            offset=self.offset * gain + offset,
            low=low,
            high=high,
            usual=usual,
            frozen_seconds=self.frozen_seconds,
            index=self.index,
            bit=self.bit,
            equals=self.equals or (),
        )
        self._check_use(signal)
        return self._as_setpoint(signal) if role == "setpoint" else signal

    def _check_use(self, signal: Signal) -> None:
        flag = self.bit is not None or self.equals
        if signal.role != "setpoint" and (self.readback or self.tolerance):
            raise ValueError(f"{signal.key}: only a setpoint has a readback and a tolerance")
        # A server that ignores the index of a write would overwrite the whole array.
        if signal.writable and (flag or self.index is not None):
            raise ValueError(f"{signal.key} is written, so it needs a whole node of its own")
        if flag and signal.role in ("flow", "level"):
            raise ValueError(f"{signal.key}: bit and equals are for flags")

    def _as_setpoint(self, signal: Signal) -> Signal:
        _, gain, offset = self.conversion()
        tolerance = self.tolerance * gain if self.tolerance else _ROUNDING * signal.high
        if self.readback is None:
            return replace(signal, tolerance=tolerance)
        scaled = self.readback if {"scale", "offset"} & self.readback.model_fields_set else self
        return replace(
            signal,
            node=self.readback.node,
            index=self.readback.index,
            gain=scaled.scale * gain,
            offset=scaled.offset * gain + offset,
            command=signal,
            tolerance=tolerance,
        )


class FlowTag(Tag):
    # No default: a guessed unit would be a wrong write.
    unit: units.FlowUnit

    def conversion(self) -> tuple[str, float, float]:
        if self.unit in units.NM3_PER_VOLUME_UNIT:
            return "Nm³", units.NM3_PER_VOLUME_UNIT[self.unit], 0.0
        return "Nm³/h", units.NM3_H_PER_FLOW_UNIT[self.unit], 0.0

    def signal(
        self,
        owner: str,
        role: Role,
        low: float,
        high: float,
        usual: tuple[float, float] | None = None,
    ) -> Signal:
        signal = super().signal(owner, role, low, high, usual)
        if self.unit not in units.NM3_PER_VOLUME_UNIT:
            return signal
        if role != "flow":
            raise ValueError(f"{signal.key}: {self.unit} is a totaliser's unit; use Nm3/h")
        total = replace(signal, role="total", low=-math.inf, high=math.inf, usual=None)
        return replace(signal, unit="Nm³/h", gain=1.0, offset=0.0, parts=(total,))


class RateTag(Tag):
    unit: Literal["ratio", "%"]

    def conversion(self) -> tuple[str, float, float]:
        return "", 0.01 if self.unit == "%" else 1.0, 0.0


class LevelTag(Tag):
    unit: units.LevelUnit
    full_nm3: Positive | None = None
    geometric_m3: Positive | None = None
    celsius: Annotated[float, Field(gt=-100, lt=200)] = 20.0

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.unit == "%" and self.full_nm3 is None:
            raise ValueError("a level in % needs full_nm3, the volume at 100 %")
        if self.unit.endswith(")") and self.geometric_m3 is None:
            raise ValueError("a level given as a pressure needs geometric_m3")
        return self

    def conversion(self) -> tuple[str, float, float]:
        if self.unit == "%" and self.full_nm3:
            return "Nm³", self.full_nm3 / 100, 0.0
        if self.unit.endswith(")") and self.geometric_m3:
            return "Nm³", *units.pressure_to_volume(self.unit, self.geometric_m3, self.celsius)
        return "Nm³", units.NM3_PER_VOLUME_UNIT[self.unit], 0.0


def level_signal(
    tanks: LevelTag | Sequence[LevelTag], owner: str, high: float, usual: tuple[float, float]
) -> Signal:
    """The level of one vessel, or the sum of several on one header."""
    if isinstance(tanks, LevelTag):
        return tanks.signal(owner, "level", 0.0, high, usual)
    parts = tuple(
        tank.signal(f"{owner} tank {number}", "level", 0.0, high)
        for number, tank in enumerate(tanks, 1)
    )
    if len({(part.node, part.index) for part in parts}) < len(parts):
        raise ValueError(f"{owner}.level names one tank twice")
    frozen = min((tank.frozen_seconds for tank in tanks if tank.frozen_seconds), default=None)
    return Signal(
        owner,
        "level",
        "",
        "Nm³",
        low=0.0,
        high=high,
        usual=usual,
        frozen_seconds=frozen,
        parts=parts,
    )
