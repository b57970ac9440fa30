"""A control system's usual wiring, at the link and in `check`, against both stacks."""

import asyncio
import time
from itertools import pairwise

import pytest

from oxyplan.errors import PlantError
from oxyplan.plant.control_room import ControlRoomSettings
from oxyplan.plant.equipment import AsuSettings
from oxyplan.plant.headers import HolderSettings
from oxyplan.plant.policy import ControlSettings
from oxyplan.plant.signals import HEARTBEAT_KEY, Quality
from oxyplan.plant.tags import FlowTag, Tag
from oxyplan_adapters.clocks import WallClock
from oxyplan_adapters.opcua import derived
from oxyplan_adapters.opcua.check import check_plant
from tests.support import opcua_rig
from tests.support.opcua_peer import NAMESPACE, variable
from tests.support.opcua_rig import by_key, check, collecting, on_loop, signal, until

short_waits = opcua_rig.short_waits
BEAT_SECONDS = 0.1


def node(name):
    return f"nsu={NAMESPACE};s={name}"


def asu(name, **tags):
    """Its signals. Each tag is the node `name.role`, with any further keys given."""
    tables = {
        role: {"node": node(f"{name}.{role}")} | ({"unit": "Nm3/h"} if flows else {}) | tags[role]
        for role, flows in {"flow": 1, "setpoint": 1, "remote": 0, "running": 0}.items()
        if role in tags
    }
    limits = {"min_nm3_h": 15_000, "max_nm3_h": 30_000, "ramp_nm3_h_per_min": 80}
    return list(AsuSettings(name=name, **limits, **tables).signals())


def heartbeat(name):
    return Tag(node=node(name)).signal("heartbeat", "counter", 0, 32_767)


def writes_to(peer, name):
    return [write["value"] for write in peer.writes_to(name)]


def value(got, key):
    return getattr(got.link.latest().get(key), "value", None)


@on_loop
async def test_modes_bits_array_elements_and_tanks_are_read(peer):
    peer.add(
        variable("a.flow", [1.0, 2.0, 300.0], "Float"),
        variable("a.setpoint"),
        variable("a.remote", 1, "Int16"),
        variable("a.running", -32_767, "Int16"),
        variable("PT1", 9.11925),
        variable("PT2", 10.1325),
    )
    tanks = [
        {"node": node("PT1"), "unit": "bar(g)", "geometric_m3": 400, "celsius": 0},
        {"node": node("PT2"), "unit": "bar(a)", "geometric_m3": 100, "celsius": 0},
    ]
    holder = HolderSettings(min_nm3=1_000, target_nm3=5_000, max_nm3=9_000, level=tanks)
    flow = {"index": 2, "unit": "Nm3/min"}
    signals = asu("a", flow=flow, setpoint={}, remote={"equals": [3, 4]}, running={"bit": 0})
    async with collecting(peer.settings(), *signals, holder.level_signal("holder")) as got:
        keys = "a.flow", "a.remote", "a.running", "holder.level"
        assert [value(got, key) for key in keys] == pytest.approx([18_000, 0, 1, 5_000])
        peer.set("a.remote", 4)
        peer.set("a.running", 6)
        peer.set("a.flow", [1.0, 2.0])
        peer.set("PT2", 0.0, status="BadSensorFailure")
        await until(lambda: [value(got, key) for key in keys] == [None, 1, 0, None])
        problems = got.link.status().problems
    assert "no array with an element 2" in problems["a.flow"]
    assert "tank 2" in problems["holder.level"]
    assert {sample.key for sample in got.samples} == set(got.link.signals)


@on_loop
async def test_a_totaliser_gives_a_flow_that_falls_to_zero_when_it_stops(peer, monkeypatch):
    monkeypatch.setattr(derived, "_WINDOW_SECONDS", 0.3)
    peer.add(variable("FQ", 65_530, "UInt16"))
    meter = FlowTag(node=node("FQ"), unit="Nm3").signal("user", "flow", 0, 1e6)
    async with collecting(peer.settings(), meter) as got:
        start = time.time()
        for count in range(1, 11):
            peer.set("FQ", (65_530 + 2 * count) % 2**16, time=start + count / 10)
        await until(lambda: any(got.values("user")) and value(got, "user.flow") == 0)
    flows = [flow for flow in got.values("user") if flow]
    assert flows[-1] == pytest.approx(72_000, rel=0.02)


@on_loop
async def test_fifty_writes_leave_together_and_are_confirmed_by_late_rounded_feedback(peer):
    names = [f"loop{number}" for number in range(50)]
    signals = []
    for name in names:
        peer.add(variable(f"{name}.setpoint", 0.0, "Float", writable=True))
        peer.add(variable(f"{name}.ACT", 16_000, "Int16"))
        readback = {"node": node(f"{name}.ACT"), "scale": 30_000 / 27_648}
        signals.append(asu(name, flow={}, setpoint={"readback": readback}, remote={})[1])
    async with collecting(peer.settings(), *signals, feedback_seconds=30) as got:
        writes = [
            asyncio.create_task(got.link.write(f"{name}.setpoint", 18_127, 15_000, 30_000))
            for name in names
        ]
        await until(lambda: writes_to(peer, f"{names[-1]}.setpoint"))
        assert all(writes_to(peer, f"{name}.setpoint") == [18_127] for name in names)
        assert not any(write.done() for write in writes)
        peer.ask("set", changes=[[f"{name}.ACT", 16_706, None, None] for name in names])
        assert await asyncio.gather(*writes) == [pytest.approx(18_127.17, abs=0.01)] * 50


@on_loop
async def test_a_command_that_the_controller_does_not_take_fails_with_both_values(peer):
    peer.add(variable("deaf.setpoint", writable=True), variable("deaf.ACT", 18_127.4))
    readback = {"readback": node("deaf.ACT"), "tolerance": 0.1}
    setpoint = asu("deaf", flow={}, setpoint=readback, remote={})[1]
    async with collecting(peer.settings(), setpoint, feedback_seconds=0.3) as got:
        with pytest.raises(
            PlantError, match=r"wrote 18,127, but read back 18,127\.4 after 0\.35? s"
        ):
            await got.link.write("deaf.setpoint", 18_127, 15_000, 30_000)


@on_loop
async def test_check_catches_a_command_node_alone_and_a_mode_taken_for_a_flag(peer):
    for name, flow in (("moved", 27_634.0), ("level", 18_000.0), ("sound", 27_634.0)):
        peer.add(
            variable(f"{name}.flow", flow),
            variable(f"{name}.setpoint", 18_000.0, writable=True),
            variable(f"{name}.ACT", flow),
            variable(f"{name}.remote", 1, "Int16"),
        )
    peer.add(variable("Word", 0, "UInt16", writable=True))
    signals = [
        *ControlRoomSettings(alarms=node("Word"), answer=node("Word")).signals(),
        *asu("moved", flow={}, setpoint={}, remote={}),
        *asu("level", flow={}, setpoint={}, remote={"bit": 16}),
        *asu("sound", flow={}, setpoint={"readback": node("sound.ACT")}, remote={"equals": [3]}),
    ]
    found = await check(peer.settings(), *signals)
    for key, outcome, words in [
        ("moved.setpoint", "failed", "does not show the value in use"),
        ("moved.remote", "failed", "1 may not mean remote"),
        ("level.setpoint", "warning", "no readback"),
        ("level.remote", "failed", "has no bit 16"),
        ("sound.setpoint", "ok", "27,634"),
        ("control room alarms.display", "ok", "UInt16"),
        ("control room answer.display", "failed", "cannot show a negative number"),
        ("sound.remote", "ok", "0 (Int16)"),
    ]:
        assert (found[key].outcome, words in found[key].detail) == (outcome, True), found[key]


async def beat(got, times):
    await until(lambda: got.link.status().other_writer == "none")
    for _ in range(times):
        await got.link.beat()
        await asyncio.sleep(BEAT_SECONDS)


@pytest.mark.parametrize(("type_name", "rest"), [("Boolean", False), ("Byte", 0)])
@on_loop
async def test_a_second_link_and_check_hear_a_heartbeat_that_is_not_theirs(peer, type_name, rest):
    name = f"shared{type_name}"
    peer.add(variable(name, rest, type_name, writable=True))
    settings, tag = peer.settings(), heartbeat(name)
    async with collecting(settings, tag, heartbeat_seconds=BEAT_SECONDS) as first:
        beating = asyncio.create_task(beat(first, 10_000))
        await until(lambda: len(writes_to(peer, name)) > 2)
        async with collecting(settings, tag, heartbeat_seconds=10 * BEAT_SECONDS) as second:
            while (other := second.link.status().other_writer) == "unknown":
                await asyncio.sleep(0.01)
        control = ControlSettings(heartbeat_seconds=4 * BEAT_SECONDS)
        findings = await check_plant(settings, by_key(tag), WallClock(), control)
        assert not beating.done()
        beating.cancel()
        assert (other, first.link.status().other_writer) == ("heard", "none")
    assert [f.subject for f in findings if f.outcome != "ok"] == ["heartbeat"]
    beats = writes_to(peer, name)
    assert all(a != b for a, b in pairwise(beats))


@pytest.mark.parametrize(("type_name", "rest"), [("Boolean", False), ("Int16", 0)])
@on_loop
async def test_a_controller_that_clears_the_heartbeat_is_no_second_writer(peer, type_name, rest):
    name = f"cleared{type_name}"
    peer.add(variable(name, rest, type_name, writable=True))
    async with collecting(peer.settings(), heartbeat(name), heartbeat_seconds=BEAT_SECONDS) as got:
        for _ in range(4):
            await beat(got, 1)
            await until(lambda: value(got, HEARTBEAT_KEY))
            peer.set(name, rest)
            await got.sees("heartbeat", 0)
        assert got.link.status().other_writer == "none"
        assert got.link.latest()[HEARTBEAT_KEY].quality is Quality.GOOD
    assert list(map(bool, writes_to(peer, name))) == [True] * 4


@pytest.mark.parametrize(("seconds", "words"), [(600, "10 min ahead"), (-600, "10 min behind")])
@on_loop
async def test_a_wrong_clock_is_told_of_on_a_live_link_until_it_is_right(peer, seconds, words):
    name = f"clock{seconds}"
    peer.add(variable(name))
    async with collecting(peer.settings(), signal(name)) as got:
        peer.set(name, 1.0, time=time.time() + seconds)
        await got.sees(name, 1)
        assert words in got.link.status().warnings["clock"]
        assert got.samples[-1].time == pytest.approx(time.time(), abs=30)
        peer.set(name, 2.0)
        await got.sees(name, 2)
        assert not got.link.status().warnings
