"""`oxyplan simulate`: the simulated plant alone, for commissioning and training."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oxyplan.errors import InputError
from oxyplan_adapters.cli.options import EconomicsOption, FromOption, RealSlipsOption, plant_time
from oxyplan_adapters.cli.plant_option import PlantName, PlantOption

if TYPE_CHECKING:
    from oxyplan_adapters.backtest.served import ServedRecording
    from oxyplan_adapters.simulator.plant import SimulatedPlant


def simulate(
    port: Annotated[int, typer.Option(min=0, max=65_535, help="0 picks a free one.")] = 4840,
    heat_plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep the rolling heat plan in this file.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Another seed gives other heats and noise.")] = 0,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    watchdog: Annotated[
        float | None,
        typer.Option(
            min=1, metavar="SECONDS", help="Put the loops in local once the heartbeat has stopped."
        ),
    ] = None,
    feedback_delay: Annotated[
        float, typer.Option(min=0, max=60, metavar="SECONDS", help="Take each setpoint this late.")
    ] = 0,
    plant_name: PlantOption = PlantName.PAPER,
    real_slips: RealSlipsOption = False,
    economics: EconomicsOption = False,
    recording: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="Play its flows.csv and heats.csv, at the tags of its oxyplan.toml.",
        ),
    ] = None,
    start: FromOption = None,
) -> None:
    """Run a simulated plant behind an OPC UA server, in real time."""
    import asyncio
    import time

    from oxyplan_adapters.cli.output import say, warn
    from oxyplan_adapters.simulator.plant import SimulatedPlant
    from oxyplan_adapters.simulator.realtime import serve
    from oxyplan_adapters.simulator.server import NodeServer, PlantServer

    def announce(endpoint: str) -> None:
        say(f"The simulated plant is at {endpoint}. Ctrl-C stops it.")
        if host not in ("127.0.0.1", "::1", "localhost"):
            warn("It has no security: anyone who can reach this address can write to it.")

    works = plant_name is PlantName.WORKS
    if recording:
        if works or seed or watchdog or feedback_delay or real_slips or economics:
            raise InputError(
                "--plant, --seed, --watchdog, --feedback-delay, --real-slips and --economics are "
                "not for a --recording"
            )
        played = _played(recording, start, heat_plan)
        nodes = NodeServer(played, port, host)
        asyncio.run(serve(played, nodes, heat_plan, lambda: announce(nodes.endpoint), played.end))
        if played.now >= played.end:
            say("The recording has ended.")
        vented, made_up = played.plant.totals()[:2]
    elif start:
        raise InputError("--from is only for a --recording")
    else:
        plant = SimulatedPlant(
            time.time(),
            plant_name.description,
            seed=seed,
            real_slips=real_slips,
            liquid=economics or works,
        )
        server = PlantServer(
            plant, port, host, feedback_seconds=feedback_delay, watchdog_seconds=watchdog
        )
        asyncio.run(serve(plant, server, heat_plan, lambda: announce(server.endpoint)))
        vented, made_up = plant.vented_nm3, plant.made_up_nm3
        if plant.liquid:
            for line in _account_lines(plant):
                say(line)
    say(f"Stopped. Vented {vented:,.0f} Nm³ and made up {made_up:,.0f} Nm³.")


def _account_lines(plant: "SimulatedPlant") -> list[str]:
    books, vented = plant.accounts, plant.vented_nm3_by_header
    lines = [f"Running it cost {books.cost:,.0f} EUR."]
    if len(vented) > 1:
        lines += [f"Vented at {header}: {nm3:,.0f} Nm³." for header, nm3 in vented.items()]
    for gas, hours in books.hours_below_floor.items():
        lines.append(f"Below the {gas} floor: {60 * hours:,.0f} minutes.")
    return lines


def _played(folder: Path, start: str | None, heat_plan: Path | None) -> "ServedRecording":
    import time

    from oxyplan_adapters.backtest.served import played_from
    from oxyplan_adapters.backtest.writing import CONFIG_FILE, FLOWS_FILE, HEATS_FILE
    from oxyplan_adapters.config.load import load_config

    for name in (FLOWS_FILE, CONFIG_FILE, *([HEATS_FILE] if heat_plan else [])):
        if not (folder / name).is_file():
            raise InputError(f"the recording {folder} has no {name}")
        if heat_plan and heat_plan.resolve() == (folder / name).resolve():
            raise InputError(f"--heat-plan would overwrite the recording's {name}; choose another")
    config = load_config(folder / CONFIG_FILE)
    return played_from(config, folder, plant_time("--from", start, config.plant.zone), time.time())
