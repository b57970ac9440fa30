"""Units of flow and volume as files spell them, and numbers that carry a unit or a multiplier."""

import re
from functools import lru_cache
from typing import NamedTuple

from oxyplan_adapters.files.parsing.numbers import is_number
from oxyplan_adapters.files.parsing.series_names import is_unit
from oxyplan_adapters.files.parsing.text import fold, plain

_MULTIPLIERS = {"k": 1e3, "K": 1e3, "千": 1e3, "万": 1e4, "M": 1e6, "Mil": 1e6, "Bil": 1e9}
_PREFIXES = {"": 1.0, "k": 1e3, "千": 1e3, "1000": 1e3, "x1000": 1e3, "103": 1e3, "万": 1e4}
_PER_HOUR = {"h": 1.0, "hr": 1.0, "hour": 1.0, "小时": 1.0, "时": 1.0, "min": 60.0, "分钟": 60.0}
_PER_HOUR |= {"s": 3600.0, "d": 1 / 24, "day": 1 / 24}
# Only normal cubic metres: a plain m³ may be at the line's pressure.
_GAS_UNIT = re.compile(
    f"({'|'.join(_PREFIXES)})(?:nm3|m3n|标方|标准立方米)({'|'.join(_PER_HOUR)})?"
)
_WITH_SUFFIX = re.compile(r"([-+−]?[\d.,' ]*\d) ?([^\d\s.,:/+-].{0,19})")


class GasUnit(NamedTuple):
    is_volume: bool
    # To Nm³, or to Nm³/h.
    gain: float


class Quantity(NamedTuple):
    number: str
    multiplier: float
    unit: str


@lru_cache(maxsize=1024)
def gas_unit(unit: str) -> GasUnit | None:
    if not (match := _GAS_UNIT.fullmatch(fold(unit))):
        return None
    return GasUnit(match[2] is None, _PREFIXES[match[1]] * _PER_HOUR.get(match[2], 1.0))


def conversion(unit: str, to: str) -> float | None:
    """None if one cannot be had from the other."""
    if fold(unit) == fold(to):
        return 1.0
    given, wanted = gas_unit(unit), gas_unit(to)
    if given and wanted and given.is_volume == wanted.is_volume:
        return given.gain / wanted.gain
    return None


def split_suffix(cell: str) -> tuple[str, str] | None:
    """A number, and whatever is written after it."""
    match = _WITH_SUFFIX.fullmatch(plain(cell)) if len(cell) <= 60 else None
    return (match[1], match[2]) if match and not is_number(cell) and is_number(match[1]) else None


def quantity_in(cell: str) -> Quantity | None:
    """From `22.1 K`, `22000 Nm³/h` or `2.2万`. None for a plain number or any other text."""
    parts = split_suffix(cell)
    meaning = parts and _suffix(parts[1])
    return Quantity(parts[0], *meaning) if parts and meaning else None


@lru_cache(maxsize=1024)
def _suffix(suffix: str) -> tuple[float, str] | None:
    if gas_unit(suffix) or (is_unit(suffix) and suffix[0] not in "(["):
        return 1.0, suffix
    for name, multiplier in _MULTIPLIERS.items():
        rest = suffix.removeprefix(name).strip()
        if suffix.startswith(name) and (not rest or is_unit(rest)):
            return multiplier, rest
    return None


def is_reading(cell: str) -> bool:
    return is_number(cell) or quantity_in(cell) is not None
