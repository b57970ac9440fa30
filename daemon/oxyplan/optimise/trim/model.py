"""Trim's program: the plant's own, around levels that are known only roughly."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from oxyplan.optimise import terms
from oxyplan.optimise.builder import MovePrice, PlantProgram, build_program
from oxyplan.optimise.level_errors import NO_ERRORS, LevelErrors
from oxyplan.optimise.links import price_links
from oxyplan.optimise.penalties import (
    HANDOVER_PERIODS,
    MOVE_SHARE,
    Penalties,
    penalties_for,
    reserve_price,
)
from oxyplan.plant.buffering import losing_limits
from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.plant.network import Header, Plant, Unit

# Shares of the way from the target to a limit, at which the level's price steps up.
_BAND_EDGES = np.array([0.0, 0.05, 0.17, 0.35, 0.57, 0.8, 1.0])
_USUAL_RISK, _LEAST_RISK = 0.1, 0.01
# Errors that spread over this share of a holder's range need all of the ramps' reserve.
_WIDE_SPREAD = 0.1


class _Caution(NamedTuple):
    """How trim allows for the errors that are yet to come."""

    # Whether later trims are counted on to answer them.
    answered: bool
    # An overshoot is lost once, yet shows in the errors of several periods in a row. So each
    # period bears this share of its price, at the usual risk.
    overshoot_share: float
    # The share of each later ramp that is kept in reserve, and its price in those of the level.
    ramp_reserve: float
    ramp_reserve_price: float


@dataclass(frozen=True)
class TrimModel:
    penalties: Penalties
    caution: _Caution
    # By holder: the price of its level, by side of the target, band and period.
    level_prices: Mapping[str, Array]
    # Just past the last period, for each unit whose own last periods are not the best guess.
    demand_after: Mapping[Unit, float]

    @classmethod
    def of(
        cls,
        horizon: Plant,
        first_period: int,
        errors: Mapping[str, LevelErrors],
        risk: float,
        demand_after: Mapping[Unit, float] | None = None,
    ) -> "TrimModel":
        """`errors` is by holder. One that is left out is taken to be known exactly."""
        penalties, periods = _penalties(horizon, first_period), horizon.periods - first_period
        caution = _caution(horizon, errors, penalties, risk)
        prices = {
            header.name: _level_prices(
                header,
                losing_limits(horizon, header),
                errors.get(header.name, NO_ERRORS),
                periods,
                penalties,
                caution,
            )
            for header in horizon.holders
        }
        return cls(penalties, caution, prices, demand_after or {})

    def program(self, plant: Plant) -> PlantProgram:
        """`plant` is the rest of the horizon, from where it stands now."""
        penalties = self.penalties
        moves = {unit: self._move_prices(unit, plant.periods) for unit in plant.steered}
        built = build_program(penalties.applied_to(plant), moves=moves)
        for header in plant.holders:
            prices, widths = self.level_prices[header.name], np.diff(_BAND_EDGES).tolist()
            terms.price_distance_from_target(built, header, prices, widths)
        terms.price_handover(built, penalties.handover, self.demand_after)
        terms.price_missing_reserve(built, reserve_price(plant))
        terms.price_uneven_sharing(built, penalties)
        price_links(built)
        return built

    def _move_prices(self, unit: Unit, periods: int) -> list[MovePrice]:
        """Errors yet to come will need some of the later ramps, so counting on all is priced.

        The liquefier only takes surplus, and is not counted on to answer errors.
        """
        price = self.penalties.per_setpoint(unit)
        if unit.kind == LIQUEFIER:
            return [MovePrice(1, MOVE_SHARE * price)]
        reserve = np.where(np.arange(periods) > 0, self.caution.ramp_reserve, 0.0)
        return [
            MovePrice(1 - reserve, MOVE_SHARE * price),
            MovePrice(reserve, (MOVE_SHARE + self.caution.ramp_reserve_price) * price),
        ]


def _penalties(horizon: Plant, first_period: int) -> Penalties:
    """A plan avoids a loss at all costs. One that trim sees hours ahead may never come.

    So by the weights, it is priced at little more than it would really cost.
    """
    penalties = penalties_for(horizon, first_period)
    if horizon.currency:
        return penalties
    gain = np.abs(horizon.price(Cause.PRODUCTION)).max()
    sooner = np.arange(horizon.periods - first_period, 0, -1) / 10
    loss = penalties.overshoot + gain + (1 + HANDOVER_PERIODS + sooner) * penalties.off_target
    return replace(penalties, vent=loss, makeup=loss)


def _caution(
    horizon: Plant, errors: Mapping[str, LevelErrors], penalties: Penalties, risk: float
) -> _Caution:
    """In money, the cheapest units run at their limits, which leaves little to answer with."""
    wariness = _USUAL_RISK / max(risk, _LEAST_RISK)
    if horizon.currency is None:
        return _Caution(True, 0.2 * wariness, ramp_reserve=0.4, ramp_reserve_price=6.0)
    spreads = (
        float(errors[header.name].at_end[-1].std()) / (header.max - header.min)
        for header in horizon.holders
        if header.name in errors
    )
    need = min(1.0, max(spreads, default=0.0) / _WIDE_SPREAD) ** 2
    price = 0.2 * need * penalties.overshoot / penalties.off_target
    return _Caution(False, 0.5 * wariness, ramp_reserve=0.5, ramp_reserve_price=price)


def _level_prices(
    header: Header,
    losing: Header,
    errors: LevelErrors,
    periods: int,
    penalties: Penalties,
    caution: _Caution,
) -> Array:
    """The slopes of the level's expected cost.

    It is nearly flat close to the target, so trim does not spend its ramps on chasing noise. It
    rises sooner towards the limit that errors have been pushing the level to.
    """
    edges = np.outer([header.max - header.target, header.min - header.target], _BAND_EDGES)
    levels = header.target + edges[..., None, None]
    errors = errors.over(periods)
    highest = errors.highest if caution.answered else errors.highest_unanswered
    lowest = errors.lowest if caution.answered else errors.lowest_unanswered
    losses = penalties.overfill * np.maximum(levels + highest - losing.max, 0)
    losses += penalties.overshoot * np.maximum(losing.min - levels - lowest, 0)
    costs = penalties.off_target * np.abs(levels + errors.at_end - header.target)
    costs += caution.overshoot_share * losses
    widths = np.maximum(np.abs(np.diff(edges)), 1e-9)
    return np.asarray(np.diff(costs.mean(axis=-1), axis=1) / widths[..., None])
