"""What a server says of itself and grants: state, ServiceLevel, intervals, limits, status bits."""

import asyncio
import time
from dataclasses import replace

import pytest

from oxyplan.errors import WithdrawnError
from oxyplan.plant.signals import Quality
from oxyplan.plant.tags import Tag
from oxyplan_adapters.clocks import SteppedClock
from oxyplan_adapters.opcua import supervisor
from tests.support import opcua_rig
from tests.support.needs import free_port
from tests.support.opcua_peer import (
    HIGH_LIMIT,
    LOW_LIMIT,
    SEMANTICS_CHANGED,
    STACKS,
    variable,
)
from tests.support.opcua_rig import check, collecting, on_loop, signal, until

short_waits = opcua_rig.short_waits
SERVER = "OPC UA server"


@pytest.fixture
def pair(peer_of, request):
    """Two redundant servers, their settings, and a signal that reads 0 or 1 by the server."""
    first, second = peers = [peer_of(stack) for stack in STACKS]
    for number, peer in enumerate(peers):
        peer.add(variable(request.node.name, float(number)))
    settings = first.settings(endpoint=[peer.table["endpoint"] for peer in peers])
    return first, second, settings, signal("which", node=signal(request.node.name).node)


@on_loop
async def test_a_server_that_has_lost_some_of_its_sources_is_used_with_a_warning(peer):
    peer.add(variable("reachable", writable=True))
    async with collecting(peer.settings(), signal("reachable", "setpoint")) as got:
        peer.report("CommunicationFault")
        await until(lambda: "CommunicationFault" in got.warnings.get("server", ""))
        assert await got.link.write("reachable.setpoint", 5, 0, 10) == 5
        found = await check(peer.settings(), signal("reachable"))
        assert (found[SERVER].outcome, found["reachable.value"].outcome) == ("warning", "ok")
        peer.report(level=0)  # many a single server leaves it so
        await until(lambda: not got.warnings)
        assert got.connected
        assert not got.gaps


@on_loop
async def test_a_healthy_server_is_kept_and_a_degraded_one_is_left_every_time(pair):
    first, second, settings, which = pair
    first.report(level=250)
    second.report(level=249)
    async with collecting(settings, which) as got:
        for level in (251, 249, 255):
            second.report(level=level)
            await got.hears(3)
        assert got.values("which") == [0]
        for degraded, healthy, fault in [
            (first, second, {"level": 2}),
            (second, first, {"level": 199}),
            (first, second, {"state": "CommunicationFault"}),
            (second, first, {"level": 2}),
        ]:
            healthy.report()
            degraded.report(**fault)
            await got.sees("which", int(healthy is second))
        assert got.values("which") == [0, 1, 0, 1, 0]
        await until(lambda: got.connected and not got.warnings)


@on_loop
async def test_a_server_in_maintenance_is_left_alone_until_it_is_due_or_needed(pair, monkeypatch):
    monkeypatch.setattr(supervisor, "_SHORTEST_MAINTENANCE_SECONDS", 0.1)
    other, serviced, settings, which = pair
    other.report(level=200)
    async with collecting(settings, which) as got:
        sessions = serviced.ask("sessions")
        serviced.report(level=0, back_in_seconds=1)
        await got.sees("which", 0)
        await until(lambda: serviced.ask("sessions") < sessions)
        serviced.report()
        assert await until(lambda: got.connected and not got.warnings) < 15

        serviced.report(level=0, back_in_seconds=3600)
        await until(lambda: "standby" in got.warnings)
        await until(lambda: serviced.ask("sessions") < sessions)
        serviced.report()
        await got.hears(4)
        assert "ServiceLevel is 0" in got.warnings["standby"]
        other.report("Failed")
        await got.sees("which", 1)


@on_loop
async def test_a_server_that_ranks_first_but_fails_in_use_does_not_unseat_the_other_for_ever(pair):
    failing, working, settings, which = pair
    failing.behave(refuses_subscriptions=True)
    working.report(level=150)
    async with collecting(settings, which) as got:
        await until(lambda: got.link._supervisor.servers.all[0].early_failures > 1)
        await until(lambda: got.connected)
        samples = len(got.samples)
        await got.hears(8)
        assert (got.connected, len(got.samples)) == (True, samples)
        assert "BadTooManySubscriptions" in got.warnings["standby"]
        assert "ServiceLevel is 150" in got.warnings["server"]


@on_loop
async def test_a_standby_that_is_not_running_is_a_fault_unless_it_is_cold(peer):
    peer.add(variable("alone"))
    stopped = f"opc.tcp://127.0.0.1:{free_port()}"
    settings = peer.settings(endpoint=[peer.table["endpoint"], stopped])
    async with collecting(settings, signal("alone")) as got:
        for redundancy, outcome in (("Hot", "failed"), ("Cold", "warning")):
            peer.report(redundancy=redundancy)
            await until(lambda: ("standby" in got.warnings) == (outcome == "failed"))  # noqa: B023
            assert (await check(settings))[f"{SERVER} at {stopped}"].outcome == outcome


@on_loop
async def test_check_fails_if_no_server_of_a_set_has_data(pair):
    first, second, settings, _ = pair
    first.report(level=0)
    assert (await check(settings))[SERVER].outcome == "warning"
    second.report(level=1)
    assert (await check(settings))[SERVER].outcome == "failed"


@pytest.mark.parametrize("keep_alive", ["repeats", "counts"])
@on_loop
async def test_keep_alives_that_are_numbered_in_another_way_lose_no_link(peer_of, keep_alive):
    peer = peer_of("asyncua")
    peer.add(variable(keep_alive, writable=True))
    peer.behave(keep_alive=keep_alive)
    async with collecting(peer.settings(), signal(keep_alive, "setpoint")) as got:
        for value in (1, 2):
            await got.hears(2)
            await got.link.write(f"{keep_alive}.setpoint", value, 0, 10)
        assert [sample.value for sample in got.samples] == [0, 1, 2]


@on_loop
async def test_every_wait_follows_a_slower_publishing_interval_than_was_asked(peer):
    peer.add(variable("sparse", 7.0), variable("sparse beat", 0, "Int16", writable=True))
    peer.behave(publishing_seconds=1.2)
    beat = Tag(node=signal("sparse beat").node).signal("heartbeat", "counter", 0, 32_767)
    settings = peer.settings(timeout_seconds=1)
    control = {"heartbeat_seconds": 0.05, "feedback_seconds": 0.2}
    async with collecting(settings, signal("sparse"), beat, wait=False, **control) as got:
        checks = asyncio.gather(
            check(settings, signal("sparse")), check(settings, signal("sparse"), stale_seconds=1)
        )
        await until(lambda: got.link.status().changing_over)
        while not (status := got.link.status()).connected:
            assert status.changing_over
            await asyncio.sleep(0.02)
        assert got.values("sparse") == [7]
        assert status.lag_seconds > 1

        async def beat_on():
            while len(got.of("heartbeat")) < 2:
                await got.link.beat()  # it raises if it thinks that the beats leave no mark
                await asyncio.sleep(0.05)

        await asyncio.sleep(0.4)
        assert got.link.status().other_writer == "unknown"
        await beat_on()
        assert got.link.status().other_writer == "none"
        assert not got.gaps
    slow, too_slow = await checks
    assert (slow["sparse.value"].outcome, slow["OPC UA intervals"].outcome) == ("ok", "warning")
    assert "publishes every 1.2 s" in slow["OPC UA intervals"].detail
    assert too_slow["OPC UA intervals"].outcome == "failed"


@on_loop
async def test_rare_keep_alives_are_asked_for_again_and_are_no_staleness(peer):
    peer.add(variable("quiet"))
    peer.behave(publishing_seconds=0.2)
    # It asks for a keep-alive every 20 intervals, which would now be 4 s.
    async with collecting(peer.settings(publish_seconds=0.005), signal("quiet")) as got:
        granted = got.link._supervisor.live.granted
        if peer.stack == "node-opcua":
            assert granted.keep_alive == 0.4
        else:  # this stack ignores ModifySubscription
            assert granted.keep_alive == 4
            await asyncio.sleep(1)
            assert await until(lambda: got.link.status().silent_seconds < 0.6) < 2


@on_loop
async def test_a_server_that_samples_too_seldom_is_told_of(peer_of):
    peer = peer_of("node-opcua")
    peer.add(variable("seldom"))
    peer.behave(sampling_seconds=40)
    async with collecting(peer.settings(sample_seconds=0.25), signal("seldom")) as got:
        assert "every 40 s" in got.warnings["server"]


@on_loop
async def test_requests_that_are_refused_in_a_responses_header_go_again_in_parts(peer_of):
    peer, names = peer_of("asyncua"), [f"part{number}" for number in range(9)]
    peer.add(*(variable(name, writable=True) for name in names))
    signals = [signal(name, "setpoint") for name in names]
    peer.behave(most_operations=5, limited="CreateMonitoredItemsResponse")
    async with collecting(peer.settings(), *signals) as got:
        assert not got.link.status().problems
        peer.behave(most_operations=2, limited="WriteResponse")
        answers = iter([True, False])  # the first write is withdrawn after its first attempt
        withdrawn, *written = await asyncio.gather(
            got.link.write(signals[0].key, 5, 0, 10, answers.__next__),
            *(got.link.write(each.key, 5, 0, 10) for each in signals[1:]),
            return_exceptions=True,
        )
    assert isinstance(withdrawn, WithdrawnError)
    assert written == [5] * 8
    assert [len(peer.writes_to(name)) for name in names] == [0] + [1] * 8


@on_loop
async def test_a_good_value_at_its_limit_or_with_new_semantics_is_used_with_a_warning(peer):
    peer.add(variable("meter"))
    clock, key = SteppedClock(time.time()), "meter.flow"
    async with collecting(peer.settings(), signal("meter", "flow", high=1000), clock=clock) as got:
        for value, status, words in [
            (900.0, HIGH_LIMIT, "high limit"),
            (300.0, LOW_LIMIT, "low limit"),
            (0.5, LOW_LIMIT, None),
            (500.0, SEMANTICS_CHANGED, "has been changed"),
            (501.0, None, "has been changed"),
        ]:
            peer.set("meter", value, status=status)
            await got.sees("meter", value)
            assert got.samples[-1].quality is Quality.GOOD
            assert words in got.warnings[key] if words else key not in got.warnings
        clock.advance(3600)
        assert key not in got.warnings


def test_the_links_warnings_become_alarms_that_outlast_a_flicker(rig, monkeypatch):
    status, warnings = rig.link.status, {"server": "It is degraded.", "BF1.flow": "It is pegged."}
    raised = {("server_degraded", ""), ("signal_flagged", "BF1.flow")}
    monkeypatch.setattr(rig.link, "status", lambda: replace(status(), warnings=warnings))
    rig.step(1)
    warnings.clear()
    rig.step(1)
    assert raised <= rig.alarms()
    rig.step(30)
    assert not raised & rig.alarms()
