"""The link to the control system. It connects, and reconnects, for ever."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager

from asyncua import ua

from oxyplan.errors import InputError, OxyplanError, PlantError
from oxyplan.plant.signals import Quality, Sample, Signal
from oxyplan.ports import Clock, LinkStatus
from oxyplan_adapters.opcua import values
from oxyplan_adapters.opcua.connection import AccessError, connect, explain
from oxyplan_adapters.opcua.history import backfill
from oxyplan_adapters.opcua.session import NAMESPACES, VALUE, Session
from oxyplan_adapters.opcua.settings import OpcUaSettings
from oxyplan_adapters.opcua.subscription import Subscription
from oxyplan_adapters.opcua.timeline import Timeline
from oxyplan_adapters.opcua.writing import write_and_read_back

_RETRY_SECONDS = 1.0
# Slower, so that a wrong password does not flood the server's log.
_RETRY_REFUSED_SECONDS = 5.0
_MEND_SECONDS = 2.0
_CALL_SECONDS = 6.0

log = logging.getLogger(__name__)


class OpcUaLink:
    def __init__(
        self,
        settings: OpcUaSettings,
        signals: Mapping[str, Signal],
        clock: Clock,
        sink: Callable[[Sequence[Sample]], None],
    ) -> None:
        self.signals = signals
        self._settings = settings
        self._clock = clock
        self._sink = sink
        self._timelines = {key: Timeline(signal) for key, signal in signals.items()}
        self._subscription: Subscription | None = None
        self._heard_monotonic = time.monotonic()
        self._fault = "not connected yet"

    def status(self) -> LinkStatus:
        live = self._live()
        heard = live.heard_monotonic if live else None
        lines = self._timelines.items()
        return LinkStatus(
            connected=live is not None,
            silent_seconds=time.monotonic() - (heard or self._heard_monotonic),
            detail=self._clock_warning() if live else f"{self._settings.endpoint}: {self._fault}",
            problems={key: line.problem for key, line in lines if line.problem},
        )

    def latest(self) -> Mapping[str, Sample]:
        return {key: line.latest for key, line in self._timelines.items() if line.latest}

    async def read(self, keys: Sequence[str]) -> Mapping[str, Sample]:
        """Each value is true now, and so carries the present time. A missing node is BAD."""
        signals = [self._signal(key) for key in keys]
        async with self._call("cannot read") as session:
            nodes = {}
            for signal in signals:
                try:
                    nodes[signal] = session.resolve(signal.node)
                except PlantError:
                    continue
            asked = [(node, VALUE) for node in (NAMESPACES, *nodes.values())]
            namespaces, *answers = await session.read(asked)
            session.accept_namespaces(namespaces)
        now = self._clock.now()
        samples = {key: Sample(key, now, None, Quality.BAD) for key in keys}
        for signal, data in zip(nodes, answers, strict=True):
            samples[signal.key] = Sample(signal.key, now, *values.decode(signal, data)[:2])
        return samples

    async def write(
        self,
        key: str,
        value: float,
        low: float,
        high: float,
        wanted: Callable[[], bool] = lambda: True,
    ) -> float:
        signal = self._signal(key)
        async with self._call(f"cannot write {key}") as session:
            return await write_and_read_back(session, signal, value, low, high, wanted)

    async def run(self) -> None:
        while True:
            pause = _RETRY_SECONDS
            try:
                async with connect(self._settings) as session:
                    await self._collect(session)
            except Exception as error:
                self._note_fault(error)
                if isinstance(error, (AccessError, InputError)):
                    pause = _RETRY_REFUSED_SECONDS
            # asyncua swallows a cancellation that arrives while it is closing.
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError
            await asyncio.sleep(pause)

    async def _collect(self, session: Session) -> None:
        timelines = list(self._timelines.values())
        subscription = Subscription(session, self._settings, timelines, self._clock, self._sink)
        upkeep = None
        try:
            await subscription.open()
            self._subscription, self._fault = subscription, "waiting for the first values"
            log.info("connected to %s", self._settings.endpoint)
            upkeep = asyncio.create_task(self._keep_up(subscription))
            await subscription.watch()
        finally:
            subscription.end("closed")
            if upkeep:
                upkeep.cancel()
            if self._subscription:
                self._subscription, self._fault = None, "disconnected"
            self._heard_monotonic = subscription.heard_monotonic or self._heard_monotonic
            now = self._clock.now()
            gaps = [gap for line in timelines for gap in line.interrupt(subscription.heard_at, now)]
            if gaps:
                self._sink(gaps)

    async def _keep_up(self, subscription: Subscription) -> None:
        try:
            while True:
                await asyncio.sleep(_MEND_SECONDS)
                await subscription.mend()
                for timeline in self._timelines.values():
                    await backfill(subscription.session, timeline, self._clock, self._sink)
        except Exception as error:
            subscription.end(explain(error))

    def _live(self) -> Subscription | None:
        live = self._subscription
        return live if live and live.heard_monotonic and not live.ended else None

    def _signal(self, key: str) -> Signal:
        if key not in self.signals:
            raise PlantError(f"no tag is configured for {key}")
        return self.signals[key]

    @asynccontextmanager
    async def _call(self, failure: str) -> AsyncIterator[Session]:
        """The present session or an error: nothing waits for the next one."""
        live = self._live()
        if live is None:
            raise PlantError(f"{failure}: no connection to the server ({self._fault})")
        try:
            async with asyncio.timeout(_CALL_SECONDS):
                yield live.session
        except TimeoutError as error:
            # Dropping the connection is the only way to take back a request that is under way.
            live.end(explain(error))
            raise PlantError(f"{failure}: {explain(error)}") from None
        except (OSError, ua.UaError) as error:
            raise PlantError(f"{failure}: {explain(error)}") from None

    def _clock_warning(self) -> str:
        mistimed = [key for key, line in self._timelines.items() if line.mistimed]
        if not mistimed:
            return ""
        return (
            f"the source time of {len(mistimed)} tags ({mistimed[0]} first) is far from this "
            "machine's, so their time of arrival is recorded"
        )

    def _note_fault(self, error: Exception) -> None:
        fault = explain(error)
        if fault != self._fault:
            expected = isinstance(error, (OxyplanError, OSError, ua.UaError))
            log.warning("no link to %s: %s", self._settings.endpoint, fault, exc_info=not expected)
        self._fault = fault
