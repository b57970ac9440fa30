"""Notes for the next dispatcher. They are kept in the audit trail, where nobody can change them."""

from oxyplan.safety.roles import Actor, Role
from oxyplan.service.actions.gate import ActionGroup, needs


class NoteActions(ActionGroup):
    @needs(Role.OPERATOR)
    def add(self, actor: Actor, text: str) -> None:
        self._state.recorder.record(
            self._state.recorder.entry("note.added", "", text, actor=actor.name)
        )
