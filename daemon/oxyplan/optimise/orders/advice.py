"""The orders that the live plant will need, and of those the ones that cannot wait."""

from dataclasses import replace

import numpy as np

from oxyplan.optimise.orders.reason import reason_for_order
from oxyplan.optimise.orders.search import OrderSearch
from oxyplan.optimise.solvers import Solver
from oxyplan.optimise.trim.model import TrimModel
from oxyplan.optimise.trim.records import DueOrder
from oxyplan.plant.by_hand import as_ordered, ordered_path
from oxyplan.plant.case import Case
from oxyplan.plant.network import Plant, Setpoints, Unit
from oxyplan.plant.stepping import run_plant


def orders_ahead(
    case: Case, first: int, plant: Plant, written: Setpoints, model: TrimModel, solver: Solver
) -> tuple[Plant | None, list[DueOrder]]:
    """The plant with the orders that it will need, or None if it needs none; and those now due.

    `plant` begins at the case's period `first`. The first setpoints stay as they are `written`.
    """
    others = (unit for unit in plant.steered if not unit.by_hand)
    plant = plant.with_units(_starting_at(u, written[u][0], plant.periods) for u in others)
    search = OrderSearch(plant, model.program, model.penalties, solver)
    best, due = search.best(), []
    for unit, schedule in best.items():
        if schedule and unit.by_hand and schedule[0].period == unit.by_hand.first_period:
            period, load = schedule[0]
            ordered, left = (
                run_plant(plant, search.setpoints(s)) for s in (best, best | {unit: schedule[1:]})
            )
            raises = bool(load > ordered_path(unit, plant.periods)[period])
            reason = reason_for_order(case, first, ordered, left, raises=raises)
            due.append(DueOrder(unit=unit.name, load=load, reason=reason))
    return as_ordered(plant, best) if any(best.values()) else None, due


def _starting_at(unit: Unit, setpoint: float, periods: int) -> Unit:
    fixed = np.full(periods, np.nan) if unit.fixed is None else unit.fixed
    return replace(unit, fixed=np.append(setpoint, fixed[1:]))
