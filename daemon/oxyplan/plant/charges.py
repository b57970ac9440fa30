"""What running a plant is charged for, and how a unit's charge depends on its setpoint."""

import math
from enum import StrEnum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Point = tuple[float, float]


class Cause(StrEnum):
    """Each is counted in Nm³, unless it says otherwise. A plant has a price for each."""

    PRODUCTION = auto()
    # In kWh.
    POWER = auto()
    # In money: what suppliers are paid for oxygen.
    BOUGHT = auto()
    # In money: the worth of what the furnaces go without, less that of any extra.
    FURNACES = auto()
    VENT = auto()
    # All that a header lacks at its minimum, and the part of it that liquid cannot give.
    MAKEUP = auto()
    SHORTAGE = auto()
    # Liquid made, the part that a full tank loses, and the part that refills its reserve.
    LIQUEFIED = auto()
    OVERFLOW = auto()
    REFILL = auto()
    # Gas taken out of store, less gas put in.
    STORED = auto()
    # The level's distance from its target, at the end of each period.
    OFF_TARGET = auto()
    # In minutes of the steel shop's time.
    DELAY = auto()


class Charge(NamedTuple):
    """`curve` pairs a setpoint with the amount charged in a period. Past its ends it runs straight.

    The default charges for each Nm³ of the unit's flow.
    """

    cause: Cause
    curve: tuple[Point, ...] = ((0, 0), (1, 1))
    # At this setpoint or below, the unit is stopped and is charged nothing.
    stopped_at: float | None = None
    # A lower setpoint is charged as this one, as far as the unit is able to give it.
    take_or_pay: float = 0.0

    def amount(self, setpoints: ArrayLike, highest: ArrayLike = math.inf) -> Array:
        (known, amounts), given = np.array(self.curve).T, np.asarray(setpoints, dtype=float)
        wanted = given
        if self.take_or_pay:
            wanted = np.maximum(given, np.minimum(self.take_or_pay, highest))
        piece = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
        slopes = np.diff(amounts) / np.diff(known)
        amount: Array = amounts[piece] + slopes[piece] * (wanted - known[piece])
        if self.stopped_at is None:
            return amount
        return np.where(given > self.stopped_at, np.maximum(amount, 0), 0.0)

    @property
    def mean_slope(self) -> float:
        return _slope(self.curve[0], self.curve[-1])

    def convex_pieces(self) -> list[Point]:
        """Where each piece starts, and its slope, for the highest convex curve below this one."""
        corners = [self.curve[0]]
        for point in self.curve[1:]:
            while len(corners) > 1 and _slope(*corners[-2:]) >= _slope(corners[-1], point):
                corners.pop()
            corners.append(point)
        starts = [-math.inf, *(setpoint for setpoint, _ in corners[1:-1])]
        pieces = list(zip(starts, (_slope(*pair) for pair in pairwise(corners)), strict=True))
        if self.take_or_pay:
            return [(-math.inf, 0), *((max(at, self.take_or_pay), slope) for at, slope in pieces)]
        return pieces


def _slope(one: Point, two: Point) -> float:
    return (two[1] - one[1]) / (two[0] - one[0])
