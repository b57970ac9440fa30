"""Asking for the week's outlook. It changes nothing, but takes a solver's time."""

from collections.abc import Callable

from oxyplan.optimise.week.problem import WeekOutlook
from oxyplan.safety.image import Image
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.actions.gate import ActionGroup, needs
from oxyplan.service.planning.week import WeekPlanner


class WeekActions(ActionGroup):
    def __init__(self, take_image: Callable[[], Image], planner: WeekPlanner) -> None:
        self._take_image = take_image
        self._planner = planner

    @needs(Role.VIEWER)
    async def outlook(self, actor: Actor) -> WeekOutlook:
        return await self._planner.outlook(self._take_image())
