"""An MES's own export, with one broken heat, through the command line and the running service."""

import json

from typer.testing import CliRunner

from oxyplan.safety.alarms import Code
from oxyplan_adapters.cli.main import app
from oxyplan_adapters.files.heats import HeatFormat, parse_heat_plan
from tests.support.exports import CONFIG, saved
from tests.support.rig import MINUTE

EXPORT = """Schmelze,BOF,BOF start,BOF end,Weight t,Grade
A,1#,0,30,250,S235
B,1#,40,later,250,S235
C,1#,80,110,240,S355
"""
FORMAT = """
[heat_plan]
file = "export.csv"
columns = { tonnes = "Weight t" }
converters = { "1#" = "DC1" }
oxygen_nm3_per_t = 50
"""


def test_schedule_reads_by_the_configuration_and_says_how(tmp_path):
    config = saved(tmp_path, CONFIG + FORMAT, "oxyplan.toml")
    command = ["schedule", str(saved(tmp_path, EXPORT)), "--capacity", "1", "-c", str(config)]
    command += ["--time-limit", "0"]
    shown = CliRunner().invoke(app, command, catch_exceptions=False)
    assert "'BOF start' as start" in shown.stdout
    assert "Columns not used: 'Grade'" in shown.stdout
    assert "heat B is set aside" in shown.stderr
    command += ["--json", "--oxygen-per-tonne", "60"]
    report = json.loads(CliRunner().invoke(app, command, catch_exceptions=False).stdout)
    tasks = [(task["machine"], task["oxygen_nm3"]) for task in report["tasks"]]
    assert tasks == [("DC1", 15_000), ("DC1", 14_400)]
    assert [each["heat"] for each in report["set_aside"]] == ["B"]


def test_a_heat_set_aside_is_an_alarm_until_it_is_mended(rig):
    def send(text):
        heats = parse_heat_plan(text.encode(), "x", form=HeatFormat(oxygen_nm3_per_t=50))
        rig.state.heats.accept(heats, rig.clock.now(), "mes")
        rig.step()

    send(EXPORT)
    alarm = rig.state.alarms.active(Code.HEAT_PLAN_BROKEN, "heats")
    assert "Heat B cannot be read (line 3, column BOF end: 'later' is not" in alarm.message
    assert [task.heat for task in rig.state.heats.last_good.tasks] == ["A", "C"]
    send(EXPORT.replace("later", "70"))
    rig.run(10 * MINUTE)
    assert rig.state.alarms.active(Code.HEAT_PLAN_BROKEN, "heats") is None
