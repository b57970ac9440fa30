"""What all commands share: their help, and where they can run."""

import re
import subprocess
import sys

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from oxyplan.errors import OxyplanError
from oxyplan_adapters.cli.main import app


def command_names(command, *above):
    yield above
    for name, each in getattr(command, "commands", {}).items():
        yield from command_names(each, *above, name)


def test_no_help_shows_a_python_type():
    pages = {
        " ".join(names): CliRunner().invoke(app, [*names, "--help"], env={"COLUMNS": "200"}).output
        for names in command_names(get_command(app))
    }
    assert {name: re.findall(r"<\w.*?>|\.\.\.\]\.\.\.", page) for name, page in pages.items()} == {
        name: [] for name in pages
    }
    assert re.search(r"--port +N ", pages["demo"])
    assert re.search(r"--json +Print", pages["demo"])
    assert re.search(r"ROLE +viewer\|mes\|operator\|admin", pages["user role"])


@pytest.mark.parametrize("command", ["run", "demo", "simulate"])
def test_on_windows_a_command_that_needs_linux_says_so(monkeypatch, command):
    monkeypatch.setattr("platform.system", lambda: "Windows")
    error = CliRunner().invoke(app, [command, "--no-such-option"]).exception
    assert isinstance(error, OxyplanError)
    assert f"`oxyplan {command}` needs Linux" in str(error)


def test_the_command_line_loads_without_the_modules_that_windows_lacks():
    missing = "import sys; sys.modules.update(fcntl=None, resource=None, termios=None, pwd=None)"
    code = f"{missing}; import oxyplan_adapters.cli.main"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
