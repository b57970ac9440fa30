"""Writes the example files from the simulated plant: python -m examples.generate"""

import csv
import json
import re
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from oxyplan.plant.signals import STEEL_SHOP
from oxyplan.safety.lifecycle import WhatIf
from oxyplan_adapters.demo.rehearsal import import_past
from tests.support.rig import HOUR, MORNING, Rig

HERE = Path(__file__).parent
SHIFT = 8 * HOUR


def write_csv(name, header, rows):
    with (HERE / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def shift_under(schedule):
    """The plant's first shift under one schedule: its case, and what was drawn in each period."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Rig(Path(folder), steel_shop={"time_limit_seconds": 2}) as rig,
    ):
        (HERE / "heats.csv").write_text(rig.plant.heat_plan_csv())
        import_past(rig.config, rig.plant, 30)
        past = rig.plant.history(14)["BF1"]
        times = (f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M}" for time in past.times)
        write_csv("history.csv", ("time", "BF1"), zip(times, map(round, past.values), strict=True))
        rig.step()
        rig.wait_for(rig.desk.propose(WhatIf(schedule=schedule), 1, "example"))
        case = rig.state.plans.proposal(rig.approve().id).case
        rig.run(SHIFT)
        return case, [p.base_nm3_h for p in rig.context.store.periods(MORNING, MORNING + SHIFT)]


def main():
    (case, five), (other_case, four) = shift_under(5), shift_under(4)
    scenarios = case.scenario_named("5"), other_case.scenario_named("4")
    case = case.model_copy(
        update={"name": "example", "scenarios": scenarios, "required_scenario": None}
    )
    rounded = json.loads(
        case.model_dump_json(exclude_none=True), parse_float=lambda x: round(float(x), 3)
    )
    text = json.dumps(rounded, indent=2)
    one_line_lists = re.sub(r"\[[^\[\]{}]*\]", lambda found: " ".join(found[0].split()), text)
    (HERE / "case.json").write_text(one_line_lists + "\n")
    flows = [
        (a["BF1"], a["BF2"], a["other"], a[STEEL_SHOP], b[STEEL_SHOP])
        for a, b in zip(five, four, strict=True)
    ]
    rows = [(period, *(round(flow / 4) for flow in row)) for period, row in enumerate(flows, 1)]
    write_csv("actual.csv", ("period", "BF1", "BF2", "other", "5", "4"), rows)


if __name__ == "__main__":
    main()
