"""The link to the control system, as the core sees it: status, reads, writes and the heartbeat."""

import asyncio
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial

from asyncua import ua

from oxyplan.errors import PlantError
from oxyplan.messages import Phrase
from oxyplan.plant.policy import ControlSettings
from oxyplan.plant.signal_names import signal_name
from oxyplan.plant.signals import HEARTBEAT_KEY, Quality, Sample, Signal
from oxyplan.ports import Clock, LinkStatus
from oxyplan_adapters.opcua import certificates, values
from oxyplan_adapters.opcua.batching import CallBatcher
from oxyplan_adapters.opcua.connection import explain
from oxyplan_adapters.opcua.heartbeat import HeartbeatNode
from oxyplan_adapters.opcua.numbers import raw_to_write
from oxyplan_adapters.opcua.readback import read_back
from oxyplan_adapters.opcua.readings import Readings
from oxyplan_adapters.opcua.session import NAMESPACES, VALUE, RequestTooLargeError
from oxyplan_adapters.opcua.settings import OpcUaSettings
from oxyplan_adapters.opcua.subscription import Subscription
from oxyplan_adapters.opcua.supervisor import Supervisor
from oxyplan_adapters.opcua.writing import CANNOT_WRITE, Sent, Write, send

# After this, a batched read is repeated alone, since another caller's device may be dead.
_SHARED_READ_SECONDS = 1.0

_NO_TAG = Phrase("opcua.no_tag", "no tag is configured for {key}")
_CANNOT_READ = Phrase("opcua.cannot_read", "cannot read: {cause}")
_NO_CONNECTION = Phrase("opcua.no_connection", "no connection to the server ({faults})")
_DEGRADED = Phrase("opcua.degraded", "The server {endpoint} is degraded: {cause}.")


class OpcUaLink:
    """With `listen` false it does not wait to rule out a second writer, for fast simulations."""

    def __init__(
        self,
        settings: OpcUaSettings,
        signals: Mapping[str, Signal],
        clock: Clock,
        sink: Callable[[Sequence[Sample]], None],
        control: ControlSettings | None = None,
        listen: bool = True,
    ) -> None:
        self.signals = signals
        self._settings = settings
        self._control = control = control or ControlSettings()
        self._clock = clock
        self._heartbeat = HeartbeatNode(
            control.heartbeat_seconds,
            control.feedback_seconds,
            settings.listen_seconds(control.heartbeat_seconds) if listen else 0.0,
            lag_seconds=self._heartbeat_lag,
        )
        self.readings = Readings(signals, clock, sink, self._heartbeat.observe)
        self._supervisor = Supervisor(settings, self.readings, clock)
        self._reads = CallBatcher(self._read_all)
        self._writes = CallBatcher(self._send_all)
        self._last_beat: Sent | None = None

    def status(self) -> LinkStatus:
        supervisor, live = self._supervisor, self._supervisor.live
        return LinkStatus(
            connected=live is not None,
            silent_seconds=supervisor.silent_seconds,
            changing_over=supervisor.values_expected,
            detail="" if live else supervisor.servers.faults(),
            problems=self.readings.problems(),
            warnings=self._warnings(live) if live else {},
            other_writer=self._heartbeat.other_writer if HEARTBEAT_KEY in self.signals else "none",
            lag_seconds=live.granted.lag() if live else 0.0,
        )

    def latest(self) -> Mapping[str, Sample]:
        return self.readings.latest()

    async def read(self, keys: Sequence[str]) -> Mapping[str, Sample]:
        """Read these signals from the server, dated now. A missing node is BAD."""
        signals = [self._signal(key) for key in keys]
        with self._failures_as(_CANNOT_READ):
            try:
                async with asyncio.timeout(_SHARED_READ_SECONDS):
                    return await self._reads(signals)
            except TimeoutError:
                return (await self._read_all([signals]))[0]

    async def write(
        self,
        key: str,
        value: float,
        low: float,
        high: float,
        wanted: Callable[[], bool] = lambda: True,
    ) -> float:
        signal = self._signal(key)
        raw = partial(raw_to_write, signal.written, value=value, low=low, high=high)
        with self._failures_as(partial(CANNOT_WRITE, key=signal_name(key))) as live:
            timeline = self.readings.timelines[key]
            while True:
                # The server did not act on a request that was too large, so it goes again in parts.
                with suppress(RequestTooLargeError):
                    sent = await self._writes(Write(signal, raw, wanted))
                    if isinstance(sent, PlantError):
                        raise sent
                    return await read_back(sent, timeline, live, self._control.feedback_seconds)

    async def beat(self, wanted: Callable[[], bool] = lambda: True) -> None:
        """Write the heartbeat in a request of its own. The next beat checks a slow answer."""
        write = Write(self._signal(HEARTBEAT_KEY), self._heartbeat.next_value, wanted)
        with self._failures_as(partial(CANNOT_WRITE, key=signal_name(HEARTBEAT_KEY))):
            (sent,) = await self._send_all([write])
        if isinstance(sent, PlantError):
            raise sent
        earlier, self._last_beat = self._last_beat, sent
        await asyncio.wait([sent.answers], timeout=self._control.heartbeat_seconds / 2)
        (sent if sent.answers.done() else earlier or sent).accepted()
        self._heartbeat.require_echo()

    async def run(self) -> None:
        await self._supervisor.run()

    async def _read_all(self, asked: Sequence[Sequence[Signal]]) -> list[dict[str, Sample]]:
        session, nodes = self._require_live().session, {}
        for signal in {signal for signals in asked for signal in signals if not signal.parts}:
            with suppress(PlantError):
                nodes[signal] = session.resolve(signal.node)
        attributes = [(node, VALUE) for node in (NAMESPACES, *nodes.values())]
        namespaces, *answers = await session.read(attributes)
        session.accept_namespaces(namespaces)
        now = self._clock.now()
        # Derived signals have no node to read.
        known = {key: sample._replace(time=now) for key, sample in self.readings.derived_samples()}
        for signal, data in zip(nodes, answers, strict=True):
            known[signal.key] = Sample(signal.key, now, *values.decode(signal, data)[:2])
        return [
            {s.key: known.get(s.key) or Sample(s.key, now, None, Quality.BAD) for s in signals}
            for signals in asked
        ]

    async def _send_all(self, writes: Sequence[Write]) -> list[Sent | PlantError]:
        return await send(self._require_live().session, self.readings.timelines, writes)

    def _require_live(self) -> Subscription:
        """The live subscription. Raises PlantError at once if there is none."""
        if live := self._supervisor.live:
            return live
        raise PlantError(_NO_CONNECTION(faults=self._supervisor.servers.faults()))

    def _heartbeat_lag(self) -> float:
        live = self._supervisor.live
        return live.granted.lag(HEARTBEAT_KEY) if live else 0.0

    def _signal(self, key: str) -> Signal:
        if key not in self.signals:
            raise PlantError(_NO_TAG(key=signal_name(key)))
        return self.signals[key]

    @contextmanager
    def _failures_as(self, failure: Callable[..., str]) -> Iterator[Subscription]:
        """Turn a failed request into a PlantError. Only the subscription ends the link."""
        try:
            yield self._require_live()
        except (OSError, ua.UaError) as error:
            raise PlantError(failure(cause=explain(error))) from None

    def _warnings(self, live: Subscription) -> dict[str, str]:
        warnings = {
            "clock": self.readings.clock_warning(),
            "certificate": certificates.expiry_warning(live.session.certificates),
            "standby": self._supervisor.servers.standby_warning(),
            "server": self._server_warning(live),
        }
        by_topic = {topic: warning for topic, warning in warnings.items() if warning}
        return by_topic | self.readings.status_warnings()

    def _server_warning(self, live: Subscription) -> str | None:
        server = self._supervisor.servers.in_use
        if server is None or server.health is None:
            return None
        too_slow = live.granted.too_slow(self._control.stale_seconds)
        cause = live.granted.describe() if too_slow else server.health.degradation
        return _DEGRADED(endpoint=server.endpoint, cause=cause) if cause else None
