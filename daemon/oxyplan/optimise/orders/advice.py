"""The orders that cannot wait, as seen from the live plant."""

from oxyplan.messages import Text
from oxyplan.optimise.level_errors import LevelErrors
from oxyplan.optimise.orders.reason import reason_for_order
from oxyplan.optimise.orders.search import OrderSearch
from oxyplan.optimise.plan.envelope import Envelope, within_ranges
from oxyplan.optimise.solvers import Solver
from oxyplan.optimise.trim.records import TrimState
from oxyplan.optimise.trim.trim import trim_problem
from oxyplan.plant.by_hand import ordered_path
from oxyplan.plant.case import Case
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.stepping import run_plant
from oxyplan.records import Record


class DueOrder(Record):
    unit: str
    load: float
    reason: Text


def due_orders(
    case: Case, envelope: Envelope, state: TrimState, errors: LevelErrors | None, solver: Solver
) -> list[DueOrder]:
    """Those that should begin as early as they can, judged by trim's own program.

    Later ones are planned too, but are decided when their time comes.
    """
    plant, model, *_ = trim_problem(case, envelope, state, errors)
    plant = within_ranges(plant, FURNACE, envelope.rates)
    search = OrderSearch(plant, model.program, model.penalties, solver)
    best, due = search.best(), []
    for unit, schedule in best.items():
        if schedule and unit.by_hand and schedule[0].period == unit.by_hand.first_period:
            period, load = schedule[0]
            ordered, left = (
                run_plant(plant, search.setpoints(s)) for s in (best, best | {unit: ()})
            )
            raises = bool(load > ordered_path(unit, plant.periods)[period])
            reason = reason_for_order(case, state.period, ordered, left, raises=raises)
            due.append(DueOrder(unit=unit.name, load=load, reason=reason))
    return due
