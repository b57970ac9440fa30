"""The keys of `[economics]` that settle what a price file leaves open."""

from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from oxyplan.records import Positive, Record
from oxyplan_adapters.files.prices.units import unit_in


class PriceFormat(Record):
    power_price_column: str | None = None
    # For each title, the cell that a row must have there.
    power_price_rows: dict[str, str | int] = Field(default_factory=dict)
    power_price_unit: str | None = None
    # What one unit of each other currency costs in the plant's.
    power_price_exchange: dict[str, Positive] = Field(default_factory=dict)
    power_price_time_zone: str | None = None
    # Which end of its interval a row's only time is.
    power_price_times: Literal["start", "end"] | None = None
    power_price_day_first: bool | None = None
    power_price_decimal: Literal[".", ","] | None = None
    power_price_encoding: str | None = None

    @field_validator("power_price_unit")
    @classmethod
    def _check_unit(cls, unit: str | None) -> str | None:
        if unit is not None and unit_in(unit).kwh is None:
            raise ValueError('write it like "EUR/MWh", "EUR/kWh" or "ct/kWh"')
        return unit

    @field_validator("power_price_time_zone")
    @classmethod
    def _check_zone(cls, name: str | None) -> str | None:
        try:
            return name if name is None else ZoneInfo(name).key
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("this is no time zone; use a name like Europe/Berlin or UTC") from None
