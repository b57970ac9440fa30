import json
import re
import shlex

import pytest

from tests.support.needs import ROOT, oxyplan

README = (ROOT / "README.md").read_text(encoding="utf-8")
COMMANDS = re.findall(r"(?m)^oxyplan (\w+ .*examples/.*)$", README)


def test_the_readme_shows_each_offline_command():
    shown = [command.split()[0] for command in COMMANDS]
    assert shown == ["backtest", "plan", "schedule", "forecast", "replay", "study"]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_readme_s_commands_work(command, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    one_shift = ["--to", "2026-03-05 14:00"] if command.startswith("backtest") else []
    answer = oxyplan(*shlex.split(command), *one_shift, "--json", cwd=tmp_path)
    assert answer.returncode == 0, answer.stderr
    assert json.loads(answer.stdout)
    assert all((tmp_path / chart).stat().st_size for chart in re.findall(r"\S+\.html", command))
