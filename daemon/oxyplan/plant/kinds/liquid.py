"""The tank, which is a header; the liquefier that fills it; and the vaporiser that draws on it."""

from collections.abc import Iterator, Mapping

import numpy as np

from oxyplan.plant.case import Case
from oxyplan.plant.charges import Cause, Charge
from oxyplan.plant.conversion import per_period
from oxyplan.plant.liquid import LIQUEFIER, TANK, VAPORISER
from oxyplan.plant.network import Header, Steering, Unit
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.site import Site
from oxyplan.plant.tank import Liquefier, Liquid


def for_case(
    site: Site, seconds: float, tank_nm3: float | None, loads_nm3_h: Mapping[str, float]
) -> Liquid | None:
    """None where there is no tank, or its level is not known."""
    if site.liquid is None or tank_nm3 is None:
        return None
    liquefier = None
    if unit := site.liquefier:
        liquefier = Liquefier(
            max=per_period(unit.max_nm3_h, seconds),
            ramp=per_period(unit.ramp_nm3_h_per_min * (seconds / 60), seconds),
            kwh_per_nm3=unit.kwh_per_nm3,
            load=per_period(max(0.0, loads_nm3_h.get(LIQUEFIER, 0.0)), seconds),
        )
    return Liquid(
        capacity=site.liquid.capacity_nm3,
        level=tank_nm3,
        reserve=site.reserve_nm3,
        boil_off=per_period(site.liquid.boil_off_nm3_h, seconds),
        vaporiser=per_period(site.liquid.vaporiser_nm3_h, seconds),
        liquefier=liquefier,
    )


def headers(case: Case) -> Iterator[Header]:
    if liquid := case.liquid:
        yield Header(
            TANK,
            max=liquid.capacity,
            level=min(liquid.level, liquid.capacity),
            is_liquid=True,
            reserve=liquid.reserve,
            boil_off=liquid.boil_off,
        )


def units(case: Case) -> Iterator[Unit]:
    """With no tank in the case, liquid is taken to be without limit."""
    liquid = case.liquid
    if liquid and (liquefier := liquid.liquefier):
        power = Charge(Cause.POWER, ((0, 0), (1, liquefier.kwh_per_nm3)))
        yield Unit(
            LIQUEFIER,
            LIQUEFIER,
            Steering.SETPOINT,
            feeds={HOLDER: -1, TANK: 1},
            high=liquefier.max,
            ramp=liquefier.ramp,
            setpoint=liquefier.load,
            fixed=np.array(liquefier.fixed, float) if liquefier.fixed else None,
            charges=(Charge(Cause.LIQUEFIED), power),
        )
    yield Unit(
        VAPORISER,
        VAPORISER,
        Steering.COVERS_DEFICIT,
        feeds={TANK: -1, HOLDER: 1} if liquid else {HOLDER: 1},
        high=liquid.vaporiser if liquid else np.inf,
        charges=(Charge(Cause.MAKEUP),),
    )
