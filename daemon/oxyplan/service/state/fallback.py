"""One alarm for the loops that the control system put in local while oxyplan was away."""

import math
from collections.abc import Collection

from oxyplan.messages import Phrase
from oxyplan.plant.signals import HEARTBEAT_KEY
from oxyplan.ports import Clock
from oxyplan.safety.alarms import Code
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.alarm_board import AlarmBoard

# After a short restart the watchdog may still act, since the first heartbeat takes a while.
_STARTING_SECONDS = 60

_FELL = Phrase(
    "alarm.fell_to_local",
    "{loops:and} is in local: the control system had no heartbeat while oxyplan was not running.",
    "{loops:and} are in local: the control system had no heartbeat while oxyplan was not running.",
)


class Fallback:
    """A watchdog takes every loop, so one that is still in remote points to local work instead."""

    def __init__(self, setup: PlantSetup, clock: Clock, alarms: AlarmBoard) -> None:
        self._setup = setup
        self._clock = clock
        self._alarms = alarms
        self._first_read = math.inf

    def watch(self, read: Collection[str], local: Collection[str], *, writing: bool) -> None:
        """Before each loop's own alarm is set. `read` are the loops whose remote flag is known."""
        now, alarm = self._clock.monotonic(), self._alarms.active(Code.FELL_TO_LOCAL)
        self._first_read = min(self._first_read, now if read else math.inf)
        fallen = set(alarm.names("loops") if alarm else ())
        starting = now - self._first_read <= _STARTING_SECONDS
        if starting and HEARTBEAT_KEY in self._setup.site.signals and all(n in local for n in read):
            fallen |= {name for name in read if not self._alarms.is_active(Code.LOOP_LOCAL, name)}
        loops = [name for name in self._setup.loops if name in fallen and name in local]
        message = _FELL(loops=loops, count=len(loops)) if loops and writing else None
        self._alarms.set(Code.FELL_TO_LOCAL, message)
