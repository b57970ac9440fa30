"""Solves the week twice: with every ASU kept running, and with leave to stop them."""

from collections.abc import Iterator
from dataclasses import replace

from oxyplan.optimise.solvers import open_solver
from oxyplan.optimise.week.advice import advise
from oxyplan.optimise.week.model import week_plant, week_program
from oxyplan.optimise.week.problem import AsuStop, WeekOutlook, WeekProblem
from oxyplan.optimise.week.switching import Switching
from oxyplan.plant.charges import Array
from oxyplan.plant.costing import cost
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.liquid import LIQUEFIER, TANK, VAPORISER
from oxyplan.plant.signals import HOLDER

SEARCH_SECONDS = 5.0
# Of the week's cost. Forecasts a week ahead are far less sure than this.
_CLOSE_ENOUGH = 1e-3


def week_outlook(
    week: WeekProblem, *, solver: str = "highs", search_seconds: float = SEARCH_SECONDS
) -> WeekOutlook:
    """When time runs out, the best week found by then is given, and `proved` is false."""
    plant = week_plant(week)
    built = week_program(plant)
    asus = {
        asu.name: Switching(built, asu, week.economics.asus[asu.name], week.asus[asu.name])
        for asu in plant.of_kind(ASU)
    }
    without_stops = built.program.copy()
    for asu in asus.values():
        without_stops.bound(asu.stops, 0, 0)
    with open_solver(solver, week.site.planning.time_limit_seconds) as session:
        running = session.solve(without_stops.matrices())
        best, proved = session.improve(
            built.program.matrices(), running, gap=_CLOSE_ENOUGH, seconds=search_seconds
        )

    def cost_of(solution: Array) -> float:
        starts = sum(asu.start_costs(solution) for asu in asus.values())
        return cost(replace(built.trajectory(solution), plant=plant)).total + starts

    run = built.trajectory(best)
    stops = [stop for name, asu in asus.items() for stop in _stops(week, name, asu, best)]
    outlook = WeekOutlook(
        currency=week.economics.currency,
        hours=tuple(map(week.time, range(week.hours))),
        demand_nm3_h=_rounded(run.demand),
        power_price=week.power_price,
        loads_nm3_h={asu.name: _rounded(run.setpoints[asu]) for asu in plant.of_kind(ASU)},
        liquefied_nm3_h=_rounded(run.total(LIQUEFIER)),
        vented_nm3_h=_rounded(run.vent[HOLDER]),
        vaporised_nm3_h=_rounded(run.total(VAPORISER)),
        shortage_nm3_h=_rounded(run.short[HOLDER]),
        tank_nm3=_rounded(run.levels[TANK]) if plant.tanks and week.tank_nm3 is not None else None,
        asu_stops=tuple(sorted(stops, key=lambda stop: stop.stop or 0)),
        cost=cost_of(best),
        cost_without_stopping=cost_of(running),
        proved=proved,
    )
    return outlook.model_copy(update={"advice": tuple(advise(week, outlook))})


def _rounded(values: Array) -> tuple[float, ...]:
    return tuple((values.round(3) + 0.0).tolist())


def _stops(week: WeekProblem, name: str, asu: Switching, solution: Array) -> Iterator[AsuStop]:
    was_on, stop, warm = week.asus[name].running, None, solution[asu.warm].round()
    for hour, is_on in enumerate(solution[asu.on].tolist()):
        if was_on and not is_on:
            stop = week.time(hour)
        elif is_on and not was_on:
            lead = asu.rules.warm_hours if warm[hour] else asu.rules.cold_hours
            yield AsuStop(asu=name, stop=stop, restart=week.time(hour - lead), back=week.time(hour))
        was_on = is_on
    if not was_on:
        yield AsuStop(asu=name, stop=stop, restart=None, back=None)
