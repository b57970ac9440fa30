"""Unit conversion, in one place.

Signals carry Nm³/h, Nm³ or a plain ratio. The models work in Nm³ per period.
"""

from typing import Annotated, Literal

from pydantic import BeforeValidator

SECONDS_PER_HOUR = 3600.0
NORMAL_KPA = 101.325
NORMAL_KELVIN = 273.15

NM3_H_PER_FLOW_UNIT = {"Nm3/h": 1.0, "Nm3/min": 60.0, "kNm3/h": 1000.0}
NM3_PER_VOLUME_UNIT = {"Nm3": 1.0, "kNm3": 1000.0}
KPA_PER_PRESSURE_UNIT = {"kPa": 1.0, "bar": 100.0, "MPa": 1000.0}


def plain_unit(unit: object) -> object:
    return unit.replace("³", "3").replace(" ", "") if isinstance(unit, str) else unit


# A volume means a totaliser.
FlowUnit = Annotated[
    Literal["Nm3/h", "Nm3/min", "kNm3/h", "Nm3", "kNm3"], BeforeValidator(plain_unit)
]
# A pressure must say whether it is gauge or absolute: the difference is a whole atmosphere.
PressureUnit = Annotated[
    Literal["kPa(g)", "kPa(a)", "bar(g)", "bar(a)", "MPa(g)", "MPa(a)"], BeforeValidator(plain_unit)
]
LevelUnit = Annotated[
    Literal["Nm3", "kNm3", "%", "kPa(g)", "kPa(a)", "bar(g)", "bar(a)", "MPa(g)", "MPa(a)"],
    BeforeValidator(plain_unit),
]


def per_period(flow_nm3_h: float, period_seconds: float) -> float:
    return flow_nm3_h * period_seconds / SECONDS_PER_HOUR


def per_hour(volume_nm3: float, period_seconds: float) -> float:
    return volume_nm3 * SECONDS_PER_HOUR / period_seconds


def pressure_to_volume(unit: str, geometric_m3: float, celsius: float) -> tuple[float, float]:
    """Gain and offset from a vessel's pressure to its content in Nm³, as an ideal gas."""
    nm3_per_kpa = geometric_m3 / NORMAL_KPA * NORMAL_KELVIN / (NORMAL_KELVIN + celsius)
    offset = nm3_per_kpa * NORMAL_KPA if unit.endswith("(g)") else 0.0
    return nm3_per_kpa * KPA_PER_PRESSURE_UNIT[unit[:-3]], offset
