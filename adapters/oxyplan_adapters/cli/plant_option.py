"""`--plant`: which simulated plant a command is for."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from oxyplan_adapters.simulator.description import PlantDescription


class PlantName(StrEnum):
    PAPER = "paper"
    WORKS = "works"

    @property
    def description(self) -> "PlantDescription":
        from oxyplan_adapters.simulator.paper import PAPER
        from oxyplan_adapters.simulator.works import WORKS

        return WORKS if self is PlantName.WORKS else PAPER


PlantOption = Annotated[
    PlantName,
    typer.Option(
        "--plant",
        help="paper has one gasholder. works has two pressure levels, compressors, an ASU run by "
        "hand, bought oxygen, liquid and prices.",
    ),
]
