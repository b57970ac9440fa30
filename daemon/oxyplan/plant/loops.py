"""Loops: the setpoints that oxyplan may move, with their hard limits."""

import math
from dataclasses import dataclass
from typing import Literal

from oxyplan.messages import Phrase
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.plant.signals import SCHEDULE, key_of
from oxyplan.plant.site import Site

_ONE_OF = Phrase("loop.one_of", "{choices:or}")
_RANGE = Phrase("loop.range", "{low} to {high}")


@dataclass(frozen=True)
class Loop:
    name: str
    kind: Literal["asu", "furnace", "liquefier", "schedule"]
    unit: str
    low: float
    high: float
    # The most that the setpoint may move in one period.
    ramp: float
    # Whether the configuration gives it a setpoint tag.
    wired: bool
    choices: tuple[int, ...] = ()
    # For a setpoint that is a flow: how far the measured flow may be from it.
    follow_margin: float | None = None

    @property
    def flow_reach(self) -> float | None:
        """The furthest that a write may be from the measured flow."""
        return None if self.follow_margin is None else self.follow_margin + self.ramp

    @property
    def setpoint_key(self) -> str:
        return key_of(self.name, "setpoint")

    @property
    def remote_key(self) -> str:
        return key_of(self.name, "remote")

    @property
    def flow_key(self) -> str:
        return key_of(self.name, "flow")

    def admits(self, value: float) -> bool:
        return value in self.choices if self.choices else self.low <= value <= self.high

    def show(self, value: float) -> str:
        if self.kind in ("asu", "liquefier"):
            return f"{value:,.0f} {self.unit}"
        return f"{value:.3f}" if self.kind == "furnace" else f"{value:g}"

    def show_range(self) -> str:
        if self.choices:
            return _ONE_OF(choices=self.choices)
        return _RANGE(low=self.show(self.low), high=self.show(self.high))


def loops_of(site: Site) -> dict[str, Loop]:
    minutes, tolerance = site.plant.period_seconds / 60, site.control.follow_tolerance
    loops = [
        Loop(
            asu.name,
            "asu",
            "Nm³/h",
            asu.min_nm3_h,
            asu.max_nm3_h,
            asu.ramp_nm3_h_per_min * minutes,
            wired=asu.setpoint is not None,
            follow_margin=tolerance * asu.max_nm3_h,
        )
        for asu in site.asus
    ]
    loops += [
        Loop(f.name, "furnace", "", f.min_rate, f.max_rate, f.rate_step, f.setpoint is not None)
        for f in site.furnaces
    ]
    if unit := site.liquefier:
        ramp, wired = unit.ramp_nm3_h_per_min * minutes, unit.setpoint is not None
        high, margin = unit.max_nm3_h, tolerance * unit.max_nm3_h
        loops.append(Loop(LIQUEFIER, "liquefier", "Nm³/h", 0.0, high, ramp, wired, (), margin))
    if site.converters or site.steel_shop.setpoint:
        choices = site.steel_shop.capacities
        wired = site.steel_shop.setpoint is not None
        loops.append(
            Loop(SCHEDULE, "schedule", "", min(choices), max(choices), math.inf, wired, choices)
        )
    return {loop.name: loop for loop in loops}


def scenario_name(capacity: float) -> str:
    return str(round(capacity))
