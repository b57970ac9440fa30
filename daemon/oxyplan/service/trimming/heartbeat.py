"""The heartbeat, by which the control system knows that the control cycle still runs."""

import math

from oxyplan.errors import PlantError, WithdrawnError
from oxyplan.messages import Phrase
from oxyplan.plant.mode import Mode
from oxyplan.plant.signals import HEARTBEAT_KEY
from oxyplan.safety.alarms import Code
from oxyplan.safety.audit import SERVICE
from oxyplan.safety.image import Image
from oxyplan.service.state.state import Part, State

STUCK_SECONDS = 15
_LISTENING_BEATS = 3

_NOT_TAKEN = Phrase("heartbeat.not_taken", "The heartbeat was not taken: {cause}.")
_UNHEARD = Phrase(
    "heartbeat.unheard",
    "Nothing is written: the heartbeat's node cannot be heard, so a second writer cannot be "
    "ruled out.",
)
_SECOND_WRITER = Phrase(
    "heartbeat.second_writer",
    "Another program is writing the heartbeat, most likely a second oxyplan. "
    "This one writes nothing.",
)


class Heartbeat(Part):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._last_sound_cycle = -math.inf
        self._sees_plant = True
        self._listening_since = math.inf

    @property
    def cycle_is_sound(self) -> bool:
        return self._clock.monotonic() - self._last_sound_cycle <= STUCK_SECONDS

    def note_sound_cycle(self) -> None:
        self._last_sound_cycle = self._clock.monotonic()

    def watch(self, image: Image) -> None:
        """Yield to another writer, until a person resumes.

        To take over when it falls silent would undo the stop that a dispatcher gave it.
        """
        linked = image.link_fault is None
        # Until a measurement changes, every signal is unproven: the controller may be stopped.
        self._sees_plant = linked and HEARTBEAT_KEY not in image.unproven
        listening = linked and image.other_writer == "unknown"
        now = self._clock.monotonic()
        self._listening_since = min(self._listening_since, now) if listening else math.inf
        rival = image.other_writer == "heard" and self._state.switches.mode is not Mode.ADVISORY
        if rival:
            self._state.switches.stop(SERVICE, _SECOND_WRITER())
        if rival or not self._state.switches.stopped_for_other_writer:
            self._state.alarms.set(Code.SECOND_WRITER, _SECOND_WRITER() if rival else None)

    async def beat(self) -> None:
        if HEARTBEAT_KEY not in self._setup.site.signals or self._state.switches.ban:
            self._state.alarms.set(Code.HEARTBEAT_FAILED, None)
            return
        link = self._state.link.status()
        in_control = self.cycle_is_sound and self._sees_plant and link.connected
        listening = _LISTENING_BEATS * self._setup.site.control.heartbeat_seconds
        patience = STUCK_SECONDS + listening + link.lag_seconds
        if self._clock.monotonic() - self._listening_since > patience:
            self._state.alarms.set(Code.HEARTBEAT_FAILED, _UNHEARD())
        if not in_control or link.other_writer != "none":
            return
        try:
            await self._state.link.beat(lambda: not self._state.switches.ban)
        except WithdrawnError:
            return
        except PlantError as error:
            self._state.alarms.set(Code.HEARTBEAT_FAILED, _NOT_TAKEN(cause=error))
        else:
            self._state.alarms.set(Code.HEARTBEAT_FAILED, None)
