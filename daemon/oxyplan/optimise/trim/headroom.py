"""How far later trims can still change a holder's supply."""

import numpy as np

from oxyplan.optimise.builder import PlantProgram
from oxyplan.optimise.trim.records import ControlHeadroom
from oxyplan.plant.charges import Array
from oxyplan.plant.kinds.user import CONVERTER
from oxyplan.plant.stepping import Trajectory


def headroom_of(built: PlantProgram, run: Trajectory, holder: str) -> ControlHeadroom:
    return _headroom(run, holder, *_reach(built, run, holder, ()))


def without_headroom(run: Trajectory, holder: str) -> ControlHeadroom:
    """For a plan that no trim will correct."""
    return _headroom(run, holder, *np.zeros((3, run.plant.periods)))


def _headroom(
    run: Trajectory, holder: str, more: Array, less: Array, ramp: Array
) -> ControlHeadroom:
    share = -sum(run.plant.effect(shop, holder) for shop in run.plant.of_kind(CONVERTER))
    return ControlHeadroom(
        supply_for_shop=(run.surplus(holder) + share * run.total(CONVERTER)).tolist(),
        more=more.tolist(),
        less=less.tolist(),
        ramp=ramp.tolist(),
        shop_share=share,
    )


def _reach(built: PlantProgram, run: Trajectory, header: str, passed: tuple[str, ...]) -> Array:
    """More, less and ramp: of its own units, and of its neighbours' as far as the links allow."""
    plant = built.plant
    reach = np.zeros((3, plant.periods))
    more, less, ramp = reach
    for unit, (low, high, _) in built.limits.items():
        effect = unit.feeds.get(header, 0) * unit.scale
        at_ends = effect * (np.array([low, high]) - run.setpoints[unit])
        more += at_ends.max(axis=0)
        less -= at_ends.min(axis=0)
        ramp += np.abs(effect) * unit.ramp * (high > low)
    for other in plant.headers:
        links = [unit for unit in plant.automatic if unit.feeds.keys() == {header, other.name}]
        if not links or other.is_liquid or other.name in passed:
            continue
        flows = np.array([run.setpoints[link] for link in links])
        spare = np.array([link.highest(plant.periods) for link in links]) - flows
        inwards = np.array([[link.destination == header] for link in links])
        room = np.where(inwards, [spare, flows], [flows, spare]).sum(axis=1)
        theirs = _reach(built, run, other.name, (*passed, header))
        # Less supply there first ends its venting.
        theirs[1] = np.maximum(theirs[1] - run.vent[other.name], 0)
        theirs[:2] = np.minimum(theirs[:2], room)
        if other.stores:
            # It passes a change on only while it stands at its limit.
            level = run.levels[other.name]
            reach += theirs * (flows.any(axis=0) & ((level == other.min) | (level == other.max)))
        else:
            reach += theirs * plant.buffer_shares(other.name).get(header, 0.0)
    return reach
