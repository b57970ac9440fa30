"""Signals: the plant's tags under the core's own names and units."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal, NamedTuple

# "display" is shown in the control room, and "order" comes from there.
Role = Literal[
    "level",
    "flow",
    "total",
    "setpoint",
    "remote",
    "running",
    "counter",
    "display",
    "order",
    "value",
]

HOLDER = "holder"
SCHEDULE = "schedule"
HEARTBEAT = "heartbeat"
# The converters' flows, summed, are kept in the history under this name.
STEEL_SHOP = "steel shop"
RESERVED_NAMES = (HOLDER, SCHEDULE, HEARTBEAT, STEEL_SHOP)


def key_of(owner: str, role: Role) -> str:
    return f"{owner}.{role}"


LEVEL_KEY = key_of(HOLDER, "level")
HEARTBEAT_KEY = key_of(HEARTBEAT, "counter")


class Quality(IntEnum):
    """The numbers are stored, so they never change."""

    GOOD = 0
    UNCERTAIN = 1
    BAD = 2
    # Not from the plant: from here until the next sample, nobody was listening.
    GAP = 3


class Sample(NamedTuple):
    """A value in the signal's unit, which holds until the next sample. Flags are 0 or 1."""

    key: str
    time: float
    value: float | None
    quality: Quality


@dataclass(frozen=True)
class Signal:
    owner: str
    role: Role
    # The node that is read.
    node: str
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    # A value outside these cannot be true.
    low: float = -math.inf
    high: float = math.inf
    # Where it lies in normal running. A value outside can be true, but suggests a wrong unit.
    usual: tuple[float, float] | None = None
    # For tags that always move: this long with no change means a frozen transmitter.
    frozen_seconds: float | None = None
    # Which element of an array, which bit of a word, or which values of a mode mean 1.
    index: int | None = None
    bit: int | None = None
    equals: tuple[int, ...] = ()
    # Where a setpoint is written, if the configuration says apart from that where it is read.
    command: "Signal | None" = None
    # How far a setpoint's readback may be from what was written.
    tolerance: float = 0.0
    # What the value is worked out from: the tanks of a level, or the totaliser of a flow.
    parts: tuple["Signal", ...] = ()
    # For a level that people read as a pressure: its value in those words.
    as_pressure: Callable[[float], str] | None = field(default=None, compare=False)

    @property
    def key(self) -> str:
        return key_of(self.owner, self.role)

    @property
    def writable(self) -> bool:
        return self.role in ("setpoint", "counter", "display")

    @property
    def written(self) -> "Signal":
        return self.command or self

    @property
    def sources(self) -> tuple["Signal", ...]:
        """The signals that are read from the server for this one, each from one node."""
        return self.parts or (self,)

    def from_tag(self, raw: float) -> float:
        if self.bit is not None:
            raw = int(raw) >> self.bit & 1
        elif self.equals:
            raw = raw in self.equals
        return raw * self.gain + self.offset

    def to_tag(self, value: float) -> float:
        return (value - self.offset) / self.gain

    def plausible(self, value: float) -> bool:
        return math.isfinite(value) and self.low <= value <= self.high
