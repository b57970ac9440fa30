"""The operator of an ASU that takes no setpoint."""

import math
from typing import NamedTuple

from oxyplan.errors import RefusedError
from oxyplan_adapters.simulator.description import AsuSpec, ByHand


class Order(NamedTuple):
    start: float
    load_nm3_h: float


class Operator:
    def __init__(self, name: str, asu: AsuSpec, rules: ByHand, load_nm3_h: float) -> None:
        self.misses_orders = False
        self._name, self._asu, self._rules = name, asu, rules
        self._setpoint_nm3_h = load_nm3_h
        self._in_force = Order(-math.inf, load_nm3_h)
        self._waiting: list[Order] = []

    def take(self, load_nm3_h: float, now: float, start: float) -> float:
        """Returns when he will begin: at `start`, or as soon after as notice and hold allow.

        The order replaces any that were to begin at that time or later.
        """
        asu, rules = self._asu, self._rules
        if load_nm3_h % rules.step_nm3_h or not asu.min_nm3_h <= load_nm3_h <= asu.max_nm3_h:
            raise RefusedError(
                f"{self._name} takes orders from {asu.min_nm3_h:,} to {asu.max_nm3_h:,} Nm³/h in "
                f"steps of {rules.step_nm3_h:,}, so not {load_nm3_h:,g}"
            )
        start = max(start, now + 60 * rules.notice_minutes)
        earlier = [order for order in self._waiting if order.start < start]
        start = max(start, [self._in_force, *earlier][-1].start + 60 * rules.hold_minutes)
        if not self.misses_orders:
            self._waiting = [*earlier, Order(start, load_nm3_h)]
        return start

    def run(self, now: float, seconds: float) -> float:
        """The mean of his setpoint over the step."""
        end, integral = now + seconds, 0.0
        while self._waiting and self._waiting[0].start < end:
            integral += self._ramp(self._waiting[0].start - now)
            self._in_force = self._waiting.pop(0)
            now = self._in_force.start
        return (integral + self._ramp(end - now)) / seconds

    def _ramp(self, seconds: float) -> float:
        """Move the setpoint towards the order in force. Returns its integral over the time."""
        before, per_second = self._setpoint_nm3_h, self._asu.ramp_nm3_h_per_min / 60
        most = per_second * seconds
        self._setpoint_nm3_h = min(max(self._in_force.load_nm3_h, before - most), before + most)
        moved = self._setpoint_nm3_h - before
        return self._setpoint_nm3_h * seconds - moved / 2 * abs(moved) / per_second
