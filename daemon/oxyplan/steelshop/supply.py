"""What the network can do for the steel shop, with all ASUs as one and all furnaces as one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from oxyplan.distribution import balance
from oxyplan.distribution.corridors import Corridor, free_corridor, load_corridor
from oxyplan.distribution.prices import delay_price, holder_prices, liquid_prices
from oxyplan.distribution.program import Array
from oxyplan.plant.case import Asu, Case, Furnace, Gasholder
from oxyplan.plant.economics import mean_slope

_LEAST_SIGHT_MINUTES = 6 * 60
_BEYOND_MINUTES = 60
_MOST_PERIODS = 96
# How far ahead heats are held for a trip.
_NEAR_TERM_SECONDS = 3600
# Such a hold must save this multiple of its price, since it also delays casts not yet listed.
_CLEAR_GAIN = 1.5


class Flow(NamedTuple):
    """In Nm³ for each period: its bounds, its largest step, and where it stands now."""

    low: Array
    high: Array
    step: Array
    live: float | None


class Prices(NamedTuple):
    """By the weights, or in money. Each is for one Nm³, but for the last."""

    # Of making it, in each period. By the weights, that is a gain.
    making: Array
    # What it is worth to the furnaces, up to rate 1 and beyond.
    fed: float
    overfed: float
    # For each period.
    off_target: float
    vent: float
    makeup: float
    # Make-up that the vaporiser or the tank cannot give.
    shortage: float
    # Of one cast being one minute late.
    lateness: float


@dataclass(frozen=True)
class Supply:
    # Seconds since 1970, at which the holder has its `level`.
    start: float
    period_minutes: float
    holder: Gasholder
    asus: Flow
    furnaces: Flow
    # At rate 1.
    furnace_demand: Array
    other: Array
    # The most make-up in one period, and in all.
    vaporiser: float
    stock: float
    # Whether an ASU is out or derated at some time.
    impaired: bool
    prices: Prices


def periods_in_sight(case: Case) -> int:
    """For a plan's schedule. Its last tasks are levelled for what follows them, too."""
    minutes = max(_LEAST_SIGHT_MINUTES, case.periods * case.period_minutes + _BEYOND_MINUTES)
    return min(math.ceil(minutes / case.period_minutes), max(_MOST_PERIODS, case.periods))


def supply_of(
    case: Case,
    start: float,
    periods: int,
    rate_ranges: Mapping[str, tuple[float, float]] | None = None,
    back: Mapping[str, float] | None = None,
) -> Supply:
    """Past the case's end, all goes on as it ends. The case's scenarios play no part.

    An ASU that is named in `back` is out until that time, whatever the case says.
    """
    case = case.with_stops()
    starts = start + 60 * case.period_minutes * np.arange(periods)
    loads = [
        _load_after_a_trip(asu, (starts >= back[asu.name]).astype(float))
        if back and asu.name in back
        else load_corridor(asu, range(case.periods), asu.load, asu.min, asu.max)
        for asu in case.asus
    ]
    ranges = {q.name: (q.min_rate, q.max_rate) for q in case.furnaces} | dict(rate_ranges or {})
    draws = [_draw(furnace, *ranges[furnace.name]) for furnace in case.furnaces]
    live_draws = [None if q.rate is None else q.rate * q.demand[0] for q in case.furnaces]
    return Supply(
        start=start,
        period_minutes=case.period_minutes,
        holder=case.gasholder,
        asus=_together(loads, [asu.load for asu in case.asus], periods),
        furnaces=_together(draws, live_draws, periods),
        furnace_demand=_carried_on(balance.furnace_demand(case).sum(axis=0), periods),
        other=_carried_on(np.array(case.other), periods),
        vaporiser=case.liquid.vaporiser if case.liquid else math.inf,
        stock=case.liquid.level if case.liquid else math.inf,
        impaired=any(min(asu.availability or (1,)) < 1 for asu in case.asus),
        prices=_prices(case, periods),
    )


def near_term_supply(
    case: Case,
    start: float,
    periods: int,
    rate_ranges: Mapping[str, tuple[float, float]] | None,
    tripped: Mapping[str, float],
) -> Supply:
    """What to hold heats for after a trip. `tripped` gives each such ASU's expected return.

    It may be back at any time, and a cast's lost minutes are not. So heats are held only for the
    near term, and more are held each time that the advice is renewed.
    """
    back = {name: min(due, start + _NEAR_TERM_SECONDS) for name, due in tripped.items()}
    supply = supply_of(case, start, periods, rate_ranges, back)
    lateness = supply.prices.lateness * (_CLEAR_GAIN if tripped else 1)
    return replace(supply, prices=supply.prices._replace(lateness=lateness))


def _load_after_a_trip(asu: Asu, availability: Array) -> Corridor:
    tripped = asu.model_copy(update={"availability": tuple(availability.tolist()), "fixed": None})
    return load_corridor(tripped, range(len(availability)), asu.load, asu.min, asu.max)


def _draw(furnace: Furnace, lowest: float, highest: float) -> Corridor:
    demand, span = np.array(furnace.demand), range(len(furnace.demand))
    rates = free_corridor(furnace.fixed, span, furnace.rate, lowest, highest, furnace.rate_step)
    # A stop changes the draw with no change of rate.
    change = np.abs(np.diff(demand, prepend=demand[0])) * rates.high.max()
    return Corridor(demand * rates.low, demand * rates.high, demand * rates.step + change)


def _prices(case: Case, periods: int) -> Prices:
    holder, economics = holder_prices(case), case.economics
    making, fed, overfed = -balance.production_gain(case), 0.0, 0.0
    vent, makeup = holder.vent + np.abs(making).max(), holder.makeup
    if economics:
        kwh_per_nm3 = np.mean([mean_slope(curve) for curve in economics.asu_power.values()])
        making = np.array(economics.power_price) * kwh_per_nm3
        vent, makeup = holder.planned_vent[-1], holder.planned_makeup[-1]
        if worths := [economics.furnaces[furnace.name] for furnace in case.furnaces]:
            fed, overfed = np.mean([(each.worth, each.extra_worth) for each in worths], axis=0)
    return Prices(
        making=_carried_on(making, periods),
        fed=fed,
        overfed=overfed,
        off_target=holder.off_target,
        vent=vent,
        makeup=makeup,
        shortage=liquid_prices(case).shortage,
        lateness=delay_price(case),
    )


def _together(corridors: Sequence[Corridor], live: Sequence[float | None], periods: int) -> Flow:
    carried = [[_carried_on(series, periods) for series in corridor] for corridor in corridors]
    low, high, step = np.array(carried).reshape(-1, 3, periods).sum(axis=0)
    standing = [each for each in live if each is not None]
    return Flow(low, high, step, sum(standing) if len(standing) == len(live) else None)


def _carried_on(values: Array, periods: int) -> Array:
    return np.pad(values[:periods], (0, max(0, periods - len(values))), mode="edge")
