"""Tags as the configuration gives them: a node, a unit and a scaling."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from oxyplan.plant import units
from oxyplan.plant.signals import Role, Signal
from oxyplan.records import Positive, Record


class Tag(Record):
    """The value in the tag's unit is `raw × scale + offset`."""

    node: Annotated[str, Field(min_length=1, max_length=4096)]
    scale: float = 1.0
    offset: float = 0.0
    frozen_seconds: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _accept_bare_node(cls, value: Any) -> Any:
        return {"node": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale must not be 0")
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
        return Signal(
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
        )


class FlowTag(Tag):
    # No default: a guessed unit would be a wrong write.
    unit: units.FlowUnit

    def conversion(self) -> tuple[str, float, float]:
        return "Nm³/h", units.NM3_H_PER_FLOW_UNIT[self.unit], 0.0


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
