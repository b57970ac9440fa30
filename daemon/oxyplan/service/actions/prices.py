"""Taking in the prices of power."""

from collections.abc import Sequence

from oxyplan.plant.power_prices import PriceSpan
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.actions.gate import ActionGroup, needs


class PriceActions(ActionGroup):
    @needs(Role.ADMIN)
    def accept(self, actor: Actor, spans: Sequence[PriceSpan]) -> None:
        self._state.prices.accept(spans, actor.name)

    @needs(Role.ADMIN)
    def report_file(self, actor: Actor, fault: str | None) -> None:
        self._state.prices.report_file(fault)

    @needs(Role.ADMIN)
    def forget_file(self, actor: Actor) -> None:
        """For a plant that watches none, or no longer does."""
        self._state.prices.forget_file()
