"""Keeps a session with each server and a subscription on the one in use. It never gives up."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from asyncua import ua

from oxyplan.errors import InputError, OxyplanError, PlantError
from oxyplan.messages import Phrase
from oxyplan.ports import Clock
from oxyplan_adapters.opcua.connection import AccessError, connect, explain, raise_if_cancelled
from oxyplan_adapters.opcua.health import ServerHealth, read_health, read_seconds_to_return
from oxyplan_adapters.opcua.readings import Readings
from oxyplan_adapters.opcua.redundancy import FAILED_OVER, Server, ServerSet
from oxyplan_adapters.opcua.session import Session
from oxyplan_adapters.opcua.settings import OpcUaSettings
from oxyplan_adapters.opcua.subscription import Subscription

_RETRY_SECONDS = 1.0
# Slower, so that a wrong password does not flood the server's log.
_RETRY_REFUSED_SECONDS = 5.0
# A server in maintenance is left alone until the time that it names, or else for the usual time.
# While no server is in use, it is tried after the shortest.
_SHORTEST_MAINTENANCE_SECONDS = 5.0
_USUAL_MAINTENANCE_SECONDS = 30.0
_LONGEST_MAINTENANCE_SECONDS = 600.0
# How often the health is read: of the server in use, and of a standby.
_UPKEEP_SECONDS = 2.0
_STANDBY_POLL_SECONDS = 0.5
# The time allowed for subscribing, before the wait for the first values.
_SUBSCRIBING_SECONDS = 10.0

_CONNECTING = Phrase("opcua.connecting", "waiting for the first values")

log = logging.getLogger(__name__)


class Supervisor:
    def __init__(self, settings: OpcUaSettings, readings: Readings, clock: Clock) -> None:
        self.servers = ServerSet(settings.endpoints)
        self._settings = settings
        self._readings = readings
        self._clock = clock
        self._subscription: Subscription | None = None
        # In monotonic time: the last proof of life, and the end, of the last live subscription.
        self._proved_alive_at = self._lost_at = time.monotonic()

    @property
    def live(self) -> Subscription | None:
        """The subscription, from its first values until it ends."""
        current = self._subscription
        return current if current and current.delivering_since and not current.ended else None

    @property
    def silent_seconds(self) -> float:
        live = self.live
        return time.monotonic() - ((live and live.proved_alive_at) or self._proved_alive_at)

    @property
    def values_expected(self) -> bool:
        """Nothing is live, but a standby is taking over or a new subscription is starting."""
        starting = self._subscription
        if self.live or not (starting or self.servers.can_fail_over):
            return False
        allowed = _SUBSCRIBING_SECONDS + (starting.granted.first_values if starting else 0.0)
        return time.monotonic() - self._lost_at < allowed

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            for server in self.servers.all:
                group.create_task(self._keep_connected(server))

    async def _keep_connected(self, server: Server) -> None:
        while True:
            maintenance_seconds = None
            try:
                async with connect(self._settings, server.endpoint) as session:
                    maintenance_seconds = await self._use_session(server, session)
            except Exception as error:
                self._note_fault(server, error)
            raise_if_cancelled()
            if maintenance_seconds is not None:
                await self._wait_out_maintenance(maintenance_seconds)
            else:
                await asyncio.sleep(_RETRY_REFUSED_SECONDS if server.refused else _RETRY_SECONDS)

    async def _use_session(self, server: Server, session: Session) -> float | None:
        """Stand by, then collect until a fault. Returns the length of a maintenance, if any."""
        try:
            await self._stand_by(server, session)
            await self._collect(server, session)
        except Exception as error:
            health = server.health
            # Noted before the session is closed, which a stalled server makes slow.
            self._note_fault(server, error)
            if health and health.in_maintenance:
                return await read_seconds_to_return(session) or _USUAL_MAINTENANCE_SECONDS
        return None

    async def _wait_out_maintenance(self, seconds: float) -> None:
        until = time.monotonic() + min(seconds, _LONGEST_MAINTENANCE_SECONDS)
        await asyncio.sleep(_SHORTEST_MAINTENANCE_SECONDS)
        while self.servers.in_use and time.monotonic() < until:
            await asyncio.sleep(_STANDBY_POLL_SECONDS)

    async def _stand_by(self, server: Server, session: Session) -> None:
        """Returns when this server is to be used. One that is only suspended keeps its session."""
        while True:
            health = await self._read_health(server, session)
            if health.in_maintenance:
                raise PlantError(health.fault)
            if self.servers.in_use is None and self.servers.best() is server:
                return
            await asyncio.sleep(_STANDBY_POLL_SECONDS)

    async def _read_health(self, server: Server, session: Session) -> ServerHealth:
        health = await read_health(session, self.servers.redundant)
        if health.fault and health.fault != server.fault:
            log.warning("no link to %s: %s", server.endpoint, health.fault)
        if health.fault or (server.health and server.health.fault):
            server.fault = health.fault
        server.health = health
        return health

    async def _collect(self, server: Server, session: Session) -> None:
        readings = self._readings
        timelines = list(readings.timelines.values())
        subscription = Subscription(
            session, self._settings, timelines, self._clock, readings.receive
        )
        self._subscription, self.servers.in_use, upkeep = subscription, server, []
        try:
            await subscription.open()
            server.fault = _CONNECTING()
            log.info("connected to %s", server.endpoint)
            upkeep = [
                asyncio.create_task(_repeat(work, subscription))
                for work in (partial(self._review_choice, server), self._refresh)
            ]
            await subscription.watch()
        except Exception as error:
            # Only a failure that the server did not announce counts towards a back-off.
            if server.usable and not FAILED_OVER.matches(explain(error)):
                now = time.monotonic()
                self.servers.note_failure(server, now - (subscription.delivering_since or now))
            raise
        finally:
            subscription.end("closed")
            for task in upkeep:
                task.cancel()
            self._subscription = self.servers.in_use = None
            if subscription.delivering_since and subscription.proved_alive_at:
                self._proved_alive_at, self._lost_at = (
                    subscription.proved_alive_at,
                    time.monotonic(),
                )
            readings.mark_gap(subscription.heard_at)

    async def _review_choice(self, server: Server, subscription: Subscription) -> None:
        health = await self._read_health(server, subscription.session)
        if health.fault:
            subscription.end(health.fault)
        elif self.servers.should_leave(server):
            subscription.end(FAILED_OVER())
        else:
            subscription.note_server_answered()

    async def _refresh(self, subscription: Subscription) -> None:
        await subscription.refresh_items()
        await self._readings.backfill(subscription.session)

    def _note_fault(self, server: Server, error: Exception) -> None:
        fault = explain(error)
        if fault != server.fault:
            expected = isinstance(error, (OxyplanError, OSError, ua.UaError))
            log.warning("no link to %s: %s", server.endpoint, fault, exc_info=not expected)
        server.health, server.fault = None, fault
        server.refused = isinstance(error, (AccessError, InputError))


async def _repeat(
    work: Callable[[Subscription], Awaitable[None]], subscription: Subscription
) -> None:
    try:
        while True:
            await asyncio.sleep(_UPKEEP_SECONDS)
            # A server that waits for a dead device answers late, and still serves the others.
            with suppress(TimeoutError):
                await work(subscription)
    except Exception as error:
        subscription.end(explain(error))
