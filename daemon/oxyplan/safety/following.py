"""Whether a unit's flow follows its setpoint, is catching up with it, or has stopped short."""

import math

from oxyplan.control.loops import Loop

# Of a period's ramp: a move of the flow that counts as progress.
_PROGRESS = 0.5


class FlowFollowing:
    def __init__(
        self, loop: Loop, period_seconds: float, patience_seconds: float, *, failing: bool
    ) -> None:
        self._ramp = loop.ramp
        self._margin = loop.follow_margin or 0.0
        self._period_seconds = period_seconds
        self._patience_seconds = patience_seconds
        self.failing = failing
        self.catching_up = False
        # When the flow left its setpoint or last gained on it, and where it was then.
        self._progress: tuple[float, float] | None = None

    def excuse(self) -> None:
        """For a time in which the unit is not meant to follow."""
        self.failing = self.catching_up = False
        self._progress = None

    def update(self, flow: float, setpoint: float, now: float, *, restarted: bool) -> None:
        gap = abs(setpoint - flow)
        out_of_reach = gap > self._margin + self._ramp
        self.catching_up = gap > self._ramp and (self.catching_up or restarted or out_of_reach)
        on_target = gap <= (self._margin / 2 if self.failing else self._margin)
        if on_target and (self.failing or not self.catching_up):
            self.excuse()
            return
        since, before = self._progress or (now, flow)
        if (flow - before) * math.copysign(1, setpoint - flow) >= _PROGRESS * self._ramp:
            since, before = now, flow
        self._progress = since, before
        if on_target:
            # What is left after a period with no progress is the meter's own error.
            self.catching_up = now - since < self._period_seconds
        elif now - since >= self._patience_seconds:
            self.failing = True
