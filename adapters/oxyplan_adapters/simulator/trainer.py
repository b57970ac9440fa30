"""A trainer's controls: nodes beside the plant's tags, which upset it or stand in for its crew."""

from collections.abc import Callable
from functools import partial

from oxyplan.plant.signals import LEVEL_KEY, SCHEDULE
from oxyplan_adapters.simulator.control_system import ControlSystem
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.server import Action, PlantServer


async def add_trainer_controls(server: PlantServer) -> None:
    plant = server.system.plant
    for name, switch in (_reading_switches(server.system) | _unit_switches(plant)).items():
        await server.add_control(f"Trainer.{name}", "Boolean", _as_action(switch))
    for name in (*plant.description.steered_asus, *plant.description.steered_furnaces):
        await server.add_control(f"Trainer.{name}_Move", "Double", partial(plant.move, name))
    for name in plant.operators:
        await server.add_control(f"Trainer.{name}_Order", "Double", partial(plant.order, name))
    await server.add_control("Trainer.DelayHeats", "Byte", plant.delay_heats)
    await server.add_control("Trainer.CancelHeat", "Boolean", lambda on: on and plant.cancel_heat())


def _as_action(switch: Callable[[bool], None]) -> Action:
    return lambda raw: switch(bool(raw))


def _reading_switches(system: ControlSystem) -> dict[str, Callable[[bool], None]]:
    def stop_controller(on: bool) -> None:
        system.stopped = on

    def zero_level(on: bool) -> None:
        system.level_reads_zero = on

    return {
        "Holder_Bad": partial(system.plant.spoil, LEVEL_KEY),
        "Holder_Zero": zero_level,
        "Controller_Stop": stop_controller,
    }


def _unit_switches(plant: SimulatedPlant) -> dict[str, Callable[[bool], None]]:
    def trip(unit: str, on: bool) -> None:
        (plant.trip if on else plant.restart)(unit)

    def stop(compressor: str, on: bool) -> None:
        (plant.stop_compressor if on else plant.start_compressor)(compressor)

    def down(furnace: str, on: bool) -> None:
        plant.reduce(furnace, 0 if on else 1)

    def local(owner: str, on: bool) -> None:
        plant.set_remote(owner, not on)

    units = plant.description
    steered = (*units.steered_asus, *units.steered_furnaces)
    labels = {SCHEDULE: "Shop", "liquefier": "Liquefier"}
    return {
        **{f"{name}_Trip": partial(trip, name) for name in (*units.asus, *units.compressors)},
        **{f"{name}_Stop": partial(stop, name) for name in units.compressors},
        **{f"{name}_Down": partial(down, name) for name in units.furnaces},
        **{f"{labels.get(name, name)}_Local": partial(local, name) for name in plant.loop_owners},
        **{f"{name}_Stuck": partial(plant.stick, name) for name in steered},
        **{f"{name}_MissOrders": partial(plant.miss_orders, name) for name in plant.operators},
    }
