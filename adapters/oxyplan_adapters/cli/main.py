"""The `oxyplan` command."""

import importlib
import pkgutil
import sys

import typer

from oxyplan.errors import InputError, OxyplanError
from oxyplan_adapters.cli import commands

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def _options() -> None:
    """Plan and dispatch a steel plant's oxygen."""


for module in pkgutil.iter_modules(commands.__path__):
    importlib.import_module(f"{commands.__name__}.{module.name}").register(app)


def main() -> None:
    try:
        app()
    except OxyplanError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
