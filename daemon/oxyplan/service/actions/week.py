"""Asking for the week's outlook. It changes nothing, but takes a solver's time."""

from oxyplan.optimise.week.problem import WeekOutlook
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.actions.gate import ActionGroup, needs
from oxyplan.service.planning.week import WeekPlanner
from oxyplan.service.state.state import State


class WeekActions(ActionGroup):
    def __init__(self, state: State, planner: WeekPlanner) -> None:
        super().__init__(state)
        self._planner = planner

    @needs(Role.VIEWER)
    async def outlook(self, actor: Actor, *, refresh: bool = True) -> WeekOutlook:
        """Without `refresh`, the last that was worked out, which says so if it is stale."""
        return await self._planner.outlook() if refresh else self._planner.last_outlook()
