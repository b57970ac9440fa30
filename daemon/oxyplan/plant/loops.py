"""Loops: the setpoints that oxyplan may move, with their hard limits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from oxyplan.messages import Phrase
from oxyplan.messages.phrase import rounded
from oxyplan.plant.conversion import per_hour
from oxyplan.plant.network import Unit
from oxyplan.plant.signals import LEVEL_KEY, SCHEDULE, key_of
from oxyplan.plant.site import Site
from oxyplan.plant.translation import case_of, plant_of, usual_tank_nm3

_ONE_OF = Phrase("loop.one_of", "{choices:or}")
_RANGE = Phrase("loop.range", "{low} to {high}")


@dataclass(frozen=True)
class Loop:
    name: str
    # Its unit's kind, or "schedule".
    kind: str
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
    # The levels that a planned value for it rests on.
    level_keys: tuple[str, ...] = (LEVEL_KEY,)

    @property
    def is_flow(self) -> bool:
        return self.follow_margin is not None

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
        if self.is_flow:
            return f"{value:,.0f} {self.unit}"
        return f"{value:g}" if self.choices else f"{value:.3f}"

    def base_flow(self, readings: Mapping[str, float]) -> float | None:
        """For a rate: the flow that a rate of 1 means now."""
        flow = readings.get(self.flow_key)
        rate = readings.get(self.setpoint_key) if self.wired else 1.0
        return None if self.is_flow or flow is None or not rate else max(0.0, flow) / rate

    def show_with_flow(self, value: float, readings: Mapping[str, float]) -> str:
        return with_flow(self.show(value), value, self.base_flow(readings))

    def show_range(self) -> str:
        if self.choices:
            return _ONE_OF(choices=self.choices)
        return _RANGE(low=self.show(self.low), high=self.show(self.high))


def with_flow(shown: str, rate: float, base_nm3_h: float | None) -> str:
    """A rate as it is shown, and the flow that it means where that is known."""
    return shown if base_nm3_h is None else f"{shown} (≈ {rounded(rate * base_nm3_h)} Nm³/h)"


def loops_of(site: Site) -> dict[str, Loop]:
    """One for each unit that has a range and does not steer itself, and one for any schedules."""
    plant = plant_of(case_of(site, site.plant.period_seconds, tank_nm3=usual_tank_nm3(site)))
    ranged = (unit for unit in plant.units if unit.high < math.inf and not unit.is_automatic)
    loops = [_loop_of(unit, site) for unit in ranged]
    choices, wired = site.shop_capacities(), site.steel_shop.setpoint is not None
    if site.sends_schedule or (site.converters and len(choices) > 1):
        low, high, levels = min(choices), max(choices), _level_keys(site)
        loops.append(
            Loop(SCHEDULE, "schedule", "", low, high, math.inf, wired, choices, None, levels)
        )
    return {loop.name: loop for loop in loops}


def _loop_of(unit: Unit, site: Site) -> Loop:
    limits = unit.low, unit.high, unit.ramp
    if not unit.is_rate:
        # Rounded, so that a limit is the configured number to the last bit.
        low, high, ramp = (round(per_hour(each, site.plant.period_seconds), 6) for each in limits)
        limits = low, high, ramp
    return Loop(
        unit.name,
        unit.kind,
        "" if unit.is_rate else "Nm³/h",
        *limits,
        wired=key_of(unit.name, "setpoint") in site.signals,
        follow_margin=None if unit.is_rate else site.control.follow_tolerance * limits[1],
        level_keys=_level_keys(site, *unit.feeds),
    )


def _level_keys(site: Site, *own_headers: str) -> tuple[str, ...]:
    keys = (key_of(name, "level") for name in dict.fromkeys([*site.holders, *own_headers]))
    return tuple(key for key in keys if key in site.signals)


def scenario_name(capacity: float) -> str:
    return str(round(capacity))
