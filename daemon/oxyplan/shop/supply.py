"""What the plant can do for the steel shop, over the hours for which its tasks are timed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from oxyplan.optimise.penalties import Penalties, penalties_for
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Cause
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.kinds.links import COMPRESSOR
from oxyplan.plant.kinds.user import CONVERTER
from oxyplan.plant.network import Header, Plant, Unit
from oxyplan.plant.translation import plant_of

_LEAST_SIGHT_MINUTES = 6 * 60
_BEYOND_MINUTES = 60
_MOST_PERIODS = 96
# How far ahead heats are held for a trip.
_NEAR_TERM_SECONDS = 3600
# Such a hold must save this multiple of its price, since it also delays casts not yet listed.
_CLEAR_GAIN = 1.5


@dataclass(frozen=True)
class Supply:
    # Seconds since 1970, at which the plant's first period starts.
    start: float
    period_minutes: float
    # With no demand from the shop.
    plant: Plant
    # Those of a plan on the same case.
    penalties: Penalties

    @property
    def shop(self) -> Unit:
        return self.plant.of_kind(CONVERTER)[0]

    @property
    def holder(self) -> Header:
        """The store that gives most of the converters' oxygen."""
        return min(self.plant.holders, key=lambda each: self.plant.effect(self.shop, each.name))

    @property
    def is_impaired(self) -> bool:
        """Whether a unit is out or derated at some time."""
        limits = (unit.available for unit in self.plant.units if unit.available is not None)
        return any(np.isfinite(available).any() for available in limits)

    @property
    def lateness_price(self) -> float:
        """Of one cast being one minute late."""
        return float(self.plant.price(Cause.DELAY)[0])


def periods_in_sight(case: Case) -> int:
    """How many periods to retime a plan's schedule over.

    They reach past the plan's end, so that its last tasks allow for what follows them.
    """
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

    An ASU or a compressor that is named in `back` is out until that time, whatever the case says.
    """
    whole = plant_of(case)
    plant, ranges, back = whole.over(periods), rate_ranges or {}, back or {}
    starts = start + 60 * case.period_minutes * np.arange(periods)
    shop = [replace(unit, demand=np.zeros(periods)) for unit in plant.of_kind(CONVERTER)]
    furnaces = [q.within(*ranges[q.name]) for q in plant.of_kind(FURNACE) if q.name in ranges]
    tripped = [
        replace(unit, available=np.where(starts >= back[unit.name], np.inf, 0), fixed=None)
        for unit in plant.of_kind(ASU, COMPRESSOR)
        if unit.name in back
    ]
    plant = plant.with_units([*shop, *furnaces, *tripped])
    return Supply(start, case.period_minutes, plant, penalties_for(whole))


def near_term_supply(
    case: Case,
    start: float,
    periods: int,
    rate_ranges: Mapping[str, tuple[float, float]] | None,
    tripped: Mapping[str, float],
) -> Supply:
    """What to hold heats for after a trip. `tripped` gives each such unit's expected return.

    It may be back at any time, and a cast's lost minutes are not. So heats are held only for the
    near term, and more are held each time that the advice is renewed.
    """
    back = {name: min(due, start + _NEAR_TERM_SECONDS) for name, due in tripped.items()}
    supply = supply_of(case, start, periods, rate_ranges, back)
    lateness = supply.lateness_price * (_CLEAR_GAIN if tripped else 1)
    return replace(supply, plant=supply.plant.with_prices({Cause.DELAY: lateness}))
