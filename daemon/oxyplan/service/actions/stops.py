"""Declaring a planned stop or a tripped ASU's expected return, and withdrawing it."""

from oxyplan.plant.stops import PlannedStop
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.actions.gate import ActionGroup, needs


class StopActions(ActionGroup):
    @needs(Role.OPERATOR)
    def declare(
        self, actor: Actor, unit: str, start: float, end: float, share: float, reason: str
    ) -> PlannedStop:
        return self._state.stops.declare(unit, start, end, share, reason, actor.name)

    @needs(Role.OPERATOR)
    def withdraw(self, actor: Actor, stop_id: int) -> None:
        """One that is under way ends now."""
        self._state.stops.withdraw(stop_id, actor.name)

    @needs(Role.OPERATOR)
    def expect_back(self, actor: Actor, asu: str, time: float) -> None:
        self._state.stops.returns.expect(
            asu, time, actor.name, self._state.units.out, self._state.stops.recent
        )

    @needs(Role.OPERATOR)
    def withdraw_return(self, actor: Actor, asu: str) -> None:
        self._state.stops.returns.withdraw(asu, actor.name)
