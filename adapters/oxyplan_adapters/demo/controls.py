"""The demo's own routes: upsets, the clock's speed, and the loss beside a level controller's."""

from dataclasses import dataclass, field
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from oxyplan.errors import RefusedError
from oxyplan.messages import Phrase
from oxyplan.records import Name, Record
from oxyplan.shop.heats import CASTING
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.web.access import Operator, viewer

_NO_CAST = Phrase("demo.no_cast", "no cast is waiting to begin")


class CastHeats:
    """The heats that a plant has cast since this was made. Its heat plan soon forgets them."""

    def __init__(self, plant: SimulatedPlant) -> None:
        self._plant = plant
        self._since = plant.now
        self.heats: set[str] = set()

    def update(self) -> None:
        changed, _ = self._plant.heat_plan_changes()
        cast = (task for task in changed if task.stage == CASTING)
        self.heats |= {task.heat for task in cast if (task.actual_end or 0) > self._since}


@dataclass
class Demo:
    plant: SimulatedPlant
    # Under a level controller. Every upset befalls both.
    twin: SimulatedPlant
    # Plant seconds in one real second.
    speed: float
    tripped: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.cast = CastHeats(self.plant), CastHeats(self.twin)


class DemoState(Record):
    speed: float
    # The ASUs and compressors that can be tripped.
    machines: tuple[str, ...]
    tripped: tuple[str, ...]
    # Vented, made up from liquid or lacking, by the simulator's own accounts.
    lost_nm3: float
    level_controller_lost_nm3: float
    # Holding heats back saves oxygen, so a loss alone would flatter.
    heats_cast: int
    level_controller_heats_cast: int


class Trip(Record):
    # Or a compressor.
    asu: Name
    tripped: bool


class Delay(Record):
    minutes: Annotated[int, Field(ge=1, le=240)]


class Speed(Record):
    speed: Annotated[float, Field(ge=1, le=600)]


def _lost_nm3(plant: SimulatedPlant) -> float:
    return plant.vented_nm3 + plant.made_up_nm3 + plant.shortage_nm3


def _machines(plant: SimulatedPlant) -> tuple[str, ...]:
    header = plant.description.low_pressure
    return (*plant.description.asus, *(header.compressors if header else ()))


def demo_router(demo: Demo) -> APIRouter:
    router = APIRouter(prefix="/demo", dependencies=[viewer], include_in_schema=False)
    plants = demo.plant, demo.twin

    @router.get("")
    async def read() -> DemoState:
        own, rival = map(_lost_nm3, plants)
        return DemoState(
            speed=demo.speed,
            machines=_machines(demo.plant),
            tripped=tuple(sorted(demo.tripped)),
            lost_nm3=own,
            level_controller_lost_nm3=rival,
            heats_cast=len(demo.cast[0].heats),
            level_controller_heats_cast=len(demo.cast[1].heats),
        )

    @router.post("/trip", status_code=204)
    async def trip(request: Trip, _: Operator) -> None:
        for plant in plants:
            (plant.trip if request.tripped else plant.restart)(request.asu)
        (demo.tripped.add if request.tripped else demo.tripped.discard)(request.asu)

    @router.post("/delay")
    async def delay(request: Delay, _: Operator) -> dict[str, str]:
        cast = demo.plant.delay_cast(request.minutes)
        if cast is None:
            raise RefusedError(_NO_CAST())
        demo.twin.delay_cast(request.minutes)
        return {"cast": cast}

    @router.put("/speed", status_code=204)
    async def set_speed(request: Speed, _: Operator) -> None:
        demo.speed = request.speed

    return router
