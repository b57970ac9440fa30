"""`oxyplan simulate --plant works`, as a trainer with an OPC UA client sees it."""

import asyncio

import pytest
from asyncua import Client, ua

from oxyplan_adapters.simulator.works import WORKS
from tests.integration.test_simulator_server import simulating
from tests.support.opcua_rig import on_loop


@on_loop
async def test_a_trainer_works_the_compressors_and_gives_orders(tmp_path):
    with simulating(tmp_path, "--plant", "works", last_words="Running it cost") as (endpoint, _):
        async with Client(endpoint, timeout=30, watchdog_intervall=60) as client:

            def node(name):
                return client.get_node(f"ns=2;s={name}")

            async def shown():
                nodes = [node(tag.name) for tag in WORKS.tags.values()]
                return dict(zip(WORKS.tags, await client.read_values(nodes), strict=True))

            await node("Trainer.OC1_Trip").write_value(True)
            await node("Trainer.OC2_Stop").write_value(True)
            await node("Trainer.ASU2_Order").write_value(24_000.0)
            for name, value in (("ASU2_Order", 24_500.0), ("OC1_Stop", False)):
                with pytest.raises(ua.uaerrors.BadOutOfRange):
                    await node(f"Trainer.{name}").write_value(value)
            async with asyncio.timeout(30):
                while (seen := await shown())["OC2.flow"]:
                    await asyncio.sleep(0.1)
    assert (seen["OC1.running"], seen["OC2.running"], seen["ASU2.running"]) == (False, False, True)
    surplus = seen["ASU1.flow"] - seen["BF1.flow"] - seen["BF2.flow"]
    assert seen["LP vent.flow"] == pytest.approx(surplus, rel=0.1)
    assert seen["holder.level"] == pytest.approx(2.4, abs=0.05)
