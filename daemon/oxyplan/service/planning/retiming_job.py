"""The job that retimes the advice in force. Only its worker process imports the solver."""

from collections.abc import Mapping
from dataclasses import dataclass

from oxyplan.plant.case import Case
from oxyplan.shop.heats import HeatPlan
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.schedule import Schedule


@dataclass(frozen=True)
class RetimingTask:
    now: float
    # When the case's first period starts.
    start: float
    case: Case
    # What the approved envelope allows each furnace.
    rate_ranges: Mapping[str, tuple[float, float]]
    heats: HeatPlan
    rules: ShopRules
    advice: Schedule
    # Whether the approved plan lets heats be held back.
    may_ration: bool
    # By ASU that has tripped: its expected return, or infinity.
    tripped: Mapping[str, float]


def run_retiming(task: RetimingTask) -> Schedule:
    from oxyplan.shop.retiming import retime
    from oxyplan.shop.supply import near_term_supply

    periods = task.case.periods
    supply = near_term_supply(task.case, task.start, periods, task.rate_ranges, task.tripped)
    schedule = retime(
        task.heats,
        task.rules,
        task.advice.capacity,
        supply,
        now=task.now,
        in_force=task.advice,
        may_ration=task.may_ration,
    )
    return schedule.model_copy(update={"rationed": task.may_ration})
