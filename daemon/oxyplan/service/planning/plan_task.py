"""What the plan job is handed, and what it gives back."""

from dataclasses import dataclass

from oxyplan.forecast.heat_model import HeatModel
from oxyplan.forecast.shop.model import ShopView
from oxyplan.plant.case import Case
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.policy import PlanningSettings
from oxyplan.safety.proposal import Proposal
from oxyplan.service.planning.training_task import UserHistory
from oxyplan.shop.heats import HeatPlan
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.schedule import Schedule


@dataclass(frozen=True)
class ShopTask:
    heats: HeatPlan
    rules: ShopRules
    capacities: tuple[int, ...]
    time_limit_s: float
    # Whether the schedules are levelled, or the paper's.
    levelled: bool
    # How far advice is counted on. None for a heat plan without dates, which has no other times.
    following: float | None
    # The advice in force; for a levelled schedule the shop's own times, where there is none.
    in_force: Schedule | None
    model: HeatModel | None
    # Schedules to use as they are, by scenario name, so that a what-if needs no search.
    ready: dict[str, Schedule]
    # By unit that has tripped: its expected return, or infinity.
    tripped: dict[str, float]


@dataclass(frozen=True)
class PlanTask:
    now: float
    horizon: Horizon
    # Complete but for the demands.
    case: Case
    users: dict[str, UserHistory]
    # The header of each continuous user that is not a furnace.
    user_headers: dict[str, str]
    shop: ShopTask | None
    shop_view: ShopView
    # Whether trim will correct the plan as it runs.
    trims: bool
    # Scenario to insist on, if the shop can be scheduled.
    scenario: str | None
    planning: PlanningSettings
    rate_band: float
    notes: tuple[str, ...]


@dataclass(frozen=True)
class PlanOutcome:
    proposal: Proposal
    solver_fault: str | None
    heat_fault: str | None
