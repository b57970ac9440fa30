"""The numbers that each OPC UA type can hold."""

import math

import numpy as np

from oxyplan.errors import PlantError
from oxyplan.plant.signals import Signal

INTEGER_RANGES = {
    "SByte": (-(2**7), 2**7 - 1),
    "Byte": (0, 2**8 - 1),
    "Int16": (-(2**15), 2**15 - 1),
    "UInt16": (0, 2**16 - 1),
    "Int32": (-(2**31), 2**31 - 1),
    "UInt32": (0, 2**32 - 1),
    "Int64": (-(2**63), 2**63 - 1),
    "UInt64": (0, 2**64 - 1),
}
NUMBER_TYPES = (*INTEGER_RANGES, "Float", "Double")
# A Float keeps seven digits, and many a Double node fronts a Float in the controller.
FLOAT_PRECISION = 2e-7
_FLOAT_MAX = float(np.finfo(np.float32).max)
# Scaling leaves rounding errors: 0.8 is 80.00000000000001 %, and must not round up to 81.
_ROUNDING_ERROR = 1e-9


def as_type(raw: float, type_name: str) -> float:
    """`raw` as a node of this type holds it."""
    if type_name == "Boolean":
        return bool(raw)
    if type_name in INTEGER_RANGES:
        lowest, highest = INTEGER_RANGES[type_name]
        return min(max(round(raw), lowest), highest)
    if type_name == "Float":
        return float(np.float32(min(max(raw, -_FLOAT_MAX), _FLOAT_MAX)))
    return float(raw)


def raw_to_write(signal: Signal, type_name: str, value: float, low: float, high: float) -> float:
    """The raw value nearest to `value` that the type can hold within [low, high]."""
    if not signal.writable:
        raise PlantError(f"{signal.key} is not a setpoint, so it is never written")
    if not (math.isfinite(value) and low <= high):
        raise PlantError(f"{signal.key}: {value} within {low} to {high} is no value to write")
    if type_name not in NUMBER_TYPES:
        raise PlantError(f"{signal.key}: the node holds {type_name}, not a number")
    lowest, highest = sorted((signal.to_tag(low), signal.to_tag(high)))
    wanted = min(max(signal.to_tag(value), lowest), highest)
    if math.isfinite(wanted):
        nearest = as_type(wanted, type_name)
        slack = _ROUNDING_ERROR if type_name in INTEGER_RANGES else 0.0
        for raw in (nearest, _neighbour(nearest, wanted, type_name)):
            if lowest - slack <= raw <= highest + slack:
                return raw
        # Limits closer together than a Float's last digit leave only the rounded value.
        if type_name == "Float" and math.isclose(nearest, wanted, rel_tol=FLOAT_PRECISION):
            return nearest
    raise PlantError(f"{signal.key}: its {type_name} node holds no value from {low:g} to {high:g}")


def _neighbour(raw: float, towards: float, type_name: str) -> float:
    direction = 1 if towards > raw else -1
    if type_name == "Float":
        edge = np.float32(direction * _FLOAT_MAX)
        return float(np.nextafter(np.float32(raw), edge))
    return as_type(raw + direction, type_name)
