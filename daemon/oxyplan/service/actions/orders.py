"""Answering an instruction for an ASU that is run by hand."""

from oxyplan.safety.alarms import Code
from oxyplan.safety.orders import AsuOrder, OrderState
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.actions.gate import ActionGroup, needs


class OrderActions(ActionGroup):
    @needs(Role.OPERATOR)
    def confirm(self, actor: Actor, order_id: int) -> AsuOrder:
        """The ASU's operator has agreed to it."""
        return self._state.orders.confirm(order_id, actor.name)

    @needs(Role.OPERATOR)
    def decline(self, actor: Actor, order_id: int, reason: str) -> AsuOrder:
        """One that was confirmed is cancelled."""
        overdue = [order.id for order in self._state.orders.in_state(OrderState.OVERDUE)]
        order = self._state.orders.decline(order_id, actor.name, reason)
        if order.id in overdue:
            self._state.alarms.answer(Code.ORDER_OVERDUE, actor.name, order.unit)
        return order
