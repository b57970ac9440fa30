"""From the public formats to the model: a configuration gives a case, and a case gives a plant."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from oxyplan.errors import InputError
from oxyplan.plant.case import Case, CaseHeader, Gasholder, Scenario
from oxyplan.plant.charges import Cause
from oxyplan.plant.conversion import SECONDS_PER_HOUR, per_period
from oxyplan.plant.economics import Economics
from oxyplan.plant.headers import HolderSettings
from oxyplan.plant.horizon import Calendar
from oxyplan.plant.kinds import asu, furnace, links, liquid, user
from oxyplan.plant.network import Header, Plant
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.site import Site
from oxyplan.records import describe

_KINDS = asu.units, furnace.units, user.units, links.units, liquid.units


def plant_of(case: Case, scenario: Scenario | None = None) -> Plant:
    """With the steel shop on that scenario, or the first, and demands cut by the planned stops."""
    if scenario:
        case = case.model_copy(update={"scenarios": (scenario,)})
    case = case.with_stops()
    plant = Plant(
        case.periods,
        headers=(*gas_headers(case), *liquid.headers(case)),
        units=tuple(unit for units in _KINDS for unit in units(case)),
        currency=case.economics.currency if case.economics else None,
        floors={gas: floor for gas, floor in case.floors.items() if floor},
    )
    return plant.with_prices(_money(case.economics) if case.economics else _weights(case))


def holder_of(case: Case) -> Header:
    return _header(HOLDER, case.gasholder)


def gas_headers(case: Case) -> list[Header]:
    """The holder comes first."""
    return [holder_of(case), *(_header(each.name, each.gasholder) for each in case.headers)]


def _header(name: str, store: Gasholder | None) -> Header:
    return Header(name, store.min, store.max, store.target, store.level) if store else Header(name)


def _weights(case: Case) -> dict[Cause, ArrayLike]:
    """A Nm³ that is liquefied counts as lost, and earns nothing for being made."""
    weights = case.weights
    production = np.subtract(case.tariff or 0.0, weights.production)
    return {
        Cause.PRODUCTION: production,
        Cause.VENT: weights.imbalance,
        Cause.MAKEUP: weights.imbalance,
        Cause.LIQUEFIED: weights.imbalance + np.abs(production),
        Cause.OFF_TARGET: weights.deviation,
        Cause.DELAY: weights.delay,
    }


def _money(economics: Economics) -> dict[Cause, ArrayLike]:
    """Vented gas has no price of its own, since the power that made it is counted."""
    credit, later = economics.liquid_credit or 0.0, economics.later_power_price
    if later is None:
        later = float(np.mean(economics.power_price))
    return {
        Cause.POWER: economics.power_price,
        Cause.BOUGHT: 1.0,
        Cause.FURNACES: 1.0,
        Cause.MAKEUP: economics.liquid_price,
        Cause.LIQUEFIED: -credit,
        Cause.OVERFLOW: credit,
        # Liquid that the reserve lacked need not be bought.
        Cause.REFILL: credit - economics.liquid_price,
        # Gas left in store need not be made in the hours that follow.
        Cause.STORED: economics.gas_price(later),
        Cause.DELAY: economics.cast_delay_per_minute,
    }


def case_of(
    site: Site,
    period_seconds: float,
    periods: int = 1,
    *,
    level_nm3: float | None = None,
    levels: Mapping[str, float] | None = None,
    tank_nm3: float | None = None,
    setpoints: Mapping[str, float] | None = None,
    economics: Economics | None = None,
) -> Case:
    """The configured equipment, with no demand yet. `setpoints` are by loop, in its own unit.

    `level_nm3` is the holder's, and `levels` the other headers'. One left out is at its target.
    """
    holder, planning, weights = site.holder, site.planning, site.planning.weights
    nothing, live = (0.0,) * periods, setpoints or {}
    if site.economics:
        weights = weights.model_copy(update={"delay": site.economics.cast_delay_per_minute})
    return Case(
        period_minutes=period_seconds / 60,
        asus=asu.for_case(site, period_seconds, live),
        gasholder=gasholder_of(holder, level_nm3),
        furnaces=furnace.for_case(site, period_seconds, periods, live),
        other=nothing,
        scenarios=(Scenario(name="none", demand=nothing),),
        liquid=liquid.for_case(site, period_seconds, tank_nm3, live),
        deviation=planning.deviation,
        risk=planning.risk,
        budget_cap=planning.budget_cap,
        weights=weights,
        economics=economics,
        headers=tuple(_headers_for_case(site, nothing, levels or {})),
        compressors=links.compressors_for_case(site, period_seconds),
        letdowns=links.letdowns_for_case(site, period_seconds),
        floors={gas: per_period(floor, period_seconds) for gas, floor in site.floors.items()},
    )


def gasholder_of(store: HolderSettings, level_nm3: float | None = None) -> Gasholder:
    return Gasholder(
        min=store.min_nm3,
        max=store.max_nm3,
        target=store.target_nm3,
        level=store.target_nm3 if level_nm3 is None else level_nm3,
        pressure=store.pressure and store.pressure.scale,
    )


def _headers_for_case(
    site: Site, nothing: tuple[float, ...], levels: Mapping[str, float]
) -> Iterator[CaseHeader]:
    """Each converter is taken to draw an equal share of the steel shop's oxygen."""
    for header in site.headers:
        store = site.holders.get(header.name)
        converters = sum(each.header == header.name for each in site.converters)
        yield CaseHeader(
            name=header.name,
            gasholder=store and gasholder_of(store, levels.get(header.name)),
            other=nothing if any(each.header == header.name for each in site.users) else None,
            shop_share=converters and converters / len(site.converters),
        )


def site_plant(site: Site) -> Plant:
    """The configured plant, with each unit under the name that its signals have.

    Its one period is an hour, so flows are Nm³/h. Its levels are the usual ones, and power has no
    price yet.
    """
    tank_nm3 = usual_tank_nm3(site)
    economics = site.economics.for_case(1.0, [0.0], 0.0) if site.economics else None
    try:
        plant = plant_of(case_of(site, SECONDS_PER_HOUR, tank_nm3=tank_nm3, economics=economics))
    except ValidationError as error:
        raise InputError(f"the plant is too large to plan; per hour, {describe(error)}") from None
    others = (unit for unit in plant.units if unit.kind not in (user.USER, user.CONVERTER))
    return replace(plant, units=(*others, *user.metered_units(site)))


def usual_tank_nm3(site: Site) -> float | None:
    """For want of a reading: halfway from the reserve to the capacity."""
    return (site.reserve_nm3 + site.liquid.capacity_nm3) / 2 if site.liquid else None


def tariff_of(site: Site, period_starts: Iterable[float]) -> tuple[float, ...] | None:
    bands = sorted(site.planning.tariff, key=lambda band: band.start)
    if not bands:
        return None
    calendar, prices = Calendar(site.plant), []
    for start in period_starts:
        time_of_day = calendar.local(start).time()
        begun = [band for band in bands if band.start <= time_of_day]
        # Before the first band, the last one runs on from the day before.
        prices.append((begun or bands)[-1].price)
    return tuple(prices)
