"""The `oxyplan` command."""

import platform
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from oxyplan import __version__
from oxyplan.errors import InputError, OxyplanError
from oxyplan_adapters.cli.commands import dispatch, users
from oxyplan_adapters.cli.commands.backtest import backtest
from oxyplan_adapters.cli.commands.backup import backup
from oxyplan_adapters.cli.commands.browse import browse
from oxyplan_adapters.cli.commands.certificate import certificate
from oxyplan_adapters.cli.commands.demo import demo
from oxyplan_adapters.cli.commands.export import export
from oxyplan_adapters.cli.commands.forecast import forecast
from oxyplan_adapters.cli.commands.import_history import import_command
from oxyplan_adapters.cli.commands.language import language
from oxyplan_adapters.cli.commands.plan import plan
from oxyplan_adapters.cli.commands.prices import prices
from oxyplan_adapters.cli.commands.replay import replay
from oxyplan_adapters.cli.commands.run import check, init, run
from oxyplan_adapters.cli.commands.schedule import schedule
from oxyplan_adapters.cli.commands.simulate import simulate
from oxyplan_adapters.cli.commands.study import study
from oxyplan_adapters.cli.help_text import use_plain_value_names
from oxyplan_adapters.cli.terminal import tolerate_any_encoding

_OPERATE = "Install and operate"
_GROUPS: dict[str, tuple[Callable[..., None], ...]] = {
    "Try it": (demo, backtest, simulate),
    _OPERATE: (init, certificate, browse, check, import_command, run, export, backup, language),
    "Dispatch": dispatch.COMMANDS,
    "Work offline": (plan, schedule, forecast, prices, replay, study),
}
# They need POSIX signals or file locks, and would end in a traceback.
_NOT_ON_WINDOWS = ("run", "demo", "simulate")

use_plain_value_names()
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"oxyplan {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Plan and dispatch a steel plant's oxygen."""
    if (
        platform.system() == "Windows"
        and (command := context.invoked_subcommand) in _NOT_ON_WINDOWS
    ):
        raise OxyplanError(
            f"`oxyplan {command}` needs Linux. On Windows, run it in WSL 2, a virtual machine or "
            "Docker. Commands that work on files, such as `backtest` and `plan`, do not need it."
        )


for group, commands in _GROUPS.items():
    for command in commands:
        app.command(command.__name__.removesuffix("_command"), rich_help_panel=group)(command)
app.add_typer(dispatch.order_app, name="order", rich_help_panel="Dispatch")
app.add_typer(users.user_app, name="user", rich_help_panel=_OPERATE)
app.add_typer(users.token_app, name="token", rich_help_panel=_OPERATE)


def main() -> None:
    tolerate_any_encoding()
    try:
        app()
    except OxyplanError as error:
        from oxyplan_adapters.cli.output import printable

        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
