"""A recording behind an OPC UA server, through the real service and InfluxDB."""

import asyncio
import signal
import subprocess
import time
import tomllib

import httpx
import pytest
from asyncua import Client

from oxyplan.errors import InputError
from oxyplan.safety.roles import Role
from oxyplan_adapters.backtest.reading import FileOptions, read_recording
from oxyplan_adapters.backtest.served import ServedRecording
from oxyplan_adapters.backtest.simulated import START
from oxyplan_adapters.config.load import load_config
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.demo.rehearsal import over_opcua
from oxyplan_adapters.files.heats import read_heat_plan
from oxyplan_adapters.simulator.server import NodeServer
from oxyplan_adapters.web.server import web_server
from tests.support.influx import InfluxServer
from tests.support.needs import OXYPLAN, ROOT, shared
from tests.support.rig import HOUR, PERIOD

EXAMPLE = ROOT / "examples" / "recording"
DAY, STEP = 24 * HOUR, 300


def recording_in(folder):
    config = load_config(folder / "oxyplan.toml")
    return config, read_recording(
        config, folder / "flows.csv", folder / "heats.csv", FileOptions()
    ).recording


async def run_recording(source, start, hours, folder, influx):
    site, recording = recording_in(source)
    served = ServedRecording(site, recording, start)
    async with NodeServer(served, 0) as server:
        document = tomllib.loads((source / "oxyplan.toml").read_text(encoding="utf-8")) | {
            "opcua": server.opcua_settings | {"publish_seconds": 0.02, "sample_seconds": 0},
            "influx": influx.settings,
            "heat_plan": {"file": "heats.csv"},
            "web": {"port": 0},
        }
        config = Config.model_validate(document, context={"folder": folder})
        async with over_opcua(config, served, server) as run, web_server(run.assembly) as url:
            run.assembly.users.add("operator1", Role.OPERATOR, None, "test")
            token = run.assembly.users.issue("operator1", "token", "test")
            headers = {"Authorization": f"Bearer {token}"}
            async with httpx.AsyncClient(
                base_url=f"{url}/api/v1", headers=headers, trust_env=False
            ) as http:
                arrived = await dispatch(run, http, served, hours)
            run.assembly.journal.flush()
            assert await asyncio.to_thread(run.assembly.exporter.drain, 60)
    check_record(influx, recording, start, hours, arrived)


async def dispatch(run, http, served, hours):
    """Approve whatever is proposed. Gives each change of a setpoint that the plant saw."""

    def setpoints():
        return {k: v for k, v in served.plant.readings().items() if k.endswith(".setpoint")}

    last, arrived = setpoints(), []
    await run.step()
    (waiting,) = (await http.get("/status")).json()["waiting"]
    plan = (await http.get(f"/plans/{waiting['plan']['id']}")).json()
    assert all(option["schedule"]["tasks"] for option in plan["options"])
    assert setpoints() == last  # nothing is written before the approval

    for step in range(round(hours * HOUR / STEP)):
        for seconds in (STEP, 0) if step else (0,):
            if not seconds:
                for each in (await http.get("/status")).json()["waiting"]:
                    (await http.post(f"/plans/{each['plan']['id']}/approve")).raise_for_status()
            await run.step(seconds)
            before, last = last, setpoints()
            arrived += [(k.partition(".")[0], v) for k, v in last.items() if v != before[k]]
    return arrived


def check_record(influx, recording, start, hours, arrived):
    assert {"ASU1", "ASU2", "BF1"} <= {loop for loop, _ in arrived}
    assert len(arrived) > 4 * hours
    written = influx.query("SELECT * FROM setpoint")
    assert {row["outcome"] for row in written} == {"confirmed"}
    for loop, value in arrived:
        assert pytest.approx(value) in [row["value"] for row in written if row["loop"] == loop]
    faults = {"internal_error", "solver_failed", "write_failed", "write_refused", "signal_bad"}
    faults |= {"heat_plan_broken", "heat_plan_missing", "link_down"}
    assert not faults & {row["code"] for row in influx.query("SELECT * FROM alarm")}

    stored = influx.query("SELECT mean_nm3_h FROM flow WHERE \"name\" = 'DC1'")
    periods = round(hours * HOUR / PERIOD) - 1
    minutes = recording.flows["DC1"][recording.minute_of(start) :][: 15 * periods]
    assert [row["mean_nm3_h"] for row in stored] == pytest.approx(
        minutes.reshape(-1, 15).mean(axis=1), abs=1
    )


@pytest.mark.endurance("hours", short=1, full=8)
def test_small_1_runs_from_approval_to_setpoints(tmp_path, hours):
    source = shared("recordings/small-1")
    with InfluxServer(tmp_path / "influx") as influx:
        asyncio.run(run_recording(source, START + 14 * DAY, hours, tmp_path, influx))


def test_the_example_recording_runs_from_approval_to_setpoints(tmp_path):
    with InfluxServer(tmp_path / "influx") as influx:
        asyncio.run(run_recording(EXAMPLE, START + 2 * DAY, 1.5, tmp_path, influx))


def test_the_command_serves_a_recording_as_if_it_were_happening_now(tmp_path):
    config, recording = recording_in(EXAMPLE)
    plan_file, first = tmp_path / "heats.csv", recording.minute_of(START + DAY)
    command = [OXYPLAN, "simulate", "--recording", EXAMPLE, "--from", "2026-03-03 06:00"]
    command += ["--port", "0", "--heat-plan", plan_file]

    async def read_furnace(endpoint):
        async with Client(endpoint) as client:
            return await client.get_node("ns=2;s=BF1.Flow").read_value()

    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            endpoint = next(w for w in process.stdout.readline().split() if "opc.tcp" in w)
            nm3_per_minute = asyncio.run(read_furnace(endpoint.rstrip(".")))
        finally:
            process.send_signal(signal.SIGTERM)
            process.communicate(timeout=60)
    assert process.returncode == 0
    near = recording.flows["BF1"][first - 1 : first + 4]
    assert near.min() - 1 < 60 * nm3_per_minute < near.max() + 1
    plan = read_heat_plan(plan_file, zone=config.plant.zone)
    reported = max(task.actual_start or 0 for task in plan.tasks)
    assert time.time() - HOUR < plan.origin + 60 * reported <= time.time()


def test_every_kind_of_tag_reads_back_as_the_plant_stands():
    _, recording = recording_in(EXAMPLE)
    document = tomllib.loads((EXAMPLE / "oxyplan.toml").read_text(encoding="utf-8"))
    at = "nsu=urn:oxyplan:simulator;s="
    tank = {"unit": "bar(g)", "geometric_m3": 400}
    document["holder"]["level"] = [{"node": f"{at}PT1", **tank}, {"node": f"{at}PT2", **tank}]
    document["asus"][0] |= {
        "setpoint": {"node": f"{at}SP_EXT", "readback": f"{at}SP_ACT", "unit": "kNm3/h"},
        "remote": {"node": f"{at}Word", "bit": 3},
        "running": {"node": f"{at}Word", "bit": 0},
    }
    document["asus"][1]["remote"] = {"node": f"{at}Mode", "equals": [3]}
    document["users"][0]["flow"] = {"node": f"{at}FQ", "unit": "Nm3"}
    for index, converter in enumerate(document["converters"]):
        converter["flow"] = {"node": f"{at}Lances", "index": index, "unit": "Nm3/h"}
    site = Config.model_validate(document)
    served = ServedRecording(site, recording, START)
    served.write("SP_EXT", 65)
    served.advance(60)
    shown = {name: node.value for name, node in served.scan().items()}
    assert (shown["SP_ACT"], shown["Word"], shown["Mode"]) == (65, 0b1001, 3)
    assert shown["Lances"] == [recording.flows[each.name][0] for each in site.converters]
    assert shown["FQ"] == pytest.approx(recording.flows["other"][0] / 60)
    level = sum(part.from_tag(shown["PT1"]) for part in site.signals["holder.level"].parts)
    assert level == pytest.approx(served.plant.readings()["holder.level"])

    document["users"][0]["flow"]["node"] = "ns=3;i=1001"
    with pytest.raises(InputError, match=r"other\.flow is at ns=3;i=1001"):
        ServedRecording(Config.model_validate(document), recording, START)
