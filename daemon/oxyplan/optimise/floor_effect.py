"""What a plant's floors cost, found by solving the same problem without them."""

from dataclasses import replace

import numpy as np

from oxyplan.plant.costing import cost
from oxyplan.plant.floors import gas_made, shortfalls
from oxyplan.plant.network import Plant
from oxyplan.plant.stepping import Trajectory
from oxyplan.records import Record


class FloorEffect(Record):
    # Those that would go further below their floors, were there none.
    gases: tuple[str, ...]
    # Both beyond what they would then be. By the weights, there is no cost.
    vented_nm3: float
    cost: float | None


def without_floors(plant: Plant) -> Plant:
    return replace(plant, floors={})


def floor_effect(
    run: Trajectory, free: Trajectory, periods: int | None = None
) -> FloorEffect | None:
    """None if the floors change nothing. Venting is counted over the first `periods`."""
    plant = run.plant
    gases = tuple(
        gas
        for gas, short in shortfalls(plant, free.setpoints).items()
        for gained in [gas_made(plant, run.setpoints, gas) - gas_made(plant, free.setpoints, gas)]
        if np.minimum(gained, short).max() > 1e-3 * plant.floors[gas]
    )
    if not gases:
        return None
    names = [header.name for header in plant.headers if not header.is_liquid]
    vented = sum((run.vent[name] - free.vent[name])[:periods].sum() for name in names)
    more = cost(run).total - cost(free).total if plant.currency else None
    return FloorEffect(gases=gases, vented_nm3=max(0.0, vented), cost=more)
