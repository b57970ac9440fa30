"""Floors under the gases that ASUs yield beside oxygen, such as argon and nitrogen."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oxyplan.plant.charges import Array
from oxyplan.plant.network import Plant, Setpoints, Unit

# A floor that is missed by less than this share counts as met: no meter would show it.
_TOLERANCE = 0.005


def check_floors(
    floors: Mapping[str, float], asus: Sequence[tuple[Mapping[str, float], float]], unit: str
) -> None:
    """`asus` has each one's yields and highest load."""
    for gas, floor in floors.items():
        most = sum(yields.get(gas, 0) * highest for yields, highest in asus)
        if floor > most * (1 + 1e-9):
            raise ValueError(f"floors.{gas}: the ASUs' yields give at most {most:,.0f} {unit}")


def yielding(plant: Plant, gas: str) -> list[Unit]:
    return [unit for unit in plant.units if gas in unit.yields]


def gas_made(plant: Plant, loads: Setpoints, gas: str) -> Array:
    return np.asarray(sum(unit.yields[gas] * loads[unit] for unit in yielding(plant, gas)))


def shortfalls(plant: Plant, loads: Setpoints) -> dict[str, Array]:
    """What each period lacks, for each gas that goes below its floor."""
    lacking = {gas: floor - gas_made(plant, loads, gas) for gas, floor in plant.floors.items()}
    return {
        gas: np.where(is_short, short, 0.0)
        for gas, short in lacking.items()
        if (is_short := short > _TOLERANCE * plant.floors[gas]).any()
    }


def at_floor(plant: Plant, loads: Setpoints) -> dict[str, NDArray[np.bool_]]:
    """The periods in which there is none to spare, for each gas that has any such."""
    return {
        gas: periods
        for gas, floor in plant.floors.items()
        if (periods := is_at_floor(gas_made(plant, loads, gas), floor)).any()
    }


def is_at_floor(made: ArrayLike, floor: float) -> NDArray[np.bool_]:
    return np.asarray(made) <= (1 + _TOLERANCE) * floor


def with_lowest_loads(
    plant: Plant, asus: Sequence[Unit], others: Mapping[str, float]
) -> list[Unit]:
    """These ASUs, with their lowest loads raised evenly until they meet the floors, if they can.

    That is how a control system keeps a floor. `others` has the other ASUs' loads, by name.
    """
    raised = {asu: asu for asu in asus}
    for gas, floor in plant.floors.items():
        makers = [asu for asu in raised.values() if gas in asu.yields]
        rest = (unit for unit in yielding(plant, gas) if unit not in raised)
        made = sum(unit.yields[gas] * others[unit.name] for unit in rest)
        made += sum(asu.yields[gas] * asu.low for asu in makers)
        room = sum(asu.yields[gas] * (asu.high - asu.low) for asu in makers)
        if made < floor and room:
            point = (floor - made) / room
            raised |= {a: a.within(a.low + point * (a.high - a.low), a.high) for a in makers}
    return list(raised.values())
