"""Collecting and writing, against both stacks, encrypted and signed in."""

import asyncio
import math
import time

import pytest

from oxyplan.errors import PlantError
from oxyplan.plant.signals import Quality
from oxyplan_adapters.opcua import client, subscription
from tests.support import opcua_rig
from tests.support.opcua_peer import variable
from tests.support.opcua_rig import collecting, on_loop, signal, until

short_waits = opcua_rig.short_waits


@on_loop
async def test_a_sample_has_the_signals_unit_and_the_sources_time(peer):
    peer.add(variable("scaled", 70.0))
    async with collecting(peer.settings(), signal("scaled", gain=1000, offset=5)) as got:
        source_time = round(time.time() + 3, 3)
        peer.set("scaled", 72.5, time=source_time)
        await got.sees("scaled", 72_505)
        assert got.link.latest()["scaled.value"].time == pytest.approx(source_time, abs=1e-4)
        assert (await got.link.read(["scaled.value"]))["scaled.value"].value == 72_505


@on_loop
async def test_a_constant_tag_holds_from_the_connection_and_its_silence_is_not_staleness(peer):
    peer.add(variable("constant", 7.0, time=time.time() - 40 * 86_400))
    before = time.time()
    async with collecting(peer.settings(), signal("constant")) as got:
        await until(lambda: time.time() > before + 0.5)
        await got.hears(2)
        assert got.link.status().silent_seconds < time.time() - got.samples[0].time - 0.1
        (sample,) = got.samples
        assert got.connected
    assert sample.value == 7
    assert sample.time >= before


@on_loop
async def test_all_of_forty_changes_within_one_publishing_interval_arrive(peer):
    peer.add(variable("busy"))
    async with collecting(peer.settings(publish_seconds=0.25), signal("busy")) as got:
        peer.set("busy", *map(float, range(1, 41)))
        await got.sees("busy", 40)
    assert got.values("busy") == list(range(41))


@on_loop
async def test_a_burst_of_thousands_in_more_tags_than_one_request_may_hold_loses_nothing(peer):
    names = [f"many{number}" for number in range(130)]
    peer.add(*map(variable, names))
    async with collecting(peer.settings(), *map(signal, names)) as got:
        peer.ask("set", changes=[[n, float(v), None, None] for v in range(1, 13) for n in names])
        await until(lambda: len(got.samples) >= 13 * len(names))
        answers = await got.link.read(list(got.link.signals))
    assert all(got.values(name) == list(range(13)) for name in names)
    assert [sample.value for sample in answers.values()] == [12] * len(names)


@on_loop
async def test_an_overflowed_queue_is_recorded_as_a_gap(peer, monkeypatch):
    monkeypatch.setattr(subscription, "_QUEUE_SIZE", 4)
    peer.add(variable("flood"))
    async with collecting(peer.settings(publish_seconds=0.25), signal("flood")) as got:
        if peer.stack == "asyncua":
            # This stack drops without a word, so the test sets the overflow bits for it.
            peer.set("flood", 40.0, status=0x480)
        else:
            peer.set("flood", *map(float, range(1, 41)))
        await got.sees("flood", 40)
        assert len(got.values("flood")) < 41
        assert Quality.GAP in [sample.quality for sample in got.of("flood")]
        assert got.link.latest()["flood.value"].quality is Quality.GOOD


@on_loop
async def test_tags_that_are_bad_missing_or_no_number_are_named_and_spare_the_rest(peer):
    peer.add(
        *map(variable, ("fine", "clamped", "doubtful", "broken")),
        variable("words", "12.5", "String"),
        variable("row", [1.0, 2.0]),
        variable("nan", "NaN"),
        variable("wild", 6e30),
    )
    peer.set("clamped", 1.0, status="GoodClamped")
    peer.set("doubtful", 2.0, status="UncertainLastUsableValue")
    peer.set("broken", 3.0, status="BadSensorFailure")
    names = ("fine", "clamped", "doubtful", "broken", "words", "row", "nan", "absent")
    odd = signal("wild", high=100), signal("typo", node="ns=x"), signal("far", node="nsu=urn:x;i=1")
    async with collecting(peer.settings(), *map(signal, names), *odd) as got:
        problems = got.link.status().problems
        for samples in (got.link.latest(), await got.link.read(list(got.link.signals))):
            assert {key: (s.value, s.quality) for key, s in samples.items()} == {
                "fine.value": (0, Quality.GOOD),
                "clamped.value": (1, Quality.GOOD),
                "doubtful.value": (2, Quality.UNCERTAIN),
                "wild.value": (6e30, Quality.GOOD),
            } | dict.fromkeys(problems, (None, Quality.BAD))
        peer.set("broken", 4.0)
        await got.sees("broken", 4)
        assert "broken.value" not in got.link.status().problems
    causes = {"broken": "BadSensorFailure", "words": "text", "row": "an array", "nan": "nan"}
    causes |= {"absent": "no node", "typo": "is no node id", "far": "no namespace urn:x"}
    assert len(problems) == len(causes)
    assert all(cause in problems[f"{name}.value"] for name, cause in causes.items())


@on_loop
async def test_a_source_time_in_the_wrong_zone_gives_way_to_the_time_of_arrival(peer):
    peer.add(variable("zoned"))
    async with collecting(peer.settings(), signal("zoned")) as got:
        peer.set("zoned", 1.0, time=time.time() + 8 * 3600)
        await got.sees("zoned", 1)
        assert got.samples[-1].time <= time.time()
        assert "the tag for zoned" in got.link.status().warnings["clock"]


@pytest.mark.parametrize(
    ("type_name", "value", "raw"),
    [("Double", 21.3, 21.3), ("Float", 21.3, 21.299999237), ("Int16", 21.6, 22), ("Byte", 99, 50)],
)
@on_loop
async def test_a_write_is_clamped_bare_typed_as_its_node_and_read_back(peer, type_name, value, raw):
    name = f"typed{type_name}"
    peer.add(variable(name, 0, type_name, writable=True))
    async with collecting(peer.settings(), signal(name, "setpoint", gain=10)) as got:
        read_back = await got.link.write(f"{name}.setpoint", 10 * value, 0, 500)
    sent = {"name": name, "value": pytest.approx(raw, abs=1e-8), "type": type_name}
    assert peer.writes_to(name) == [sent | {"stamped": False}]
    assert read_back == pytest.approx(10 * raw)


@on_loop
async def test_what_must_not_be_written_never_leaves(peer):
    peer.add(
        variable("guarded", writable=True),
        variable("measured", writable=True),
        variable("switch", False, "Boolean", writable=True),
        variable("label", "false", "String", writable=True),
    )
    setpoints = [signal(name, "setpoint") for name in ("guarded", "switch", "label", "nowhere")]
    async with collecting(peer.settings(), *setpoints, signal("measured", "flow")) as got:
        for key, value, cause in [
            ("guarded.setpoint", math.nan, "no value to write"),
            ("guarded.setpoint", math.inf, "no value to write"),
            ("measured.flow", 1, "not a setpoint"),
            ("switch.setpoint", 1, "Boolean, not a number"),
            ("label.setpoint", 1, "String, not a number"),
            ("nowhere.setpoint", 1, "BadNodeIdUnknown"),
            ("unknown.setpoint", 1, "no tag is configured"),
        ]:
            with pytest.raises(PlantError, match=cause):
                await got.link.write(key, value, 0, 10)
    assert not any(peer.writes_to(name) for name in ("guarded", "measured", "switch", "label"))


@on_loop
async def test_a_refused_write_says_so_and_keeps_the_link(peer):
    peer.add(variable("locked"))
    async with collecting(peer.settings(), signal("locked", "setpoint")) as got:
        with pytest.raises(PlantError, match=r"refused the write \(Bad(NotWritable|UserAccess)"):
            await got.link.write("locked.setpoint", 1, 0, 10)
        assert got.connected


@on_loop
async def test_read_back_waits_for_a_gateway_and_notices_a_write_that_is_ignored(peer):
    peer.add(
        variable("slow", writable=True, reflect_seconds=0.2),
        variable("deaf", 3.0, writable=True, reflect_seconds=None),
    )
    signals = signal("slow", "setpoint"), signal("deaf", "setpoint")
    async with collecting(peer.settings(), *signals, feedback_seconds=1) as got:
        slow = asyncio.create_task(got.link.write("slow.setpoint", 5, 0, 10))
        with pytest.raises(PlantError, match="wrote 5, but read back 3"):
            await got.link.write("deaf.setpoint", 5, 0, 10)
        assert await slow == 5
    assert len(peer.writes_to("slow")) == len(peer.writes_to("deaf")) == 1


@on_loop
async def test_collection_goes_on_through_renewals_of_the_secure_channel(peer, monkeypatch):
    monkeypatch.setattr(client, "_CHANNEL_SECONDS", 1)
    renewals, own_renew = [], client.Client.open_secure_channel

    async def counted(client, renew=False):
        await own_renew(client, renew)
        renewals.append(renew)

    monkeypatch.setattr(client.Client, "open_secure_channel", counted)
    peer.add(variable("renewed"))
    async with collecting(peer.settings(), signal("renewed")) as got:
        await until(lambda: any(renewals))
        await asyncio.sleep(0.35)  # the first token runs out
        peer.set("renewed", 1.0)
        await got.sees("renewed", 1)
        assert [sample.value for sample in got.samples] == [0, 1]


@on_loop
async def test_stopping_closes_the_session_leaves_no_task_and_marks_a_gap(peer):
    peer.add(variable("last"))
    async with collecting(peer.settings(), signal("last")) as got:
        sessions = peer.ask("sessions")
    assert peer.ask("sessions") < sessions
    assert got.samples[-1].quality is Quality.GAP
    await until(lambda: asyncio.all_tasks() == {asyncio.current_task()})


@on_loop
async def test_a_stop_at_any_step_of_connecting_ends_the_link(peer):
    for steps in range(30):
        async with (
            asyncio.timeout(10),
            collecting(peer.settings(), signal("any"), wait=False) as got,
        ):
            for _ in range(steps):
                await asyncio.sleep(0)
        assert not got.samples
