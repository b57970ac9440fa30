"""`oxyplan browse`: find node ids on the control system's server."""

from typing import Annotated

import typer

from oxyplan_adapters.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption


def browse(
    text: Annotated[str, typer.Argument(help="Show only paths or ids that contain this.")] = "",
    under: Annotated[str | None, typer.Option(metavar="NODE", help="Start at this node.")] = None,
    limit: Annotated[int, typer.Option(min=1, help="The most variables to show.")] = 200,
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """List the OPC UA server's variables, with the ids to put in the configuration."""
    import asyncio

    from oxyplan_adapters.cli.output import print_json, say, warn
    from oxyplan_adapters.config.load import load_config
    from oxyplan_adapters.opcua.browse import find_variables

    variables, complete = asyncio.run(find_variables(load_config(config).opcua, text, under, limit))
    if as_json:
        print_json({"variables": [each._asdict() for each in variables], "complete": complete})
        return
    # No table: it would fold a long id across lines, where it cannot be copied.
    for each in variables:
        say(f"{each.path} = {each.value} ({each.type}{', writable' if each.writable else ''})")
        say(f"    {each.node}")
    if not complete:
        warn("There is more. Narrow the search with a text or --under, or raise --limit.")
    elif not variables:
        warn("No variable matches.")
