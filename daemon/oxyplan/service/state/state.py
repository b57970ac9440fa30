"""All that the service knows and stores, and the base of every part that works on it."""

from oxyplan.plant.site import Site
from oxyplan.ports import Ports
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.alarm_board import AlarmBoard
from oxyplan.service.state.authority import Authority
from oxyplan.service.state.constraint_tracker import ConstraintTracker
from oxyplan.service.state.heat_plans import HeatPlans
from oxyplan.service.state.orders import OrderBook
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


class State:
    def __init__(self, site: Site, ports: Ports) -> None:
        self.setup = setup = PlantSetup(site)
        self.clock = clock = ports.clock
        self.link, self.journal, self.store = ports.link, ports.journal, ports.store
        self.notifier = ports.notifier

        self.recorder = recorder = Recorder(ports.store, ports.journal, clock)
        self.alarms = alarms = AlarmBoard(recorder, clock, ports.notifier)
        self.readings = Readings(setup, clock, ports.link, ports.journal, recorder)
        self.switches = Switches(setup, recorder, alarms)
        self.plans = PlanBook(setup, clock, ports.store, recorder)
        self.overrides = Overrides(setup, clock, recorder)
        self.units = UnitStatus(setup, clock, self.readings, alarms, self.switches, recorder)
        self.heats = HeatPlans(setup, clock, recorder, alarms)
        self.schedules = Schedules(setup, recorder, self.plans, self.heats)
        self.ramps = Ramps(setup, clock, recorder)
        self.writes = WriteTally(setup.calendar)
        self.stops = PlannedStops(setup, clock, recorder, alarms)
        self.prices = PowerPrices(setup, clock, recorder, alarms)
        self.orders = OrderBook(setup, clock, recorder)
        self.constraints = ConstraintTracker(
            setup,
            self.overrides,
            self.units,
            self.heats,
            self.ramps,
            self.writes,
            self.stops,
            self.prices,
            self.orders,
            self.readings.validator.tank,
        )
        self.authority = Authority(setup, self.plans, self.constraints)
        self.schedule_choice = ScheduleChoice(
            clock, self.switches, self.plans, self.overrides, self.schedules, self.authority
        )


class Part:
    """A part of the service. Its constructor names only the other parts that it needs."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._setup = state.setup
        self._clock = state.clock
