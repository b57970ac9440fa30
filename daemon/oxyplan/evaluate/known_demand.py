"""The best setpoints for a demand that is taken as certain: the plant's program, and no more.

Given the true demand it is foresight. Given a forecast, anew each period, it is the plain re-solve.
Each minimises money where the site has prices, and otherwise goes by the weights.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from oxyplan.evaluate.conditions import Conditions
from oxyplan.evaluate.results import gas_price
from oxyplan.optimise.builder import PlantProgram, build_program
from oxyplan.optimise.links import price_links, solve_with_links
from oxyplan.optimise.penalties import penalties_for, shortage_price
from oxyplan.optimise.solvers import open_solver
from oxyplan.optimise.terms import price_distance_from_target
from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.conversion import per_period
from oxyplan.plant.network import Plant
from oxyplan.plant.stepping import Trajectory

Name = TypeVar("Name")

# A long run is solved in windows, so that its time and memory grow in line with the days.
_WINDOW_PERIODS, _LOOK_AHEAD_PERIODS = 1344, 192
# In money nothing else keeps the level off its limits. The re-solve pays, in each period, for each
# Nm³ that the level is within a share of the range from a limit: a share of the price of liquid at
# the minimum, and of gas at the maximum.
_NEAR_MINIMUM = (0.25, 1 / 15), (0.625, 1 / 75)
_NEAR_MAXIMUM = 0.125, 0.1


def foresight(conditions: Conditions) -> Trajectory:
    """A bound: it minds the limits only as periods end, and picks any setpoints not yet known."""
    return _best_run(conditions.plant(conditions.site.plant.period_seconds), _for_the_ledger)


def least_loss(conditions: Conditions, step_seconds: float) -> Trajectory:
    """The run that vents and makes up least, whatever that costs, and does so as late as it can."""
    return _best_run(conditions.plant(step_seconds), _for_losses)


def first_move(expected: Conditions) -> dict[str, float]:
    """Setpoints are by loop, in its own unit."""
    plant, volume = expected.plant(), per_period(1, expected.step_seconds)
    built = (_with_margins if plant.currency else _for_the_ledger)(plant)
    price_links(built)
    with open_solver("highs", math.inf) as solver:
        best = built.setpoints_in(solve_with_links(built, solver))
    return {unit.name: float(best[unit][0]) / (unit.is_rate or volume) for unit in plant.steered}


def _for_the_ledger(plant: Plant) -> PlantProgram:
    if plant.currency:
        # The tiny price of venting settles ties, so that gas is kept for as long as it can be.
        liquid, early = float(plant.price(Cause.MAKEUP)[0]), np.linspace(1e-5, 0, plant.periods)
        short = shortage_price(plant, liquid)
        return build_program(plant.with_prices({Cause.VENT: early * liquid, Cause.SHORTAGE: short}))
    built = build_program(plant)
    for header in plant.holders:
        price_distance_from_target(built, header, plant.price(Cause.OFF_TARGET))
    return built


def _with_margins(plant: Plant) -> PlantProgram:
    built = build_program(penalties_for(plant).applied_to(plant))
    liquid, gas = plant.price(Cause.MAKEUP), float(np.abs(gas_price(plant)).mean())
    for header in plant.holders:
        level, room = built.levels[header.name], header.max - header.min
        for near, share in _NEAR_MINIMUM:
            built.program.excess((level, -1), over=-(header.min + near * room), cost=share * liquid)
        near, share = _NEAR_MAXIMUM
        built.program.excess((level, 1), over=header.max - near * room, cost=share * gas)
    return built


def _for_losses(plant: Plant) -> PlantProgram:
    loss = np.linspace(1.01, 1, plant.periods)
    return build_program(replace(plant, prices={Cause.VENT: loss, Cause.MAKEUP: loss}))


def _best_run(plant: Plant, program_of: Callable[[Plant], PlantProgram]) -> Trajectory:
    runs = list(_windows(plant, program_of))

    def joined(series_of: Callable[[Trajectory], Mapping[Name, Array]]) -> dict[Name, Array]:
        *earlier, last = map(series_of, runs)
        return {
            name: np.concatenate([*(each[name][:_WINDOW_PERIODS] for each in earlier), last[name]])
            for name in last
        }

    return Trajectory(
        plant,
        joined(lambda run: run.setpoints),
        joined(lambda run: run.levels),
        joined(lambda run: run.vent),
        joined(lambda run: run.short),
    )


def _windows(plant: Plant, program_of: Callable[[Plant], PlantProgram]) -> Iterator[Trajectory]:
    """Each starts where the one before stood after _WINDOW_PERIODS."""
    for first in range(0, plant.periods, _WINDOW_PERIODS):
        periods = min(_WINDOW_PERIODS + _LOOK_AHEAD_PERIODS, plant.periods - first)
        built = program_of(plant.over(periods, first))
        with open_solver("highs", math.inf) as solver:
            run = built.trajectory(solver.solve(built.program.matrices()))
        yield run
        if first + periods == plant.periods:
            return
        at = _WINDOW_PERIODS - 1
        plant = plant.with_levels({name: level[at] for name, level in run.levels.items()})
        plant = plant.with_units(replace(u, setpoint=run.setpoints[u][at]) for u in plant.steered)
