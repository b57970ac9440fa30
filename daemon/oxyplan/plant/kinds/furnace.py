"""Blast furnaces. The setpoint is a rate on the furnace's own demand."""

from collections.abc import Iterator, Mapping

import numpy as np

from oxyplan.plant.case import Case, Furnace
from oxyplan.plant.charges import Cause, Charge
from oxyplan.plant.network import Steering, Unit
from oxyplan.plant.site import Site

FURNACE = "furnace"


def for_case(
    site: Site, seconds: float, periods: int, rates: Mapping[str, float]
) -> tuple[Furnace, ...]:
    # Over many of the site's periods, the step may be more than a case file can state.
    site_periods = seconds / site.plant.period_seconds
    return tuple(
        Furnace(
            name=furnace.name,
            header=furnace.header,
            min_rate=furnace.min_rate,
            max_rate=furnace.max_rate,
            demand=(0.0,) * periods,
            rate=rates.get(furnace.name),
        ).model_copy(update={"rate_step": furnace.rate_step * site_periods})
        for furnace in site.furnaces
    )


def units(case: Case) -> Iterator[Unit]:
    for furnace in case.furnaces:
        charges = []
        if case.economics:
            oxygen = case.economics.furnaces[furnace.name]
            forgone = (0, oxygen.worth), (1, 0), (2, -oxygen.extra_worth)
            charges.append(Charge(Cause.FURNACES, forgone))
        yield Unit(
            FURNACE,
            furnace.name,
            Steering.SETPOINT,
            feeds={furnace.header: -1},
            low=furnace.min_rate,
            high=furnace.max_rate,
            ramp=furnace.rate_step,
            setpoint=furnace.rate,
            demand=np.array(furnace.demand, float),
            deviation=case.deviation_or(furnace.deviation),
            fixed=np.array(furnace.fixed, float) if furnace.fixed else None,
            charges=tuple(charges),
        )


def worth(unit: Unit) -> float:
    """What it loses for each Nm³ that it is cut by. It is zero for any other kind of unit."""
    charge = unit.charge(Cause.FURNACES)
    return float(charge.amount(0)) if charge else 0.0
