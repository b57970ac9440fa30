"""The simulated plant over OPC UA: in lock-step on both stacks, and as `oxyplan simulate`."""

import asyncio
import json
import re
import subprocess
import tomllib
from contextlib import closing, contextmanager

import pytest
from asyncua import Client, ua

from oxyplan.errors import InputError, PlantError
from oxyplan.plant.signals import Quality
from oxyplan_adapters.clocks import SteppedClock, WallClock
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.files.heats import read_heat_plan
from oxyplan_adapters.opcua.check import check_plant
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.server import PlantServer
from oxyplan_adapters.simulator.site import LIQUID_TAGS, NAMESPACE, simulated_site
from oxyplan_adapters.sqlite.journal.journal import SqliteJournal
from tests.support.installation import DCS_WIRING, SAMPLE, SAMPLE_WITH_ECONOMICS
from tests.support.needs import OXYPLAN, oxyplan
from tests.support.node_plant import NodePlantServer
from tests.support.opcua_peer import STACKS
from tests.support.opcua_rig import collecting, on_loop, until

START = 1_800_000_000.0


@pytest.mark.parametrize("stack", STACKS)
@on_loop
async def test_in_lock_step_the_journal_gets_the_plants_true_totals(stack, tmp_path):
    plant, clock = SimulatedPlant(START), SteppedClock(START)
    server = PlantServer(plant, 0) if stack == "asyncua" else NodePlantServer(plant, tmp_path)
    async with server:
        config = Config.model_validate(simulated_site("") | {"opcua": server.opcua_settings})
        async with collecting(config.opcua, *config.signals.values(), clock=clock) as got:
            link = got.link
            await link.write("ASU2.setpoint", 71_000, 60_000, 80_000)
            await link.write("BF1.setpoint", 0.95, 0.8, 1.2)
            assert list(plant.writes) == [
                (START, "ASU2.setpoint", 71),
                (START, "BF1.setpoint", 9500),
            ]
            for _ in range(120):
                plant.advance(60)
                clock.advance(60)
                await server.publish()
                await server.delivered_to(link)
                assert link.latest()["holder.level"].value == pytest.approx(plant.level_nm3)
            samples = list(got.samples)

            plant.spoil("BF2.flow", True)
            await server.publish()
            await server.delivered_to(link)
            assert link.latest()["BF2.flow"].quality is Quality.BAD

    options = {"days": 1, "megabytes": 100, "exporting": False}
    with closing(SqliteJournal(tmp_path, config.signals, clock, **options)) as journal:
        journal.add(samples)
        flows = [key for key in config.signals if key.endswith(".flow")]
        totals = {key: 2 * journal.mean(key, START, clock.now()).value for key in flows}
    produced = totals["ASU1.flow"] + totals["ASU2.flow"]
    drawn = sum(totals.values()) - produced
    assert produced == pytest.approx(plant.produced_nm3, abs=1)
    assert 30_000 + produced - drawn == pytest.approx(
        plant.level_nm3 + plant.vented_nm3 - plant.made_up_nm3, abs=2
    )


@contextmanager
def simulating(folder, *options, last_words="Stopped."):
    """The running command, its endpoint and its folder. It must end cleanly on SIGTERM."""
    command = [OXYPLAN, "simulate", "--port", "0", "--heat-plan", "heats.csv", *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, **pipes) as process:
        try:
            yield re.search(r"opc\.tcp://127\.0\.0\.1:\d+", process.stdout.readline())[0], folder
        finally:
            process.terminate()
            output, errors = process.communicate(timeout=60)
    assert (process.returncode, errors) == (0, "")
    assert output.startswith(last_words)
    assert not list(folder.glob(".*"))


@pytest.fixture(scope="module")
def simulator(tmp_path_factory):
    with simulating(tmp_path_factory.mktemp("simulate")) as running:
        yield running


@pytest.mark.parametrize("wiring", ["sample", "dcs", "first release"])
@on_loop
async def test_simulate_passes_the_check_but_for_its_lack_of_security(simulator, wiring):
    texts = {"sample": SAMPLE, "dcs": DCS_WIRING.read_text()}
    document = tomllib.loads(texts[wiring]) if wiring in texts else simulated_site("")
    if wiring == "first release":
        for unit in (*document["asus"], *document["furnaces"]):
            del unit["setpoint"]["readback"]
    document["opcua"] |= {"endpoint": simulator[0], "publish_seconds": 0.05}
    document["control"]["heartbeat_seconds"] = 0.05
    config = Config.model_validate(document)
    findings = await check_plant(config.opcua, config.signals, WallClock(), config.control)
    faults = {f.subject: f.outcome for f in findings if f.outcome != "ok"}
    faults.pop("OPC UA clock", None)
    alone = [key for key, s in config.signals.items() if s.role == "setpoint" and not s.command]
    assert faults == dict.fromkeys(["OPC UA security", *alone], "warning")
    assert bool(alone) == (wiring == "first release")
    assert len(findings) > len(config.signals)


@on_loop
async def test_a_trainer_can_cause_trouble_and_nobody_can_write_a_measurement(simulator):
    endpoint, folder = simulator
    config = Config.model_validate(simulated_site(endpoint))
    async with (
        Client(endpoint, timeout=30, watchdog_intervall=60) as trainer,
        collecting(config.opcua, *config.signals.values(), feedback_seconds=0.5) as got,
    ):
        index = await trainer.get_namespace_index(NAMESPACE)

        async def write(name, value, type_name=None):
            variant_type = ua.VariantType[type_name] if type_name else None
            await trainer.get_node(ua.NodeId(name, index)).write_value(value, variant_type)

        await write("Trainer.ASU1_Trip", True)
        await write("Trainer.BF1_Local", True)
        await write("Trainer.DelayHeats", 30, "Byte")
        off = "ASU1.flow", "ASU1.running", "BF1.remote"
        await until(lambda: not any(got.link.latest()[key].value for key in off))
        await until(lambda: any(t.release for t in read_heat_plan(folder / "heats.csv").tasks))
        with pytest.raises(PlantError, match="read back 1"):
            await got.link.write("BF1.setpoint", 0.9, 0.8, 1.2)
        with pytest.raises(ua.uaerrors.BadNotWritable):
            await write("Holder.Level", 1.0)
        with pytest.raises(ua.uaerrors.BadTypeMismatch):
            await write("ASU2.Setpoint", 70.0, "Double")
        with pytest.raises(ua.uaerrors.BadOutOfRange):
            await write("ASU1.Setpoint", float("nan"))


@on_loop
async def test_with_economics_it_fits_the_sample_and_a_trainer_can_stop_a_furnace(tmp_path):
    with simulating(tmp_path, "--economics", last_words="Running it cost") as (endpoint, _):
        document = tomllib.loads(SAMPLE_WITH_ECONOMICS)
        document["opcua"] |= {"endpoint": endpoint, "publish_seconds": 0.05}
        document["control"]["heartbeat_seconds"] = 0.05
        config = Config.model_validate(document)
        findings = await check_plant(config.opcua, config.signals, WallClock(), config.control)
        own = {f.subject: f for f in findings if f.subject in LIQUID_TAGS}
        assert [own[key].outcome for key in LIQUID_TAGS] == ["ok"] * len(LIQUID_TAGS)
        assert re.match(r"1,\d{3},\d{3} Nm³", own["liquid tank.level"].detail)
        async with (
            Client(endpoint, timeout=30, watchdog_intervall=60) as trainer,
            collecting(config.opcua, *config.signals.values()) as got,
        ):
            for name in ("BF1_Down", "Liquefier_Local"):
                await trainer.get_node(f"ns=2;s=Trainer.{name}").write_value(True)
            off = "BF1.flow", "liquefier.remote"
            await until(lambda: all(got.link.latest()[key].value == 0 for key in off))


def test_browse_prints_the_ids_that_the_configuration_uses(simulator):
    endpoint, folder = simulator
    site = simulated_site(endpoint)
    # A JSON object is an inline TOML table but for its colons.
    lines = (f"{key} = {json.dumps(value, separators=(',', '='))}" for key, value in site.items())
    (folder / "oxyplan.toml").write_text("\n".join(lines))
    done = oxyplan("browse", "asu2/set", cwd=folder)
    assert done.stdout.splitlines() == [
        "ASU2/Setpoint = 72.5 (Float, writable)",
        f"    {site['asus'][1]['setpoint']['node']}",
    ]


def test_a_port_in_use_is_named(simulator):
    server = PlantServer(SimulatedPlant(START), int(simulator[0].rpartition(":")[2]))
    with pytest.raises(InputError, match="address already in use"):
        asyncio.run(server.__aenter__())
