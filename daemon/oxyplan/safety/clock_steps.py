"""Notices when the time of day jumps."""

from oxyplan.ports import Clock

CLOCK_STEP_SECONDS = 10


class StepDetector:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._offset = clock.now() - clock.monotonic()

    def take(self) -> float:
        """The seconds by which the clock has jumped since the last call; 0 if too few to matter."""
        offset = self._clock.now() - self._clock.monotonic()
        step, self._offset = offset - self._offset, offset
        return step if abs(step) > CLOCK_STEP_SECONDS else 0.0
