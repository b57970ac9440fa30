"""The prices that steer an optimiser, beyond what the plant really pays. Each is for one Nm³."""

from dataclasses import dataclass

import numpy as np

from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.kinds.furnace import worth
from oxyplan.plant.network import Plant, Unit

# Shares of `off_target`. The price of a move stops chatter, and is not round so that it cannot
# tie with round weights. The price of uneven sharing merely settles ties.
MOVE_SHARE = 0.47
SHARING_SHARE = 0.001
# The next shift starts with this many periods at the final load.
HANDOVER_PERIODS = 2
# Liquid that the reserve lacks is worth this much more than its price.
_RESERVE_PREMIUM = 1.25
# Steel comes first: demand that goes unmet costs this many times as much as any other oxygen.
_SHORTAGE_FACTOR = 20
# A Nm³ of missing protection for one period, as a share of the weight on a Nm³ really lost.
_UNPROTECTED_SHARE = 0.25

# In money, as shares of what gas costs. They are too small to outweigh a real difference in price.
_OFF_TARGET_SHARE = 0.004
_HANDOVER_SHARE = 0.1
# Missing protection is a chance of a loss, and one loss spans several periods.
_MONEY_UNPROTECTED_SHARE = 0.05


@dataclass(frozen=True)
class Penalties:
    # For each period spent away from the target. It is never zero, so that ties are settled.
    off_target: float
    # What is lost when an error in demand drives the level under its minimum, or over its maximum.
    overshoot: float
    overfill: float
    # For each period of missing protection.
    unprotected: float
    # For leaving the next shift away from the target.
    handover: float
    # By period: for the program's own venting and make-up, whose gas its balance already counts.
    vent: Array
    makeup: Array

    def applied_to(self, plant: Plant) -> Plant:
        """The plant at the prices that its program is to minimise."""
        # A Nm³ that overflows earns nothing, and is no way round the vent.
        overflow = plant.price(Cause.OVERFLOW) + self.vent.max() + self.off_target
        return plant.with_prices(
            {
                Cause.VENT: self.vent,
                Cause.MAKEUP: self.makeup,
                Cause.SHORTAGE: shortage_price(plant, float(self.makeup.max())),
                Cause.OVERFLOW: overflow,
            }
        )

    def per_setpoint(self, unit: Unit) -> float:
        """`off_target`, for the oxygen that one unit of its setpoint moves."""
        return self.off_target * max(float(np.mean(unit.scale)), 1e-3)


def penalties_for(plant: Plant, first_period: int = 0) -> Penalties:
    """For the periods from the first on. The small prices stay the same through a horizon."""
    return (_in_money if plant.currency else _in_weights)(plant, first_period)


def _in_weights(plant: Plant, first_period: int) -> Penalties:
    """A planned loss costs more than it could ever gain, and less the later it comes.

    So no oxygen is lost until a limit forces it, just as in the real holder.
    """
    gain, loss = np.abs(plant.price(Cause.PRODUCTION)), float(plant.price(Cause.VENT)[0])
    weight = float(plant.price(Cause.OFF_TARGET)[0] or 1e-3 * (gain.max() or 1))
    unprotected, left = max(_UNPROTECTED_SHARE * loss, weight), plant.periods - first_period
    planned = loss + gain[first_period:].max() + weight * (1 + HANDOVER_PERIODS)
    planned = planned + (2 * weight + unprotected) * (2 * left - np.arange(left))
    return Penalties(weight, loss, loss, unprotected, handover=weight, vent=planned, makeup=planned)


def _in_money(plant: Plant, first_period: int) -> Penalties:
    """Vented gas costs the power that made it, and make-up costs liquid in place of that power."""
    power, liquid = plant.price(Cause.POWER), float(plant.price(Cause.MAKEUP)[0])
    kwh_per_nm3 = list(production_kwh_per_nm3(plant).values()) or [0.0]
    # Above zero even with free power, since the small prices are shares of it.
    gas = max(_gas_price(plant), 0.02 * liquid) or 1.0
    weight = _OFF_TARGET_SHARE * gas
    # A little more the earlier it comes, so that nothing is lost merely to centre the level.
    early = 1.5 * weight * np.arange(plant.periods - first_period, 0, -1)
    # Neither power below zero nor a liquefier that barely pays is a reason to vent.
    reasons = [-power * max(kwh_per_nm3), *_liquefying_prices(plant)]
    never_pays = max(0.0, *(reason[first_period:].max() for reason in reasons))
    overshoot = max(liquid - gas, gas)
    return Penalties(
        off_target=weight,
        overshoot=overshoot,
        overfill=gas,
        unprotected=_MONEY_UNPROTECTED_SHARE * (gas + overshoot) / 2,
        handover=_HANDOVER_SHARE * gas,
        vent=never_pays + early,
        makeup=max(liquid, plant.price(Cause.STORED)[-1]) + early,
    )


def _gas_price(plant: Plant) -> float:
    """Of one more Nm³: from the plant's own units or, if it has none, from its suppliers."""
    if own := list(production_kwh_per_nm3(plant).values()):
        return float(np.abs(plant.price(Cause.POWER)).mean() * np.mean(own))
    bought = [charge.mean_slope for unit in plant.units if (charge := unit.charge(Cause.BOUGHT))]
    return float(np.mean(bought)) if bought else 0.0


def production_kwh_per_nm3(plant: Plant) -> dict[Unit, float]:
    """For one more Nm³, from each unit that makes oxygen with the plant's own power."""
    return {
        unit: power.mean_slope
        for unit in plant.units
        if unit.charge(Cause.PRODUCTION) and (power := unit.charge(Cause.POWER))
    }


def _liquefying_prices(plant: Plant) -> list[Array]:
    """Less what the liquid is worth."""
    return [
        np.sum([plant.price(each.cause) * each.mean_slope for each in unit.charges], axis=0)
        for unit in plant.units
        if unit.charge(Cause.LIQUEFIED)
    ]


def shortage_price(plant: Plant, makeup_price: float) -> float:
    """Above the worth of any furnace's oxygen, so that all are cut before the shop goes short."""
    return _SHORTAGE_FACTOR * (max(makeup_price, *map(worth, plant.units)) or 1.0)


def reserve_price(plant: Plant) -> float:
    """For liquid that the reserve lacks. `plant` is at the prices that it really pays."""
    liquefied = float(plant.price(Cause.LIQUEFIED).max())
    if plant.currency is None:
        return 2 * liquefied
    return _RESERVE_PREMIUM * float(plant.price(Cause.MAKEUP)[0]) + liquefied
