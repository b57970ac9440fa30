import json

import pytest

from tests.support.needs import oxyplan
from tests.support.shops import generated_plan, heat, plan_of, write_plan

DATED = """heat,cast,stage,machine,start,minutes,transfer_minutes,oxygen_nm3
<b>[red]A,K1,DC,DC1,2026-03-20 06:00,30,10,9000
<b>[red]A,K1,CC,CC1,2026-03-20 06:40,40,0,0
"""


def test_the_json_holds_every_task_and_all_the_oxygen(tmp_path):
    plan = generated_plan(1)
    path = write_plan(plan, tmp_path / "heats.csv")
    result = json.loads(
        oxyplan("schedule", path, "--capacity=3", "--time-limit=0", "--json").stdout
    )
    assert result["status"] == "feasible"
    assert result["makespan"] == max(task["end"] for task in result["tasks"])
    assert [(t["heat"], t["stage"]) for t in result["tasks"]] == [t.key for t in plan.tasks]
    assert len(result["demand"]) == -(-result["makespan"] // 15)
    assert sum(result["demand"]) == pytest.approx(sum(task.oxygen_nm3 for task in plan.tasks))


def test_the_milp_takes_the_rules_from_the_options_and_prints_only_json(tmp_path):
    path = write_plan(plan_of(heat("A", 0), heat("B", 1, cast="K2")), tmp_path / "heats.csv")
    options = "--cast-setup=10", "--blow-start=20", "--blow=5", "--period=25", "--engine=milp"
    result = json.loads(oxyplan("schedule", path, "--capacity=1", *options, "--json").stdout)
    assert (result["status"], result["makespan"], result["waiting"]) == ("optimal", 130, 0)
    assert result["demand"] == pytest.approx([9000, 0, 9000, 0, 0, 0])


def test_a_dated_plan_is_shown_in_local_time_and_names_stay_text(tmp_path):
    path, chart = tmp_path / "heats.csv", tmp_path / "chart.html"
    path.write_text(DATED)
    shown = oxyplan("schedule", path, "--capacity=1", "--time-zone=Asia/Shanghai", "--plot", chart)
    for text in ("<b>[red]A", "CC1 06:40", "makespan 80 min + waiting 0 min = 80, proved optimal"):
        assert text in shown.stdout
    assert "&lt;b&gt;[red]A" in chart.read_text()


def test_a_plan_that_cannot_work_names_the_file_and_the_heats(tmp_path):
    crossed = plan_of(heat("A", 0, casting={"start": 99}), heat("B", 1))
    path = write_plan(crossed, tmp_path / "heats.csv")
    refused = oxyplan("schedule", path, "--capacity=2", "--longest-wait=5")
    assert refused.returncode == 2
    assert f"{path}: heats A, B cannot keep their order" in refused.stderr
