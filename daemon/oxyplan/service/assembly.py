"""Builds the parts of the service, and hands each one what it needs."""

from dataclasses import dataclass

from oxyplan.plant.site import Site
from oxyplan.ports import Clock, Journal, Notifier, PlantLink, Store, Worker
from oxyplan.service.actions.alarms import AlarmActions
from oxyplan.service.actions.confirmations import ConfirmationActions
from oxyplan.service.actions.heats import HeatActions
from oxyplan.service.actions.notes import NoteActions
from oxyplan.service.actions.overrides import OverrideActions
from oxyplan.service.actions.plans import PlanActions
from oxyplan.service.actions.prices import PriceActions
from oxyplan.service.actions.stops import StopActions
from oxyplan.service.actions.switches import SwitchActions
from oxyplan.service.actions.week import WeekActions
from oxyplan.service.alarms.balance_checks import BalanceChecks
from oxyplan.service.alarms.held_heats import HeldHeats
from oxyplan.service.alarms.liquid_checks import LiquidChecks
from oxyplan.service.alarms.plant_checks import PlantChecks
from oxyplan.service.alarms.service_checks import ServiceChecks
from oxyplan.service.alarms.trip_effects import TripEffects
from oxyplan.service.history.forecast_errors import ForecastErrors
from oxyplan.service.history.period_totals import PeriodTotals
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
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.alarm_board import AlarmBoard
from oxyplan.service.state.authority import Authority
from oxyplan.service.state.heat_plans import HeatPlans
from oxyplan.service.state.operating_constraints import OperatingConstraints
from oxyplan.service.state.overrides import Overrides
from oxyplan.service.state.plans import PlanBook
from oxyplan.service.state.power_prices import PowerPrices
from oxyplan.service.state.ramps import Ramps
from oxyplan.service.state.readings import Readings
from oxyplan.service.state.recorder import Recorder
from oxyplan.service.state.schedule_choice import ScheduleChoice
from oxyplan.service.state.schedules import Schedules
from oxyplan.service.state.stops import PlannedStops
from oxyplan.service.state.switches import Switches
from oxyplan.service.state.unit_status import UnitStatus
from oxyplan.service.state.write_tally import WriteTally
from oxyplan.service.trimming.heartbeat import Heartbeat
from oxyplan.service.trimming.inputs import TrimInputs
from oxyplan.service.trimming.limit_watch import LimitWatch
from oxyplan.service.trimming.trimmer import Trimmer
from oxyplan.service.trimming.writer import Writer
from oxyplan.service.views.health import HealthView
from oxyplan.service.views.loops import LoopView
from oxyplan.service.views.plans import PlanViews
from oxyplan.service.views.reports import Reports
from oxyplan.service.views.results import Results
from oxyplan.service.views.savings import SavingsView
from oxyplan.service.views.savings_export import SavingsExport
from oxyplan.service.views.schedules import ScheduleViews
from oxyplan.service.views.status import StatusView
from oxyplan.service.views.stops import StopViews
from oxyplan.service.views.telemetry import Telemetry


@dataclass(frozen=True, kw_only=True)
class Ports:
    clock: Clock
    link: PlantLink
    journal: Journal
    store: Store
    # Two, so that a trim never waits behind a long schedule search.
    planning_worker: Worker
    trim_worker: Worker
    notifier: Notifier | None = None


class State:
    def __init__(self, setup: PlantSetup, ports: Ports) -> None:
        self.recorder = Recorder(ports.store, ports.journal, ports.clock)
        self.alarms = AlarmBoard(self.recorder, ports.clock, ports.notifier)
        self.readings = Readings(setup, ports.clock, ports.link, ports.journal, self.recorder)
        self.switches = Switches(setup, self.recorder, self.alarms)
        self.plans = PlanBook(setup, ports.clock, ports.store, self.recorder)
        self.overrides = Overrides(setup, ports.clock, self.recorder)
        self.units = UnitStatus(setup, ports.clock, self.readings, self.alarms, self.switches)
        self.heats = HeatPlans(setup, ports.clock, self.recorder, self.alarms)
        self.schedules = Schedules(setup, self.recorder, self.plans, self.heats)
        self.ramps = Ramps(setup, ports.clock, self.recorder)
        self.writes = WriteTally(setup.calendar)
        self.stops = PlannedStops(setup, ports.clock, self.recorder, self.alarms)
        self.prices = PowerPrices(setup, ports.clock, self.recorder, self.alarms)
        self.constraints = OperatingConstraints(
            setup,
            self.overrides,
            self.units,
            self.heats,
            self.ramps,
            self.writes,
            self.stops,
            self.prices,
        )
        self.authority = Authority(setup, self.plans, self.constraints)
        self.schedule_choice = ScheduleChoice(
            ports.clock, self.switches, self.plans, self.overrides, self.schedules, self.authority
        )


class Parts:
    """All that the cycle runs."""

    def __init__(self, site: Site, ports: Ports) -> None:
        self.ports = ports
        self.setup = setup = PlantSetup(site)
        self.state = state = State(setup, ports)
        self.take_image = state.readings.image
        self.runner = runner = JobRunner(
            ports.clock, state.alarms, ports.trim_worker, ports.planning_worker
        )

        bookkeeper = Bookkeeper(
            setup,
            ports.clock,
            ports.journal,
            state.recorder,
            state.plans,
            state.schedules,
            state.prices,
            state.stops,
        )
        self.totals = PeriodTotals(setup, ports.journal, state.recorder, state.stops, bookkeeper)
        self.forecast_errors = ForecastErrors(
            setup, ports.journal, ports.store, state.recorder, state.plans
        )

        self.shop_record = ShopRecord(
            setup,
            ports.clock,
            ports.journal,
            ports.store,
            runner,
            state.heats,
            state.schedules.rules,
            state.stops,
        )
        self.shop_demand = ShopDemand(state.plans, state.schedules, self.shop_record)

        self.trim_inputs = TrimInputs(
            setup, ports.store, state.plans, state.constraints, self.shop_demand
        )
        self.trimmer = Trimmer(
            setup,
            ports.clock,
            runner,
            state.switches,
            state.plans,
            state.overrides,
            state.units,
            state.constraints,
            state.authority,
            self.trim_inputs,
            LimitWatch(setup, self.shop_demand),
        )
        self.writer = Writer(
            setup,
            ports.clock,
            ports.link,
            state.readings,
            state.recorder,
            state.alarms,
            state.switches,
            state.ramps,
            state.writes,
        )
        self.heartbeat = Heartbeat(setup, ports.clock, ports.link, state.alarms, state.switches)

        self.forecaster = Forecaster(setup, ports.journal, runner, state.recorder)
        self.inputs = PlanInputs(
            setup,
            state.overrides,
            state.units,
            state.heats,
            state.schedules,
            state.constraints,
            self.forecast_errors,
            self.forecaster,
            self.shop_record,
        )
        self.drift = PlanDrift(setup, state.plans, state.heats, self.shop_demand, state.constraints)
        self.triggers = PlanTriggers(
            setup, state.switches, state.plans, state.units, self.trimmer, self.drift
        )
        self.planner = Planner(
            setup,
            ports.clock,
            runner,
            state.alarms,
            state.switches,
            state.plans,
            state.heats,
            state.constraints,
            self.trimmer,
            self.inputs,
            self.drift,
            self.triggers,
        )
        self.smoother = ScheduleSmoother(
            setup,
            runner,
            state.recorder,
            state.plans,
            state.heats,
            state.schedules,
            state.constraints,
            self.trimmer,
        )
        self.week = WeekPlanner(
            setup,
            ports.journal,
            runner,
            state.recorder,
            state.units,
            state.stops,
            state.prices,
            state.constraints,
        )

        self.plant_checks = PlantChecks(
            setup,
            ports.clock,
            ports.link,
            state.recorder,
            state.alarms,
            state.switches,
            state.plans,
            state.units,
            state.constraints,
            state.authority,
            self.trimmer,
        )
        self.held_heats = HeldHeats(
            state.alarms, state.switches, state.plans, state.schedules, state.authority
        )
        trip = TripEffects(setup, state.alarms, state.plans, state.units)
        self.liquid_checks = LiquidChecks(
            setup,
            state.alarms,
            state.plans,
            trip,
            self.held_heats,
            state.constraints,
            self.trimmer,
        )
        self.balance_checks = BalanceChecks(setup, ports.journal, ports.store, state.alarms)
        self.service_checks = ServiceChecks(
            ports.clock, ports.journal, ports.notifier, state.recorder, state.alarms, state.ramps
        )

        self.loop_view = LoopView(
            setup,
            state.readings,
            state.alarms,
            state.switches,
            state.overrides,
            state.units,
            state.writes,
            state.authority,
            self.trimmer,
        )
        self.health = HealthView(
            setup,
            ports.link,
            ports.journal,
            ports.planning_worker,
            self.take_image,
            state.recorder,
            state.alarms,
            state.switches,
            state.plans,
            state.writes,
            state.authority,
            self.totals,
            self.forecast_errors,
            self.heartbeat,
        )
        self.savings = SavingsView(setup, ports.clock, ports.store)
        self.savings_export = SavingsExport(setup.site, ports.journal, self.savings)
        self.telemetry = Telemetry(
            ports.clock, ports.journal, state.switches, state.plans, state.authority, self.health
        )


class Actions:
    def __init__(self, parts: Parts) -> None:
        setup, ports, state = parts.setup, parts.ports, parts.state
        self.plans = PlanActions(
            setup, parts.take_image, state.alarms, state.plans, state.units, parts.planner
        )
        self.overrides = OverrideActions(
            setup,
            parts.runner,
            parts.take_image,
            state.switches,
            state.overrides,
            state.units,
            state.schedule_choice,
            parts.trim_inputs,
            parts.trimmer,
        )
        self.switches = SwitchActions(ports.clock, state.switches, state.plans, state.overrides)
        self.heats = HeatActions(ports.clock, state.alarms, state.heats)
        self.confirmations = ConfirmationActions(setup, state.readings, state.recorder)
        self.notes = NoteActions(state.recorder)
        self.stops = StopActions(state.stops, state.units)
        self.prices = PriceActions(state.prices)
        self.week = WeekActions(parts.take_image, parts.week)
        self.alarms = AlarmActions(state.alarms)


class Views:
    def __init__(self, parts: Parts) -> None:
        setup, ports, state = parts.setup, parts.ports, parts.state
        self.health = parts.health
        self.stops = StopViews(ports.clock, state.stops, state.units)
        self.status = StatusView(
            setup,
            ports.journal,
            parts.take_image,
            state.alarms,
            state.switches,
            state.plans,
            parts.trimmer,
            parts.heartbeat,
            parts.planner,
            parts.loop_view,
            parts.health,
            state.prices,
            self.stops,
        )
        self.plans = PlanViews(ports.clock, ports.store, state.plans)
        self.schedules = ScheduleViews(ports.clock, state.plans, state.schedules)
        self.results = Results(setup.calendar, ports.clock, ports.store)
        self.savings = parts.savings
        self.reports = Reports(setup, ports.clock, ports.journal, ports.store, state.plans)
