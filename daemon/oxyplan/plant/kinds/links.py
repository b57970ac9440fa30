"""Compressors and let-down valves. They join two headers, and steer themselves."""

from collections.abc import Iterator

import numpy as np

from oxyplan.plant.case import Case, Compressor, Letdown
from oxyplan.plant.charges import Cause, Charge
from oxyplan.plant.conversion import per_period
from oxyplan.plant.network import Steering, Unit
from oxyplan.plant.site import Site

COMPRESSOR, LETDOWN = "compressor", "letdown"


def compressors_for_case(site: Site, seconds: float) -> tuple[Compressor, ...]:
    return tuple(
        Compressor(
            name=each.name,
            source=each.source,
            destination=each.destination,
            max=per_period(each.max_nm3_h, seconds),
            min=per_period(each.min_nm3_h, seconds),
            kwh_per_nm3=each.kwh_per_nm3,
        )
        for each in site.compressors
    )


def letdowns_for_case(site: Site, seconds: float) -> tuple[Letdown, ...]:
    return tuple(
        Letdown(
            name=each.name,
            source=each.source,
            destination=each.destination,
            max=per_period(each.max_nm3_h, seconds),
        )
        for each in site.letdowns
    )


def units(case: Case) -> Iterator[Unit]:
    for compressor in case.compressors:
        available = None
        if compressor.availability:
            shares = np.array(compressor.availability)
            available = np.where(shares < 1, shares * compressor.max, np.inf)
        yield Unit(
            COMPRESSOR,
            compressor.name,
            Steering.TAKES_SURPLUS,
            feeds={compressor.source: -1, compressor.destination: 1},
            high=compressor.max,
            available=available,
            charges=(_power(compressor),),
        )
    for valve in case.letdowns:
        feeds = {valve.source: -1.0, valve.destination: 1.0}
        yield Unit(LETDOWN, valve.name, Steering.COVERS_DEFICIT, feeds, high=valve.max)


def _power(compressor: Compressor) -> Charge:
    """Below its minimum it recycles, and draws the power of that flow."""
    least, kwh = compressor.min, compressor.kwh_per_nm3
    flows = sorted({0.0, least, max(compressor.max, least + 1)})
    return Charge(Cause.POWER, tuple((flow, kwh * max(flow, least)) for flow in flows))
