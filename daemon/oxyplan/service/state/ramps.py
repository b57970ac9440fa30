"""How much of its ramp each loop has used. It is stored, so a restart grants no more."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from oxyplan.optimise.plan.envelope import Range
from oxyplan.plant.loops import Loop
from oxyplan.ports import Clock
from oxyplan.records import Instant, Record
from oxyplan.safety.audit import AuditEntry
from oxyplan.safety.guard import Permit, Request, is_a_move, is_there, limit
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.recorder import Recorder, StoredRecord

# Of a period: writes never come at exactly the same point of it.
_JITTER = 0.02
_MOST_STEPS = 500


class Step(NamedTuple):
    time: float
    value: float


class _Use(Record):
    period_start: Instant
    # The setpoint before that period's first write.
    anchor: float
    # What could be reached at the time of the last write. It widens at the ramp's pace.
    reach: Range
    at: float


class _Book(Record):
    loops: dict[str, _Use]


class Ramps:
    """Limits a setpoint to one ramp in each period, and gives a used ramp back only gradually.

    Otherwise a write at a period's end and one at the next one's start would make a double step.
    """

    def __init__(self, setup: PlantSetup, clock: Clock, recorder: Recorder) -> None:
        self._setup = setup
        self._recorder = recorder
        self._stored = StoredRecord(recorder, "ramps", _Book(loops={}))
        latest = max((use.at for use in self._stored.value.loops.values()), default=0.0)
        if latest > clock.now():
            self.follow_clock(clock.now() - latest)

    def follow_clock(self, step_seconds: float) -> None:
        """Shift the stored times by a clock step, so that the step gives back no ramp."""
        uses = self._stored.value.loops.items()
        moved = {name: use.model_copy(update={"at": use.at + step_seconds}) for name, use in uses}
        self._stored.save_anyway(loops=moved)

    def anchors(self, now: float) -> dict[str, float]:
        running = self._setup.calendar.period_start(now)
        uses = self._stored.value.loops.items()
        return {name: use.anchor for name, use in uses if use.period_start == running}

    def room(self, loop: Loop, now: float) -> list[Range]:
        """The ranges that earlier writes confine the next one to."""
        return self._room(self._stored.value.loops.get(loop.name), loop, now)

    def use(self, loop: Loop, live: float, now: float, intent: AuditEntry) -> None:
        """Note a write from `live`, in one transaction with the intent to make it."""
        if loop.choices:
            self._recorder.record(intent)
            return
        uses = self._stored.value.loops
        use = self._used(uses.get(loop.name), loop, live, now)
        self._stored.save(intent, loops=uses | {loop.name: use})

    def steps(
        self, request: Request, live: float, flow: float | None, now: float, *, follows: bool
    ) -> Iterator[Step]:
        """The writes that a standing request would lead to: one now, and one in each period.

        `follows` says whether the unit's flow goes with its setpoint.
        """
        loop, use = request.loop, self._stored.value.loops.get(request.loop.name)
        for time in islice(self._write_times(now), _MOST_STEPS):
            if is_there(loop, live, request.value):
                return
            verdict = limit(request, live, flow, self._room(use, loop, time))
            deadband = self._setup.site.control.deadband
            if isinstance(verdict, Permit) and is_a_move(request, verdict, deadband):
                use = None if loop.choices else self._used(use, loop, live, time)
                live = verdict.value
                yield Step(time, live)
            flow = live if follows else flow

    def _write_times(self, time: float) -> Iterator[float]:
        while True:
            yield time
            horizon = self._setup.calendar.horizon_at(time)
            time = min(horizon.period_start(horizon.period_at(time) + 1), horizon.end)

    def _room(self, use: _Use | None, loop: Loop, now: float) -> list[Range]:
        if use is None:
            return []
        reach = self._reach(use, loop, now + _JITTER * self._setup.period_seconds)
        if use.period_start != self._setup.calendar.period_start(now):
            return [reach]
        return [Range(low=use.anchor - loop.ramp, high=use.anchor + loop.ramp), reach]

    def _used(self, before: _Use | None, loop: Loop, live: float, now: float) -> _Use:
        low, high = live - loop.ramp, live + loop.ramp
        period_start = self._setup.calendar.period_start(now)
        if before:
            reach = self._reach(before, loop, now)
            low, high = max(low, min(reach.low, live)), min(high, max(reach.high, live))
        return _Use(
            period_start=period_start,
            anchor=before.anchor if before and before.period_start == period_start else live,
            reach=Range(low=low, high=high),
            at=now,
        )

    def _reach(self, use: _Use, loop: Loop, time: float) -> Range:
        earned = loop.ramp * max(0.0, time - use.at) / self._setup.period_seconds
        return Range(low=use.reach.low - earned, high=use.reach.high + earned)
