"""The orders to ASUs that are run by hand."""

from oxyplan.safety.orders import AsuOrder, OrderState
from oxyplan.service.state.state import Part


class OrderViews(Part):
    def recent(self) -> list[AsuOrder]:
        """The newest first."""
        return list(reversed(self._state.orders.recent))

    def waiting(self) -> tuple[AsuOrder, ...]:
        return self._state.orders.in_state(OrderState.WAITING)

    def confirmed(self) -> tuple[AsuOrder, ...]:
        """Those that trim counts on."""
        return self._state.orders.in_state(OrderState.CONFIRMED)
