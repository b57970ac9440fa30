"""Air separation units. The setpoint is the load."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from oxyplan.plant.case import Asu, Case, OrderTerms
from oxyplan.plant.charges import Array, Cause, Charge
from oxyplan.plant.conversion import per_period
from oxyplan.plant.economics import Economics
from oxyplan.plant.network import Order, OrderRules, Steering, Unit
from oxyplan.plant.site import Site

ASU = "asu"
# Below this share of its power curve's first load, or of a supplier's lowest, an ASU is stopped.
_STOPPED_SHARE = 0.1


def for_case(site: Site, seconds: float, loads_nm3_h: Mapping[str, float]) -> tuple[Asu, ...]:
    return tuple(
        Asu(
            name=asu.name,
            header=asu.header,
            min=per_period(asu.min_nm3_h, seconds),
            max=per_period(asu.max_nm3_h, seconds),
            ramp=per_period(asu.ramp_nm3_h_per_min * (seconds / 60), seconds),
            load=per_period(loads_nm3_h[asu.name], seconds) if asu.name in loads_nm3_h else None,
            yields=asu.yields,
        )
        for asu in site.asus
    )


def units(case: Case) -> Iterator[Unit]:
    for asu in case.asus:
        charges, available = [Charge(Cause.PRODUCTION)], None
        if case.economics:
            charges.append(_running_cost(asu, case.economics))
        if asu.availability:
            shares = np.array(asu.availability)
            available = np.where(shares < 1, shares * asu.max, np.inf)
        yield Unit(
            ASU,
            asu.name,
            Steering.SETPOINT,
            feeds={asu.header: 1},
            low=asu.min,
            high=asu.max,
            ramp=asu.ramp,
            setpoint=asu.load,
            available=available,
            fixed=np.array(asu.fixed, float) if asu.fixed else None,
            by_hand=_order_rules(asu.by_hand, case.period_minutes) if asu.by_hand else None,
            charges=tuple(charges),
            yields=asu.yields,
        )


def _running_cost(asu: Asu, economics: Economics) -> Charge:
    if contract := economics.bought.get(asu.name):
        # A supplier that is told to give nothing is not out: its take-or-pay stands.
        out_below = _STOPPED_SHARE * asu.min if asu.min else None
        return Charge(Cause.BOUGHT, ((0, 0), (1, contract.price)), out_below, contract.take_or_pay)
    curve = economics.asu_power[asu.name]
    return Charge(Cause.POWER, curve, stopped_at=_STOPPED_SHARE * curve[0][0])


def _order_rules(terms: OrderTerms, period_minutes: float) -> OrderRules:
    def periods(minutes: float) -> int:
        return math.ceil(minutes / period_minutes - 1e-6)

    hold = max(1, periods(terms.hold_minutes))
    given = tuple(sorted(Order(periods(order.minute), order.load) for order in terms.given))
    first = periods(max(terms.notice_minutes, terms.wait_minutes))
    return OrderRules(terms.step, hold, max(first, given[-1].period + hold if given else 0), given)


def evenly_shared(asus: Sequence[Unit], total: ArrayLike) -> list[Array]:
    """Their loads, with each at the same point of its range, as near to the total as they get."""
    lowest, span = sum(asu.low for asu in asus), sum(asu.high - asu.low for asu in asus)
    point = np.clip(np.subtract(total, lowest) / (span or 1.0), 0, 1)
    return [asu.low + point * (asu.high - asu.low) for asu in asus]
