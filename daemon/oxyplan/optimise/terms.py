"""Terms that several optimisers add to a plant's program. None of them is physics."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from oxyplan.optimise.builder import PlantProgram
from oxyplan.optimise.penalties import HANDOVER_PERIODS, SHARING_SHARE, Penalties
from oxyplan.plant.charges import Array
from oxyplan.plant.network import Header, Unit
from oxyplan.plant.stepping import makes_up

# The share of the reserve's price that is spread over the periods, so that it is refilled soon.
_HASTE_SHARE = 0.2


def price_distance_from_target(
    built: PlantProgram, header: Header, prices: ArrayLike, widths: Sequence[float] = (1.0,)
) -> None:
    """In bands, whose `widths` are shares of the way from the target to a limit.

    `prices` is by side (above, then below), band and period, and must not fall towards a limit.
    """
    program, periods, target = built.program, built.plant.periods, header.target
    table = np.broadcast_to(prices, (2, len(widths), periods))
    distance = program.require((built.levels[header.name], 1), low=target, high=target)
    sides = (1, header.max - target), (-1, target - header.min)
    for (sign, room), side_prices in zip(sides, table, strict=True):
        for width, price in zip(widths, side_prices, strict=True):
            program.add(distance, program.variables(periods, 0, width * room, cost=price), -sign)


def price_handover(
    built: PlantProgram, price: float, demand_after: Mapping[Unit, float] | None = None
) -> None:
    """The final level and setpoints should take the next shift towards the target."""
    program, plant = built.program, built.plant
    for header in plant.holders:
        level = built.levels[header.name][-1:]
        miss = program.require((level, 1), low=header.target, high=header.target)
        program.add(miss, program.variables(2, cost=price), [1, -1])
        for unit in plant.units:
            if header.name not in unit.feeds or makes_up(unit, header.name):
                continue
            scale = 1.0 if unit.demand is None else usual_at_end(unit.demand)
            factor = (
                HANDOVER_PERIODS * unit.feeds[header.name] * (demand_after or {}).get(unit, scale)
            )
            if unit in built.setpoints:
                program.add(miss, built.setpoints[unit][-1:], factor)
            else:
                program.add_constant(miss, factor * unit.held(plant.periods)[-1])


def usual_at_end(demand: Array) -> float:
    """The best guess at demand just past the horizon: the mean of its last quarter."""
    return float(demand[-max(1, len(demand) // 4) :].mean())


def price_missing_reserve(built: PlantProgram, price: float) -> None:
    """Most of the price is for what a tank lacks at the end."""
    periods = built.plant.periods
    prices = np.full(periods, _HASTE_SHARE * price / periods)
    prices[-1] += (1 - _HASTE_SHARE) * price
    for tank in built.plant.tanks:
        built.program.excess((built.levels[tank.name], -1), over=-tank.reserve, cost=prices)


def price_uneven_sharing(built: PlantProgram, penalties: Penalties) -> None:
    """A small price on the unit of each kind that stands highest in its range."""
    for _, of_one_kind in groupby(sorted(built.limits, key=_kind), _kind):
        units = list(of_one_kind)
        low, high = np.array([built.limits[unit][:2] for unit in units]).transpose(1, 0, 2)
        is_free = high > low
        bottom = np.where(is_free, low, np.inf).min(axis=1, keepdims=True)
        span = np.where(is_free, high - bottom, 0).max(axis=1, keepdims=True)
        scale = is_free * span.max() / np.maximum(span, max(1e-3 * span.max(), 1e-9))
        offset = scale * np.where(is_free, bottom, 0)
        price = SHARING_SHARE * max(map(penalties.per_setpoint, units))
        busiest = built.program.variables(built.plant.periods, cost=price)
        for unit, factors, most in zip(units, scale, offset, strict=True):
            built.program.require((built.setpoints[unit], factors), (busiest, -1), high=most)


def _kind(unit: Unit) -> str:
    return unit.kind
