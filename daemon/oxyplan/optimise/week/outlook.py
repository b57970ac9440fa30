"""Solves the week with every ASU kept running, and again with leave to stop them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oxyplan.optimise.builder import PlantProgram
from oxyplan.optimise.floor_effect import FloorEffect, floor_effect, without_floors
from oxyplan.optimise.solvers import Solver, open_solver
from oxyplan.optimise.week.advice import advise
from oxyplan.optimise.week.model import week_plant, week_program
from oxyplan.optimise.week.problem import AsuStop, Series, WeekHeader, WeekOutlook, WeekProblem
from oxyplan.optimise.week.switching import Switching
from oxyplan.plant.charges import Array
from oxyplan.plant.costing import cost
from oxyplan.plant.floors import shortfalls
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.liquid import LIQUEFIER, TANK, VAPORISER
from oxyplan.plant.network import Plant
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.stepping import Trajectory

SEARCH_SECONDS = 5.0
# Of the week's cost. Forecasts a week ahead are far less sure than this.
_CLOSE_ENOUGH = 1e-3
_ROUNDING_NM3 = 0.01


class _Solved(NamedTuple):
    run: Trajectory
    stops: list[AsuStop]
    cost: float
    cost_without_stopping: float
    proved: bool


def week_outlook(
    week: WeekProblem, *, solver: str = "highs", search_seconds: float = SEARCH_SECONDS
) -> WeekOutlook:
    """When time runs out, the best week found by then is given, and `proved` is false."""
    plant, free = week_plant(week), None
    with open_solver(solver, week.site.planning.time_limit_seconds) as session:
        best = _solve(week, plant, session, search_seconds)
    if plant.floors:
        with open_solver(solver, week.site.planning.time_limit_seconds) as session:
            free = _solve(week, without_floors(plant), session, search_seconds)
    run, gas = best.run, week.site.header_names
    outlook = WeekOutlook(
        currency=week.economics.currency,
        worked_out_at=week.now,
        hours=tuple(map(week.time, range(week.hours))),
        demand_nm3_h=_rounded(run.demand),
        power_price=week.power_price,
        loads_nm3_h={asu.name: _rounded(run.setpoints[asu]) for asu in plant.of_kind(ASU)},
        liquefied_nm3_h=_rounded(run.total(LIQUEFIER)),
        vaporised_nm3_h=_rounded(run.total(VAPORISER)),
        vented_nm3_h=_rounded(np.sum([run.vent[name] for name in gas], axis=0)),
        shortage_nm3_h=_rounded(np.sum([run.short[name] for name in gas], axis=0)),
        headers={
            name: WeekHeader(
                vented_nm3_h=_rounded(run.vent[name]), shortage_nm3_h=_rounded(run.short[name])
            )
            for name in gas
            if name != HOLDER
        },
        tank_nm3=_rounded(run.levels[TANK]) if plant.tanks and week.tank_nm3 is not None else None,
        below_floor_nm3_h={
            name: _rounded(short) for name, short in shortfalls(plant, run.setpoints).items()
        },
        floor_effect=free and _effect(best, free),
        asu_stops=tuple(sorted(best.stops, key=lambda stop: stop.stop or 0)),
        cost=best.cost,
        cost_without_stopping=best.cost_without_stopping,
        proved=best.proved,
    )
    advice = advise(week, outlook, floors_forbid_stops=bool(free and free.stops))
    return outlook.model_copy(update={"advice": tuple(advice)})


def _solve(week: WeekProblem, plant: Plant, solver: Solver, seconds: float) -> _Solved:
    built = week_program(week, plant)
    asus = [Switching(built, asu, week) for asu in built.running]
    without_stops = built.program.copy()
    for asu in asus:
        asu.forbid_stops(without_stops)
    running = solver.solve(without_stops.matrices())
    best, proved = running, True
    if asus:
        _leave_no_more_wanting(built, running)
        matrices = built.program.matrices()
        best, proved = solver.improve(matrices, running, gap=_CLOSE_ENOUGH, seconds=seconds)

    def run_of(solution: Array) -> Trajectory:
        return replace(built.trajectory(solution), plant=plant)

    def cost_of(solution: Array) -> float:
        return cost(run_of(solution)).total + sum(asu.start_costs(solution) for asu in asus)

    stops = [stop for asu in asus for stop in asu.advised_stops(best)]
    return _Solved(run_of(best), stops, cost_of(best), cost_of(running), proved)


def _leave_no_more_wanting(built: PlantProgram, running: Array) -> None:
    """However much a stop would save, it must not add to a shortage or break a floor."""
    program = built.program
    for wanting in (np.concatenate(list(built.short.values())), *built.below_floor.values()):
        if (total := running[wanting].sum()) < _ROUNDING_NM3:
            program.bound(wanting, 0, running[wanting])
        else:
            program.add(program.constraints(1, 0, total + _ROUNDING_NM3), wanting)


def _effect(floored: _Solved, free: _Solved) -> FloorEffect | None:
    """With the starts, since a floor may be what rules a stop out."""
    effect = floor_effect(floored.run, free.run)
    more = floored.cost - free.cost
    # Two searches for stops may end this far apart by chance.
    is_noise = (floored.stops or free.stops) and more < _CLOSE_ENOUGH * abs(floored.cost)
    return effect and effect.model_copy(update={"cost": 0.0 if is_noise else more})


def _rounded(values: Array) -> Series:
    return tuple((values.round(3) + 0.0).tolist())
