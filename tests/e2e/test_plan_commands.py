"""`plan`, `study` and `replay`, run as a user would."""

import json
import re

import pytest

from oxyplan.plant.case import Case
from tests.support.cases import asu, plain_case
from tests.support.needs import ROOT, oxyplan, oxyplan_here, shared


def output_of(*arguments):
    run = oxyplan_here(*arguments)
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.fixture
def case_file(tmp_path):
    case = plain_case(name="<b>night</b>", asus=[asu("[red]east"), asu("<i>west")])
    (tmp_path / "case.json").write_text(case.model_dump_json())
    return tmp_path / "case.json"


def test_the_papers_case_b_gives_its_objective():
    run = oxyplan_here("plan", shared("cases/B.json"), "--model", "published")
    assert "Objective: -202449.0\n" in run.stdout


def test_a_plan_comes_as_json_and_as_a_chart(case_file, tmp_path):
    """In a process of its own, where a solver's banner would spoil the JSON."""
    run = oxyplan("plan", case_file, "--json", "--solver", "gurobi", "--plot", tmp_path / "p.html")
    plan = json.loads(run.stdout)
    assert (plan["status"], plan["scenario"], list(plan["rates"])) == ("optimal", "steady", ["BF1"])
    series = [plan[key] for key in ("level", "protection", "vent", "makeup")]
    assert {len(each) for each in (*series, *plan["loads"].values())} == {12}
    assert "&lt;i&gt;west" in (tmp_path / "p.html").read_text(encoding="utf-8")


def test_a_best_effort_is_explained_and_exits_0(case_file):
    shown = output_of("plan", case_file, "--deviation", 0.5)
    assert "[red]east" in shown
    assert "Demand is too uncertain for the holder" in shown


def test_an_infeasible_plan_exits_1(case_file):
    run = oxyplan_here("plan", case_file, "--deviation", 0.5, "--model", "published", "--json")
    assert (run.returncode, json.loads(run.stdout)["status"]) == (1, "infeasible")


def test_a_faulty_case_exits_2_and_names_the_file_and_the_place(case_file):
    case_file.write_text(case_file.read_text().replace('"min":15000.0', '"min":25000', 1))
    run = oxyplan_here("plan", case_file)
    assert run.returncode == 2
    assert re.search(r"case\.json.*asus\[1\].*min \(25000\) is above max", run.stderr)


@pytest.mark.parametrize(("study", "rows"), [("budget", 121), ("ramp", 11), ("robustness", 10)])
def test_each_study_gives_a_table_a_chart_and_json(case_file, tmp_path, study, rows):
    options = study, case_file, "--deviation", 0.16
    assert "infeasible" in output_of("study", *options, "--plot", tmp_path / "study.html")
    assert "deviation 0.16" in (tmp_path / "study.html").read_text(encoding="utf-8")
    assert len(json.loads(output_of("study", *options, "--json"))["rows"]) == rows


def test_a_replay_comes_as_json_a_table_and_a_chart(case_file, tmp_path):
    actual = tmp_path / "actual.csv"
    actual.write_text("BF1,other,steady\n" + "10000,2000,26000\n" * 12)
    result = json.loads(oxyplan_here("replay", case_file, actual, "--json").stdout)
    assert (result["scenario"], result["lost"], len(result["rates"]["BF1"])) == ("steady", 0, 12)
    options = "--policy", "deterministic", "--plot", tmp_path / "replay.html"
    fixed = re.search(r"objective: (\S+)", output_of("replay", case_file, actual, *options))
    assert int(fixed[1].replace(",", "")) < result["objective"]
    assert "deterministic policy" in (tmp_path / "replay.html").read_text(encoding="utf-8")


def test_the_manual_shows_a_valid_case_and_names_every_key():
    page = (ROOT / "docs" / "model.md").read_text(encoding="utf-8")
    assert Case.model_validate_json(re.search(r"```json\n(.*?)```", page, re.S)[1]).periods == 4
    for other in ("economics.md", "works.md", "orders.md"):
        page += (ROOT / "docs" / other).read_text(encoding="utf-8")
    schema = Case.model_json_schema()
    keys = {key for part in (schema, *schema["$defs"].values()) for key in part["properties"]}
    assert not [key for key in keys if not re.search(rf"[`.]{key}`", page)]
