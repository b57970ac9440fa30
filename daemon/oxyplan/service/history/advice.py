"""Keeps what trim advised in each period, beside what the plant then did."""

from collections import defaultdict
from collections.abc import Callable, Mapping

from oxyplan.plant.loops import Loop
from oxyplan.plant.periods import LoopAdvice
from oxyplan.ports import Point
from oxyplan.service.history.period_balance import covered_mean
from oxyplan.service.state.state import Part, State


class AdviceLog(Part):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        # The advice for an ASU that is run by hand is its orders, which have their own record.
        loops, by_hand = state.setup.loops.values(), state.setup.by_hand
        self._loops = [loop for loop in loops if not loop.choices and loop.name not in by_hand]
        self._since, self._standing = 0.0, dict[str, float]()
        # By period and loop: how long each value was advised.
        self._held: dict[float, dict[str, dict[float, float]]] = {}

    def note(self, now: float, advice: Callable[[Loop], float | None]) -> None:
        """Call it each cycle, once trim has had its turn."""
        self._credit(now)
        self._standing = {
            loop.name: value for loop in self._loops if (value := advice(loop)) is not None
        }

    def close(self, start: float, end: float) -> dict[str, LoopAdvice]:
        """For the loops that had advice at some time in the period."""
        self._credit(self._clock.now())
        held = self._held.get(start, {})
        self._held = {at: each for at, each in self._held.items() if at > start}
        advice = {
            loop.name: LoopAdvice(advised=_mean(held[loop.name]), done=self._done(loop, start, end))
            for loop in self._loops
            if loop.name in held
        }
        self._state.journal.record(
            [
                Point("advice", start, {"loop": name}, each.model_dump(exclude_none=True))
                for name, each in advice.items()
            ]
        )
        return advice

    def _credit(self, now: float) -> None:
        """Advice holds until its period ends, at the latest."""
        since, self._since = self._since, now
        if not self._standing or now <= since:
            return
        start = self._setup.calendar.period_start(since)
        end = start + self._setup.period_seconds
        held = self._held.setdefault(start, defaultdict(lambda: defaultdict(float)))
        for name, value in self._standing.items():
            held[name][value] += min(now, end) - since
        if now >= end:
            self._standing = {}

    def _done(self, loop: Loop, start: float, end: float) -> float | None:
        key = loop.flow_key if loop.is_flow else loop.setpoint_key
        known = key in self._setup.inputs
        return covered_mean(self._state.journal, key, start, end) if known else None


def _mean(seconds_by_value: Mapping[float, float]) -> float:
    total = sum(value * seconds for value, seconds in seconds_by_value.items())
    return total / sum(seconds_by_value.values())
