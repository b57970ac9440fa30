"""The simulated plant in real time."""

import asyncio
import math
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from oxyplan.errors import InputError
from oxyplan_adapters.simulator.server import NodeServer, PlantServer
from oxyplan_adapters.simulator.trainer import add_trainer_controls

_STEP_SECONDS = 1.0


class LivePlant(Protocol):
    @property
    def now(self) -> float: ...

    @property
    def heat_plan_revision(self) -> int: ...

    def advance(self, seconds: float) -> None: ...

    def heat_plan_csv(self) -> str: ...


async def serve(
    plant: LivePlant,
    server: NodeServer[Any],
    heat_plan: Path | None,
    ready: Callable[[], None],
    until: float = math.inf,
) -> None:
    """Run until then, or until SIGTERM or Ctrl-C."""
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    written = _save_heat_plan(plant, heat_plan, None)
    async with server:
        if isinstance(server, PlantServer):
            await add_trainer_controls(server)
        ready()
        while not stop.is_set() and plant.now < until:
            plant.advance(time.time() - plant.now)
            await server.publish()
            written = _save_heat_plan(plant, heat_plan, written)
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), _STEP_SECONDS)


def _save_heat_plan(plant: LivePlant, path: Path | None, written: int | None) -> int:
    revision = plant.heat_plan_revision
    if path is not None and revision != written:
        # A reader sees the old plan or the new one, never half of one.
        draft = path.parent / f".{path.name}.new"
        try:
            draft.write_text(plant.heat_plan_csv(), encoding="utf-8")
            draft.replace(path)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            raise InputError(f"cannot write the heat plan {path}: {error.strerror}") from None
    return revision
