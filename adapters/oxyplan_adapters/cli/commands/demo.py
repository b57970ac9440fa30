"""`oxyplan demo`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oxyplan.plant.mode import Mode
from oxyplan_adapters.cli.options import JsonOption
from oxyplan_adapters.cli.plant_option import PlantName, PlantOption

if TYPE_CHECKING:
    from oxyplan.service.views.plans import PlanView


def demo(
    port: Annotated[int, typer.Option(min=0, max=65_535, help="The console's port.")] = 8080,
    shifts: Annotated[
        int | None, typer.Option(min=1, help="Run this many shifts flat out, and sum them up.")
    ] = None,
    mode: Annotated[Mode, typer.Option(help="Who approves plans.")] = Mode.SUPERVISED,
    speed: Annotated[
        float, typer.Option(min=1, max=600, help="Plant seconds in one real second.")
    ] = 20,
    plant: PlantOption = PlantName.PAPER,
    as_json: JsonOption = False,
) -> None:
    """Run the service on a simulated plant, over OPC UA, on a fast clock."""
    import asyncio

    from oxyplan.errors import InputError
    from oxyplan_adapters.cli.output import print_json, progress
    from oxyplan_adapters.demo.run import run_shifts, run_watched
    from oxyplan_adapters.process.logs import start_logging

    start_logging("error", "text")
    if shifts is None:
        if as_json:
            raise InputError("--json needs --shifts: without it, the demo has no end to sum up")
        asyncio.run(run_watched(plant.description, port, mode.value, speed, _welcome, _show_plan))
        return
    with progress("Running the plant") as report:
        summary = asyncio.run(run_shifts(plant.description, shifts, mode.value, report))
    if as_json:
        print_json(summary)
    else:
        _show_summary(summary)


def _welcome(url: str, key: str) -> None:
    from oxyplan_adapters.cli.output import say

    say(f"Open the console:  {url}/signin?key={key}")
    say(f"Or, in another shell:  export OXYPLAN_URL={url} OXYPLAN_TOKEN={key}")
    say(f"                       {Path(sys.argv[0]).absolute()} status")
    say("Ctrl-C ends the demo and removes its data. Making the first plan...")


def _show_plan(plan: "PlanView") -> None:
    from oxyplan_adapters.cli.output import say

    say(f"\nPlan {plan.record.id} is {plan.record.state}: {plan.record.cause}.")
    for sentence in plan.explanation:
        say(f"  {sentence}")


def _show_summary(summary: dict[str, object]) -> None:
    from oxyplan_adapters.cli.output import print_table, say

    level = {"Level, Nm³": "{lowest_level:,.0f} to {highest_level:,.0f}"}
    if unit := summary.get("pressure_unit"):
        level = {f"Pressure, {unit}": "{lowest_pressure:.2f} to {highest_pressure:.2f}"}
    lines = {
        "Hours run": "{hours:,.0f}",
        "Samples stored": "{samples:,}",
        "Plans made": "{plans:,}",
        "Setpoints the plant received": "{writes:,}",
        **level,
        "Lost oxygen, Nm³": "{lost:,.0f}",
    }
    rows = [(label, text.format_map(summary)) for label, text in lines.items()]
    print_table(("Mode", str(summary["mode"])), rows)
    if summary["mode"] == Mode.SUPERVISED:
        say("Nobody was there to approve, so nothing was written. Try --mode automatic.")
