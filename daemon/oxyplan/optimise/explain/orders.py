"""The orders that a plan expects to give."""

from collections.abc import Iterator

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.explain.wording import flow_nm3_h
from oxyplan.optimise.plan.result import Plan, PlannedOrder
from oxyplan.plant.case import Case

_ORDERS = Phrase(
    "explain.orders",
    "{name} is run by hand. The plan assumes {orders:and}; the instructions may differ.",
)
_NO_ORDERS = Phrase("explain.no_orders", "{name} is run by hand, and gets no new order.")
_FROM_TIME = Phrase("explain.order_from", "{flow:,.0f} Nm³/h from {time}")
_FROM_PERIOD = Phrase("explain.order_from_period", "{flow:,.0f} Nm³/h from period {number}")


def planned_orders(case: Case, plan: Plan) -> Iterator[Message]:
    for asu in case.asus:
        if orders := [_order(case, order) for order in plan.orders if order.unit == asu.name]:
            yield _ORDERS(name=asu.name, orders=orders)
        elif asu.by_hand:
            yield _NO_ORDERS(name=asu.name)


def _order(case: Case, order: PlannedOrder) -> Message:
    flow = flow_nm3_h(case, order.load)
    if case.period_labels:
        return _FROM_TIME(flow=flow, time=case.period_labels[order.period])
    return _FROM_PERIOD(flow=flow, number=order.period + 1)
