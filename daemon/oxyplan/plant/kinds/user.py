"""Users that take what they need: the steel shop's converters, and all others but the furnaces."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from oxyplan.plant.case import Case
from oxyplan.plant.network import Steering, Unit
from oxyplan.plant.signals import HOLDER, STEEL_SHOP
from oxyplan.plant.site import Site

USER, CONVERTER = "user", "converter"


def user(kind: str, name: str, demand: ArrayLike, deviation: float = 0.0) -> Unit:
    return Unit(
        kind,
        name,
        Steering.NONE,
        feeds={HOLDER: -1},
        setpoint=1.0,
        demand=np.array(demand, float),
        deviation=deviation,
    )


def units(case: Case) -> Iterator[Unit]:
    """A case has the converters as one, on its first scenario, and all other users as one."""
    shop = case.scenarios[0]
    yield user(CONVERTER, STEEL_SHOP, shop.demand, case.deviation_or(shop.deviation))
    yield user(USER, "other", case.other, case.deviation_or(case.other_deviation))


def metered_units(site: Site) -> Iterator[Unit]:
    """Each by its own name, for one period and with no demand."""
    yield from (user(USER, each.name, [0.0]) for each in site.users)
    yield from (user(CONVERTER, each.name, [0.0]) for each in site.converters)
