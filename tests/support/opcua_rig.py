"""A running link that keeps what it collects, and a network that can be cut."""

import asyncio
import functools
import time
from contextlib import asynccontextmanager, closing, suppress
from itertools import pairwise

import pytest

from oxyplan.plant.policy import ControlSettings
from oxyplan.plant.signals import Quality, Signal
from oxyplan_adapters.clocks import WallClock
from oxyplan_adapters.opcua import subscription, supervisor
from oxyplan_adapters.opcua.check import check_plant
from oxyplan_adapters.opcua.link import OpcUaLink
from tests.support.opcua_peer import NAMESPACE


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    """The link retries, looks its servers over and asks for keep-alives ten times as often."""
    for module, name in [
        (supervisor, "_RETRY_SECONDS"),
        (supervisor, "_UPKEEP_SECONDS"),
        (supervisor, "_STANDBY_POLL_SECONDS"),
        (subscription, "_KEEP_ALIVE_SECONDS"),
        (subscription, "_WATCH_SECONDS"),
    ]:
        monkeypatch.setattr(module, name, getattr(module, name) / 10)


def on_loop(test):
    """Run an `async def` test."""

    @functools.wraps(test)
    def run(*arguments, **fixtures):
        asyncio.run(test(*arguments, **fixtures))

    return run


def signal(name, role="value", **options):
    return Signal(name, role, options.pop("node", f"nsu={NAMESPACE};s={name}"), **options)


def by_key(*signals):
    return {each.key: each for each in signals}


async def check(settings, *signals, clock=None, **control):
    """What `oxyplan check` finds, by subject."""
    clock, control = clock or WallClock(), ControlSettings(**control)
    findings = await check_plant(settings, by_key(*signals), clock, control)
    assert all(bool(finding.remedy) == (finding.outcome != "ok") for finding in findings)
    return {finding.subject: finding for finding in findings}


async def until(condition, seconds=60):
    """Returns how long it took."""
    start = time.monotonic()
    while not condition():
        assert time.monotonic() - start < seconds, "it never happened"
        await asyncio.sleep(0.01)
    return time.monotonic() - start


class Collector:
    def __init__(self, settings, signals, clock, control):
        self.samples = []
        self.link = OpcUaLink(settings, by_key(*signals), clock, self.samples.extend, control)

    def of(self, name):
        """In order of time, as the journal holds them."""
        own = [sample for sample in self.samples if sample.key.startswith(f"{name}.")]
        return sorted(own, key=lambda sample: sample.time)

    def values(self, name):
        return [sample.value for sample in self.of(name) if sample.quality is Quality.GOOD]

    def gap_seconds(self, name):
        pairs = pairwise(self.of(name))
        return sum(b.time - a.time for a, b in pairs if a.quality is Quality.GAP)

    @property
    def connected(self):
        return self.link.status().connected

    @property
    def warnings(self):
        return self.link.status().warnings

    @property
    def gaps(self):
        return [sample for sample in self.samples if sample.quality is Quality.GAP]

    async def hears(self, messages):
        """Waits for so many more messages from the server, keep-alives included."""
        live = self.link._supervisor.live
        wanted = live._messages + messages
        await until(lambda: live.ended or live._messages >= wanted)

    async def sees(self, name, value):
        return await until(lambda: self.of(name) and self.of(name)[-1].value == value)

    async def settled(self):
        link = self.link
        await until(
            lambda: self.connected and all(x.latest for x in link.readings.timelines.values())
        )


@asynccontextmanager
async def collecting(settings, *signals, clock=None, wait=True, **control):
    collector = Collector(settings, signals, clock or WallClock(), ControlSettings(**control))
    task = asyncio.create_task(collector.link.run())
    try:
        if wait:
            await collector.settled()
        yield collector
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


class Cable:
    """A relay between two loopback ports."""

    def __init__(self, port, handshake_seconds=0):
        self._port = port
        self._handshake_seconds = handshake_seconds
        self._whole = asyncio.Event()
        self._whole.set()
        self._refusing = False
        self._ends = []

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._relay, "127.0.0.1", 0)
        self.endpoint = f"opc.tcp://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.reset()
        self._whole.set()

    def pull(self):
        """Nothing passes, and neither end is told."""
        self._whole.clear()

    def reset(self):
        """Connections are closed, and new ones as well."""
        self._refusing = True
        while self._ends:
            self._ends.pop().transport.abort()

    def mend(self):
        self._refusing = False
        self._whole.set()

    async def _relay(self, reader, writer):
        with closing(writer), suppress(OSError, asyncio.CancelledError):
            if not self._refusing:
                far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._port)
                self._ends += [writer, far_writer]
                await asyncio.gather(self._pass(reader, far_writer), self._pass(far_reader, writer))

    async def _pass(self, reader, writer):
        with closing(writer):
            while data := await reader.read(65_536):
                await self._whole.wait()
                if data.startswith(b"OPN") and b"#None" not in data:
                    await asyncio.sleep(self._handshake_seconds / 2)
                # What a sender takes back by a reset is never delivered.
                if reader.exception():
                    return
                writer.write(data)
