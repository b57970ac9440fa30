"""What is handed to a worker process, and what comes back."""

from dataclasses import dataclass

from oxyplan.control.envelope import Envelope
from oxyplan.control.trim_records import Trim, TrimState
from oxyplan.forecast.heat_model import FinishedTask, HeatModel
from oxyplan.forecast.model import ForecastModel
from oxyplan.plant.case import Case
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.policy import ForecastSettings, PlanningSettings
from oxyplan.plant.series import Series
from oxyplan.service.proposal import Proposal
from oxyplan.steelshop.heats import HeatPlan
from oxyplan.steelshop.rules import ShopRules
from oxyplan.steelshop.schedule import Schedule


@dataclass(frozen=True)
class UserHistory:
    series: Series
    model: ForecastModel | None
    nominal_nm3_h: float


@dataclass(frozen=True)
class ShopTask:
    heats: HeatPlan
    rules: ShopRules
    capacities: tuple[int, ...]
    time_limit_s: float
    in_force: Schedule | None
    model: HeatModel | None
    # Schedules to use as they are, by scenario name, so that a what-if needs no search.
    ready: dict[str, Schedule]


@dataclass(frozen=True)
class PlanTask:
    now: float
    horizon: Horizon
    # Complete but for the demands.
    case: Case
    users: dict[str, UserHistory]
    shop: ShopTask | None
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


@dataclass(frozen=True)
class TrimTask:
    case: Case
    envelope: Envelope
    state: TrimState
    planning: PlanningSettings
    deadband: float


@dataclass(frozen=True)
class TrimOutcome:
    trim: Trim
    solver_fault: str | None


@dataclass(frozen=True)
class TrainingTask:
    now: float
    horizon: Horizon
    lead_s: float
    settings: ForecastSettings
    users: dict[str, UserHistory]
    finished: tuple[FinishedTask, ...]
    heat_model: HeatModel | None


@dataclass(frozen=True)
class TrainingOutcome:
    models: dict[str, ForecastModel]
    heat_model: HeatModel | None
    # By user: what became of the new model, and why a fit failed.
    reports: dict[str, str]
    faults: dict[str, str]
