"""The two forms of the demo: one to watch, and one that runs flat out."""

import math
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from oxyplan.evaluate.level_controller import LevelController
from oxyplan.evaluate.policy import PolicyDriver
from oxyplan.plant.horizon import Calendar
from oxyplan.plant.site import PlantSettings
from oxyplan.safety.roles import Role
from oxyplan.service.views.plans import PlanView
from oxyplan_adapters.demo.controls import Demo, demo_router
from oxyplan_adapters.demo.rehearsal import Rehearsal, import_past, over_opcua, rehearsal_config
from oxyplan_adapters.serving import Shutdown
from oxyplan_adapters.simulator.description import PlantDescription
from oxyplan_adapters.simulator.paper import PAPER
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.server import PlantServer
from oxyplan_adapters.simulator.site import economics_table, liquid_tables
from oxyplan_adapters.web.server import web_server

SHIFT_SECONDS = 8 * 3600
HISTORY_DAYS = 30
_FLAT_OUT_STEP_SECONDS = 60
_TICK_SECONDS = 0.5
_LONGEST_WATCHED_STEP_SECONDS = 10
_USER = "demo"


def demo_plant(start: float, description: PlantDescription = PAPER) -> SimulatedPlant:
    return SimulatedPlant(start, description, liquid=True)


def demo_tables(description: PlantDescription = PAPER) -> dict[str, object]:
    # On a fast clock a person needs a longer lead, and has less patience for a search.
    return {
        "planning": {"lead_minutes": 60},
        "steel_shop": {"time_limit_seconds": 1},
        "economics": economics_table(description),
        **liquid_tables(description),
    }


@asynccontextmanager
async def _rehearsal(
    description: PlantDescription, mode: str, port: int
) -> AsyncIterator[Rehearsal]:
    start = Calendar(PlantSettings(time_zone="UTC")).horizon_at(time.time()).start
    plant = demo_plant(start, description)
    with TemporaryDirectory(prefix="oxyplan-demo-") as folder:
        async with PlantServer(plant, 0) as server:
            config = rehearsal_config(
                Path(folder),
                description,
                opcua=server.opcua_settings | {"sample_seconds": 0},
                web={"port": port},
                control={"mode": mode},
                **demo_tables(description),
            )
            import_past(config, plant, HISTORY_DAYS)
            async with over_opcua(config, plant, server) as rehearsal:
                yield rehearsal


async def run_shifts(
    description: PlantDescription, shifts: int, mode: str, progress: Callable[[float, float], None]
) -> dict[str, object]:
    steps = shifts * SHIFT_SECONDS // _FLAT_OUT_STEP_SECONDS
    shutdown, levels = Shutdown(), []
    async with _rehearsal(description, mode, 0) as rehearsal:
        plant, start = rehearsal.plant, rehearsal.clock.now()
        for done in range(steps + 1):
            if shutdown.requested:
                break
            await rehearsal.step(_FLAT_OUT_STEP_SECONDS if done else 0)
            levels.append(plant.level_nm3)
            progress(done, steps)
        rehearsal.assembly.journal.flush()
        views = rehearsal.service.views
        alarms = views.reports.audit(start, plant.now + 1, action="alarm.raised", limit=1000)
        lowest, highest = min(levels, default=plant.level_nm3), max(levels, default=plant.level_nm3)
        summary: dict[str, object] = {
            "mode": mode,
            "hours": (plant.now - start) / 3600,
            "samples": rehearsal.assembly.journal.status().samples_stored,
            "plans": views.plans.count(),
            "writes": plant.write_count,
            "lost": plant.vented_nm3 + plant.made_up_nm3,
            "lowest_level": lowest,
            "highest_level": highest,
            "alarms": sorted({entry.subject for entry in alarms}),
        }
        if pressure := rehearsal.assembly.config.holder.pressure:
            summary["lowest_pressure"] = pressure.scale.pressure(lowest)
            summary["highest_pressure"] = pressure.scale.pressure(highest)
            summary["pressure_unit"] = pressure.unit
        return summary


async def run_watched(
    description: PlantDescription,
    port: int,
    mode: str,
    speed: float,
    on_start: Callable[[str, str], None],
    on_plan: Callable[[PlanView], None],
) -> None:
    """`on_start` gets the console's address and the key that signs a person in."""
    shutdown = Shutdown()
    async with _rehearsal(description, mode, port) as rehearsal:
        assembly, plans = rehearsal.assembly, rehearsal.service.views.plans
        # The twin has the same luck, and a level controller. Its shop keeps its own times.
        demo = Demo(rehearsal.plant, demo_plant(rehearsal.plant.now, description), speed)
        controller = LevelController.taking_over(assembly.config, demo.twin.readings())
        twin = PolicyDriver(assembly.config, demo.twin, controller.respond)
        shown = 0

        async def tick() -> None:
            nonlocal shown
            seconds = demo.speed * _TICK_SECONDS
            steps = math.ceil(seconds / _LONGEST_WATCHED_STEP_SECONDS)
            for _ in range(steps):
                # The clock waits for a plan, or a search would cost too much plant time.
                if rehearsal.service.planning or not shown:
                    await rehearsal.advance(0)
                    break
                twin.advance(seconds / steps)
                await rehearsal.advance(seconds / steps)
            for cast in demo.cast:
                cast.update()
            while shown < plans.count():
                shown += 1
                on_plan(plans.stored(shown))

        async with web_server(assembly, demo_router(demo)) as url:
            assembly.users.add(_USER, Role.ADMIN, None, _USER)
            await rehearsal.advance(0)
            on_start(url, assembly.users.issue(_USER, "link", _USER))
            await shutdown.repeat(tick, _TICK_SECONDS)
