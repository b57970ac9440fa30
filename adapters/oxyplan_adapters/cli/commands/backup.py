"""`oxyplan backup`."""

from pathlib import Path
from typing import Annotated

import typer

from oxyplan_adapters.cli.options import DEFAULT_CONFIG, ConfigOption


def backup(
    destination: Annotated[Path, typer.Argument(help="A new folder for the copy.")],
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Copy the state and check the copy. The service may keep running."""
    from oxyplan_adapters.cli.output import print_table, say
    from oxyplan_adapters.config.load import load_config
    from oxyplan_adapters.sqlite.backup import back_up

    directory = load_config(config).storage.directory
    copies = back_up(directory, destination)
    print_table(
        ["File", "MB"], [[copy.name, f"{copy.stat().st_size / 1e6:.1f}"] for copy in copies]
    )
    say(f"Copied to {destination} and checked.")
    say(f"To restore: stop the service, move {directory} aside, and copy this folder in its place.")
