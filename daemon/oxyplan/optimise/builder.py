"""The one program of a plant: its setpoints, ramps and balances, at the plant's prices.

Plan, trim, shop advice, the week and the rivals all start from it, and add only terms of their own.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from oxyplan.optimise.program import Places, Program
from oxyplan.plant.charges import Array, Cause, Charge
from oxyplan.plant.floors import gas_made, yielding
from oxyplan.plant.network import Header, Plant, Steering, Unit
from oxyplan.plant.ramping import SetpointLimits, setpoint_limits
from oxyplan.plant.stepping import Trajectory

# Missing a floor costs this many times as much as making the oxygen and losing it. So it pays even
# to ramp for some hours ahead.
_FLOOR_FACTOR = 20


class MovePrice(NamedTuple):
    """What each unit of a move costs, within this share of the ramp. A unit's shares sum to 1."""

    share: Array | float
    price: float


@dataclass(frozen=True)
class PlantProgram:
    """A program, and where the plant's variables lie in it, by unit or header and by period."""

    plant: Plant
    program: Program = field(default_factory=Program)
    # Of each unit that is steered, by setpoint or by itself.
    setpoints: dict[Unit, Places] = field(default_factory=dict)
    limits: dict[Unit, SetpointLimits] = field(default_factory=dict)
    # 1 while a unit that may be stopped is on.
    running: dict[Unit, Places] = field(default_factory=dict)
    levels: dict[str, Places] = field(default_factory=dict)
    vent: dict[str, Places] = field(default_factory=dict)
    short: dict[str, Places] = field(default_factory=dict)
    # Constraints: all that enters a header, less all that leaves it and its rise, is zero.
    balances: dict[str, Places] = field(default_factory=dict)
    # By gas: how far it is below its floor, as the oxygen that would yield the rest.
    below_floor: dict[str, Places] = field(default_factory=dict)

    def copy(self) -> Self:
        """To add terms to, leaving this one as it is."""
        return replace(self, program=self.program.copy())

    def setpoints_in(self, solution: Array) -> dict[Unit, Array]:
        return {unit: solution[self.setpoints[unit]] for unit in self.plant.steered}

    def trajectory(self, solution: Array) -> Trajectory:
        """As the program has it. Unlike the plant, it may vent or make up away from a limit."""
        periods = self.plant.periods
        setpoints = {
            unit: solution[self.setpoints[unit]] if unit in self.setpoints else unit.held(periods)
            for unit in self.plant.units
        }
        levels, vent, short = (
            {name: solution[places] for name, places in each.items()}
            for each in (self.levels, self.vent, self.short)
        )
        return Trajectory(self.plant, setpoints, levels, vent, short)


def build_program(
    plant: Plant,
    *,
    moves: Mapping[Unit, Sequence[MovePrice]] | None = None,
    stoppable: Collection[Unit] = (),
    unlimited: Collection[Unit] = (),
) -> PlantProgram:
    """`moves` prices the units' moves. The `stoppable` units may be switched off and on.

    The setpoints of the `unlimited` get no range and no ramp: the caller ties them to its own.
    """
    built = PlantProgram(plant)
    for header in plant.headers:
        _add_header(built, header)
    for unit in plant.units:
        if unit.steering is Steering.NONE:
            for name, share in unit.feeds.items():
                flow = unit.held(plant.periods) * unit.scale
                built.program.add_constant(built.balances[name], share * flow)
            continue
        if unit.is_automatic:
            setpoints = built.program.variables(plant.periods, 0, unit.highest(plant.periods))
        elif unit in unlimited:
            setpoints = built.program.variables(plant.periods, -math.inf)
        elif unit in stoppable:
            setpoints = _add_stoppable_setpoints(built, unit)
        else:
            setpoints = _add_setpoints(built, unit, (moves or {}).get(unit, ()))
        built.setpoints[unit] = setpoints
        for name, share in unit.feeds.items():
            built.program.add(built.balances[name], setpoints, share * unit.scale)
        for charge in unit.charges:
            _add_charge(built, unit, charge)
    for bank in plant.banks:
        _share_by_capacity(built, bank)
    for gas in plant.floors:
        _add_floor(built, gas)
    return built


def _share_by_capacity(built: PlantProgram, bank: Sequence[Unit]) -> None:
    if len(bank) > 1:
        periods = built.plant.periods
        capacities = np.array([unit.highest(periods) for unit in bank])
        flow = built.program.variables(periods)
        for unit, share in zip(bank, capacities / np.maximum(capacities.sum(0), 1e-9), strict=True):
            built.program.require((built.setpoints[unit], 1), (flow, -share), low=0, high=0)


def _add_floor(built: PlantProgram, gas: str) -> None:
    """It is priced and not required, since a trip or a ramp can put it out of reach."""
    plant, makers = built.plant, yielding(built.plant, gas)
    highest = gas_made(plant, {unit: unit.highest(plant.periods) for unit in makers}, gas)
    yields = [unit.yields[gas] for unit in makers]
    poorest = max(min(yields), 1e-3 * max(yields))
    making = max(
        sum(np.abs(plant.price(each.cause)).max() * each.mean_slope for each in unit.charges)
        for unit in makers
    )
    losing = plant.price(Cause.VENT).max() + plant.price(Cause.MAKEUP).max()
    built.below_floor[gas] = built.program.excess(
        *((built.setpoints[unit], -unit.yields[gas] / poorest) for unit in makers),
        over=-np.minimum(plant.floors[gas], highest) / poorest,
        cost=_FLOOR_FACTOR * (making + losing or 1.0),
    )


def _add_header(built: PlantProgram, header: Header) -> None:
    """A tank cannot go short, and its boil-off ends once it would have run dry if left alone."""
    program, periods, price = built.program, built.plant.periods, built.plant.price
    level = program.variables(periods, header.min, header.max)
    if header.is_liquid:
        vent = program.variables(periods, cost=price(Cause.OVERFLOW))
        short = program.variables(periods, 0, 0)
    else:
        vent = program.variables(periods, cost=price(Cause.VENT))
        short = program.variables(periods, cost=price(Cause.MAKEUP) + price(Cause.SHORTAGE))
        program.charge(level[-1:], -price(Cause.STORED)[-1])
    left_alone = np.maximum(header.level - header.boil_off * np.arange(1, periods + 1), 0)
    balance = program.require((level, -1), (vent, -1), (short, 1), low=0, high=0)
    program.add(balance[1:], level[:-1])
    program.add_constant(balance, np.diff(left_alone, prepend=0))
    name = header.name
    built.levels[name], built.vent[name], built.short[name] = level, vent, short
    built.balances[name] = balance


def _add_setpoints(built: PlantProgram, unit: Unit, prices: Sequence[MovePrice]) -> Places:
    program, periods = built.program, built.plant.periods
    built.limits[unit] = limits = setpoint_limits(unit, periods)
    setpoints = program.variables(periods, limits.low, limits.high)
    # With no live setpoint, the first one is free.
    first = int(unit.setpoint is None)
    step = np.zeros(periods - first) if prices else limits.step[first:]
    moves = program.require((setpoints[first:], 1), low=-step, high=step)
    program.add(moves[1 - first :], setpoints[:-1], -1)
    if unit.setpoint is not None:
        program.add_constant(moves[:1], -unit.setpoint)
    for share, price in prices:
        for direction in (1, -1):
            part = program.variables(len(moves), 0, (limits.step * share)[first:], cost=price)
            program.add(moves, part, -direction)
    return setpoints


def lowest_running(unit: Unit, periods: int) -> Array:
    """The lowest setpoint of a unit that is on, which a derating may put below its range."""
    return np.minimum(unit.low, unit.highest(periods))


def _add_stoppable_setpoints(built: PlantProgram, unit: Unit) -> Places:
    """It stops from within one ramp of its lowest setpoint, and so it comes back."""
    program, periods = built.program, built.plant.periods
    lowest, highest = lowest_running(unit, periods), unit.highest(periods)
    built.running[unit] = on = program.variables(periods, 0, 1, whole=True)
    setpoints = program.variables(periods, 0, highest)
    program.require((setpoints, 1), (on, -lowest), low=0)
    program.require((setpoints, 1), (on, -highest), high=0)
    if unit.ramp < unit.high - unit.low:
        now = (setpoints[1:], 1), (on[1:], -lowest[1:])
        before = (setpoints[:-1], -1), (on[:-1], lowest[:-1])
        program.require(*now, *before, low=-unit.ramp, high=unit.ramp)
    return setpoints


def _add_charge(built: PlantProgram, unit: Unit, charge: Charge) -> None:
    """A price on the setpoint, and a further one on what lies beyond each bend in the curve.

    Below zero, a price would turn the bends the wrong way: the curve then counts as straight.
    """
    if charge.cause not in built.plant.prices:
        return
    program, setpoints, on = built.program, built.setpoints[unit], built.running.get(unit)
    price = built.plant.price(charge.cause) * unit.scale
    (_, slope), *bends = charge.convex_pieces()
    first_slope = np.where(price > 0, slope, charge.mean_slope) if bends else slope
    program.charge(setpoints, price * first_slope)
    if on is not None:
        lowest = lowest_running(unit, built.plant.periods)
        program.charge(on, price * (charge.amount(lowest) - first_slope * lowest))
    for corner, steeper in bends:
        cost, slope = np.maximum(price, 0) * (steeper - slope), steeper
        if on is None:
            program.excess((setpoints, 1), over=corner, cost=cost)
        else:
            program.excess((setpoints, 1), (on, -np.maximum(corner, lowest)), over=0, cost=cost)
