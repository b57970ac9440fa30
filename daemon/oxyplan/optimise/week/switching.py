"""When an ASU may be stopped and started over the week, and what its starts cost."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oxyplan.optimise.builder import PlantProgram
from oxyplan.optimise.program import Places, Program
from oxyplan.optimise.week.problem import AsuStop, WeekProblem, spans
from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.economics import AsuEconomics
from oxyplan.plant.network import Unit

_LONG_AGO_HOURS = 1e6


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

    def start_hours(self, gap_hours: float) -> int | None:
        """Of the start that ends such a gap. None if neither a cold nor a warm one fits it."""
        if gap_hours >= self.least_warm_gap:
            return self.warm_hours
        fits = self.cold_gaps.start <= gap_hours <= self.cold_gaps.stop - 1
        return self.cold_hours if fits else None


class _Events(NamedTuple):
    """Variables that are 1 in the hour of an event, each with the hour in which it counts."""

    hours: Places
    variables: Places


class Switching:
    """One ASU's stops and starts in a program.

    An advised stop is short or long, and ends in a cold or a warm start, which marks the hour it is
    back. A declared outage is kept as declared, whatever the rules, or lies within an advised stop.
    """

    def __init__(self, built: PlantProgram, asu: Unit, week: WeekProblem) -> None:
        program, hours = built.program, built.plant.periods
        costs, state = week.economics.asus[asu.name], week.asus[asu.name]
        self._program, self._week, self._name = program, week, asu.name
        self._rules = rules = StartRules.of(costs)
        self._outages = state.outages
        self._begins_out = state.availability[0] == 0
        self._running = state.running and not self._begins_out
        due_to_stop = state.running and self._begins_out
        self._in_state = 0.0 if due_to_stop else min(state.hours_in_state, _LONG_AGO_HOURS)
        self._on = built.running[asu]
        program.bound(self._on, 0, np.greater(state.availability, 0))
        # An hour that has begun is too late for a stop.
        may_stop = np.arange(hours) >= (week.now > week.start)
        self._short, self._long = (program.variables(hours, 0, may_stop) for _ in range(2))
        may_start_cold = self._may_be_back(rules.cold_hours) & bool(rules.cold_gaps)
        self._cold = program.variables(hours, 0, may_start_cold)
        self._warm = program.variables(hours, 0, self._may_be_back(rules.warm_hours))
        self._as_declared = program.variables(len(self._outages), 0, 1)
        self._add_least_times()
        self._price_starts(built, asu)
        if costs.start_cost is None:
            self.forbid_stops(program)

    def forbid_stops(self, program: Program) -> None:
        """But for those that are declared. One that is stopped already may still be started."""
        program.bound(np.append(self._short, self._long), 0, 0)
        if self._begins_out:
            program.bound(self._as_declared[:1], 1, 1)

    def start_costs(self, solution: Array) -> float:
        return self._owed + sum(float(solution[each] @ cost) for each, cost in self._start_costs)

    def advised_stops(self, solution: Array) -> Iterator[AsuStop]:
        week, rules = self._week, self._rules
        off = spans(solution[self._on] < 0.5)
        if not self._running and not (off and off[0].start == 0):
            # Its start takes no time.
            off.insert(0, range(0))
        for gap in (each for each in off if each not in self._outages):
            is_to_come = gap.start or week.asus[self._name].running
            stop = max(week.time(gap.start), week.now) if is_to_come else None
            restart = back = None
            if gap.stop < week.hours:
                lead = (
                    rules.warm_hours if solution[self._warm[gap.stop]] > 0.5 else rules.cold_hours
                )
                restart = max(week.time(gap.stop - lead), week.now)
                back = restart + 3600 * lead
            yield AsuStop(asu=self._name, stop=stop, restart=restart, back=back)

    def _may_be_back(self, start_hours: int) -> NDArray[np.bool_]:
        """A declared outage may be for repairs, so no start is advised that runs into one."""
        allowed = np.arange(self._week.hours) >= start_hours
        for outage in self._outages:
            allowed[outage.start : outage.stop + max(1, start_hours)] = False
        return allowed

    def _add_least_times(self) -> None:
        """Each least or longest time is a queue that must not go below zero.

        That is as tight as the times can be stated, with a few terms for each hour.
        """
        program, rules, gaps = self._program, self._rules, self._rules.cold_gaps
        short, long, cold, warm = self._short, self._long, self._cold, self._warm
        running, hours, declared = float(self._running), self._week.hours, self._as_declared
        since = -math.floor(self._in_state)
        # The state that it is in now: running, in a short stop, in a long one, or out as declared.
        last_cold = gaps.stop - 1 - math.ceil(self._in_state)
        present = program.variables(3, [running, 0, 0], [running, last_cold >= 0, 1])
        under_way = int(self._begins_out)
        program.add(program.constraints(1, 1, 1), np.append(present, declared[:under_way]))
        running_now, short_now, long_now = present[:, None]

        def at(variables: Places, *times: int) -> _Events:
            return _Events(np.maximum(np.array(times, int), 0), variables)

        def after(wait: int, *events: Places) -> list[_Events]:
            return [_Events(np.arange(hours) + wait, each) for each in events]

        def queue(joins: Sequence[_Events], leaves: Sequence[_Events]) -> None:
            _add_queue(program, program.variables(hours, 0, 1), joins, leaves)

        returns = [outage.stop for outage in self._outages]
        begins = [outage.start for outage in self._outages[under_way:]]
        stops = [*after(0, short, long), at(declared[under_way:], *begins)]

        def free_to_stop(back: int) -> int:
            """A return that was not advised does not stand in the way of a declared stop."""
            return min([back + rules.least_up_hours, *(hour for hour in begins if hour >= back)])

        ready = at(running_now, free_to_stop(since)), at(declared, *map(free_to_stop, returns))
        queue([*ready, *self._ready_after_starts()], stops)
        queue([at(short_now, since + gaps.start), *after(gaps.start, short)], after(0, cold))
        queue(after(0, cold), [at(short_now, last_cold), *after(gaps.stop - 1, short)])
        warm_gap = rules.least_warm_gap
        queue([at(long_now, since + warm_gap), *after(warm_gap, long)], after(0, warm))
        back = [at(running_now, 0), at(declared, *returns), *after(0, cold, warm)]
        _add_queue(program, self._on, back, stops)

    def _ready_after_starts(self) -> Iterator[_Events]:
        """A start that begins at once ends part way through the hour in which it counts."""
        week, rules, hours = self._week, self._rules, np.arange(self._week.hours)
        for starts, length in ((self._cold, rules.cold_hours), (self._warm, rules.warm_hours)):
            is_late = (hours == length) & (week.now > week.start)
            yield _Events(hours + rules.least_up_hours + is_late, starts)

    def _price_starts(self, built: PlantProgram, asu: Unit) -> None:
        """A start draws the power of the lowest load."""
        rules, prices, power = self._rules, built.plant.price(Cause.POWER), asu.charge(Cause.POWER)
        kwh = float(power.amount(asu.low)) if power else 0.0
        paid, hours = np.append(0, prices.cumsum()), np.arange(len(prices))

        def power_cost(length: int) -> Array:
            return np.asarray(kwh * (paid[hours] - paid[np.maximum(hours - length, 0)]))

        cold = rules.cold_cost + power_cost(rules.cold_hours)
        warm = rules.warm_cost + power_cost(rules.warm_hours)
        # An advised stop that outlasts the week still pays for a warm start, at the mean price.
        self._owed = rules.warm_cost + kwh * rules.warm_hours * float(prices.mean())

        def declared_cost(outage: range) -> float:
            if outage.stop == len(hours):
                return -self._owed
            gap = len(outage) + (self._in_state if outage.start == 0 else 0)
            return float((warm if gap >= rules.least_warm_gap else cold)[outage.stop])

        self._start_costs = [
            (self._cold, cold),
            (self._warm, warm),
            (self._as_declared, np.array([declared_cost(each) for each in self._outages])),
            (self._on[-1:], np.array([-self._owed])),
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
