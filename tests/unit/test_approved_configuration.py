"""Which edits of the configuration leave an approved plan standing."""

from pathlib import Path

import pytest

from oxyplan.safety.approved_configuration import planning_digest
from oxyplan_adapters.demo.rehearsal import rehearsal_config
from oxyplan_adapters.simulator.site import economics_table, liquid_tables

TANK = {key: value for key, value in liquid_tables()["liquid"].items() if key != "liquefier"}
PRICED = {"liquid": TANK, "economics": economics_table()}


@pytest.mark.parametrize(
    ("edit", "stands"),
    [
        ({"liquid": liquid_tables()["liquid"]}, False),
        ({"vent": liquid_tables()["vent"]}, False),
        ({"economics": economics_table() | {"liquid_price": 0.9}}, False),
        ({"control": {"rate_band": 0.2}}, False),
        ({"control": {"trim": False}}, False),
        ({"planning": {"risk": 0.3}}, False),
        ({"holder": {"max_nm3": 50_000}}, False),
        ({"economics": economics_table() | {"power_price_file": "prices.csv"}}, True),
        ({"control": {"mode": "automatic", "stale_seconds": 40}}, True),
        ({"planning": {"lead_minutes": 45}}, True),
        ({"web": {"port": 9000}, "log": {"level": "debug"}}, True),
    ],
)
def test_only_harmless_edits_leave_a_plan_standing(edit, stands):
    before, after = (rehearsal_config(Path(), **tables) for tables in (PRICED, PRICED | edit))
    assert (planning_digest(before) == planning_digest(after)) == stands
