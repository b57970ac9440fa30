"""Which limits a plan runs against, and when."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.explain.headers import is_full
from oxyplan.optimise.explain.wording import flow_nm3_h, when
from oxyplan.optimise.plan.result import Plan
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.kinds.links import COMPRESSOR, LETDOWN
from oxyplan.plant.network import Unit
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.translation import plant_of

Mask = NDArray[np.bool_]


_UNITS_ARE = Phrase("limit.units_are", "{names:and} is {state}", "{names:and} are {state}")
_SENTENCE = Phrase("limit.sentence", "{clause}.")
_STATES = Phrase("limit.states", "{states:clauses}")
_STATE_WHEN = Phrase("limit.state_when", "{state} {when}")
_NO_LIMIT = Phrase("limit.none", "No ASU or furnace is at a limit.")

# Each of these completes "ASU1 is …".
_OUT = Phrase("limit.state.out", "out of service")
_DERATED = Phrase("limit.state.derated", "derated")
_FIXED_LOAD = Phrase("limit.state.fixed_load", "held at a fixed load")
_BELOW_MINIMUM = Phrase("limit.state.below_minimum", "below minimum load")
_ABOVE_MAXIMUM = Phrase("limit.state.above_maximum", "above maximum load")
_MAXIMUM_LOAD = Phrase("limit.state.maximum_load", "at maximum load ({flow:,.0f} Nm³/h)")
_MINIMUM_LOAD = Phrase("limit.state.minimum_load", "at minimum load ({flow:,.0f} Nm³/h)")
_NO_RAMP = Phrase("limit.state.no_ramp", "unable to ramp")
_RISING = Phrase("limit.state.rising", "rising at full ramp")
_FALLING = Phrase("limit.state.falling", "falling at full ramp")
_FIXED_RATE = Phrase("limit.state.fixed_rate", "held at a fixed rate")
_MINIMUM_RATE = Phrase(
    "limit.state.minimum_rate_flow", "at minimum rate ({rate:g}, about {flow:flow})"
)
_MAXIMUM_RATE = Phrase(
    "limit.state.maximum_rate_flow", "at maximum rate ({rate:g}, about {flow:flow})"
)
_STEPPING_DOWN = Phrase(
    "limit.state.stepping_down_flow", "stepping down to {rate:.2f} (about {flow:flow})"
)
_STEPPING_UP = Phrase(
    "limit.state.stepping_up_flow", "stepping up to {rate:.2f} (about {flow:flow})"
)
_STOPPED = Phrase("limit.state.stopped", "stopped")
_AT_CAPACITY = Phrase("limit.state.at_capacity", "at full flow")


class Limit(NamedTuple):
    unit: str
    state: Message
    applies: Mask
    holds_level_down: bool
    holds_level_up: bool

    @property
    def is_upset(self) -> bool:
        """Whether it is imposed on the plan, and not where the plan has moved a unit to."""
        imposed = _OUT, _DERATED, _FIXED_LOAD, _FIXED_RATE, _NO_RAMP, _STOPPED
        return any(phrase.matches(self.state) for phrase in imposed)


def binding_limits(case: Case, plan: Plan) -> list[Message]:
    """One sentence for each set of units that meet the same limits at the same times."""
    limits = limits_of(case, plan)
    states: dict[str, list[Message]] = {limit.unit: [] for limit in limits}
    for limit in sorted(limits, key=lambda limit: int(limit.applies.argmax())):
        timed = _STATE_WHEN(state=limit.state, when=when(case, limit.applies))
        states[limit.unit].append(timed)
    clauses = grouped({unit: _STATES(states=each) for unit, each in states.items()})
    return [_SENTENCE(clause=clause) for clause in clauses] or [_NO_LIMIT()]


def grouped(states: dict[str, Message]) -> list[Message]:
    units: dict[Message, list[str]] = {}
    for unit, state in states.items():
        units.setdefault(state, []).append(unit)
    return [
        _UNITS_ARE(names=names, state=state, count=len(names)) for state, names in units.items()
    ]


def limits_of(case: Case, plan: Plan) -> list[Limit]:
    """The most telling come first. The liquefier has a sentence of its own."""
    plant, limits = plant_of(case), list[Limit]()
    for unit in plant.of_kind(ASU):
        limits += _load_limits(case, unit, np.array(plan.loads[unit.name]))
    for unit in plant.of_kind(FURNACE):
        limits += _rate_limits(case, unit, np.array(plan.rate_paths[unit.name]), plan)
    for unit in plant.of_kind(COMPRESSOR, LETDOWN):
        limits += _link_limits(unit, np.array(plan.links[unit.name]))
    return [limit for limit in limits if limit.applies.any()]


def _is_fixed(unit: Unit, periods: int) -> Mask:
    if unit.low == unit.high:
        return np.ones(periods, bool)
    return np.zeros(periods, bool) if unit.fixed is None else ~np.isnan(unit.fixed)


def _load_limits(case: Case, unit: Unit, loads: Array) -> Iterator[Limit]:
    name, slack = unit.name, 1e-6 * (1 + unit.high)
    available = np.full(len(loads), np.inf) if unit.available is None else unit.available
    out = available == 0
    derated = ~out & (loads >= available - slack)
    fixed = _is_fixed(unit, len(loads)) & ~out & ~derated
    free = ~out & ~derated & ~fixed
    at_max, at_min = np.abs(loads - unit.high) <= slack, np.abs(loads - unit.low) <= slack
    moves = np.diff(loads, prepend=loads[0] if unit.setpoint is None else unit.setpoint)
    at_ramp = free & (np.abs(np.abs(moves) - unit.ramp) <= slack)
    yield Limit(name, _OUT(), out, True, False)
    yield Limit(name, _DERATED(), derated, True, False)
    yield Limit(name, _FIXED_LOAD(), fixed, True, True)
    yield Limit(name, _BELOW_MINIMUM(), free & (loads < unit.low - slack), True, False)
    yield Limit(name, _ABOVE_MAXIMUM(), free & (loads > unit.high + slack), False, True)
    yield Limit(name, _MAXIMUM_LOAD(flow=flow_nm3_h(case, unit.high)), free & at_max, True, False)
    yield Limit(name, _MINIMUM_LOAD(flow=flow_nm3_h(case, unit.low)), free & at_min, False, True)
    if unit.ramp == 0:
        yield Limit(name, _NO_RAMP(), free, True, True)
    else:
        yield Limit(name, _RISING(), at_ramp & (moves > 0), True, False)
        yield Limit(name, _FALLING(), at_ramp & (moves < 0), False, True)


def _link_limits(unit: Unit, flows: Array) -> Iterator[Limit]:
    stopped = unit.highest(len(flows)) == 0
    sides = unit.destination == HOLDER, unit.source == HOLDER
    yield Limit(unit.name, _STOPPED(), stopped, *sides)
    yield Limit(unit.name, _AT_CAPACITY(), is_full(unit, flows) & ~stopped, *sides)


def _rate_limits(case: Case, unit: Unit, path: Array, plan: Plan) -> Iterator[Limit]:
    name, rate = unit.name, plan.rates[unit.name]
    fixed = _is_fixed(unit, len(path)) | (unit.low == unit.high)
    base = flow_nm3_h(case, float(np.mean(unit.scale)))
    at_min, at_max = (np.abs(path - limit) < 1e-6 for limit in (unit.low, unit.high))
    yield Limit(name, _FIXED_RATE(), fixed, True, True)
    for state, value, applies, is_low in (
        (_MINIMUM_RATE, unit.low, at_min, True),
        (_MAXIMUM_RATE, unit.high, at_max, False),
        (_STEPPING_DOWN, rate, path > rate + 1e-6, True),
        (_STEPPING_UP, rate, path < rate - 1e-6, False),
    ):
        words = state(rate=value, flow=value * base)
        yield Limit(name, words, ~fixed & applies, is_low, not is_low)
