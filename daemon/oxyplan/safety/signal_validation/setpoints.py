"""Whether a loop's setpoint is really where it reads.

Every ramp starts from this reading, so a wrong one would make the next write a leap. The witness
is the unit's flow: it is compared with what the trusted setpoint used to give.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from oxyplan.plant.loops import Loop
from oxyplan.plant.signals import Signal, key_of
from oxyplan.safety.signal_validation.stillness import SLOWEST_TAG_SECONDS
from oxyplan.safety.signal_validation.trips import OUT_SHARE

# oxyplan moves a setpoint by one ramp at most. The rest is room for rounding.
_MOST_RAMPS = 1.5
# Time constants: to take the noise off a flow, and to learn what a setpoint gives.
_SMOOTHING_SECONDS, _LEARNING_SECONDS = 20.0, 300.0
# A furnace's own demand wanders, so after this long its flow no longer tells of its rate.
_FURNACE_WITNESS_SECONDS = 600.0
# Nobody takes a loop to local, moves it and hands it back in less than this.
_QUICKEST_MOVE_SECONDS = 5.0
# With no readback, the flow is watched for at least this share of a period before a write.
_WATCH_PERIODS = 0.6
# The most that it may then be off: a share of a furnace's flow, and of another unit's maximum.
_FURNACE_BAND, _LOAD_BAND = 0.02, 0.0075
# The watch lasts until a unit that was moved has had time to ramp over this many such bands.
_WATCH_BANDS = 1.2

SetpointDoubt = Literal["leapt", "untracked"]


@dataclass
class SetpointState:
    """What is kept over a restart."""

    trusted: float | None = None
    reading: float | None = None
    # The flow that one unit of the setpoint gives: about 1 for a load, a furnace's own demand.
    gain: float | None = None
    doubt: SetpointDoubt | None = None
    doubted_seconds: float = 0.0
    # A person gave `trusted`, since the node still shows a value from before a move in local.
    node_is_stale: bool = False


class SetpointCheck:
    def __init__(
        self, loop: Loop, signal: Signal, period_seconds: float, state: SetpointState
    ) -> None:
        self.loop = loop
        self.state = state
        self.has_readback = signal.command is not None
        self._rounding = signal.tolerance
        self._most_move = _MOST_RAMPS * loop.ramp + 2 * signal.tolerance
        self._watch_seconds = _watch_seconds(loop, period_seconds)
        self._flow: float | None = None
        self._unseen_seconds = 0.0
        self._was_local = self._followed_in_local = False
        # How long the flow has been watched for a move that the node missed. None when it is not.
        self._watched_seconds = None if self.has_readback or state.trusted is None else 0.0

    @property
    def unproven(self) -> bool:
        return self._watched_seconds is not None

    def update(self, values: Mapping[str, float], seconds: float) -> None:
        self._smooth(values.get(self.loop.flow_key), seconds)
        self.age_doubt(seconds)
        reading = values.get(self.loop.setpoint_key)
        if reading is None or self.loop.remote_key not in values:
            self._unseen_seconds += seconds
            if self._unseen_seconds >= _QUICKEST_MOVE_SECONDS:
                self._begin_watch()
        else:
            self._unseen_seconds = 0.0
        if reading is None:
            return
        state = self.state
        changed = state.reading is not None and abs(reading - state.reading) > self._rounding
        state.node_is_stale &= not changed
        if self._is_released(values):
            self._follow_by_hand(reading, changed, local=values.get(self.loop.remote_key) == 0)
        else:
            self._was_local = self._followed_in_local = False
            self._judge(self.in_use(reading), changed, seconds)
        state.reading = reading

    def age_doubt(self, seconds: float) -> None:
        """Time counts against a furnace's flow as a witness, whether or not it is seen."""
        if self.state.doubt == "leapt":
            self.state.doubted_seconds += seconds

    def in_use(self, reading: float) -> float:
        state = self.state
        stale = state.node_is_stale and abs(reading - (state.reading or 0.0)) <= self._rounding
        return state.trusted if stale and state.trusted is not None else reading

    def leapt(self, values: Mapping[str, float]) -> bool:
        """Whether a setpoint that was read since the last update has jumped implausibly."""
        reading = values.get(self.loop.setpoint_key)
        if reading is None or self._is_released(values):
            return False
        return self._is_a_leap(self.in_use(reading))

    def confirm(self, value: float) -> None:
        """A person has read the value in use from the control system."""
        state = self.state
        state.node_is_stale = not self.matches(value)
        state.gain = self._gain_at(value) or state.gain
        self._trust(value if state.node_is_stale else state.reading)

    def matches(self, value: float) -> bool:
        """Whether the node shows this value, as far as a person can read one off a screen."""
        reading = self.state.reading
        return reading is not None and abs(value - reading) <= self._rounding + self.loop.ramp / 4

    def is_near_flow(self, value: float) -> bool:
        reach = self.loop.flow_reach
        return reach is None or self._flow is None or abs(self._flow - value) <= reach

    def note_write(self, value: float) -> None:
        self.state.trusted, self.state.node_is_stale = value, False

    def _judge(self, value: float, changed: bool, seconds: float) -> None:
        state = self.state
        if state.doubt == "untracked" and not changed:
            self._await_agreement(value, seconds)
        elif self._is_a_leap(value) and not self._flow_bears_out(value):
            state.doubt = "leapt"
        elif state.trusted is None and not self.has_readback and not self.is_near_flow(value):
            state.doubt = "untracked"
        elif self._watched_seconds is not None:
            state.doubt, state.trusted, state.doubted_seconds = None, value, 0.0
            self._watch(value, seconds)
        else:
            self._trust(value)
            self._learn(value, seconds)

    def _follow_by_hand(self, reading: float, changed: bool, *, local: bool) -> None:
        """In local, or with the unit stopped, the setpoint may go anywhere."""
        state = self.state
        # A small change just as the loop goes local may be oxyplan's own last write.
        moved = changed and (self._was_local or self._is_a_leap(reading))
        self._was_local = local
        self._followed_in_local |= moved
        if moved or (changed and self.has_readback):
            self._trust(reading)
        elif state.doubt is None:
            state.trusted = self.in_use(reading)
            if local and not self._followed_in_local:
                self._begin_watch()

    def _begin_watch(self) -> None:
        if not self.has_readback and self.state.trusted is not None:
            self._watched_seconds = 0.0

    def _watch(self, value: float, seconds: float) -> None:
        """A move is ruled out if the flow is still where this setpoint used to put it."""
        self._watched_seconds = (self._watched_seconds or 0.0) + seconds
        if self._watched_seconds >= self._watch_seconds:
            self._watched_seconds = None
            if not self._flow_agrees(value):
                self.state.doubt = "untracked"

    def _await_agreement(self, value: float, seconds: float) -> None:
        """End the doubt once the flow has agreed with the setpoint for long enough."""
        state, self._watched_seconds = self.state, None
        agrees = self.loop.is_flow and self._flow_agrees(value)
        state.doubted_seconds = state.doubted_seconds + seconds if agrees else 0.0
        if state.doubted_seconds >= 2 * self._watch_seconds:
            self._trust(value)

    def _trust(self, value: float | None) -> None:
        state, self._watched_seconds = self.state, None
        state.trusted, state.doubt, state.doubted_seconds = value, None, 0.0

    def _is_a_leap(self, value: float) -> bool:
        loop, before = self.loop, self.state.trusted
        if before is None or abs(value - before) <= self._most_move:
            return False
        before_made_sense = loop.low - loop.ramp <= before <= loop.high + loop.ramp
        return before_made_sense or not loop.admits(value)

    def _flow_bears_out(self, value: float) -> bool:
        """Whether the flow has gone at least two thirds of the way with a leap, and no further."""
        state, gain = self.state, self._gain
        if self._flow is None or gain is None or state.trusted is None:
            return False
        if self.loop.is_flow:
            off, off_before = (abs(self._flow - gain * each) for each in (value, state.trusted))
            return 2 * off < off_before and self.is_near_flow(value)
        in_time = state.doubted_seconds <= _FURNACE_WITNESS_SECONDS
        return in_time and 3 * abs(self._flow / gain - value) < abs(value - state.trusted)

    def _flow_agrees(self, value: float) -> bool:
        if self._flow is None or self._gain is None:
            return False
        expected = self._gain * value
        band = _LOAD_BAND * self.loop.high if self.loop.is_flow else _FURNACE_BAND * expected
        return abs(self._flow - expected) <= band

    @property
    def _gain(self) -> float | None:
        return self.state.gain or (1.0 if self.loop.is_flow else None)

    def _gain_at(self, value: float) -> float | None:
        """Flow per unit of setpoint. None while the flow is still moving, or is too small."""
        if not self._flow or self._flow < 0 or value <= self.loop.high / 4:
            return None
        margin = self.loop.follow_margin
        return self._flow / value if margin is None or abs(self._flow - value) <= margin else None

    def _learn(self, value: float, seconds: float) -> None:
        if gain := self._gain_at(value):
            self.state.gain = _smoothed(self.state.gain, gain, seconds / _LEARNING_SECONDS)

    def _smooth(self, flow: float | None, seconds: float) -> None:
        share = seconds / _SMOOTHING_SECONDS
        self._flow = None if flow is None else _smoothed(self._flow, flow, share)

    def _is_released(self, values: Mapping[str, float]) -> bool:
        loop = self.loop
        flags = loop.remote_key, key_of(loop.name, "running")
        out = loop.kind == "asu" and values.get(loop.flow_key, math.inf) < OUT_SHARE * loop.low
        return out or any(values.get(flag) == 0 for flag in flags)


def _watch_seconds(loop: Loop, period_seconds: float) -> float:
    """Long enough for a move to show in the flow, however short the period or slow the ramp."""
    periods = _WATCH_PERIODS
    if loop.is_flow and loop.ramp:
        periods = max(periods, _WATCH_BANDS * _LOAD_BAND * loop.high / loop.ramp)
    return max(periods * period_seconds, SLOWEST_TAG_SECONDS + 3 * _SMOOTHING_SECONDS)


def _smoothed(before: float | None, value: float, time_constants: float) -> float:
    return value if before is None else value + (before - value) * math.exp(-time_constants)
