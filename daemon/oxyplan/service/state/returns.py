"""When each ASU or compressor that is out is expected back, and whether it is overdue."""

import math
from collections.abc import Collection, Sequence

from oxyplan.errors import InputError, NotFoundError, RefusedError
from oxyplan.messages import Phrase
from oxyplan.plant.stops import ExpectedReturn, PlannedStop, due_back, machines_of
from oxyplan.ports import Clock
from oxyplan.records import Instant, Record, iso
from oxyplan.safety.alarms import Code
from oxyplan.safety.audit import SERVICE, AuditEntry
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.alarm_board import AlarmBoard
from oxyplan.service.state.recorder import Recorder, StoredRecord

_MOST_DAYS_AHEAD = 60

_NO_ASU = Phrase("return.refused.no_asu", "there is no ASU named {name}")
_RUNNING = Phrase("return.refused.running", "{name} is not out")
_PAST = Phrase("return.refused.past", "that time has passed")
_TOO_FAR = Phrase("return.refused.far", "a return must be within {days} days")
_PLANNED = Phrase(
    "return.refused.planned", "{name} is in a planned stop until {time}; end that stop first"
)
_NONE_GIVEN = Phrase("return.refused.none", "no return has been given for {name}")
_EXPECTED = Phrase("return.expected", "expected back at {time}")
_OVERDUE = Phrase(
    "alarm.return_overdue", "{name} was due back at {time}, and is still out. Plans do without it."
)


class _Returns(Record):
    given: tuple[ExpectedReturn, ...] = ()
    # By unit: the return that plans count on, whether given or the end of a planned stop.
    counted_on: dict[str, Instant] = {}  # noqa: RUF012 - pydantic copies defaults
    revision: int = 0


class ExpectedReturns:
    """A return is kept only while its unit is out, so it never outlives its trip."""

    def __init__(
        self, setup: PlantSetup, clock: Clock, recorder: Recorder, alarms: AlarmBoard
    ) -> None:
        self._calendar = setup.calendar
        self._machines = machines_of(setup.site)
        self._clock = clock
        self._recorder = recorder
        self._alarms = alarms
        self._stored = StoredRecord(recorder, "expected_returns", _Returns())

    @property
    def given(self) -> tuple[ExpectedReturn, ...]:
        return self._stored.value.given

    @property
    def counted_on(self) -> dict[str, float]:
        return self._stored.value.counted_on

    @property
    def revision(self) -> int:
        return self._stored.value.revision

    def expect(
        self, name: str, time: float, actor: str, out: Collection[str], stops: Sequence[PlannedStop]
    ) -> None:
        now = self._clock.now()
        if name not in self._machines:
            raise NotFoundError(_NO_ASU(name=repr(name)))
        if name not in out:
            raise RefusedError(_RUNNING(name=name))
        if time <= now:
            raise InputError(_PAST())
        if time > now + _MOST_DAYS_AHEAD * 86_400:
            raise InputError(_TOO_FAR(days=_MOST_DAYS_AHEAD))
        if time < (planned := due_back(self._machines[name], stops, now) or -math.inf):
            raise RefusedError(_PLANNED(name=name, time=self._calendar.date_label(planned)))
        expected = ExpectedReturn(unit=name, start=now, end=time, by=actor)
        self._stored.save(
            self._entry("expected_return.given", name, time, actor),
            given=(*self._without(name), expected),
            counted_on=self.counted_on | {name: time},
            revision=self.revision + 1,
        )
        self._alarms.answer(Code.RETURN_OVERDUE, actor, name)
        self._alarms.set(Code.RETURN_OVERDUE, None, name)

    def withdraw(self, name: str, actor: str) -> None:
        expected = next((each for each in self.given if each.unit == name), None)
        if expected is None:
            raise NotFoundError(_NONE_GIVEN(name=repr(name)))
        self._stored.save(
            self._entry("expected_return.withdrawn", name, expected.end, actor),
            given=self._without(name),
            counted_on={unit: time for unit, time in self.counted_on.items() if unit != name},
            revision=self.revision + 1,
        )

    def watch(self, now: float, out: Collection[str], stops: Sequence[PlannedStop]) -> None:
        due = {
            name: time
            for name, machine in self._machines.items()
            if name in out and (time := due_back(machine, (*stops, *self.given), now))
        }
        overdue = {
            n: t for n, t in self.counted_on.items() if n in out and n not in due and t <= now
        }
        if due != self.counted_on:
            self._stored.save_anyway(
                *(self._entry("expected_return.missed", n, t, SERVICE) for n, t in overdue.items()),
                given=tuple(each for each in self.given if each.unit in due),
                counted_on=due,
                revision=self.revision + bool(overdue),
            )
        for name in self._machines:
            if name in overdue:
                message = _OVERDUE(name=name, time=self._calendar.label(overdue[name]))
                self._alarms.set(Code.RETURN_OVERDUE, message, name)
            elif name in due or name not in out:
                self._alarms.set(Code.RETURN_OVERDUE, None, name)

    def _without(self, name: str) -> tuple[ExpectedReturn, ...]:
        return tuple(each for each in self.given if each.unit != name)

    def _entry(self, action: str, name: str, time: float, actor: str) -> AuditEntry:
        detail = _EXPECTED(time=self._calendar.date_label(time))
        return self._recorder.entry(action, name, detail, actor=actor, data={"time": iso(time)})
