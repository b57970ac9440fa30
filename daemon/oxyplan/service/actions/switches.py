"""The stop on all writing, and the mode."""

from oxyplan.messages import Phrase
from oxyplan.plant.mode import MODE_NAMES, Mode
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.actions.gate import ActionGroup, needs

_MODE_CHANGED = Phrase("mode.changed_to", "the mode changed to {mode}")


class SwitchActions(ActionGroup):
    @needs(Role.OPERATOR)
    def stop(self, actor: Actor, reason: str) -> None:
        self._state.switches.stop(actor.name, reason)

    @needs(Role.OPERATOR)
    def resume(self, actor: Actor, reason: str) -> None:
        self._state.switches.resume(actor.name, reason)

    @needs(Role.OPERATOR)
    def set_mode(self, actor: Actor, mode: Mode, reason: str) -> None:
        """Each step is safe on its own, should the process die before the next."""
        before = self._state.switches.mode
        if mode is before:
            return
        if list(Mode).index(mode) > list(Mode).index(before):
            actor.require(Role.ADMIN)
        why = _MODE_CHANGED(mode=MODE_NAMES[mode]())
        # What was approved as advice, or by nobody, must not go on to drive the plant.
        if (before, mode) != (Mode.SUPERVISED, Mode.AUTOMATIC):
            self._state.plans.end_open_plans(why)
        if mode is Mode.ADVISORY:
            for name in self._state.overrides.in_force(self._clock.now()):
                self._state.overrides.release(name, actor.name, why)
        self._state.switches.set_mode(mode, actor.name, reason)
