"""Answering alarms."""

from collections.abc import Collection

from oxyplan.safety.alarms import Alarm
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.actions.gate import ActionGroup, needs


class AlarmActions(ActionGroup):
    @needs(Role.OPERATOR)
    def acknowledge(self, actor: Actor, alarm_id: int) -> Alarm:
        return self._state.alarms.acknowledge(alarm_id, actor.name)

    @needs(Role.OPERATOR)
    def acknowledge_all(self, actor: Actor, ids: Collection[int] | None = None) -> list[Alarm]:
        return self._state.alarms.acknowledge_all(ids, actor.name)

    @needs(Role.OPERATOR)
    def shelve(self, actor: Actor, alarm_id: int, minutes: float, reason: str) -> Alarm:
        return self._state.alarms.shelve(alarm_id, minutes, actor.name, reason)

    @needs(Role.OPERATOR)
    def unshelve(self, actor: Actor, alarm_id: int) -> Alarm:
        return self._state.alarms.unshelve(alarm_id, actor.name)
