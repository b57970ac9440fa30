import json

import pytest

from tests.support.needs import oxyplan, oxyplan_here
from tests.support.shops import generated_plan, heat, plan_of, write_plan

DATED = """heat,cast,stage,machine,start,minutes,transfer_minutes,oxygen_nm3
<b>[red]A,K1,DC,DC1,2026-03-20 06:00,30,10,9000
<b>[red]A,K1,CC,CC1,2026-03-20 06:40,40,0,0
"""


def test_the_json_holds_every_task_and_all_the_oxygen(tmp_path):
    plan = generated_plan(1)
    path = write_plan(plan, tmp_path / "heats.csv")
    result = json.loads(
        oxyplan_here("schedule", path, "--capacity=3", "--time-limit=0", "--json").stdout
    )
    assert result["status"] == "feasible"
    assert result["makespan"] == max(task["end"] for task in result["tasks"])
    assert [(t["heat"], t["stage"]) for t in result["tasks"]] == [t.key for t in plan.tasks]
    assert len(result["demand"]) == -(-result["makespan"] // 15)
    assert sum(result["demand"]) == pytest.approx(sum(task.oxygen_nm3 for task in plan.tasks))


def test_the_milp_takes_the_rules_from_the_options_and_prints_only_json(tmp_path):
    """In a process of its own, where the solver's printing would spoil the JSON."""
    path = write_plan(plan_of(heat("A", 0), heat("B", 1, cast="K2")), tmp_path / "heats.csv")
    options = "--cast-setup=10", "--blow-start=20", "--blow=5", "--period=25", "--engine=milp"
    result = json.loads(oxyplan("schedule", path, "--capacity=1", *options, "--json").stdout)
    assert (result["status"], result["makespan"], result["waiting"]) == ("optimal", 130, 0)
    assert result["demand"] == pytest.approx([9000, 0, 9000, 0, 0, 0])


def test_a_dated_plan_is_shown_in_local_time_and_names_stay_text(tmp_path):
    path, chart = tmp_path / "heats.csv", tmp_path / "chart.html"
    path.write_text(DATED)
    shown = oxyplan_here(
        "schedule", path, "--capacity=1", "--time-zone=Asia/Shanghai", "--plot", chart
    )
    for text in ("<b>[red]A", "CC1 06:40", "makespan 80 min + waiting 0 min = 80, proved optimal"):
        assert text in shown.stdout
    assert "&lt;b&gt;[red]A" in chart.read_text()


def test_a_plan_that_cannot_work_names_the_file_and_the_heats(tmp_path):
    crossed = plan_of(heat("A", 0, casting={"start": 99}), heat("B", 1))
    path = write_plan(crossed, tmp_path / "heats.csv")
    refused = oxyplan_here("schedule", path, "--capacity=2", "--longest-wait=5")
    assert refused.returncode == 2
    assert f"{path}: heats A, B cannot keep their order" in refused.stderr


def test_a_file_s_times_are_kept_on_request_and_otherwise_said_to_be_dropped(tmp_path):
    path = tmp_path / "heats.csv"
    noon = "B,K2,DC,DC2,2026-03-20 12:00,30,10,9000\nB,K2,CC,CC2,2026-03-20 12:40,40,0,0\n"
    path.write_text(DATED + noon)
    options = "--capacity=1", "--time-zone=UTC", "--time-limit=0", "--json"
    kept = json.loads(oxyplan_here("schedule", path, *options, "--keep-times").stdout)
    assert [task["start"] for task in kept["tasks"]] == [0, 40, 360, 400]
    assert (kept["times_kept"], kept["notes"], kept["makespan"]) == (True, [], 440)
    assert kept["demand"][24:26] == [4500, 4500]
    dropped = json.loads(oxyplan_here("schedule", path, *options).stdout)
    assert (dropped["times_kept"], dropped["makespan"]) == (False, 110)
    assert "--keep-times" in dropped["notes"][0]


def test_kept_times_give_way_to_the_capacity_and_the_late_cast_is_named(tmp_path):
    both = plan_of(heat("A", 0), heat("B", 10, cast="K2", converter="DC2", caster="CC2"))
    path = write_plan(both, tmp_path / "heats.csv")
    shown = oxyplan_here("schedule", path, "--capacity=1", "--keep-times").stdout
    assert "Capacity 1 delays 2 of 4 tasks, by up to 20 min." in shown
    assert "Cast K2 is 20 min late." in shown
