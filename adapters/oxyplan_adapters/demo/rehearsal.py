"""The whole installation on the simulated plant, on a stepped clock."""

import os
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Protocol

from oxyplan.ports import HistoryRow, PlantLink
from oxyplan_adapters.clocks import SteppedClock
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.harness.driver import ServiceDriver
from oxyplan_adapters.opcua.link import OpcUaLink
from oxyplan_adapters.serving import in_background
from oxyplan_adapters.simulator.description import PlantDescription
from oxyplan_adapters.simulator.paper import PAPER
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import simulated_site
from oxyplan_adapters.sqlite.history import import_history
from oxyplan_adapters.wiring import Assembly, assemble, opcua_link

_HISTORY_STEP_SECONDS = 900


class Server(Protocol):
    async def publish(self) -> None: ...

    async def delivered_to(self, link: OpcUaLink) -> None: ...


def rehearsal_config(
    folder: Path, plant_description: PlantDescription = PAPER, **tables: object
) -> Config:
    """The simulated plant's configuration, with the keys in `tables` laid over it."""
    document = simulated_site("opc.tcp://127.0.0.1:4840", plant_description)
    document["heat_plan"] = {"file": "heats.csv"}
    for name, table in tables.items():
        document[name] = document.get(name, {}) | table if isinstance(table, dict) else table
    return Config.model_validate(document, context={"folder": folder})


def import_past(config: Config, plant: SimulatedPlant, days: float) -> None:
    rows = (
        HistoryRow(user, time, _HISTORY_STEP_SECONDS, flow)
        for user, series in plant.history(days).items()
        for time, flow in zip(series.times.tolist(), series.values.tolist(), strict=True)
    )
    import_history(config.storage.directory, rows)


class Rehearsal(ServiceDriver[SimulatedPlant]):
    """The installed service with its own feeds. It gets the shop's heat plan as a file."""

    def __init__(
        self,
        assembly: Assembly[PlantLink],
        plant: SimulatedPlant,
        clock: SteppedClock,
        publish: Callable[[], Awaitable[None]],
    ) -> None:
        async def deliver() -> None:
            await publish()
            await self._save_heat_plan()
            await assembly.price_feed.poll()

        super().__init__(assembly.service, plant, clock, deliver)
        self.assembly = assembly
        self._heat_revision: int | None = None

    def pass_time(self, seconds: float) -> None:
        """A confirmed order reaches the plant's operator. To hear it again changes nothing."""
        for order in self.service.views.orders.confirmed():
            if self.clock.now() <= order.confirm_by:
                self.plant.order(order.unit, order.value_nm3_h, order.start)
        super().pass_time(seconds)

    async def _save_heat_plan(self) -> None:
        path = self.assembly.config.heat_plan.file
        if path and self._heat_revision != self.plant.heat_plan_revision:
            self._heat_revision = self.plant.heat_plan_revision
            path.write_text(self.plant.heat_plan_csv(), encoding="utf-8")
            os.utime(path, (self.clock.now(), self.clock.now()))
            await self.assembly.heat_feed.poll()  # a file is taken once it has stopped changing
        await self.assembly.heat_feed.poll()


@asynccontextmanager
async def over_opcua(
    config: Config, plant: SimulatedPlant, server: Server
) -> AsyncIterator[Rehearsal]:
    clock = SteppedClock(plant.now)
    with assemble(config, clock, opcua_link(config, clock, listen=False)) as assembly:

        async def publish() -> None:
            await server.publish()
            await server.delivered_to(assembly.link)

        async with in_background(assembly.link.run()):
            yield Rehearsal(assembly, plant, clock, publish)
