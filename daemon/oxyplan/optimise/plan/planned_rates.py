"""A plan's one rate for each furnace, which the furnace reaches at its ramp and then keeps."""

from collections.abc import Sequence

import numpy as np

from oxyplan.optimise.builder import PlantProgram
from oxyplan.optimise.penalties import MOVE_SHARE, Penalties
from oxyplan.optimise.program import Places
from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.network import Unit
from oxyplan.plant.ramping import path_to

_NUDGE = 1e-6
# The share of a furnace's range, at each end, that the plan prefers to leave to trim.
_RESERVE_SHARE = 0.25


def usual_rate(furnace: Unit) -> float:
    """Where the rate stays when nothing calls for a change."""
    fixed = [] if furnace.fixed is None else furnace.fixed[~np.isnan(furnace.fixed)].tolist()
    known = [rate for rate in (*fixed, furnace.setpoint) if rate is not None]
    return min(max(known[0] if known else 1.0, furnace.low), furnace.high)


def rate_paths(furnaces: Sequence[Unit], rates: Array, periods: int) -> dict[Unit, Array]:
    pairs = zip(furnaces, rates.tolist(), strict=True)
    return {furnace: path_to(furnace, rate, periods) for furnace, rate in pairs}


def add_planned_rates(
    built: PlantProgram,
    furnaces: Sequence[Unit],
    usual: Array,
    around: Array,
    bounds: tuple[Array, Array],
    penalties: Penalties,
) -> Places:
    """The rates' variables. Each path is taken as a straight line through the rate `around`."""
    program, periods = built.program, built.plant.periods
    rates = program.variables(len(furnaces), *bounds)
    paths, above, below = (rate_paths(furnaces, around + n, periods) for n in (0, _NUDGE, -_NUDGE))
    for place, furnace in enumerate(furnaces):
        # 1 in the periods by which the rate has been reached, and 0 on the way to it.
        follows = ((above[furnace] - below[furnace]) / (2 * _NUDGE)).round(1)
        rest = paths[furnace] - follows * around[place]
        rate = np.full(periods, rates[place])
        program.require((built.setpoints[furnace], 1), (rate, -follows), low=rest, high=rest)
    _price_changes(built, furnaces, rates, usual, penalties)
    _price_ends_of_range(built, furnaces, rates, penalties)
    return rates


def _price_changes(
    built: PlantProgram, furnaces: Sequence[Unit], rates: Places, usual: Array, penalties: Penalties
) -> None:
    """Small prices keep the changes few, and alike in size."""
    program = built.program
    prices = MOVE_SHARE * np.array([penalties.per_setpoint(furnace) for furnace in furnaces])
    change = program.excess((rates, 1), over=usual, cost=prices)
    program.require((rates, 1), (change, 1), low=usual)
    largest = program.variables(1, cost=prices.sum())
    program.require((change, 1), (largest.repeat(len(rates)), -1), high=0)


def _price_ends_of_range(
    built: PlantProgram, furnaces: Sequence[Unit], rates: Places, penalties: Penalties
) -> None:
    """A rate at its limit leaves trim room in one direction only, so the last stretch is priced."""
    # By the weights, feeding a furnace earns what making the oxygen earns.
    price = np.abs(built.plant.price(Cause.PRODUCTION)) + penalties.off_target / 2
    costs = [np.sum(furnace.scale * price) for furnace in furnaces]
    low, high = np.array([(furnace.low, furnace.high) for furnace in furnaces]).reshape(-1, 2).T
    reserve = _RESERVE_SHARE * (high - low)
    used = built.program.excess((rates, 1), over=high - reserve, cost=costs)
    built.program.require((rates, 1), (used, 1), low=low + reserve)
