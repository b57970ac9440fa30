"""Whether a unit's flow follows its setpoint, is catching up with it, or has stopped short."""

import math
from typing import NamedTuple

from oxyplan.plant.loops import Loop

# Of a period's ramp: a move of the flow that counts as progress.
_PROGRESS = 0.5
# Of a period: the least time over which the pace of a climb is judged.
_PACE_PERIODS = 0.2


class CatchUp(NamedTuple):
    setpoint: float
    # For each period: its ramp, or what it is seen to make if that is more.
    pace: float


class FlowFollowing:
    def __init__(
        self, loop: Loop, period_seconds: float, patience_seconds: float, *, failing: bool
    ) -> None:
        self._ramp = loop.ramp
        self._margin = loop.follow_margin or 0.0
        self._period_seconds = period_seconds
        self._patience_seconds = patience_seconds
        self.failing = failing
        self.catch_up: CatchUp | None = None
        # When the catching up began, and the flow then.
        self._began: tuple[float, float] | None = None
        # When the flow left its setpoint or last gained on it, and where it was then.
        self._progress: tuple[float, float] | None = None

    def reset(self) -> None:
        """Reset the check, as when the unit is on target or is not meant to follow."""
        self.failing = False
        self.catch_up = self._began = self._progress = None

    def update(self, flow: float, setpoint: float, now: float, *, restarted: bool) -> None:
        gap = abs(setpoint - flow)
        out_of_reach = gap > self._margin + self._ramp
        behind = gap > self._ramp and (self.catch_up is not None or restarted or out_of_reach)
        on_target = gap <= (self._margin / 2 if self.failing else self._margin)
        if on_target and (self.failing or not behind):
            self.reset()
            return
        stalled_seconds = self._stalled_seconds(flow, setpoint, now)
        if on_target:
            # What is left after a period with no progress is the meter's own error.
            behind = stalled_seconds < self._period_seconds
        elif stalled_seconds >= self._patience_seconds:
            self.failing = True
        self._began = (self._began or (now, flow)) if behind else None
        self.catch_up = CatchUp(setpoint, self._pace(flow, now)) if behind else None

    def _stalled_seconds(self, flow: float, setpoint: float, now: float) -> float:
        since, before = self._progress or (now, flow)
        if (flow - before) * math.copysign(1, setpoint - flow) >= _PROGRESS * self._ramp:
            since, before = now, flow
        self._progress = since, before
        return now - since

    def _pace(self, flow: float, now: float) -> float:
        since, before = self._began or (now, flow)
        periods = (now - since) / self._period_seconds
        return max(self._ramp, abs(flow - before) / periods if periods >= _PACE_PERIODS else 0.0)
