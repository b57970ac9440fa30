"""What a plant says about its heat plans, where the files themselves leave it open."""

from typing import Literal

from pydantic import Field, field_validator

from oxyplan.records import Name, Positive, Record
from oxyplan.shop.heats import STAGES
from oxyplan_adapters.files.heats.titles import role_named


class HeatFormat(Record):
    encoding: str | None = None
    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    # The title of each field's column, such as `heat` or `DC.start`; "" if there is none.
    columns: dict[str, str] = Field(default_factory=dict)
    # The plant's words for stages; "" leaves a stage's tasks out.
    stages: dict[str, str] = Field(default_factory=dict)
    # The configured name of each converter that the file calls otherwise.
    converters: dict[str, Name] = Field(default_factory=dict)
    # Further statuses that mean so.
    cancelled: tuple[str, ...] = ()
    oxygen_nm3_per_t: Positive | None = None
    oxygen_nm3_per_heat: Positive | None = None

    @field_validator("columns")
    @classmethod
    def _name_fields(cls, columns: dict[str, str]) -> dict[str, str]:
        for name in columns:
            role_named(name)
        return columns

    @field_validator("stages")
    @classmethod
    def _name_stages(cls, stages: dict[str, str]) -> dict[str, str]:
        for word, stage in stages.items():
            if stage and stage.upper() not in STAGES:
                raise ValueError(
                    f"{word} must stand for one of {', '.join(STAGES)}, or for nothing"
                )
        return {word: stage.upper() for word, stage in stages.items()}
