"""The real clock, and the ones that simulations run on."""

import time


class WallClock:
    def now(self) -> float:
        return time.time()

    def monotonic(self) -> float:
        return time.monotonic()


class SteppedClock:
    """Moves only when told to."""

    def __init__(self, start: float) -> None:
        self._origin = start
        self._elapsed = 0.0

    def now(self) -> float:
        return self._origin + self._elapsed

    def monotonic(self) -> float:
        return self._elapsed

    def advance(self, seconds: float) -> None:
        self._elapsed += seconds

    def step(self, seconds: float) -> None:
        """Jump the time of day alone, as a time server's correction does."""
        self._origin += seconds
