"""The week as a plant and a program, in hours. So a flow in Nm³/h is also the hour's volume."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oxyplan.optimise.builder import PlantProgram, build_program, lowest_running
from oxyplan.optimise.links import price_links
from oxyplan.optimise.penalties import production_kwh_per_nm3, reserve_price, shortage_price
from oxyplan.optimise.terms import price_missing_reserve
from oxyplan.optimise.week.problem import WeekProblem
from oxyplan.plant.case import Scenario
from oxyplan.plant.charges import Cause
from oxyplan.plant.conversion import SECONDS_PER_HOUR
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.network import Header, Plant, Unit
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.translation import case_of, plant_of

# Of the room on each side of the target. The rest is left for the swings within an hour.
_HOLDER_SHARE = 0.5
_LEAST_POWER_PRICE = 1e-4
# Of the price of liquid. It only settles ties.
_TIE_SHARE = 1e-4


def week_plant(week: WeekProblem) -> Plant:
    prices, users = week.power_price, week.users_nm3_h
    levels = {name: max(level, 0.0) for name, level in week.levels_nm3.items()}
    case = case_of(
        week.site,
        SECONDS_PER_HOUR,
        week.hours,
        level_nm3=levels.get(HOLDER),
        levels=levels,
        tank_nm3=max(week.tank_nm3 or 0.0, 0.0),
        economics=week.economics.for_case(1.0, prices, float(np.mean(prices))),
    )
    changes: dict[str, Sequence[object]] = {
        "asus": [
            asu.model_copy(update={"availability": week.asus[asu.name].availability})
            for asu in case.asus
        ],
        "compressors": [
            each.model_copy(update={"availability": week.compressors.get(each.name)})
            for each in case.compressors
        ],
        "furnaces": [
            each.model_copy(update={"demand": week.furnaces_nm3_h[each.name]})
            for each in case.furnaces
        ],
        "headers": [h.model_copy(update={"other": users.get(h.name)}) for h in case.headers],
        "other": users.get(HOLDER, case.other),
        "scenarios": [Scenario(name="week", demand=week.shop_nm3_h)],
    }
    plant = plant_of(case.model_copy(update={key: tuple(each) for key, each in changes.items()}))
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


def week_program(week: WeekProblem, plant: Plant) -> PlantProgram:
    """Beyond what the week costs, it prices a shortage, a short reserve and waste."""
    # The vaporiser opens by itself. So a shortage costs more the earlier it comes, by enough that
    # it never pays to go short while the tank still has liquid.
    early = np.linspace(reserve_price(plant), 0, plant.periods)
    shortage = shortage_price(plant, float(plant.price(Cause.MAKEUP)[0])) + early
    own_asus = [asu for asu in plant.of_kind(ASU) if not asu.charge(Cause.BOUGHT)]
    built = build_program(plant.with_prices({Cause.SHORTAGE: shortage}), stoppable=own_asus)
    for tank in plant.tanks:
        built.program.bound(built.vent[tank.name], 0, 0)
    for asu, settings in zip(plant.of_kind(ASU), week.site.asus, strict=True):
        if settings.by_hand:
            _hold_load(built, asu, math.ceil(settings.by_hand.hold_minutes / 60))
    price_missing_reserve(built, reserve_price(plant))
    price_links(built)
    _price_waste(built)
    _lose_gas_as_the_plant_does(built)
    return built


def _hold_load(built: PlantProgram, asu: Unit, hours: int) -> None:
    """An ASU that is run by hand moves once in so many hours, but for outages and stops."""
    periods = built.plant.periods
    highest, later = asu.highest(periods), np.arange(1, periods)
    limits = built.limits.get(asu)
    # On its way into an outage or out of one, its limits leave it no choice but to move.
    reach = [highest] if limits is None else [limits.low, limits.high]
    held = later[(later % max(1, hours) != 0) & ~np.diff(reach).any(axis=0)]
    loads = built.setpoints[asu]
    moves = built.program.require((loads[held], 1), (loads[held - 1], -1), low=0, high=0)
    if (on := built.running.get(asu)) is not None:
        lowest = lowest_running(asu, periods)[held]
        built.program.add(moves, on[held], -lowest)
        built.program.add(moves, on[held - 1], lowest)


def _price_waste(built: PlantProgram) -> None:
    """Plans vent nothing on purpose, so more load must not pay in itself when power is free."""
    plant, power = built.plant, built.plant.price(Cause.POWER)
    for asu, kwh_per_nm3 in production_kwh_per_nm3(plant).items():
        price = np.where(power <= 0, _LEAST_POWER_PRICE - power, 0) * kwh_per_nm3
        built.program.charge(built.setpoints[asu], price)
        built.program.charge(built.running[asu], -price * lowest_running(asu, plant.periods))


def _lose_gas_as_the_plant_does(built: PlantProgram) -> None:
    """As late as it can, and at the holder for as long as compressors and valves have room."""
    plant = built.plant
    tie = _TIE_SHARE * (plant.price(Cause.MAKEUP)[0] or 1.0) * np.linspace(2, 1, plant.periods)
    for header in plant.headers:
        if header.name == HOLDER:
            built.program.charge(built.vent[HOLDER], tie)
        elif not header.is_liquid:
            built.program.charge(built.vent[header.name], 3 * tie)
            built.program.charge(built.short[header.name], 3 * tie)
    for unit in plant.automatic:
        if unit.charge(Cause.MAKEUP):
            built.program.charge(built.setpoints[unit], tie)
