"""What a run costs, by cause: in money, or by the weights."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.economics import Cost
from oxyplan.plant.network import Header, Plant
from oxyplan.plant.stepping import Trajectory


@dataclass(frozen=True)
class Ledger:
    plant: Plant
    # In each period, and in the cause's own unit.
    amounts: Mapping[Cause, Array]

    def amount(self, cause: Cause) -> float:
        return float(np.sum(self.amounts.get(cause, 0.0)))

    def cost(self, *causes: Cause) -> float:
        """Below zero, it is a gain."""
        known = (cause for cause in causes if cause in self.amounts)
        return float(sum(self.amounts[cause] @ self.plant.price(cause) for cause in known))

    @property
    def total(self) -> float:
        return self.cost(*self.amounts)

    def in_money(self) -> Cost | None:
        """As plans and reports state it. None for a plant that has only weights."""
        if self.plant.currency is None:
            return None
        return Cost(
            currency=self.plant.currency,
            total=self.total,
            power=self.cost(Cause.POWER),
            bought=self.cost(Cause.BOUGHT) if Cause.BOUGHT in self.amounts else None,
            liquid=self.cost(Cause.MAKEUP, Cause.LIQUEFIED, Cause.OVERFLOW, Cause.REFILL),
            furnaces=self.cost(Cause.FURNACES),
            delay=self.cost(Cause.DELAY),
            holder=self.cost(Cause.STORED),
            power_kwh=self.amount(Cause.POWER),
        )


def cost(run: Trajectory, delay_minutes: float = 0.0) -> Ledger:
    plant = run.plant
    amounts: dict[Cause, Array] = defaultdict(lambda: np.zeros(plant.periods))
    for unit in plant.units:
        # A compressor draws power even with no flow, unless it is stopped.
        highest = unit.highest(plant.periods)
        is_on = highest > 0 if unit.is_automatic else True
        for charge in unit.charges:
            amount = charge.amount(run.setpoints[unit], highest)
            amounts[charge.cause] += amount * unit.scale * is_on
    for header in plant.headers:
        of_header = _tank_amounts if header.is_liquid else _gas_amounts
        for cause, amount in of_header(run, header).items():
            amounts[cause] += amount
    amounts[Cause.DELAY] += delay_minutes / plant.periods
    return Ledger(plant, dict(amounts))


def _gas_amounts(run: Trajectory, header: Header) -> dict[Cause, Array]:
    """Demand that goes unmet is charged as make-up."""
    level, short = run.levels[header.name], run.short[header.name]
    return {
        Cause.VENT: run.vent[header.name],
        Cause.MAKEUP: short,
        Cause.SHORTAGE: short,
        Cause.STORED: -np.diff(level, prepend=header.level),
        Cause.OFF_TARGET: np.abs(level - header.target),
    }


def _tank_amounts(run: Trajectory, tank: Header) -> dict[Cause, Array]:
    fillers = (unit for unit in run.plant.units if unit.destination == tank.name)
    made = sum(run.setpoints[unit] * unit.scale * unit.feeds[tank.name] for unit in fillers)
    overflow = np.minimum(run.vent[tank.name], made)
    kept = made - overflow
    lacking = tank.reserve - (run.levels[tank.name] - kept)
    return {Cause.OVERFLOW: overflow, Cause.REFILL: np.clip(lacking, 0, kept)}
