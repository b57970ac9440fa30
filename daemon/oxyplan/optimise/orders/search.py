"""Few, round orders for the units that are run by hand.

A local search over the orders' times and loads. Each trial is judged by the caller's own linear
program, with those units bound to the loads that follow. Only bounds change, so a trial is quick.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from oxyplan.optimise.builder import PlantProgram
from oxyplan.optimise.penalties import Penalties
from oxyplan.optimise.solvers import Solver
from oxyplan.plant.by_hand import ordered_path
from oxyplan.plant.charges import Array
from oxyplan.plant.equipment import whole_steps
from oxyplan.plant.network import Order, OrderRules, Plant, Unit
from oxyplan.plant.ramping import setpoint_limits

Schedule = tuple[Order, ...]
Schedules = Mapping[Unit, Schedule]

# What an order must gain, in shares of the holders' range: so much lost, plus so much off target
# for one period. The first decides in money, and the second by the weights.
_WORTH_LOST, _WORTH_OFF_TARGET = 0.003, 0.3
# An order at the horizon's end costs this much less, since one that can wait is better informed.
_DISCOUNT_FOR_WAITING = 0.3
# However fine the steps, so many loads are tried.
_MOST_LOADS = 20
# So many starts are tried within one hold, or within a quarter of the horizon if that is longer.
_STARTS = 4
# A count and not a time, so that the same input always gives the same orders.
_MOST_TRIALS = 150


class OrderSearch:
    def __init__(
        self,
        plant: Plant,
        program_of: Callable[[Plant], PlantProgram],
        penalties: Penalties,
        solver: Solver,
    ) -> None:
        self._plant, self._solver = plant, solver
        self._built = program_of(plant.with_units(map(_unrestricted, plant.by_hand)))
        self._matrices = self._built.program.matrices()
        stored = sum(header.max - header.min for header in plant.holders)
        self._price = stored * (
            _WORTH_LOST * penalties.overshoot + _WORTH_OFF_TARGET * penalties.off_target
        )
        self._costs: dict[tuple[Schedule, ...], float] = {}

    def best(self) -> dict[Unit, Schedule]:
        plant = self._plant
        chosen: dict[Unit, Schedule] = dict.fromkeys(plant.by_hand, ())
        least, guide = self._relaxed()
        # Most of the time, even steering them freely would gain less than one order costs.
        if self._cost(chosen) - least <= (1 - _DISCOUNT_FOR_WAITING) * self._price:
            return chosen
        moves = {
            unit: _Moves(unit, unit.by_hand, guide[unit]) for unit in plant.by_hand if unit.by_hand
        }
        # All at once first, since the units' shares of the guide fit each other.
        drafts = [{unit: moves[unit].regular(n) for unit in moves} for n in range(_STARTS)]
        chosen = min(chosen, *drafts, key=self._cost)
        for count, unit in enumerate(moves, start=1):
            chosen = self._improved(chosen, unit, moves[unit], _MOST_TRIALS * count // len(moves))
        return chosen

    def setpoints(self, schedules: Schedules) -> dict[Unit, Array]:
        """Of every steered unit, with the others making the best of these orders."""
        return self._built.setpoints_in(self._solve(self._bounds(schedules)))

    def _improved(
        self, chosen: dict[Unit, Schedule], unit: Unit, moves: "_Moves", most_trials: int
    ) -> dict[Unit, Schedule]:
        """Dropping an order is tried first, and is never left untried for want of trials."""
        while True:
            limit = self._cost(chosen) - 1e-6 * self._price
            fewer = moves.fewer(chosen[unit])
            others = (each for each in moves.near(chosen[unit]) if len(self._costs) < most_trials)
            trials = (chosen | {unit: each} for tried in (fewer, others) for each in tried)
            if (better := next((t for t in trials if self._cost(t) < limit), None)) is None:
                return chosen
            chosen = better

    def _cost(self, schedules: Schedules) -> float:
        key = tuple(schedules.values())
        if key not in self._costs:
            periods = self._plant.periods
            asked = sum(1 - _DISCOUNT_FOR_WAITING * o.period / periods for s in key for o in s)
            solution = self._solve(self._bounds(schedules))
            self._costs[key] = self._built.program.cost_of(solution) + self._price * asked
        return self._costs[key]

    def _relaxed(self) -> tuple[float, dict[Unit, Array]]:
        """The cost and the loads, were the units free to be anywhere that they can reach."""
        periods, bounds = self._plant.periods, {}
        for unit in self._plant.by_hand:
            limits, held = setpoint_limits(unit, periods), ordered_path(unit, periods)
            bounds[unit] = np.minimum(limits.low, held), np.maximum(limits.high, held)
        solution = self._solve(bounds)
        return self._built.program.cost_of(solution), self._built.setpoints_in(solution)

    def _bounds(self, schedules: Schedules) -> dict[Unit, tuple[Array, Array]]:
        paths = {u: ordered_path(u, self._plant.periods, each) for u, each in schedules.items()}
        return {unit: (path, path) for unit, path in paths.items()}

    def _solve(self, bounds: Mapping[Unit, tuple[Array, Array]]) -> Array:
        low, high = self._matrices.low.copy(), self._matrices.high.copy()
        for unit, (lowest, highest) in bounds.items():
            low[self._built.setpoints[unit]], high[self._built.setpoints[unit]] = lowest, highest
        return self._solver.solve(replace(self._matrices, low=low, high=high))


def _unrestricted(unit: Unit) -> Unit:
    """So that the program takes any path that it is bound to, outages and all."""
    imposed = () if unit.fixed is None else unit.fixed[~np.isnan(unit.fixed)]
    given = [order.load for order in unit.by_hand.given] if unit.by_hand else []
    top = max(unit.high, unit.setpoint or 0.0, *given, *imposed)
    return replace(unit, low=0.0, high=top, ramp=2 * top, available=None, fixed=None, by_hand=None)


class _Moves:
    """The schedules that one unit's rules allow. `guide` is the path that it would best take."""

    def __init__(self, unit: Unit, rules: OrderRules, guide: Array) -> None:
        self._unit, self._rules, self._guide = unit, rules, guide
        self._periods = periods = len(guide)
        self._block = max(rules.hold_periods, math.ceil(periods / _STARTS))
        self._stride = math.ceil(min(self._block, periods) / _STARTS)
        steps = whole_steps(unit.low, unit.high, rules.step)
        coarse = math.ceil(len(steps) / _MOST_LOADS)
        tried = {steps[0], steps[-1], *range(-(-steps[0] // coarse) * coarse, steps[-1], coarse)}
        self._loads = [count * rules.step for count in sorted(tried)]
        self._is_open = np.arange(periods) >= rules.first_period
        if unit.fixed is not None:
            self._is_open &= np.isnan(unit.fixed)
        self._highest = unit.highest(periods) * (1 + 1e-9)

    def regular(self, offset: int) -> Schedule:
        """It follows the guide with orders at even intervals."""
        first, schedule = max(0, self._rules.first_period) + offset * self._stride, Schedule()
        for period in range(first, self._periods, self._block):
            if self._allows(longer := (*schedule, self._guided(period))):
                schedule = longer
        return schedule

    def fewer(self, schedule: Schedule) -> Iterator[Schedule]:
        """With one order dropped, or merged into the one before it; or with none at all."""
        dropped = (schedule[:n] + schedule[n + 1 :] for n in range(len(schedule)))
        merged = (
            (*schedule[:n], Order(order.period, following.load), *schedule[n + 2 :])
            for n, (order, following) in enumerate(pairwise(schedule))
        )
        return filter(self._allows, (*dropped, *merged, ()) if schedule else ())

    def near(self, schedule: Schedule) -> Iterator[Schedule]:
        """With one order larger, smaller, earlier or later, or with one more."""
        return filter(self._allows, self._changes(schedule))

    def _changes(self, schedule: Schedule) -> Iterator[Schedule]:
        for n, order in enumerate(schedule):
            resized = [
                (*schedule[:n], self._resized(order, by), *schedule[n + 1 :]) for by in (-1, 0, 1)
            ]
            yield from resized
            yield from (self._shifted(schedule, n, shift) for shift in (1, -1))
            # Another load for another length of time can give the same volume.
            for each in resized:
                yield self._shifted(each, n, self._stride)
                if n + 1 < len(schedule):
                    yield from (self._shifted(each, n + 1, by * self._stride) for by in (1, -1))
        # One order's excess can be made good by the next.
        for n in range(len(schedule) - 1):
            for sign in (1, -1):
                pair = self._resized(schedule[n], sign), self._resized(schedule[n + 1], -sign)
                yield *schedule[:n], *pair, *schedule[n + 2 :]
        for period in range(max(0, self._rules.first_period), self._periods, self._stride):
            yield tuple(sorted((*schedule, self._guided(period))))
        # An order that is to be undone later may be larger than one that must last.
        if schedule and (after := schedule[-1].period + self._block) < self._periods:
            for period in range(after, self._periods, self._stride):
                yield *schedule[:-1], self._guided(schedule[-1].period), self._guided(period)

    def _resized(self, order: Order, by: int) -> Order:
        place = min(max(self._loads.index(order.load) + by, 0), len(self._loads) - 1)
        return order._replace(load=self._loads[place])

    def _shifted(self, schedule: Schedule, moved: int, shift: int) -> Schedule:
        """It pushes along the orders that it would come too close to."""
        period, hold = schedule[moved].period + shift, self._rules.hold_periods
        return tuple(
            order._replace(period=(max if shift > 0 else min)(order.period, pushed))
            if (n - moved) * shift >= 0
            else order
            for n, order in enumerate(schedule)
            for pushed in [period + (n - moved) * hold]
        )

    def _guided(self, period: int) -> Order:
        """The guide's mean, once the load has had some time to get there."""
        block = self._guide[period : period + self._block + self._stride]
        wanted = float(block[min(self._stride, len(block) - 1) :].mean())
        return Order(period, min(self._loads, key=lambda load: abs(load - wanted)))

    def _allows(self, schedule: Schedule) -> bool:
        rules = self._rules
        if any(b.period - a.period < rules.hold_periods for a, b in pairwise(schedule)):
            return False
        if not all(0 <= each.period < self._periods for each in schedule):
            return False
        before = ordered_path(self._unit, self._periods)[schedule[0].period] if schedule else 0.0
        for order in schedule:
            is_possible = self._is_open[order.period] and order.load <= self._highest[order.period]
            # A meter's error is no reason to ask for the load that it already has.
            if not is_possible or abs(order.load - before) <= rules.step / 2:
                return False
            before = order.load
        return True
