"""How long readings have stood still, by when they arrive: a source's clock may be wrong."""

from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

# A gateway may report a tag this seldom.
SLOWEST_TAG_SECONDS = 120.0
# Unseen for this long, a reading has to prove itself anew.
GAP_SECONDS = 20.0
# A plant is frozen once still for this many times its longest recent pause, within these bounds.
_PAUSES, _SOONEST_SECONDS, _LATEST_SECONDS = 6, 20.0, 600.0
_LEAST_CHANGES = 10
# A longer time between updates says nothing about how often the readings change.
_WATCHED_SECONDS = 30.0
# After a stall of this process, the changes of that time have yet to be taken in.
_MOST_SECONDS_A_LOOK = 5.0


@dataclass
class StillnessState:
    """What is kept over a restart."""

    # No flow or level changes any more, as when a controller is stopped.
    frozen: bool = False
    # For each tag with a limit of its own: its value, and the seconds for which it has had it.
    unchanged: dict[str, tuple[float, float]] = field(default_factory=dict)


class Stillness:
    """`measured` are the level and all flows, and `continuous` the flows that never rest.

    `limited` are the tags that have a limit of their own.
    """

    def __init__(
        self,
        measured: Collection[str],
        continuous: Collection[str],
        limited: Collection[str],
        state: StillnessState,
    ) -> None:
        self._measured = frozenset(measured)
        self._continuous = frozenset(continuous)
        self._limited = limited
        self.frozen = state.frozen
        # A measurement has changed since the last start or gap, so the controller runs.
        self.alive = False
        self._clock = self._any_changed_at = 0.0
        self._values = {key: value for key, (value, _) in state.unchanged.items()}
        self._changed_at = {key: -seconds for key, (_, seconds) in state.unchanged.items()}
        # Only a change in these shows that the controller runs. A change across a gap does not.
        self._seen: set[str] = set()
        self._unseen_seconds = self._lifeless_seconds = 0.0
        self._still_seconds = self._pause_seconds = 0.0
        # Between changes of the continuous flows, as (when it ended, how long it was).
        self._pauses: deque[tuple[float, float]] = deque()

    @property
    def state(self) -> StillnessState:
        known = (key for key in self._limited if key in self._values)
        return StillnessState(self.frozen, {k: (self._values[k], self.seconds(k)) for k in known})

    def seconds(self, key: str | None = None) -> float:
        """Since this signal changed, or since any measurement did."""
        since = self._changed_at.get(key, self._clock) if key else self._any_changed_at
        return self._clock - since

    def update(self, values: Mapping[str, float], seconds: float) -> None:
        self._clock += seconds
        changed = {key for key, value in values.items() if self._values.get(key) != value}
        self._values |= values
        self._changed_at |= dict.fromkeys(changed, self._clock)
        if self._measured.isdisjoint(values):
            self._note_gap(seconds)
            return
        if self._seen and not self.alive:
            self._lifeless_seconds += seconds
        if seconds <= _WATCHED_SECONDS:
            self._still_seconds += min(seconds, _MOST_SECONDS_A_LOOK)
            self._pause_seconds += min(seconds, _MOST_SECONDS_A_LOOK)
        if changed & self._continuous:
            self._note_pause()
        if changed & self._seen:
            self.note_life()
        self._seen |= self._measured & values.keys()
        self._unseen_seconds = 0.0
        self.frozen |= self._has_stood_too_long()

    def note_life(self) -> None:
        self.alive, self.frozen = True, False
        self._any_changed_at, self._still_seconds, self._lifeless_seconds = self._clock, 0.0, 0.0

    def _note_gap(self, seconds: float) -> None:
        self._unseen_seconds += seconds
        if self._unseen_seconds >= GAP_SECONDS:
            self.alive, self._seen, self._lifeless_seconds = False, set(), 0.0

    def _note_pause(self) -> None:
        if self._pause_seconds and not self.frozen:
            self._pauses.append((self._clock, self._pause_seconds))
        while self._pauses and self._pauses[0][0] < self._clock - _LATEST_SECONDS:
            self._pauses.popleft()
        self._pause_seconds = 0.0

    def _has_stood_too_long(self) -> bool:
        if not any(self._values.get(key) for key in self._continuous):
            return False  # a plant that is shut down
        if self._lifeless_seconds > SLOWEST_TAG_SECONDS:
            return True
        if self._still_seconds <= _SOONEST_SECONDS:
            return False
        known = len(self._pauses) >= _LEAST_CHANGES
        patience = _PAUSES * max(pause for _, pause in self._pauses) if known else _LATEST_SECONDS
        return self._still_seconds > min(patience, _LATEST_SECONDS)
