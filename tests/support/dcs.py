"""The service on the simulated plant as examples/dcs-wiring.toml wires it, over real OPC UA."""

import asyncio
import time
import tomllib
from contextlib import asynccontextmanager
from unittest.mock import patch

from oxyplan_adapters import wiring
from oxyplan_adapters.clocks import WallClock
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.demo.rehearsal import over_opcua
from oxyplan_adapters.opcua import link
from oxyplan_adapters.opcua.readback import read_back
from oxyplan_adapters.serving import in_background
from tests.support.installation import DCS_WIRING
from tests.support.rig import InlineWorker


def dcs_config(folder, server, **tables):
    document = tomllib.loads(DCS_WIRING.read_text(encoding="utf-8"))
    document["opcua"] = server.opcua_settings | {"publish_seconds": 0.02, "sample_seconds": 0}
    document["steel_shop"]["time_limit_seconds"] = 0
    document["plant"]["horizon_periods"] = 8
    for name, table in tables.items():
        document[name] = document.get(name, {}) | table
    folder.mkdir(exist_ok=True)
    return Config.model_validate(document, context={"folder": folder})


def _prompt_read_back(sent, timeline, subscription, seconds):
    """A move too small to show waits out the feedback time, and cannot fail by a shorter one."""
    move = sent.signal.written.from_tag(sent.raw) - (timeline.latest.value or 0)
    too_small = abs(move) <= sent.signal.tolerance
    return read_back(sent, timeline, subscription, 0.3 if too_small else seconds)


@asynccontextmanager
async def in_step(config, server):
    with (
        patch.object(wiring, "ProcessWorker", InlineWorker),
        patch.object(link, "read_back", _prompt_read_back),
    ):
        async with over_opcua(config, server.system.plant, server) as run:
            await run.step()
            yield run


@asynccontextmanager
async def in_real_time(config):
    """Yields the service. It cycles and beats, and makes no plan."""

    async def repeat(work):
        while True:
            await work()
            await asyncio.sleep(config.control.heartbeat_seconds)

    def idle_worker(*arguments):
        worker = InlineWorker(*arguments)
        worker.slow |= {"run_plan", "run_training"}
        return worker

    clock = WallClock()
    with (
        patch.object(wiring, "ProcessWorker", idle_worker),
        wiring.assemble(config, clock, wiring.opcua_link(config, clock)) as assembly,
    ):
        service = assembly.service
        async with (
            in_background(assembly.link.run()),
            in_background(repeat(service.cycle)),
            in_background(repeat(service.beat)),
        ):
            yield service
            await service.finish_writes()


async def keep_running(server):
    """Moves the plant in real time. A plant whose measurements stand still is sent nothing."""
    plant = server.system.plant
    while True:
        await asyncio.sleep(0.1)
        plant.advance(max(0, time.time() - plant.now))
        await server.publish()


def active_alarms(service):
    return {alarm.code.value for alarm in service.views.status.now().alarms if alarm.active}
