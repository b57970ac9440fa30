"""Servers that restart, stall or change, and networks that fail. Each server is a real process."""

import asyncio
import time
from itertools import groupby

import pytest

from oxyplan.errors import PlantError
from oxyplan.plant.signals import Quality
from oxyplan_adapters.opcua import connection, history
from oxyplan_adapters.opcua.subscription import Subscription
from tests.support import opcua_rig
from tests.support.opcua_peer import NAMESPACE, variable
from tests.support.opcua_rig import Cable, collecting, on_loop, signal, until

short_waits = opcua_rig.short_waits
RESUME_SECONDS = 10
# For tests that must sit out a timeout.
TIMEOUT = {"timeout_seconds": 1}


@pytest.fixture
def short_close(monkeypatch):
    monkeypatch.setattr(connection, "_CLOSE_SECONDS", 0.2)


async def count(peer, names, first, last):
    """Send each whole number once to each tag, at times that differ."""
    for number in range(first, last + 1):
        peer.ask("set", changes=[[name, float(number), None, None] for name in names])
        await asyncio.sleep(0.004)


def once_each(values):
    """A value is stated again where a gap ends."""
    return [value for value, _ in groupby(values)]


@on_loop
async def test_a_server_that_starts_late_or_restarts_with_shifted_namespaces(peer):
    signals = signal("count"), signal("steady"), signal("restarted", "setpoint")
    others = [
        variable("steady", 5.0, time=time.time() - 86_400, history=100),
        variable("restarted", writable=True),
    ]
    peer.add(variable("count", history=100), *others)
    async with collecting(peer.settings(), *signals) as got:
        await count(peer, ["count"], 1, 20)
        await got.sees("count", 20)

        peer.kill()
        killed = time.time()
        await until(lambda: not got.connected)
        async with collecting(peer.settings(), signals[0], wait=False) as late:
            nodes = [variable("count", 21.0, history=100), *others]
            try:
                await until(lambda: "connection refused" in late.link.status().detail)
            finally:
                await asyncio.to_thread(peer.start, nodes, ["urn:new", "urn:newer", NAMESPACE])
            down_seconds = time.time() - killed
            assert await late.sees("count", 21) + await got.sees("count", 21) < RESUME_SECONDS
        await count(peer, ["count"], 22, 40)
        await got.sees("count", 40)
        assert await got.link.write("restarted.setpoint", 3, 0, 10) == 3
        timelines = got.link.readings.timelines.values()
        await until(lambda: not any(line.unfilled_gap for line in timelines))
        await got.link.read(["count.value"])

        assert once_each(got.values("count")) == list(range(41))
        # The server's history cannot vouch for the time in which it was down.
        assert [sample.value for sample in got.of("steady")] == [5, None, 5]
        assert got.of("steady")[1].time <= killed
        assert got.gap_seconds("steady") > down_seconds - 0.5


@on_loop
async def test_a_cut_is_filled_from_history_where_there_is_one_and_else_recorded(peer, monkeypatch):
    monkeypatch.setattr(history, "_PAGE_VALUES", 60)
    names = "plain", "brief", "kept"
    peer.add(variable("plain"), variable("brief", history=10), variable("kept", history=1000))
    peer.add(variable("still", 5.0, history=10))
    async with Cable(peer.port) as cable:
        settings = peer.settings(endpoint=cable.endpoint)
        async with collecting(settings, signal("still"), *map(signal, names)) as got:
            # The server's clock, read to the second, must show that it was up before the cut.
            await until(lambda: peer.uptime > 2)
            await count(peer, names, 1, 10)
            await got.sees("kept", 10)
            cable.reset()
            await count(peer, names, 11, 150)
            cable.mend()
            assert await got.sees("kept", 150) < RESUME_SECONDS
            await count(peer, names, 151, 152)
            await until(lambda: 11 in got.values("kept"))

            assert once_each(got.values("kept")) == list(range(153))
            assert got.gap_seconds("kept") < 0.01
            assert got.gap_seconds("still") < 0.01
            assert got.values("plain") == [*range(11), 150, 151, 152]
            assert got.gap_seconds("plain") > 0.5
            # This history has lost the start of the outage, and that part stays a gap.
            assert 11 not in got.values("brief")
            assert 145 in got.values("brief")
            assert got.gap_seconds("brief") > 0.5


@on_loop
async def test_a_write_into_a_pulled_cable_fails_soon_and_never_arrives(peer, short_close):
    peer.add(variable("valve", writable=True))
    async with Cable(peer.port) as cable:
        settings = peer.settings(endpoint=cable.endpoint, **TIMEOUT)
        async with collecting(settings, signal("valve", "setpoint")) as got:
            cable.pull()
            with pytest.raises(PlantError, match="cannot write the setpoint of valve"):
                await asyncio.wait_for(got.link.write("valve.setpoint", 1, 0, 10), RESUME_SECONDS)
            await until(lambda: not got.connected)
            with pytest.raises(PlantError, match="no connection"):
                await got.link.write("valve.setpoint", 2, 0, 10)
            cable.mend()
            assert await until(lambda: got.connected) < RESUME_SECONDS
            await got.link.write("valve.setpoint", 3, 0, 10)
    assert [write["value"] for write in peer.writes_to("valve")] == [3]


@on_loop
async def test_a_short_stall_is_ridden_out_and_a_long_one_is_a_gap(peer, short_close):
    peer.add(variable("stalled"))
    async with collecting(peer.settings(**TIMEOUT), signal("stalled")) as got:
        with peer.stalled():
            await until(lambda: got.link.status().silent_seconds > 0.4)
        await count(peer, ["stalled"], 1, 10)
        await got.sees("stalled", 10)
        assert [sample.value for sample in got.samples] == list(range(11))

        with peer.stalled():
            stalled = time.time()
            assert await until(lambda: not got.connected) < RESUME_SECONDS
            assert got.link.status().silent_seconds > 1
        assert await until(lambda: len(got.values("stalled")) == 12) < RESUME_SECONDS
        await count(peer, ["stalled"], 11, 20)
        await got.sees("stalled", 20)
        assert once_each(got.values("stalled")) == list(range(21))
        (gap,) = [sample for sample in got.samples if sample.quality is Quality.GAP]
        assert gap.time < stalled + 0.5


@on_loop
async def test_a_dead_subscription_on_a_healthy_socket_is_noticed_in_seconds(peer, monkeypatch):
    peer.add(variable("unheard"))
    settings = peer.settings(**TIMEOUT)
    if peer.stack == "node-opcua":
        # Once, the time to notice and resume is taken with the waits that a plant has.
        monkeypatch.undo()
        settings = peer.settings()
    async with collecting(settings, signal("unheard")) as got:
        peer.ask("silence")
        peer.set("unheard", 1.0)
        await until(lambda: got.link.status().silent_seconds > 0.4)
        assert (await got.link.read(["unheard.value"]))["unheard.value"].value == 1
        assert got.link.status().silent_seconds > 0.4
        assert await got.sees("unheard", 1) < RESUME_SECONDS
        assert [sample.value for sample in got.samples] == [0, None, 1]


@on_loop
async def test_nodes_that_come_late_or_go_away_do_not_disturb_the_others(peer):
    peer.add(variable("bystander"), variable("leaver"))
    names = "bystander", "latecomer", "leaver"
    async with collecting(peer.settings(), *map(signal, names)) as got:
        assert list(got.link.status().problems) == ["latecomer.value"]
        peer.add(variable("latecomer", 1.0))
        peer.ask("remove", name="leaver")
        assert await got.sees("latecomer", 1) < RESUME_SECONDS
        await until(lambda: "no node" in got.link.status().problems.get("leaver.value", ""))
        peer.add(variable("leaver", 2.0))
        assert await got.sees("leaver", 2) < RESUME_SECONDS
        assert not got.link.status().problems
        assert len(got.of("bystander")) == 1


@on_loop
async def test_a_suspended_server_is_not_believed_and_is_left_no_sessions(peer):
    peer.add(variable("paused"))
    async with collecting(peer.settings(), signal("paused")) as got:
        sessions = peer.ask("sessions")
        peer.report("Suspended")
        await until(lambda: "Suspended" in got.link.status().detail)
        await until(lambda: got.link.latest()["paused.value"].quality is Quality.GAP)
        await asyncio.sleep(0.5)  # five retries' time
        assert peer.ask("sessions") <= sessions
        peer.report()
        assert await got.sees("paused", 0) < RESUME_SECONDS


@on_loop
async def test_nothing_is_written_to_an_index_that_has_come_to_mean_another_namespace(peer):
    peer.add(variable("moved", writable=True))
    async with collecting(peer.settings(), signal("moved", "setpoint")) as got:
        peer.ask("rename", uri="urn:example:another")
        try:
            with pytest.raises(PlantError, match=r"have moved|no connection|no namespace"):
                await got.link.write("moved.setpoint", 1, 0, 10)
            await until(lambda: "no namespace" in str(got.link.status().problems))
        finally:
            peer.ask("rename", uri=NAMESPACE)
    assert not peer.writes_to("moved")


@on_loop
async def test_a_message_that_goes_missing_is_noticed(peer, monkeypatch):
    receive, to_drop = Subscription._receive, []

    def lossy(subscription, result):
        if to_drop and result.NotificationMessage.NotificationData:
            to_drop.pop()
        else:
            receive(subscription, result)

    monkeypatch.setattr(Subscription, "_receive", lossy)
    peer.add(variable("dropped"))
    async with collecting(peer.settings(), signal("dropped")) as got:
        to_drop.append("the next")
        peer.set("dropped", 1.0)
        assert await got.sees("dropped", 1) < RESUME_SECONDS
        assert [sample.value for sample in got.samples] == [0, None, 1]
