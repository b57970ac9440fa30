"""A heat plan and its plant, through every real part."""

import asyncio
import json

import httpx
import pytest

from oxyplan.safety.roles import Role
from oxyplan_adapters.demo.rehearsal import over_opcua, rehearsal_config
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.server import PlantServer
from oxyplan_adapters.web.server import web_server
from tests.support.cases import asu, holder
from tests.support.influx import InfluxServer
from tests.support.needs import shared
from tests.support.node_plant import NodePlantServer
from tests.support.rig import MORNING, PERIOD
from tests.support.shops import generated_plan, plan_csv

# What docs/simulator.md gives in Nm³/h, here in Nm³ for a quarter of an hour.
SIMULATED_PLANT = {
    "asus": [asu(), asu()],
    "gasholder": holder(),
    "furnaces": [{"demand": [5_600] * 32}, {"demand": [4_800] * 32}],
    "other": [1_600] * 32,
    "risk": 0.1,
}
# The tags are in Nm³/h, kNm³/h, hundredths of a percent, and a plain ratio. Each has its scale
# from the plan's unit, and its resolution in the plan's unit.
TAG_UNITS = {"ASU1": (1, 1), "ASU2": (1e-3, 1), "BF1": (10_000, 1e-4), "BF2": (1, 2e-5)}


def assert_same_plant(ours, theirs):
    for key in ("min", "max", "ramp"):
        assert [asu[key] for asu in ours["asus"]] == [asu[key] for asu in theirs["asus"]]
    assert ours["gasholder"] == pytest.approx(theirs["gasholder"], rel=0.01)
    assert [f["demand"] for f in ours["furnaces"]] == [f["demand"] for f in theirs["furnaces"]]
    assert (ours["other"], ours["risk"]) == (theirs["other"], theirs["risk"])


async def run_case(folder, make_server, influx, heats, reference, periods):
    plant = SimulatedPlant(MORNING, heat_plan_csv=heats)
    async with make_server(plant, folder / "server") as server:
        config = rehearsal_config(
            folder,
            opcua={"security": "Basic256Sha256"}
            | server.opcua_settings
            | {"publish_seconds": 0.02, "sample_seconds": 0},
            influx=influx.settings,
            heat_plan={"file": None},
            web={"port": 0},
            steel_shop={"time_limit_seconds": 1},
        )
        async with over_opcua(config, plant, server) as run, web_server(run.assembly) as url:
            run.assembly.users.add("operator1", Role.OPERATOR, None, "test")
            token = run.assembly.users.issue("operator1", "token", "test")
            headers = {"Authorization": f"Bearer {token}"}
            async with httpx.AsyncClient(
                base_url=f"{url}/api/v1", headers=headers, trust_env=False
            ) as http:
                await drive(run, http, heats, reference, periods)
            run.assembly.journal.flush()
            assert await asyncio.to_thread(run.assembly.exporter.drain, 60)
            stored = run.assembly.journal.status().samples_stored
            assert (
                influx.query("SELECT count(quality) FROM sample")[0]["count"]
                == stored
                > 20 * periods
            )
            assert (
                influx.query("SELECT count(value) FROM setpoint")[0]["count"] == plant.write_count
            )


async def last_write(http, loop):
    writes = (await http.get("/audit", params={"action": "write.sent"})).json()
    return next(write["data"] for write in writes if write["subject"] == loop)


async def drive(run, http, heats, reference, periods):
    plant = run.plant
    (await http.put("/heats", content=heats)).raise_for_status()
    await run.step()
    await run.run(120)
    (waiting,) = (await http.get("/status")).json()["waiting"]
    plan = (await http.get(f"/plans/{waiting['plan']['id']}")).json()
    case = (await http.get(f"/plans/{plan['record']['id']}/case")).json()
    assert_same_plant(case, reference)
    assert {option["outcome"]["scenario"] for option in plan["options"]} == {"5", "4"}
    assert plant.write_count == 0

    (await http.post(f"/plans/{plan['record']['id']}/approve")).raise_for_status()
    await run.step()

    departures = []
    for period in range(periods):
        tags, outlook = plant.tags(), (await http.get("/status")).json()["outlook"]
        for loop, (scale, resolution) in TAG_UNITS.items():
            value, allowed = tags[f"{loop}.setpoint"] / scale, plan["envelope"][loop]
            wanted = outlook["setpoints"][loop][0]
            if abs(value - wanted) > resolution:
                # After a write late in the period before, the guard allows only part of a ramp.
                write = await last_write(http, loop)
                assert write["asked"] == pytest.approx(wanted, abs=resolution)
                assert write["value"] == pytest.approx(value, abs=resolution)
                assert min(write["before"], wanted) < write["value"] < max(write["before"], wanted)
            assert allowed["low"] - resolution <= value <= allowed["high"] + resolution
            departures.append(abs(value - plan["setpoints"][loop][period]) / resolution)
        await run.run(PERIOD, 300)
    assert max(departures) > 10, "trim must have corrected the plan"
    assert tags["schedule.setpoint"] == plan["schedule"]
    assert plant.write_count > 0


@pytest.mark.endurance("periods", short=12, full=28)
def test_a_generated_shift_runs_on_node_opcua_with_encryption_and_a_user_name(tmp_path, periods):
    heats = plan_csv(generated_plan(1))
    with InfluxServer(tmp_path / "influx", auth=True) as influx:
        asyncio.run(run_case(tmp_path, NodePlantServer, influx, heats, SIMULATED_PLANT, periods))


@pytest.mark.endurance("periods", short=4, full=28)
def test_the_paper_s_case_b_runs_on_asyncua(tmp_path, periods):
    heats, case = shared("heats/B.csv").read_text(), json.loads(shared("cases/B.json").read_text())
    with InfluxServer(tmp_path / "influx", auth=True) as influx:
        asyncio.run(
            run_case(tmp_path, lambda plant, _: PlantServer(plant, 0), influx, heats, case, periods)
        )
