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


def _html_file(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter("a chart is an HTML page, so its name must end in .html")
    return path


PlotOption = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE.html", callback=_html_file, help="Draw a chart into this file."
    ),
]


class SolverName(StrEnum):
    highs = "highs"
    gurobi = "gurobi"
