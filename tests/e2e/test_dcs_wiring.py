"""The whole service on node-opcua, wired as a DCS is, and worked from the control room's screen."""

import asyncio
import math
import time
from itertools import pairwise

import pytest

from oxyplan_adapters.serving import in_background
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.server import PlantServer
from tests.support.dcs import active_alarms, dcs_config, in_real_time, in_step, keep_running
from tests.support.node_plant import NodePlantServer
from tests.support.opcua_rig import on_loop, until
from tests.support.rig import MORNING, OPERATOR, PERIOD

ADVISORY, HOLDING, SUPERVISED, AUTOMATIC, STOPPED = range(1, 6)
# One count of the simulated controller's analogue output.
COUNT_NM3_H = 100_000 / 27_648


def shown(server, name):
    return server.system.scan()[name].value


def audit(run, action):
    return run.service._parts.ports.store.audit(0, math.inf, action=action, limit=1000)[::-1]


async def override(service, loop, value):
    await until(lambda: service._parts.state.readings.image().can_write_on([f"{loop}.setpoint"]))
    service.actions.overrides.set(OPERATOR, loop, value, 60, "test")


async def press(run, server, name, value):
    server.system.write(f"Oxyplan.{name}", value)
    await run.run(2, 1)


@on_loop
async def test_a_plan_is_approved_from_the_screen_and_written_through_command_nodes(tmp_path):
    plant = SimulatedPlant(MORNING)
    options = {"feedback_seconds": 0.1, "watchdog_seconds": 1_000}
    async with (
        NodePlantServer(plant, tmp_path / "server", **options) as server,
        in_step(dcs_config(tmp_path, server), server) as run,
    ):
        await run.run(180)
        status = run.service.views.status.now()
        assert status.holder.level_nm3.value == pytest.approx(plant.level_nm3, rel=1e-5)
        tags = plant.tags()
        lances = 60 * sum(shown(server, "Shop.Lances"))
        demand = 60 * tags["BF1.flow"] + tags["BF2.flow"] + tags["other.flow"] + lances
        assert status.demand_nm3_h == pytest.approx(demand, abs=100)
        number = status.waiting[0].plan.id
        assert [shown(server, f"Oxyplan.{n}") for n in ("State", "WaitingPlan")] == [
            HOLDING,
            number,
        ]
        assert (shown(server, "Oxyplan.WorstAlarm"), plant.write_count) == (2, 0)

        await press(run, server, "Approve", number)
        assert [(e.actor, e.plan_id) for e in audit(run, "plan.approved")] == [
            ("control room", number)
        ]
        assert [shown(server, f"Oxyplan.{n}") for n in ("State", "Answer")] == [SUPERVISED, number]
        await run.run(2 * PERIOD, 300)
        await run.step(1)
        wanted = run.service.views.status.now().loops[0].wanted
        assert shown(server, "ASU1.Advice") == pytest.approx(wanted)
        assert shown(server, "ASU1.SP_ACT") == pytest.approx(wanted, abs=60)

        # A move in local, which the next ramp must start from.
        plant.move("ASU1", 62_000)
        await run.run(PERIOD, 300)
        assert "loop_local" in active_alarms(run.service)
        writes = plant.write_count
        plant.set_remote("ASU1", True)
        await run.step(1)
        run.service.actions.overrides.set(OPERATOR, "ASU1", 80_000, 120, "test")
        await run.run(2 * PERIOD, 300)
        path = [62_000, *(v for _, k, v in list(plant.writes)[writes:] if k == "ASU1.setpoint")]
        assert len(path) > 2
        assert all(0 < b - a <= 1_200 + COUNT_NM3_H for a, b in pairwise(path))
        assert len(audit(run, "write.confirmed")) == len(audit(run, "write.sent")) > 5

        plant.trip("ASU2")
        await run.step(1)
        assert "asu_out" in active_alarms(run.service)
        await press(run, server, "Stop", True)
        assert shown(server, "Oxyplan.State") == STOPPED
        await run.run(1_200, 600)
        assert shown(server, "BF1.MODE") == 1
        raised = {entry.subject for entry in audit(run, "alarm.raised")}
        assert not raised & {"write_failed", "level_unknown", "link_down", "control_room_failed"}


@on_loop
async def test_no_value_that_is_stuck_or_found_at_a_start_decides_a_plan(tmp_path):
    async with PlantServer(SimulatedPlant(MORNING), 0) as server:
        config = dcs_config(tmp_path, server)
        async with in_step(config, server) as run:
            await run.run(180)
            number = shown(server, "Oxyplan.WaitingPlan")
            await press(run, server, "Approve", number + 1)
            assert shown(server, "Oxyplan.Answer") == -(number + 1)
            assert audit(run, "order.refused")[0].actor == "control room"
            await press(run, server, "Reject", number)
            assert audit(run, "plan.rejected")[0].actor == "control room"
            await run.run(4 * PERIOD + 300, 300)
            assert run.service._parts.ports.store.plan(number + 1) is not None
            number = shown(server, "Oxyplan.WaitingPlan")
        server.system.write("Oxyplan.Approve", number)
        async with in_step(config, server) as run:
            await run.run(3, 1)
            assert audit(run, "plan.approved") == []
            # The operator who pressed it meanwhile is told so.
            assert shown(server, "Oxyplan.Answer") == -number
            assert "not seen to arrive" in audit(run, "order.refused")[-1].detail
            await press(run, server, "Approve", 0)
            await press(run, server, "Approve", number)
            assert [entry.plan_id for entry in audit(run, "plan.approved")] == [number]


@on_loop
async def test_a_number_that_its_node_cannot_hold_is_not_shown_as_another(tmp_path):
    async with PlantServer(SimulatedPlant(MORNING), 0) as server:
        await server.add_control("Unsigned", "Byte", (written := []).append)
        tags = {"minutes_to_limit": "nsu=urn:oxyplan:simulator;s=Unsigned"}
        config = dcs_config(tmp_path, server, control_room=tags)
        async with in_step(config, server) as run:
            await run.run(2, 1)
            assert (written, "control_room_failed" in active_alarms(run.service)) == ([], True)


@on_loop
async def test_advisory_mode_writes_to_the_screen_only_if_told_to(tmp_path):
    async with PlantServer(SimulatedPlant(MORNING), 0) as server:
        for told in (False, True):
            tables = {"control": {"mode": "advisory"}, "control_room": {"write_in_advisory": told}}
            async with in_step(dcs_config(tmp_path, server, **tables), server) as run:
                await run.run(240)
            assert shown(server, "Oxyplan.State") == (ADVISORY if told else 0)
            assert (shown(server, "ASU1.Advice") >= 60_000) == told
        assert (shown(server, "Oxyplan.LifeBit"), server.system.plant.write_count) == (False, 0)


@on_loop
async def test_a_second_instance_writes_nothing_even_after_the_first_is_stopped(tmp_path):
    plant = SimulatedPlant(time.time())
    async with PlantServer(plant, 0, feedback_seconds=1) as server:
        writes, write = [], server.system.write
        server.system.write = lambda name, raw: (writes.append(name), write(name, raw))
        control = {"heartbeat_seconds": 0.2}
        configs = [dcs_config(tmp_path / name, server, control=control) for name in "ab"]
        async with in_background(keep_running(server)), in_real_time(configs[1]) as second:
            # It is given something to write, and is still listening when the first begins.
            heartbeat = second._parts.ports.link._heartbeat
            heartbeat._listen_seconds = math.inf
            await override(second, "ASU2", 60_000)
            async with in_real_time(configs[0]) as first:
                await until(lambda: "Oxyplan.LifeBit" in writes)
                await override(first, "ASU1", 80_000)

                # The cycle and the heartbeat go on while the write waits for its feedback.
                await until(lambda: "ASU1.SP_EXT" in writes)
                await until(lambda: plant.write_count)
                assert "Oxyplan.LifeBit" in writes[writes.index("ASU1.SP_EXT") :]

                await until(lambda: "second_writer" in active_alarms(second))
                assert "second_writer" not in active_alarms(first)
                first.actions.switches.stop(OPERATOR, "test")
                await asyncio.sleep(0.5)
                beats = writes.count("Oxyplan.LifeBit")
                heartbeat._second_writer_seconds = heartbeat._listen_seconds = 0
                await until(lambda: second._parts.ports.link.status().other_writer == "none")
                await asyncio.sleep(1)  # five beats' time
                assert writes.count("Oxyplan.LifeBit") == beats
                assert "ASU2.SP_EXT" not in writes

                second.actions.switches.resume(OPERATOR, "the other is gone")
                await until(lambda: "ASU2.SP_EXT" in writes)
                await until(lambda: "second_writer" not in active_alarms(second))
