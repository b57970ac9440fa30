"""When an ASU may be stopped and started over the week, and what its starts cost."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oxyplan.optimise.builder import PlantProgram
from oxyplan.optimise.program import Places, Program
from oxyplan.optimise.week.problem import AsuState
from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.economics import AsuEconomics
from oxyplan.plant.network import Unit


class StartRules(NamedTuple):
    """In whole hours. A gap runs from an ASU's stop until it gives oxygen again."""

    cold_hours: int
    warm_hours: int
    cold_gaps: range
    least_warm_gap: int
    least_up_hours: int
    cold_cost: float
    warm_cost: float

    @classmethod
    def of(cls, costs: AsuEconomics) -> "StartRules":
        cold, warm = math.ceil(costs.start_hours), math.ceil(costs.warm_start_hours)
        down, stays_cold = math.ceil(costs.min_down_hours), math.floor(costs.stays_cold_hours)
        cold_cost = costs.start_cost or 0.0
        return cls(
            cold_hours=cold,
            warm_hours=warm,
            cold_gaps=range(max(1, down + cold), stays_cold + cold + 1),
            least_warm_gap=max(down, stays_cold + 1) + warm,
            least_up_hours=max(1, math.ceil(costs.min_up_hours)),
            cold_cost=cold_cost,
            warm_cost=costs.warm_start_cost or cold_cost,
        )


class _Events(NamedTuple):
    """Variables that are 1 in the hour of an event, each with the hour in which it counts."""

    hours: Places
    variables: Places


class Switching:
    """One ASU's stops and starts in a program.

    A stop is short or long, and ends in a cold or a warm start, which marks the hour it is back.
    """

    def __init__(
        self, built: PlantProgram, asu: Unit, costs: AsuEconomics, state: AsuState
    ) -> None:
        program, hours = built.program, np.arange(built.plant.periods)
        self.rules = rules = StartRules.of(costs)
        self.on = built.running[asu]
        self._program, self._state = program, state
        self._short, self._long = (program.variables(len(hours), 0, 1) for _ in range(2))
        self.stops = np.append(self._short, self._long)
        may_start_cold = (hours >= rules.cold_hours) & bool(rules.cold_gaps)
        self._cold = program.variables(len(hours), 0, may_start_cold)
        self.warm = program.variables(len(hours), 0, hours >= rules.warm_hours)
        self._add_least_times()
        self._price_starts(built, asu)
        if costs.start_cost is None:
            program.bound(self.stops, 0, 0)

    def start_costs(self, solution: Array) -> float:
        return self._owed + sum(float(solution[each] @ cost) for each, cost in self._start_costs)

    def _add_least_times(self) -> None:
        """Each least or longest time is a queue that must not go below zero.

        That is as tight as the times can be stated, with a few terms for each hour.
        """
        program, rules, gaps = self._program, self.rules, self.rules.cold_gaps
        short, long, cold, warm = self._short, self._long, self._cold, self.warm
        running, hours = float(self._state.running), len(self.on)
        in_state = math.floor(min(self._state.hours_in_state, 1e6))
        # The state that it is in now: running, in a short stop, or in a long one.
        may_be_short = not running and in_state < gaps.stop
        present = program.variables(3, [running, 0, 0], [running, may_be_short, 1])
        program.add(program.constraints(1, 1, 1), present)
        running_now, short_now, long_now = present[:, None]

        def now(*events: Places) -> list[_Events]:
            return [_Events(np.arange(hours), each) for each in events]

        def after(wait: int, led_here: Places, *events: Places) -> list[_Events]:
            """Each event `wait` hours on, and so too the one that led to the present state."""
            first = _Events(np.array([max(0, wait - in_state)]), led_here)
            return [first, *(_Events(np.arange(hours) + wait, each) for each in events)]

        def queue(joins: Sequence[_Events], leaves: Sequence[_Events]) -> None:
            _add_queue(program, program.variables(hours, 0, 1), joins, leaves)

        queue(after(rules.least_up_hours, running_now, cold, warm), now(short, long))
        queue(after(gaps.start, short_now, short), now(cold))
        queue(now(cold), after(gaps.stop - 1, short_now, short))
        queue(after(rules.least_warm_gap, long_now, long), now(warm))
        _add_queue(program, self.on, after(0, running_now, cold, warm), now(short, long))

    def _price_starts(self, built: PlantProgram, asu: Unit) -> None:
        """A start draws the power of the lowest load."""
        rules, prices, power = self.rules, built.plant.price(Cause.POWER), asu.charge(Cause.POWER)
        kwh = float(power.amount(asu.low)) if power else 0.0
        paid, hours = np.append(0, prices.cumsum()), np.arange(len(prices))

        def power_cost(length: int) -> Array:
            return np.asarray(kwh * (paid[hours] - paid[np.maximum(hours - length, 0)]))

        # A start that falls after the week is still paid for, as a warm one at the mean price.
        self._owed = rules.warm_cost + kwh * rules.warm_hours * float(prices.mean())
        self._start_costs = [
            (self._cold, rules.cold_cost + power_cost(rules.cold_hours)),
            (self.warm, rules.warm_cost + power_cost(rules.warm_hours)),
            (self.on[-1:], np.array([-self._owed])),
        ]
        for variables, cost in self._start_costs:
            self._program.charge(variables, cost)


def _add_queue(
    program: Program, waiting: Places, joins: Sequence[_Events], leaves: Sequence[_Events]
) -> None:
    changes = program.require((waiting, 1), low=0, high=0)
    program.add(changes[1:], waiting[:-1], -1)
    for sign, events in ((-1, joins), (1, leaves)):
        for hours, variables in events:
            inside = hours < len(waiting)
            program.add(changes[hours[inside]], variables[inside], sign)
