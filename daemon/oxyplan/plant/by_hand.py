"""Units that a person moves, by orders: the load that follows from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from oxyplan.plant.charges import Array
from oxyplan.plant.network import Order, Plant, Unit

Orders = Mapping[Unit, Sequence[Order]]


def ordered_path(unit: Unit, periods: int, orders: Sequence[Order] = ()) -> Array:
    """Its load under the orders that it has been given, and these further ones.

    Otherwise it stays where it is, even outside its range. It ends an outage at its minimum.
    """
    given = unit.by_hand.given if unit.by_hand else ()
    goals = {max(0, each.period): each.load for each in (*given, *orders)}
    availables = [math.inf] * periods if unit.available is None else unit.available.tolist()
    fixeds = [math.nan] * periods if unit.fixed is None else unit.fixed.tolist()
    load = goal = unit.setpoint or 0.0
    was_down, path = unit.available_before < unit.low and load < unit.low, []
    for period, (available, fixed) in enumerate(zip(availables, fixeds, strict=True)):
        if not math.isnan(fixed):
            load = goal = fixed
        elif was_down:
            load, goal = unit.low, goals.get(period, unit.low)
        else:
            goal = goals.get(period, goal)
            load = min(max(goal, load - unit.ramp), load + unit.ramp)
        was_down = available < unit.low
        load = available if was_down else min(load, available)
        path.append(load)
    return np.array(path)


def as_ordered(plant: Plant, orders: Orders | None = None) -> Plant:
    """With each unit that is run by hand fixed to the path that its orders give it."""
    if not plant.by_hand:
        return plant
    return plant.with_units(
        replace(u, by_hand=None, fixed=ordered_path(u, plant.periods, (orders or {}).get(u, ())))
        for u in plant.by_hand
    )


def free_after_notice(unit: Unit, periods: int) -> Unit:
    """As a linear program must take it: free to move at will, once a new order could begin."""
    fixed = np.full(periods, np.nan) if unit.fixed is None else unit.fixed.copy()
    first = max(0, unit.by_hand.first_period) if unit.by_hand else 0
    fixed[:first] = ordered_path(unit, periods)[:first]
    return replace(unit, by_hand=None, fixed=fixed)
