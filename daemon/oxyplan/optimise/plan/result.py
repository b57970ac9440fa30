"""What a solve returns. Volumes are Nm³, flows Nm³ per period."""

from typing import Annotated, Literal

import numpy as np

from oxyplan.messages import Text
from oxyplan.optimise.floor_effect import FloorEffect
from oxyplan.optimise.header_results import HeaderResult, lost_at
from oxyplan.plant.charges import Array
from oxyplan.plant.economics import Cost
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.plant.network import Plant, Unit
from oxyplan.records import IF_USED, Record

Model = Literal["operating", "published"]
Status = Literal["optimal", "best_effort", "infeasible"]


class Alternative(Record):
    """How one scenario would have fared."""

    scenario: str
    status: Status
    objective: float | None
    lost_nm3: float
    cost: float | None = None
    shortage_nm3: float = 0


class PlannedOrder(Record):
    """To an ASU that is run by hand. Its load starts to move in this period, counted from 0."""

    unit: str
    period: int
    load: float


class Plan(Record):
    """Levels are those at the end of each period. An infeasible plan has empty series."""

    model: Model
    solver: str
    status: Status
    objective: float | None
    scenario: str | None
    loads: dict[str, tuple[float, ...]]
    rates: dict[str, float]
    # Each furnace's rate in each period, on its way from the live rate to the planned one.
    rate_paths: dict[str, tuple[float, ...]] = {}  # noqa: RUF012 - pydantic copies defaults
    demand: tuple[float, ...]
    level: tuple[float, ...]
    protection: tuple[float, ...]
    vent: tuple[float, ...]
    makeup: tuple[float, ...]
    # With a tank in the case: its level, and the make-up that it or the vaporiser cannot give.
    tank: tuple[float, ...] = ()
    shortage: tuple[float, ...] = ()
    # With a liquefier.
    liquefied: tuple[float, ...] = ()
    orders: Annotated[tuple[PlannedOrder, ...], IF_USED] = ()
    # The headers other than the holder, and each compressor's and let-down valve's flow.
    headers: dict[str, HeaderResult] = {}  # noqa: RUF012 - pydantic copies defaults
    links: dict[str, tuple[float, ...]] = {}  # noqa: RUF012 - pydantic copies defaults
    # With floors: what each period lacks of a gas whose floor is not met, and what they cost.
    below_floor: Annotated[dict[str, tuple[float, ...]], IF_USED] = {}  # noqa: RUF012
    floor_effect: Annotated[FloorEffect | None, IF_USED] = None
    # With economics.
    cost: Cost | None = None
    # One for each scenario of the case, the chosen one included.
    alternatives: tuple[Alternative, ...] = ()
    # Sentences for the dispatcher, the most important first.
    explanation: tuple[Text, ...] = ()

    @property
    def lost_nm3(self) -> float:
        """Vented, made up or lacking, at all headers."""
        return sum(self.vent) + sum(self.makeup) + lost_at(self.headers.values())

    @property
    def shortage_nm3(self) -> float:
        return sum(self.shortage) + sum(sum(each.shortage) for each in self.headers.values())

    def setpoints(self, plant: Plant) -> dict[Unit, Array]:
        """By unit of the plant that it was made for."""
        paths = {ASU: self.loads, FURNACE: self.rate_paths, LIQUEFIER: {LIQUEFIER: self.liquefied}}
        planned = {unit: paths[unit.kind].get(unit.name) for unit in plant.steered}
        return {unit: np.array(path) for unit, path in planned.items() if path}
