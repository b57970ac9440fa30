"""The heartbeat's node: what to write to it next, and whether someone else writes to it."""

import math
import random
import time
from collections import deque
from collections.abc import Callable
from typing import Literal

from oxyplan.errors import PlantError
from oxyplan.messages import Phrase
from oxyplan.plant.signals import Quality, Sample
from oxyplan.plant.site import HEARTBEAT_WRAP
from oxyplan_adapters.opcua.numbers import INTEGER_RANGES, NUMBER_TYPES, as_type

# Two foreign beats this close together mean a second writer. One may be a controller's restart.
_SECOND_WRITER_SECONDS = 15.0
_MOST_UNECHOED_BEATS = 3
# This many of oxyplan's last counts are taken as echoes, however late a gateway shows them.
_OWN_COUNTS = 8

_WRONG_TYPE = Phrase("opcua.heartbeat_type", "its node holds {type}, not a number or a Boolean")
_IGNORED = Phrase("opcua.heartbeat_ignored", "its node stays at {value:g}")
_UNREADABLE = Phrase("opcua.heartbeat_unreadable", "its node shows no good value")


class HeartbeatNode:
    """Tells oxyplan's own beats from another writer's.

    A zero is the controller clearing the node. A value that was sent recently is an echo.
    Any other value is a foreign beat.
    """

    def __init__(
        self,
        beat_seconds: float,
        echo_seconds: float,
        listen_seconds: float,
        monotonic: Callable[[], float] = time.monotonic,
        lag_seconds: Callable[[], float] = lambda: 0.0,
    ) -> None:
        self._monotonic = monotonic
        # How much later than was asked the server may report the node. Every wait grows by it.
        self._lag_seconds = lag_seconds
        self._echo_seconds = echo_seconds
        self._least_listen_seconds = listen_seconds
        # Two instances that start together then differ in when they begin, and in their count.
        self._listen_seconds = listen_seconds and listen_seconds + random.uniform(0, beat_seconds)
        self._count = random.randrange(HEARTBEAT_WRAP // 2)
        self._second_writer_seconds = max(_SECOND_WRITER_SECONDS, 3 * listen_seconds)
        self._sent_at: dict[float, float] = {}
        self._own_counts: deque[float] = deque(maxlen=_OWN_COUNTS)
        self._last_sent = 0.0
        self._last_beat = self._last_foreign = self._second_writer_at = -math.inf
        self._quiet_since = math.inf
        self._shown: float | None = None
        self._unechoed_beats, self._unechoed_since = 0, 0.0
        self._is_cleared = False

    @property
    def other_writer(self) -> Literal["none", "unknown", "heard"]:
        now = self._monotonic()
        if now - self._second_writer_at < self._second_writer_seconds + self._lag_seconds():
            return "heard"
        # So soon after our own last beat, no other instance can have started writing.
        beating = now - self._last_beat < self._least_listen_seconds
        listen_seconds = self._listen_seconds and self._listen_seconds + self._lag_seconds()
        return "none" if beating or now - self._quiet_since >= listen_seconds else "unknown"

    @property
    def heard_foreign_beat(self) -> bool:
        return self._last_foreign > -math.inf

    def observe(self, sample: Sample) -> None:
        now, before = self._monotonic(), self._shown
        self._shown = value = sample.value
        if sample.quality is Quality.GAP:
            self._quiet_since = math.inf
            return
        self._quiet_since = min(self._quiet_since, now)
        if value is not None and before is None and self._last_beat == -math.inf:
            # A gateway's tag is Bad at first, and until now nobody could have been heard.
            self._quiet_since = now
        if value is None or before is None or value == before:
            return
        self._unechoed_beats = 0
        if value == 0:
            self._is_cleared |= not self._sent_recently(0, now)
        elif not (self._sent_recently(value, now) or value in self._own_counts):
            if now - self._last_foreign < self._second_writer_seconds + self._lag_seconds():
                self._second_writer_at = now
            self._last_foreign = self._quiet_since = now

    def next_value(self, type_name: str) -> float:
        """The raw value for a beat that is being sent."""
        now = self._monotonic()
        if type_name == "Boolean":
            # A bit that never shows as set is being cleared faster than the server looks.
            unseen = self._unechoed_beats >= _MOST_UNECHOED_BEATS
            self._is_cleared = (self._is_cleared or unseen) and not self._shown
            raw: float = self._is_cleared or not self._last_sent
        elif type_name in NUMBER_TYPES:
            highest = min(HEARTBEAT_WRAP, INTEGER_RANGES.get(type_name, (0, HEARTBEAT_WRAP))[1])
            self._count = self._count % highest + 1
            raw = as_type(self._count, type_name)
            self._own_counts.append(raw)
        else:
            raise PlantError(_WRONG_TYPE(type=type_name))
        self._sent_at = {v: at for v, at in self._sent_at.items() if self._sent_recently(v, now)}
        self._last_sent, self._last_beat, self._sent_at[raw] = raw, now, now
        if not self._unechoed_beats:
            self._unechoed_since = now
        self._unechoed_beats += 1
        return raw

    def require_echo(self) -> None:
        """Raises PlantError if beats do not show on the node, unless the controller clears it."""
        late = self._monotonic() - self._unechoed_since > self._echo_seconds + self._lag_seconds()
        if self._shown != 0 and self._unechoed_beats > _MOST_UNECHOED_BEATS and late:
            raise PlantError(_UNREADABLE() if self._shown is None else _IGNORED(value=self._shown))

    def _sent_recently(self, value: float, now: float) -> bool:
        return now - self._sent_at.get(value, -math.inf) <= self._echo_seconds + self._lag_seconds()
