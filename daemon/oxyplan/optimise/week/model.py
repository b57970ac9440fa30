"""The week as a plant and a program, in hours. So a flow in Nm³/h is also the hour's volume."""

from dataclasses import replace

import numpy as np

from oxyplan.optimise.builder import PlantProgram, build_program, lowest_running
from oxyplan.optimise.penalties import production_kwh_per_nm3, reserve_price, shortage_price
from oxyplan.optimise.terms import price_missing_reserve
from oxyplan.optimise.week.problem import WeekProblem
from oxyplan.plant.charges import Cause
from oxyplan.plant.conversion import SECONDS_PER_HOUR
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.network import Header, Plant
from oxyplan.plant.translation import case_of, plant_of

# Of the room on each side of the target. The rest is left for the swings within an hour.
_HOLDER_SHARE = 0.5
_LEAST_POWER_PRICE = 1e-4


def week_plant(week: WeekProblem) -> Plant:
    prices = week.power_price
    case = case_of(
        week.site,
        SECONDS_PER_HOUR,
        week.hours,
        level_nm3=max(week.level_nm3, 0.0),
        tank_nm3=max(week.tank_nm3 or 0.0, 0.0),
        economics=week.economics.for_case(1.0, prices, float(np.mean(prices))),
    )
    asus = (
        a.model_copy(update={"availability": week.asus[a.name].availability}) for a in case.asus
    )
    furnaces = (q.model_copy(update={"demand": week.furnaces_nm3_h[q.name]}) for q in case.furnaces)
    changes = {"asus": tuple(asus), "furnaces": tuple(furnaces), "other": week.fixed_nm3_h}
    plant = plant_of(case.model_copy(update=changes))
    plant = plant.with_units(replace(unit, setpoint=None) for unit in plant.steered)
    return replace(plant, headers=tuple(_for_the_week(week, each) for each in plant.headers))


def _for_the_week(week: WeekProblem, header: Header) -> Header:
    if not header.is_liquid:
        low, high = (
            header.target + _HOLDER_SHARE * (limit - header.target)
            for limit in (header.min, header.max)
        )
        return replace(header, min=low, max=high, level=min(max(header.level, low), high))
    if week.tank_nm3 is None and (liquid := week.site.liquid):
        # With its level unknown, the tank is taken to have all that the vaporiser can give.
        enough = liquid.vaporiser_nm3_h * week.hours
        return Header(header.name, max=enough + header.max, level=enough, is_liquid=True)
    return header


def week_program(plant: Plant) -> PlantProgram:
    """Beyond what the week costs, it prices a shortage, a short reserve and waste."""
    # The vaporiser opens by itself. So a shortage costs more the earlier it comes, by enough that
    # it never pays to go short while the tank still has liquid.
    early = np.linspace(reserve_price(plant), 0, plant.periods)
    shortage = shortage_price(plant, float(plant.price(Cause.MAKEUP)[0])) + early
    built = build_program(
        plant.with_prices({Cause.SHORTAGE: shortage}), stoppable=plant.of_kind(ASU)
    )
    for header in plant.holders:
        # So that the week lives on none of the next one's gas.
        built.program.bound(built.levels[header.name][-1:], header.target, header.target)
    for tank in plant.tanks:
        built.program.bound(built.vent[tank.name], 0, 0)
    price_missing_reserve(built, reserve_price(plant))
    _price_waste(built)
    return built


def _price_waste(built: PlantProgram) -> None:
    """Plans vent nothing on purpose, so more load must not pay in itself when power is free."""
    plant, power = built.plant, built.plant.price(Cause.POWER)
    for asu, kwh_per_nm3 in production_kwh_per_nm3(plant).items():
        price = np.where(power <= 0, _LEAST_POWER_PRICE - power, 0) * kwh_per_nm3
        built.program.charge(built.setpoints[asu], price)
        built.program.charge(built.running[asu], -price * lowest_running(asu, plant.periods))
