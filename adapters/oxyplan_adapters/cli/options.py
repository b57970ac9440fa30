"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_CONFIG = Path("oxyplan.toml")

ConfigOption = Annotated[
    Path, typer.Option("--config", "-c", envvar="OXYPLAN_CONFIG", help="The configuration file.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE.html", help="Draw a chart into this file.")
]


class SolverName(StrEnum):
    highs = "highs"
    gurobi = "gurobi"
