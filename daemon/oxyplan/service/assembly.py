"""Builds the parts of the service. Each gets the state, and the parts that it works with."""

from oxyplan.plant.site import Site
from oxyplan.ports import Ports
from oxyplan.service.actions.alarms import AlarmActions
from oxyplan.service.actions.confirmations import ConfirmationActions
from oxyplan.service.actions.heats import HeatActions
from oxyplan.service.actions.notes import NoteActions
from oxyplan.service.actions.orders import OrderActions
from oxyplan.service.actions.overrides import OverrideActions
from oxyplan.service.actions.plans import PlanActions
from oxyplan.service.actions.prices import PriceActions
from oxyplan.service.actions.stops import StopActions
from oxyplan.service.actions.switches import SwitchActions
from oxyplan.service.actions.week import WeekActions
from oxyplan.service.alarms.balance_checks import BalanceChecks
from oxyplan.service.alarms.held_heats import HeldHeats
from oxyplan.service.alarms.level_checks import LevelChecks
from oxyplan.service.alarms.liquid_checks import LiquidChecks
from oxyplan.service.alarms.plant_checks import PlantChecks
from oxyplan.service.alarms.service_checks import ServiceChecks
from oxyplan.service.alarms.trip_effects import TripEffects
from oxyplan.service.history.advice import AdviceLog
from oxyplan.service.history.forecast_errors import ForecastErrors
from oxyplan.service.history.period_totals import PeriodTotals
from oxyplan.service.history.reviews import Reviewer
from oxyplan.service.history.savings import Bookkeeper
from oxyplan.service.history.shop_demand import ShopDemand
from oxyplan.service.history.shop_record import ShopRecord
from oxyplan.service.planning.drift import PlanDrift
from oxyplan.service.planning.forecaster import Forecaster
from oxyplan.service.planning.inputs import PlanInputs
from oxyplan.service.planning.planner import Planner
from oxyplan.service.planning.smoother import ScheduleSmoother
from oxyplan.service.planning.triggers import PlanTriggers
from oxyplan.service.planning.week import WeekPlanner
from oxyplan.service.runner import JobRunner
from oxyplan.service.state.state import State
from oxyplan.service.trimming.heartbeat import Heartbeat
from oxyplan.service.trimming.inputs import TrimInputs
from oxyplan.service.trimming.limit_watch import LimitWatch
from oxyplan.service.trimming.orders import OrderDesk
from oxyplan.service.trimming.trimmer import Trimmer
from oxyplan.service.trimming.writer import Writer
from oxyplan.service.views.advice import AdviceView
from oxyplan.service.views.comparison import ComparisonView
from oxyplan.service.views.health import HealthView
from oxyplan.service.views.loops import LoopView
from oxyplan.service.views.losses import LossView
from oxyplan.service.views.orders import OrderViews
from oxyplan.service.views.plans import PlanViews
from oxyplan.service.views.reports import Reports
from oxyplan.service.views.results import Results
from oxyplan.service.views.savings import SavingsView
from oxyplan.service.views.savings_export import SavingsExport
from oxyplan.service.views.schedules import ScheduleViews
from oxyplan.service.views.status import StatusView
from oxyplan.service.views.stops import StopViews
from oxyplan.service.views.telemetry import Telemetry


class Parts:
    """All that the cycle runs."""

    def __init__(self, site: Site, ports: Ports) -> None:
        self.ports = ports
        self.state = state = State(site, ports)
        self.runner = runner = JobRunner(
            ports.clock, state.alarms, ports.trim_worker, ports.planning_worker
        )

        self.advice = AdviceLog(state)
        bookkeeper = Bookkeeper(state)
        self.totals = PeriodTotals(state, bookkeeper, self.advice)
        self.reviewer = Reviewer(state, runner, bookkeeper, ports.review) if ports.review else None
        self.forecast_errors = ForecastErrors(state)
        self.shop_record = ShopRecord(state, runner)
        shop = ShopDemand(state, self.shop_record)

        self.trim_inputs = TrimInputs(state, shop)
        self.order_desk = OrderDesk(state)
        self.trimmer = trimmer = Trimmer(
            state, runner, self.trim_inputs, LimitWatch(state, shop), self.order_desk
        )
        self.writer = Writer(state)
        self.heartbeat = Heartbeat(state)

        self.forecaster = Forecaster(state, runner)
        inputs = PlanInputs(state, self.forecast_errors, self.forecaster, self.shop_record)
        drift = PlanDrift(state, shop)
        triggers = PlanTriggers(state, trimmer, drift)
        self.planner = Planner(state, runner, trimmer, inputs, drift, triggers)
        self.smoother = ScheduleSmoother(state, runner, trimmer)
        self.week = WeekPlanner(state, runner)

        self.plant_checks = PlantChecks(state)
        trip = TripEffects(state)
        self.level_checks = LevelChecks(state, trip, trimmer)
        self.held_heats = HeldHeats(state)
        self.liquid_checks = LiquidChecks(state, trip, self.held_heats, trimmer)
        self.balance_checks = BalanceChecks(state)
        self.service_checks = ServiceChecks(state)

        self.loop_view = LoopView(state, trimmer)
        self.health = HealthView(
            state, ports.planning_worker, self.totals, self.forecast_errors, self.heartbeat
        )
        self.savings = SavingsView(state)
        self.savings_export = SavingsExport(state, self.savings)
        self.telemetry = Telemetry(state, self.health)


class Actions:
    def __init__(self, parts: Parts) -> None:
        state = parts.state
        self.plans = PlanActions(state, parts.planner)
        self.overrides = OverrideActions(state, parts.runner, parts.trim_inputs)
        self.orders = OrderActions(state)
        self.switches = SwitchActions(state)
        self.heats = HeatActions(state)
        self.confirmations = ConfirmationActions(state)
        self.notes = NoteActions(state)
        self.stops = StopActions(state)
        self.prices = PriceActions(state)
        self.week = WeekActions(state, parts.week)
        self.alarms = AlarmActions(state)


class Views:
    def __init__(self, parts: Parts) -> None:
        state = parts.state
        self.health = parts.health
        self.savings = parts.savings
        self.stops = StopViews(state)
        self.orders = OrderViews(state)
        self.plans = PlanViews(state)
        self.schedules = ScheduleViews(state)
        self.results = Results(state)
        self.reports = Reports(state)
        self.advice = AdviceView(state)
        self.losses = LossView(state)
        self.comparison = ComparisonView(state)
        self.status = StatusView(
            state,
            parts.trimmer,
            parts.heartbeat,
            parts.planner,
            parts.loop_view,
            parts.health,
            self.stops,
        )
