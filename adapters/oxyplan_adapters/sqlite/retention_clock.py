"""The time by which records grow old. A wrong clock must not make them all old at once."""

from oxyplan.ports import Clock
from oxyplan.safety.clock_steps import StepDetector

# How much faster than real time it may run, to make up for a step or a stopped service.
_CATCH_UP_RATE = 2
# A clock that has run this long with no step is taken to be right.
_PROVEN_SECONDS = 7 * 86_400


class RetentionClock:
    """Follows the clock without its steps forward.

    Nothing tells a long stop from a start with a wrong clock, so both count as a step.
    """

    def __init__(self, clock: Clock, reached: float | None) -> None:
        self._clock = clock
        self._steps = StepDetector(clock)
        self._steady_since = self._last_read = clock.monotonic()
        self._reached = reached or clock.now()

    def now(self) -> float:
        """Never later than the clock, which may have been set back."""
        return min(self._clock.now(), self.advance())

    def advance(self) -> float:
        """The time that it has reached, to be stored for the next start."""
        wall, monotonic = self._clock.now(), self._clock.monotonic()
        elapsed, self._last_read = monotonic - self._last_read, monotonic
        if self._steps.take():
            self._steady_since = monotonic
        if monotonic - self._steady_since >= _PROVEN_SECONDS:
            self._reached = wall
        elif wall > self._reached:
            self._reached = min(wall, self._reached + _CATCH_UP_RATE * elapsed)
        return self._reached
