"""What the service is doing now, as the console and the command line show it."""

from oxyplan.messages import Text
from oxyplan.plant.mode import Mode
from oxyplan.plant.signals import HOLDER, key_of
from oxyplan.records import Instant, Record
from oxyplan.safety.alarms import Alarm
from oxyplan.safety.lifecycle import PlanRecord, PlanState
from oxyplan.safety.orders import AsuOrder
from oxyplan.service.history.period_totals import total
from oxyplan.service.planning.planner import Planner
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.heartbeat import Heartbeat
from oxyplan.service.trimming.outlook import Outlook
from oxyplan.service.trimming.trimmer import Trimmer
from oxyplan.service.views.health import HealthView
from oxyplan.service.views.liquid import LiquidStatus, liquid_status
from oxyplan.service.views.loops import LoopStatus, LoopView
from oxyplan.service.views.stops import AsuOut, StopViews
from oxyplan.service.views.units import (
    HeaderStatus,
    HolderStatus,
    LinkFlow,
    UnitFlow,
    header_statuses,
    holder_status,
    link_flows,
    unit_flows,
)


class Waiting(Record):
    plan: PlanRecord
    decide_by: Instant
    # Why it can no longer be approved.
    outdated: Text | None


class Status(Record):
    plant: str
    time_zone: str
    now: Instant
    period_seconds: int
    # When setpoints take their next step.
    next_period: Instant
    mode: Mode
    stopped_by: str | None
    link_fault: Text | None
    data_age_s: float | None
    cycle_running: bool
    not_ready: tuple[Text, ...]
    planning: bool
    holder: HolderStatus
    # The holder first, and then any others.
    headers: tuple[HeaderStatus, ...]
    links: tuple[LinkFlow, ...]
    supply_nm3_h: float | None
    demand_nm3_h: float | None
    units: tuple[UnitFlow, ...]
    loops: tuple[LoopStatus, ...]
    outages: tuple[AsuOut, ...]
    # The loops and headers that are held on a reading that a person may confirm.
    confirmable: tuple[str, ...]
    active_plan: PlanRecord | None
    approved_plans: tuple[PlanRecord, ...]
    waiting: tuple[Waiting, ...]
    # To ASUs that are run by hand: those that wait, and those not yet carried out.
    orders: tuple[AsuOrder, ...]
    outlook: Outlook | None
    alarms: tuple[Alarm, ...]
    influx_backlog: int
    longest_override_hours: float
    # None for a plant with no economics. The price is per kWh.
    currency: str | None
    power_price: float | None
    liquid: LiquidStatus | None


class StatusView(Part):
    def __init__(
        self,
        state: State,
        trimmer: Trimmer,
        heartbeat: Heartbeat,
        planner: Planner,
        loop_view: LoopView,
        health: HealthView,
        stops: StopViews,
    ) -> None:
        super().__init__(state)
        self._trimmer = trimmer
        self._heartbeat = heartbeat
        self._planner = planner
        self._loop_view = loop_view
        self._health = health
        self._stops = stops

    def now(self) -> Status:
        site, image = self._setup.site, self._state.readings.image()
        tariff = self._state.prices.tariff
        return Status(
            plant=site.plant.name,
            time_zone=site.plant.time_zone,
            now=image.now,
            period_seconds=self._setup.period_seconds,
            next_period=self._setup.calendar.period_start(image.now) + self._setup.period_seconds,
            mode=self._state.switches.mode,
            stopped_by=self._state.switches.stopped_by,
            link_fault=image.link_fault,
            data_age_s=self._health.data_age(),
            cycle_running=self._heartbeat.cycle_is_sound,
            not_ready=tuple(self._health.not_ready(image)),
            planning=self._planner.slot.job is not None,
            holder=holder_status(self._setup, HOLDER, image),
            headers=header_statuses(self._setup, image),
            links=link_flows(self._setup, image),
            supply_nm3_h=total(image.values.get(key_of(a.name, "flow")) for a in site.asus),
            demand_nm3_h=total(image.values.get(key_of(name, "flow")) for name in site.consumers),
            units=unit_flows(self._setup, image),
            loops=tuple(self._loop_view.status(loop, image) for loop in self._setup.loops.values()),
            outages=self._stops.outages(),
            confirmable=self._loop_view.confirmable(),
            active_plan=self._state.plans.active(image.now),
            approved_plans=tuple(self._state.plans.in_state(PlanState.APPROVED)),
            waiting=tuple(
                Waiting(
                    plan=record,
                    decide_by=record.horizon.start,
                    outdated=self._planner.outdated(record, image),
                )
                for record in self._state.plans.in_state(PlanState.PROPOSED)
            ),
            orders=self._state.orders.open,
            outlook=self._trimmer.outlook,
            alarms=tuple(self._state.alarms.listed()),
            influx_backlog=self._state.journal.status().backlog,
            longest_override_hours=site.control.longest_override_hours,
            currency=tariff and tariff.settings.currency,
            power_price=tariff and tariff.at(image.now),
            liquid=liquid_status(site, image),
        )
