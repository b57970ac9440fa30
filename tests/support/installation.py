"""`oxyplan run` as a real process, beside a simulated plant that runs in real time."""

import asyncio
import os
import re
import subprocess
import threading
import time
import tomllib
from contextlib import closing
from importlib.resources import files
from pathlib import Path

import httpx
import tomli_w

from oxyplan.safety.roles import Role
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.server import PlantServer
from oxyplan_adapters.sqlite.state.users import Users
from tests.support.needs import OXYPLAN, eventually, free_port, oxyplan, oxyplan_here

SAMPLE = files("oxyplan_adapters.config").joinpath("sample.toml").read_text(encoding="utf-8")
SAMPLE_WITH_ECONOMICS = SAMPLE + re.sub(
    r"(?m)^#(?=\S)", "", re.search(r"(?s)#\[liquid\].*?\n(?=\[)", SAMPLE).group()
)
DCS_WIRING = Path(__file__).parents[2] / "examples" / "dcs-wiring.toml"
PASSWORD = "made up for the tests"


def write_config(folder, **tables):
    document = tomllib.loads(SAMPLE)
    for name, table in tables.items():
        document[name] = document.get(name, {}) | table
    path = folder / "oxyplan.toml"
    path.write_text(tomli_w.dumps(document), encoding="utf-8")
    return path


def children_of(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for children in lists for child in children.read_text().split()]


class RunningPlant:
    def __init__(self):
        self.plant = SimulatedPlant(time.time())
        self.endpoint = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), daemon=True)

    def __enter__(self):
        self._thread.start()
        eventually(lambda: self.endpoint)
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    async def _serve(self):
        async with PlantServer(self.plant, 0) as server:
            self.endpoint = server.endpoint
            while not self._stop.is_set():
                self.plant.advance(time.time() - self.plant.now)
                await server.publish()
                await asyncio.sleep(0.1)

    def writes_to(self, loop):
        return [raw for _, key, raw in list(self.plant.writes) if key == f"{loop}.setpoint"]

    @property
    def heartbeat(self):
        return self.plant.tags()["heartbeat.counter"]


class Installation:
    """It has a user for each role, named viewer1, operator1 and admin1."""

    def __init__(self, folder, running, **tables):
        self.folder, self.process = folder, None
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        hour = time.gmtime().tm_hour
        own = {
            # A test in real time must not straddle a change of shift.
            "plant": {"shift_starts": [f"{(hour + later) % 24:02}:00" for later in (0, 8, 16)]},
            "opcua": {"endpoint": running.endpoint, "publish_seconds": 0.05, "sample_seconds": 0},
            "web": {"port": port},
            "steel_shop": {"time_limit_seconds": 0},
            "control": {"heartbeat_seconds": 0.2},
            "planning": {"lead_minutes": 0},
        }
        merged = {name: own.get(name, {}) | tables.get(name, {}) for name in own | tables}
        self.config = write_config(folder, **merged)
        self.log = folder / "log.jsonl"
        (folder / "heats.csv").write_text(running.plant.heat_plan_csv())
        with closing(Users(folder / "oxyplan-state")) as users:
            for role in Role:
                users.add(f"{role}1", role, PASSWORD, "test")
            self.token = users.issue("admin1", "token", "test")
        self.http = httpx.Client(
            base_url=self.url,
            headers={"Authorization": f"Bearer {self.token}"},
            timeout=60,
            trust_env=False,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self.http.close()

    def launch(self, **environment):
        with self.log.open("a") as log:
            command = [OXYPLAN, "run", "-c", self.config]
            self.process = subprocess.Popen(command, stderr=log, env=os.environ | environment)

    def start(self, **environment):
        self.launch(**environment)
        eventually(
            lambda: self.process.poll() is not None or self.status()["holder"]["level_nm3"]["value"]
        )
        assert self.process.poll() is None, self.log.read_text()
        return self

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def status(self):
        return self.http.get("/api/v1/status").json()

    def alarms(self):
        return {alarm["code"] for alarm in self.status()["alarms"] if not alarm["cleared_at"]}

    def waiting_plan(self):
        def approvable():
            return [entry["plan"] for entry in self.status()["waiting"] if not entry["outdated"]]

        return eventually(approvable)[0]

    def command(self, *arguments):
        environment = os.environ | {"OXYPLAN_URL": self.url, "OXYPLAN_TOKEN": self.token}
        run = oxyplan if arguments[0] in ("run", "check") else oxyplan_here
        return run(*arguments, env=environment, cwd=self.folder)
