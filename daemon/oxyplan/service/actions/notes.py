"""Notes for the next dispatcher. They are kept in the audit trail, where nobody can change them."""

from oxyplan.safety.roles import Actor, Role
from oxyplan.service.actions.gate import ActionGroup, needs
from oxyplan.service.state.recorder import Recorder


class NoteActions(ActionGroup):
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder

    @needs(Role.OPERATOR)
    def add(self, actor: Actor, text: str) -> None:
        self._recorder.record(self._recorder.entry("note.added", "", text, actor=actor.name))
