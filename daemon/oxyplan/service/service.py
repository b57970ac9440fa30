"""The service: one control cycle over all the parts. It never waits for a solver."""

import logging
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from oxyplan.errors import StorageError
from oxyplan.messages import Phrase
from oxyplan.plant.signals import STEEL_SHOP
from oxyplan.plant.site import Site
from oxyplan.ports import Ports
from oxyplan.safety.alarms import Code
from oxyplan.safety.image import Image
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.alarms.link_checks import check_link
from oxyplan.service.assembly import Actions, Parts, Views
from oxyplan.service.control_room import ControlRoom

log = logging.getLogger(__name__)

_CONFIGURATION_FILE = Actor("configuration file", Role.ADMIN)
_STAGES = ("records", "planning", "control", "alarms", "screen")
_OTHER_ALARM_SUBJECTS = ("plan", "trim", "state", "journal", "file", "schedule", STEEL_SHOP)

_EDITED = Phrase("mode.configuration_edited", "it was edited")
_FAILED = Phrase("alarm.internal_error", "oxyplan failed in its part for {part} ({error}).")


class Service:
    """Adapters run it, ask things of it through `actions`, and read it through `views`."""

    def __init__(self, site: Site, ports: Ports) -> None:
        self._parts = parts = Parts(site, ports)
        self._state = parts.state
        self.actions = Actions(parts)
        self.views = Views(parts)
        self._control_room = ControlRoom(parts.state, self.actions, self.views)
        self.calendar = parts.state.setup.calendar
        self._failed_stages: set[str] = set()
        self._blows_measured: object = None
        self._start()

    @property
    def jobs(self) -> list[Future[Any]]:
        """Work in hand. The next cycle takes up whatever has finished."""
        return self._parts.runner.in_hand

    @property
    def planning(self) -> bool:
        return self._parts.planner.slot.job is not None

    async def cycle(self) -> None:
        parts, state = self._parts, self._state
        state.recorder.retry()
        parts.service_checks.check_clock()
        image = state.readings.cycle_image()
        with self._stage("records"):
            self._keep_records(image)
        with self._stage("planning"):
            parts.runner.advance()
            parts.planner.collect(image)
        with self._stage("screen"):
            self._control_room.take_orders(image)
        with self._stage("control"):
            await self._control(image)
        with self._stage("planning"):
            self._plan(state.readings.image())
        with self._stage("alarms"):
            parts.plant_checks.check(image, planning=bool(self.jobs))
            parts.level_checks.check(image)
            parts.liquid_checks.check(image)
            parts.held_heats.check(image.now)
            parts.balance_checks.check(parts.totals.latest)
            parts.service_checks.check()
            check_link(state.link.status(), state.alarms)
            state.heats.report(image.now)
            parts.telemetry.record_health(image)
        with self._stage("screen"):
            await self._control_room.show(image)
        self._close_cycle()

    async def beat(self) -> None:
        await self._parts.heartbeat.beat()

    async def finish_writes(self) -> None:
        """Wait for the writes under way, which a cycle never does."""
        await self._parts.writer.under_way.finish()
        await self._control_room.writes.finish()

    def note_shutdown(self) -> None:
        self._state.readings.save(self._state.recorder.entry("service.stopped"))

    def _start(self) -> None:
        setup, state = self._state.setup, self._state
        state.recorder.record(state.recorder.entry("service.started", state.switches.mode))
        state.plans.void_if_reconfigured()
        if state.switches.configuration_changed:
            mode = setup.site.control.mode
            self.actions.switches.set_mode(_CONFIGURATION_FILE, mode, _EDITED())
            state.switches.note_configuration()
        subjects = (
            *setup.loops,
            *setup.site.header_names,
            *state.stops.units,
            *setup.inputs,
            *_STAGES,
            *_OTHER_ALARM_SUBJECTS,
        )
        state.alarms.keep_only(frozenset(subjects))

    @contextmanager
    def _stage(self, name: str) -> Iterator[None]:
        """A fault in one stage is loud, and leaves the others running."""
        alarms = self._state.alarms
        try:
            yield
        except StorageError as error:
            self._state.recorder.fault = str(error)
            self._failed_stages.add(name)
        except Exception as error:
            self._failed_stages.add(name)
            if not alarms.is_active(Code.INTERNAL_ERROR, name):
                log.exception("the cycle failed in its part for %s", name)
            message = _FAILED(part=name, error=type(error).__name__)
            alarms.set(Code.INTERNAL_ERROR, message, name)

    def _close_cycle(self) -> None:
        for name in set(_STAGES) - self._failed_stages:
            self._state.alarms.set(Code.INTERNAL_ERROR, None, name)
        # A service that cannot steer or record must not claim to be in control.
        if "control" not in self._failed_stages and not self._state.recorder.fault:
            self._parts.heartbeat.note_sound_cycle()
        self._failed_stages.clear()

    def _keep_records(self, image: Image) -> None:
        parts, totals = self._parts, self._parts.totals
        totals.tally(image.now, *parts.loop_view.control_shares(image))
        totals.close_periods(image.now)
        parts.forecast_errors.advance(totals.latest)
        parts.savings_export.advance(totals.latest)
        heats = self._state.heats.last_good
        if heats and self._blows_measured is not totals.latest:
            self._blows_measured = totals.latest
            parts.forecaster.measure_blows(heats, image.now)

    async def _control(self, image: Image) -> None:
        parts, state = self._parts, self._state
        parts.heartbeat.watch(image)
        state.overrides.expire(image.now)
        state.plans.advance(image.now)
        state.units.compressors.note_planned(state.stops.recent)
        state.units.update(image)
        state.stops.returns.watch(image.now, state.units.out, state.stops.recent)
        parts.order_desk.watch(image)
        parts.week.note_stops_and_starts(image.now)
        state.schedule_choice.advance(image.now)
        parts.telemetry.record_plan(image.now)
        parts.trimmer.advance(image)
        parts.advice.note(image.now, parts.trimmer.advice)
        await parts.writer.serve(parts.trimmer.requests, image)

    def _plan(self, image: Image) -> None:
        parts = self._parts
        parts.forecaster.advance(image.now)
        parts.smoother.advance(image)
        parts.shop_record.advance(image.now)
        parts.planner.start_if_needed(image)
        if parts.reviewer:
            parts.reviewer.advance(parts.totals.latest)
