"""Users that take what they need: the steel shop's converters, and all others but the furnaces."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from oxyplan.plant.case import Case
from oxyplan.plant.network import Steering, Unit
from oxyplan.plant.signals import HOLDER, STEEL_SHOP
from oxyplan.plant.site import Site

USER, CONVERTER = "user", "converter"


def user(
    kind: str,
    name: str,
    demand: ArrayLike,
    deviation: float = 0.0,
    shares: Mapping[str, float] | None = None,
) -> Unit:
    """`shares` of its demand come from each header. Left out, it all comes from the holder."""
    return Unit(
        kind,
        name,
        Steering.NONE,
        feeds={header: -share for header, share in (shares or {HOLDER: 1}).items() if share > 0},
        setpoint=1.0,
        demand=np.array(demand, float),
        deviation=deviation,
    )


def units(case: Case) -> Iterator[Unit]:
    """A case has the converters as one, on its first scenario, and a header's users as one."""
    shop = case.scenarios[0]
    shares = {header.name: header.shop_share for header in case.headers}
    shares[HOLDER] = round(1 - sum(shares.values()), 9)
    yield user(CONVERTER, STEEL_SHOP, shop.demand, case.deviation_or(shop.deviation), shares)
    yield user(USER, "other", case.other, case.deviation_or(case.other_deviation))
    for header in case.headers:
        if header.other is not None:
            deviation = case.deviation_or(header.other_deviation)
            yield user(USER, f"other on {header.name}", header.other, deviation, {header.name: 1})


def metered_units(site: Site) -> Iterator[Unit]:
    """Each by its own name, for one period and with no demand."""
    yield from (user(USER, each.name, [0.0], 0, {each.header: 1}) for each in site.users)
    yield from (user(CONVERTER, each.name, [0.0], 0, {each.header: 1}) for each in site.converters)
