"""The heartbeat and the alarm of a trip, while 50 loops wait 3 s for their feedback.

`oxyplan run` is a real process with its default heartbeat, and the plant is an encrypted server of
each stack. Every loop is overridden, so that each moves in every 10-second period.
"""

import asyncio
import random
import subprocess
import tempfile
import time
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import httpx
import tomli_w

from oxyplan.safety.roles import Role
from oxyplan_adapters.sqlite.state.users import Users
from tests.support.needs import OXYPLAN, free_port
from tests.support.opcua_peer import NAMESPACE, STACKS, Peer, variable

LOOPS, FEEDBACK_SECONDS, HEARTBEAT_SECONDS, PERIOD_SECONDS, PERIODS = 50, 3, 2, 10, 6
NAMES = [f"ASU{number}" for number in range(LOOPS)]
LOAD, COUNT = 18_000.0, 30_000 / 27_648
MOST_GAP_SECONDS, MOST_TRIP_SECONDS = 1.5 * HEARTBEAT_SECONDS, 3


def node(name):
    return f"nsu={NAMESPACE};s={name}"


def flow(name):
    return {"node": node(name), "unit": "Nm3/h"}


def configuration(peer, port):
    asus = [
        {
            "name": name,
            **{"min_nm3_h": 15_000, "max_nm3_h": 25_000, "ramp_nm3_h_per_min": 600},
            "flow": flow(f"{name}.PV"),
            "setpoint": flow(f"{name}.SP_EXT") | {"readback": node(f"{name}.SP_ACT")},
            "remote": {"node": node(f"{name}.MODE"), "equals": [3]},
            "running": {"node": node(f"{name}.STATUS"), "bit": 0},
        }
        for name in NAMES
    ]
    level = {"node": node("Level"), "unit": "Nm3"}
    return {
        "plant": {"time_zone": "UTC", "period_seconds": PERIOD_SECONDS, "horizon_periods": 30},
        "opcua": peer.table | {"publish_seconds": 0.5, "sample_seconds": 0.25},
        "holder": {"min_nm3": 6_000, "target_nm3": 30_000, "max_nm3": 54_000, "level": level},
        "asus": asus,
        "users": [{"name": "works", "nominal_nm3_h": LOOPS * LOAD, "flow": flow("Works")}],
        "control": {"heartbeat": node("Heartbeat")},
        "web": {"port": port},
    }


class Plant:
    def __init__(self, peer):
        self.peer, self.beats, self.commands = peer, [], []
        self._due = []
        peer.on_write = self._take

    def start(self):
        self.peer.start([variable("Level", 30_000.0), variable("Works", LOOPS * LOAD)])
        self.peer.add(variable("Heartbeat", 0, "Int16", writable=True))
        for name in NAMES:
            self.peer.add(
                variable(f"{name}.PV", LOAD),
                variable(f"{name}.SP_EXT", LOAD, "Float", writable=True),
                variable(f"{name}.SP_ACT", LOAD, "Float"),
                variable(f"{name}.MODE", 3, "Int16"),
                variable(f"{name}.STATUS", 1, "UInt16"),
            )

    def _take(self, write):
        now, name = time.monotonic(), write["name"]
        if name == "Heartbeat":
            self.beats.append(now)
        else:
            self.commands.append((now, name))
            counted = round(write["value"] / COUNT) * COUNT
            self._due.append((now + FEEDBACK_SECONDS, name.replace("EXT", "ACT"), counted))

    async def scan(self):
        while True:
            changes = [
                ["Level", random.gauss(30_000, 5)],
                ["Works", random.gauss(LOOPS * LOAD, 50)],
            ]
            while self._due and self._due[0][0] <= time.monotonic():
                changes.append(list(self._due.pop(0)[1:]))
            self.peer.ask("set", changes=[[*change, None, None] for change in changes])
            await asyncio.sleep(0.1)


async def eventually(condition):
    async with asyncio.timeout(180):
        while not await condition():
            await asyncio.sleep(0.1)


async def drive(plant, http):
    async def beating():
        return plant.beats

    await eventually(beating)
    for name in NAMES:
        wish = {"loop": name, "value": 25_000, "minutes": 60, "reason": "benchmark"}
        (await http.post("/overrides", json=wish)).raise_for_status()
    began, trips = time.monotonic(), []
    for name in NAMES[:PERIODS]:
        # Each trip comes just after a period's writes have left.
        await asyncio.sleep(PERIOD_SECONDS - time.time() % PERIOD_SECONDS + 0.7)
        tripped = time.monotonic()
        plant.peer.set(f"{name}.STATUS", 0)

        async def alarmed(name=name):
            alarms = (await http.get("/status")).json()["alarms"]
            return any((a["code"], a["subject"]) == ("asu_out", name) for a in alarms)

        await eventually(alarmed)
        trips.append(time.monotonic() - tripped)
    await asyncio.sleep(FEEDBACK_SECONDS + 1)
    failed = (await http.get("/audit", params={"action": "write.failed"})).json()
    gap = max(b - a for a, b in pairwise([*plant.beats, time.monotonic()]) if b > began)
    written = [
        sum(n == f"{name}.SP_EXT" and t > began for t, n in plant.commands) for name in NAMES
    ]
    return gap, max(trips), min(written[PERIODS:]), len(failed)


async def measure(stack, folder):
    port = free_port()
    with Peer(stack, folder) as peer, closing(Users(folder / "oxyplan-state")) as users:
        plant = Plant(peer)
        plant.start()
        (folder / "oxyplan.toml").write_text(tomli_w.dumps(configuration(peer, port)))
        users.add("operator", Role.OPERATOR, None, "benchmark")
        headers = {"Authorization": f"Bearer {users.issue('operator', 'token', 'benchmark')}"}
        service = subprocess.Popen([OXYPLAN, "run"], cwd=folder, stderr=subprocess.DEVNULL)
        scanning = asyncio.create_task(plant.scan())
        try:
            url = f"http://127.0.0.1:{port}/api/v1"
            async with httpx.AsyncClient(
                base_url=url, headers=headers, timeout=60, trust_env=False
            ) as http:
                return await drive(plant, http)
        finally:
            scanning.cancel()
            service.terminate()
            service.wait()


async def main():
    print(f"{'':12}{'longest heartbeat gap':>23}{'slowest trip alarm':>20}", end="")
    print(f"{'fewest writes':>15}{'failed':>8}")
    met = True
    for stack in STACKS:
        with tempfile.TemporaryDirectory() as folder:
            gap, trip, writes, failed = await measure(stack, Path(folder))
        print(f"{stack:12}{gap:21.2f} s{trip:18.2f} s{writes:15}{failed:8}", flush=True)
        met &= gap <= MOST_GAP_SECONDS and trip <= MOST_TRIP_SECONDS
        met &= writes >= PERIODS and not failed
    if not met:
        raise SystemExit("a target was missed")


if __name__ == "__main__":
    asyncio.run(main())
