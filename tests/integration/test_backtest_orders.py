"""A backtest of a plant with no remote loop: one ASU is run by hand, and nothing else moves."""

import json
import tomllib
from datetime import datetime
from itertools import pairwise

import tomli_w

from tests.support.needs import oxyplan_here
from tests.support.recordings import generated_recording, save


def minute(row):
    return datetime.fromisoformat(row["time"]).timestamp() / 60


def test_its_loads_follow_from_orders_that_keep_the_terms(tmp_path):
    folder = save(generated_recording(0.5), tmp_path)
    path = folder / "oxyplan.toml"
    config = tomllib.loads(path.read_text())
    for unit in (*config["asus"], *config["furnaces"]):
        del unit["setpoint"], unit["remote"]
    del config["control"]["heartbeat"]
    fixed, by_hand = config["asus"]
    fixed |= {"min_nm3_h": 70_000, "max_nm3_h": 70_000}
    by_hand["by_hand"] = {"step_nm3_h": 2000, "notice_minutes": 30, "hold_minutes": 90}
    path.write_text(tomli_w.dumps(config))

    files = folder / "flows.csv", "--heats", folder / "heats.csv", "--config", path
    result = json.loads(oxyplan_here("backtest", *files, "--json").stdout)
    orders, loads = result["orders"], result["setpoints"]
    assert len(orders) >= 2
    assert {row["unit"] for row in orders} == {row["loop"] for row in loads} == {"ASU2"}
    assert all(row["value"] in range(60_000, 80_001, 2000) for row in orders)
    assert all(minute(b) - minute(a) >= 90 for a, b in pairwise(orders))
    assert minute(loads[0]) == minute(orders[0]) + 30
    ramp = 15 * by_hand["ramp_nm3_h_per_min"]
    for before, row in pairwise(loads):
        goal = [order["value"] for order in orders if minute(order) + 30 <= minute(row)][-1]
        assert row["value"] == min(max(goal, before["value"] - ramp), before["value"] + ramp)
    assert set(result["alarms_by_code"]) <= {"level_limit", "loss_ahead"}
    assert any("move it at will" in note for note in result["notes"])
