"""Finds the level controller's best tuning for a known demand, by running many side by side."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from oxyplan.evaluate.conditions import UNMETERED, Conditions, delivered
from oxyplan.evaluate.level_controller import LevelController, Tuning
from oxyplan.plant.charges import Array
from oxyplan.plant.conversion import SECONDS_PER_HOUR
from oxyplan.plant.costing import cost
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.kinds.user import USER, user
from oxyplan.plant.network import Plant, Unit
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.stepping import Amount, Step, Trajectory, step

_GAINS = 0.125, 0.25, 0.5, 1, 2
TUNINGS = tuple(
    Tuning(*values) for values in product((0.5, 1, 2, 4, 8, 24), _GAINS, (0, 0.1, 0.2, 0.4))
)
# In money, slower controllers, steadier rates and higher levels can do better.
_ALSO_IN_MONEY = tuple(
    Tuning(*values) for values in product((4, 24, 96), _GAINS, (0, 0.05), (0, 0.33, 0.67, 1))
)
# The runs are costed after so many periods, and then forgotten.
_BATCH_PERIODS = 672


def best_tuning(conditions: Conditions, start: Mapping[str, float], drawn_nm3_h: float) -> Tuning:
    """The cheapest under these very conditions: in money, or else by the weights."""
    tunings = TUNINGS + (_ALSO_IN_MONEY if conditions.site.economics else ())
    return tunings[int(tuning_costs(conditions, start, drawn_nm3_h, tunings).argmin())]


def tuning_costs(
    conditions: Conditions,
    start: Mapping[str, float],
    drawn_nm3_h: float,
    tunings: Sequence[Tuning],
) -> Array:
    """From the setpoints `start`, and with that much drawn lately."""
    plant = conditions.plant(conditions.site.plant.period_seconds)
    runs = _SideBySide(conditions, start, drawn_nm3_h, tunings)
    costs = np.zeros(len(tunings))
    for first in range(0, plant.periods, _BATCH_PERIODS):
        batch = plant.over(min(_BATCH_PERIODS, plant.periods - first), first)
        levels = runs.levels
        periods = [runs.run_period(first + period) for period in range(batch.periods)]
        costs += _costs(batch, levels, periods, len(tunings))
    return costs


class _SideBySide:
    """A plant for each tuning. Each figure is an array with a value for each."""

    def __init__(
        self,
        conditions: Conditions,
        start: Mapping[str, float],
        drawn_nm3_h: float,
        tunings: Sequence[Tuning],
    ) -> None:
        self._conditions, self._one = conditions, np.ones(len(tunings))
        side_by_side = Tuning(*np.array(tunings, float).T)
        self._controller = LevelController(conditions.site, start, side_by_side, drawn_nm3_h)
        plant, available = self._controller.plant, conditions.available_nm3_h
        self._plant = plant.with_units(
            replace(unit, available=available.get(unit.name)) for unit in plant.units
        )
        self.levels = {n: x * self._one for n, x in {**plant.levels, **conditions.levels}.items()}
        self._drawn: Amount = drawn_nm3_h
        self._users = {h.name: user(USER, h.name, [0.0], 0, {h.name: 1}) for h in plant.headers}

    def run_period(self, period: int) -> Step:
        """Its `passed` has every steered unit too: a rate, or else a volume."""
        conditions, plant = self._conditions, self._plant
        first, steps = period * conditions.steps_a_period, conditions.steps_a_period
        asus = [asu for asu in plant.of_kind(ASU) if asu.available is not None]
        before = max(0, first - 1)
        out = {asu.name: asu.capacity(before) for asu in asus if asu.capacity(before) < asu.low}
        stopped = [unit.name for unit in plant.automatic if not unit.capacity(before)]
        setpoints = self._controller.move(self.levels, self._drawn, out, stopped)
        draws = self._draws(setpoints, slice(first, first + steps))
        flows = {u: setpoints[u.name] for u in plant.steered if not u.is_rate}
        rates = {unit: setpoints[unit.name] for unit in plant.steered if unit.is_rate}
        total = Step({}, defaultdict(float), defaultdict(float), defaultdict(float, rates))
        hours = conditions.step_seconds / SECONDS_PER_HOUR
        for number in range(steps):
            at = first + number
            flows |= {u: delivered(u, setpoints[u.name], u.capacity(at)) for u in asus}
            drawn = {self._users[header]: each[number] for header, each in draws.items()}
            after = step(plant, self.levels, flows | drawn, period=at, length=hours)
            self.levels = after.levels
            for header in plant.headers:
                total.vent[header.name] += after.vent[header.name]
                total.short[header.name] += after.short[header.name]
            for unit, passed in after.passed.items():
                total.passed[unit] += passed
            for unit, flow in flows.items():
                total.passed[unit] += flow * hours
        return total._replace(levels=self.levels)

    def _draws(self, setpoints: Mapping[str, Amount], steps: slice) -> dict[str, Array]:
        """By header and step. The controllers learn only of the part that passes a meter."""
        demand, draws = self._conditions.demand_nm3_h, dict[str, Amount]()
        for unit in (unit for unit in self._plant.units if unit.is_rate):
            flows = np.outer(demand[unit.name][steps], setpoints.get(unit.name, 1.0) * self._one)
            draws[unit.source or HOLDER] = draws.get(unit.source or HOLDER, 0.0) + flows
        self._drawn = {header: flows.mean(axis=0) for header, flows in draws.items()}
        if UNMETERED in demand:
            draws[HOLDER] = draws.get(HOLDER, 0.0) + demand[UNMETERED][steps, None]
        return draws


def _costs(plant: Plant, levels: Mapping[str, Array], periods: list[Step], count: int) -> Array:
    def by_tuning(values: list[Amount]) -> Array:
        return np.array([value + np.zeros(count) for value in values]).T

    by_header = [
        {name: by_tuning([each[name] for each in part]) for name in levels}
        for part in zip(*((each.levels, each.vent, each.short) for each in periods), strict=True)
    ]
    moved: dict[Unit, Array] = {
        unit: by_tuning([each.passed[unit] for each in periods]) for unit in periods[0].passed
    }
    costs = np.zeros(count)
    for at in range(count):
        own = plant.with_levels({name: level[at] for name, level in levels.items()})
        setpoints = {u: moved[u][at] if u in moved else u.held(plant.periods) for u in plant.units}
        series = ({name: each[at] for name, each in part.items()} for part in by_header)
        costs[at] = cost(Trajectory(own, setpoints, *series)).total
    return costs
