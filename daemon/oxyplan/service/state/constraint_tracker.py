"""Gathers outages, held loops, overrides and live setpoints into `Constraints`."""

from oxyplan.plant.conversion import per_period
from oxyplan.plant.liquid import TANK_LEVEL_KEY
from oxyplan.plant.signals import HOLDER, SCHEDULE, key_of
from oxyplan.safety.image import Image
from oxyplan.safety.lifecycle import ReplanKey, WhatIf
from oxyplan.safety.signal_validation.tank import TankCheck
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.constraints import Constraints, below_range, planned_availability
from oxyplan.service.state.heat_plans import HeatPlans
from oxyplan.service.state.orders import OrderBook
from oxyplan.service.state.overrides import Overrides
from oxyplan.service.state.power_prices import PowerPrices
from oxyplan.service.state.ramps import Ramps
from oxyplan.service.state.stops import PlannedStops
from oxyplan.service.state.unit_status import UnitStatus
from oxyplan.service.state.write_tally import WriteTally

# With room for rounding.
_ONE_RAMP = 1.1


class ConstraintTracker:
    def __init__(
        self,
        setup: PlantSetup,
        overrides: Overrides,
        units: UnitStatus,
        heats: HeatPlans,
        ramps: Ramps,
        writes: WriteTally,
        stops: PlannedStops,
        prices: PowerPrices,
        orders: OrderBook,
        tank: TankCheck | None,
    ) -> None:
        self._setup = setup
        self._overrides = overrides
        self._units = units
        self._heats = heats
        self._ramps = ramps
        self._writes = writes
        self._stops = stops
        self._prices = prices
        self._orders = orders
        # Until its gauge has ever been trusted, the tank is taken to be half full.
        self._tank_nm3 = setup.site.liquid.capacity_nm3 / 2 if setup.site.liquid else None
        if tank and tank.state.trusted is not None:
            self._tank_nm3 = max(0.0, tank.state.trusted)
        self._levels = {n: h.target_nm3 for n, h in setup.site.holders.items() if n != HOLDER}

    def replan_key(self, now: float) -> ReplanKey:
        return ReplanKey(
            out=tuple(sorted(self._units.out | self._units.compressors.stopped)),
            held=tuple(sorted(self._units.held)),
            overrides=tuple(sorted(o.id for o in self._overrides.in_force(now).values())),
            has_heat_plan=self._heats.current(now) is not None,
            stops_revision=self._stops.revision,
        )

    def positions(self, now: float) -> dict[str, float]:
        """Where each loop's ramp for the running period counts from."""
        anchors = self._ramps.anchors(now)
        away = self._units.held | self._units.out | self._units.catching_up.keys()
        positions = {}
        for name, loop in self._setup.loops.items():
            if (position := self._units.position(loop)) is not None:
                anchor = anchors.get(name, position)
                moved_by_hand = abs(anchor - position) > _ONE_RAMP * loop.ramp
                positions[name] = position if name in away or moved_by_hand else anchor
        return positions

    def imposed_schedule(self, time: float, now: float) -> int | None:
        """The schedule that an override, or the shop in local control, will impose at `time`."""
        if SCHEDULE in self._units.held:
            number = self._units.position(self._setup.loops[SCHEDULE])
            if number is not None and number >= 1:
                return round(number)
        override = self._overrides.in_force(now).get(SCHEDULE)
        return round(override.value) if override and time < override.until else None

    def due_out(self, now: float, what_if: WhatIf) -> set[str]:
        """ASUs that should now be below their range, where oxyplan cannot take them."""
        start = self._setup.calendar.period_start(now)
        end = start + self._setup.period_seconds
        return {
            asu.name
            for asu in self._setup.site.asus
            if asu.name in what_if.asus_out
            or below_range(asu, planned_availability(asu, self._stops.recent, start, end))
        }

    def snapshot(self, image: Image, what_if: WhatIf) -> Constraints:
        now, held = image.now, self._units.held
        overrides = self._overrides.in_force(now)
        blind = {
            name
            for name, loop in self._setup.loops.items()
            if not image.can_write_on(
                (loop.setpoint_key, loop.remote_key, loop.flow_key, *loop.level_keys)
            )
        }
        catching_up = self._units.catching_up
        return Constraints(
            now=now,
            positions=self._with_unread_loads(self.positions(now), image),
            out=frozenset(self._units.out),
            stopping=what_if.asus_out,
            held=frozenset(held),
            paused=frozenset().union(
                blind, catching_up, self.due_out(now, what_if), self._writes.failed(now)
            ),
            catching_up=catching_up,
            overrides={n: o for n, o in overrides.items() if n not in self._units.unreachable},
            orders={n: self._orders.standing(n, now, self._units.out) for n in self._setup.by_hand},
            stops=self._stops.expected(now),
            tariff=self._prices.tariff,
            tank_nm3=self.tank_nm3(image),
            levels=self._header_levels(image),
            running=dict(self._units.compressors.running),
        )

    def _header_levels(self, image: Image) -> dict[str, float]:
        """The last good reading stands. The guard writes nothing that rests on a bad one."""
        for name in self._levels:
            self._levels[name] = max(
                0.0, image.values.get(key_of(name, "level"), self._levels[name])
            )
        return dict(self._levels)

    def _with_unread_loads(self, positions: dict[str, float], image: Image) -> dict[str, float]:
        """An ASU that is run by hand has no setpoint to stand in for its flow."""
        return positions | {
            name: self._orders.assumed_flow_nm3_h(name, positions.get(name), image.now)
            for name in self._setup.by_hand.keys() - self._units.out
            if self._setup.loops[name].flow_key not in image.values
        }

    def tank_nm3(self, image: Image) -> float | None:
        """It changes slowly, so the last good reading stands. None with no tank."""
        if self._setup.site.liquid and TANK_LEVEL_KEY in image.values:
            self._tank_nm3 = max(0.0, image.values[TANK_LEVEL_KEY])
        return self._tank_nm3

    def level_at_period_start(self, now: float, level_nm3: float, net_nm3_h: float) -> float:
        """The models work in whole periods, so the part that has passed is taken back out."""
        elapsed = now - self._setup.calendar.period_start(now)
        return max(0.0, level_nm3 - per_period(net_nm3_h, elapsed))
