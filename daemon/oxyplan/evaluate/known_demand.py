"""The best setpoints for a demand that is taken as certain: the plant's program, and no more.

Given the true demand it is foresight. Given a forecast, anew each period, it is the plain re-solve.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from oxyplan.evaluate.results import Demand, RunResult
from oxyplan.optimise.builder import build_program
from oxyplan.optimise.solvers import open_solver
from oxyplan.optimise.terms import price_distance_from_target
from oxyplan.plant.charges import Cause
from oxyplan.plant.conversion import per_period
from oxyplan.plant.network import Plant, Unit
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.site import Site
from oxyplan.plant.stepping import Trajectory


def foresight(site: Site, demand: Demand) -> RunResult:
    """An upper bound: it picks its first setpoints, and minds the limits only as periods end."""
    seconds = site.plant.period_seconds
    return RunResult.of(best_run(demand.plant(site, seconds)), demand.start, seconds)


def first_move(
    site: Site, expected: Demand, live: Mapping[str, float], level_nm3: float
) -> dict[str, float]:
    """Setpoints are by loop, in its own unit."""
    seconds = site.plant.period_seconds

    def scale(unit: Unit) -> float:
        return 1.0 if unit.is_rate else per_period(1, seconds)

    plant = expected.plant(site, seconds).with_levels({HOLDER: level_nm3})
    plant = plant.with_units(replace(u, setpoint=live[u.name] * scale(u)) for u in plant.steered)
    best = best_run(plant).setpoints
    return {unit.name: float(best[unit][0]) / scale(unit) for unit in plant.steered}


def best_run(plant: Plant) -> Trajectory:
    built = build_program(plant)
    for header in plant.holders:
        price_distance_from_target(built, header, plant.price(Cause.OFF_TARGET))
    with open_solver("highs", math.inf) as solver:
        return built.trajectory(solver.solve(built.program.matrices()))
