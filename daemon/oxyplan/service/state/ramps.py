"""How much of its ramp each loop has used. It is stored, so a restart grants no more."""

from oxyplan.optimise.plan.envelope import Range
from oxyplan.plant.loops import Loop
from oxyplan.ports import Clock
from oxyplan.records import Instant, Record
from oxyplan.safety.audit import AuditEntry
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.recorder import Recorder, StoredRecord

# Of a period: writes never come at exactly the same point of it.
_JITTER = 0.02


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
        room: list[Range] = []
        if (anchor := self.anchors(now).get(loop.name)) is not None:
            room.append(Range(low=anchor - loop.ramp, high=anchor + loop.ramp))
        if reach := self._reach(loop, now + _JITTER * self._setup.period_seconds):
            room.append(reach)
        return room

    def use(self, loop: Loop, live: float, now: float, intent: AuditEntry) -> None:
        """Note a write from `live`, in one transaction with the intent to make it."""
        if loop.choices:
            self._recorder.record(intent)
            return
        low, high = live - loop.ramp, live + loop.ramp
        if reach := self._reach(loop, now):
            low, high = max(low, min(reach.low, live)), min(high, max(reach.high, live))
        use = _Use(
            period_start=self._setup.calendar.period_start(now),
            anchor=self.anchors(now).get(loop.name, live),
            reach=Range(low=low, high=high),
            at=now,
        )
        self._stored.save(intent, loops=self._stored.value.loops | {loop.name: use})

    def _reach(self, loop: Loop, time: float) -> Range | None:
        use = self._stored.value.loops.get(loop.name)
        if use is None:
            return None
        earned = loop.ramp * max(0.0, time - use.at) / self._setup.period_seconds
        return Range(low=use.reach.low - earned, high=use.reach.high + earned)
