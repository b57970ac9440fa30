"""Raising, acknowledging, shelving and clearing alarms."""

from collections.abc import Collection
from typing import Any

from oxyplan.errors import InputError, NotFoundError, RefusedError
from oxyplan.messages import Phrase, code_of
from oxyplan.ports import Clock, Notifier
from oxyplan.records import Record
from oxyplan.safety.alarm_causes import covers, explains
from oxyplan.safety.alarms import Alarm, AlarmEvent, Code
from oxyplan.safety.audit import SERVICE, AuditEntry
from oxyplan.service.state.recorder import Recorder, StoredRecord

# These can flicker with a loose wire. They clear only once the cause has stayed away this long.
_FLICKERING = {
    Code.SIGNAL_BAD,
    Code.LEVEL_UNKNOWN,
    Code.HEARTBEAT_FAILED,
    Code.EXPORT_FAILED,
    Code.SERVER_DEGRADED,
    Code.SIGNAL_FLAGGED,
}
_CALM_SECONDS = 30
# An ASU that is back takes about this long to catch up.
_RECOVERY_SECONDS = 3600
LONGEST_SHELVING_MINUTES = {"critical": 60, "warning": 720}

_NOT_LISTED = Phrase("alarm.refused.not_listed", "alarm {id} is not listed")
_NOT_SHELVED = Phrase("alarm.refused.not_shelved", "alarm {id} is not shelved")
_TOO_LONG = Phrase(
    "alarm.refused.too_long", "this alarm can be shelved for {longest:duration} at most"
)
_SHELVED = Phrase("alarm.audit.shelved", "{message} Shelved for {span:duration}: {reason}")


class _Board(Record):
    alarms: tuple[Alarm, ...] = ()
    last_id: int = 0
    # Those that were muted from the start, so that the webhook has not heard of them.
    untold: frozenset[int] = frozenset()


class AlarmBoard:
    def __init__(self, recorder: Recorder, clock: Clock, notifier: Notifier | None) -> None:
        self._recorder = recorder
        self._clock = clock
        self._notifier = notifier
        self._stored = StoredRecord(recorder, "alarms", _Board())
        self._last_seen: dict[tuple[Code, str], float] = {}
        self._calming: set[tuple[Code, str]] = set()
        # Until when the last outage may still have effects, and who acknowledged it.
        self._recovery: tuple[float, str | None] = 0.0, None
        # The webhook's queue does not survive a restart, so what is still unanswered goes again.
        for alarm in self.listed():
            if alarm.active and not alarm.acknowledged_by and not alarm.muted:
                self._tell(alarm, "raised")

    def listed(self) -> list[Alarm]:
        """The most urgent first."""
        return sorted(self._stored.value.alarms, key=_urgency)

    def active(self, code: Code, subject: str = "") -> Alarm | None:
        for alarm in self._stored.value.alarms:
            if alarm.code is code and alarm.subject == subject and alarm.active:
                return alarm
        return None

    def is_active(self, code: Code, subject: str = "") -> bool:
        return self.active(code, subject) is not None

    def set(
        self, code: Code, message: str | None, subject: str = "", *, expected: bool = False
    ) -> None:
        """State what holds now: a message raises the alarm, and None clears it.

        A message with another code is another alarm, as "empty" is after "full". What may vary
        within one alarm belongs in its message's parameters.

        An `expected` effect of an ASU's outage lies under that alarm, until it is no longer so.
        """
        alarm = self.active(code, subject)
        if message is None:
            if alarm is not None and self._has_calmed(alarm):
                self._clear(alarm)
            return
        self._last_seen[code, subject] = self._clock.monotonic()
        self._calming.discard((code, subject))
        if alarm is None:
            self._raise(code, subject, message, expected)
        elif _is_news(message, alarm) or (alarm.expected and not expected):
            self._clear(alarm)
            self._raise(code, subject, message, expected)
        elif (alarm.message, code_of(alarm.message)) != (message, code_of(message)):
            self._store(_changed(alarm, message=message, action=code.action()))

    def advance(self) -> None:
        """Once a cycle: end shelving that has run out, and sound alarms whose cause is over."""
        now = self._clock.now()
        for alarm in self.listed():
            longest = 60 * LONGEST_SHELVING_MINUTES[alarm.severity]
            # More time left than was ever allowed means that the clock was set back.
            if alarm.shelved_until is not None and not 0 < alarm.shelved_until - now <= longest + 1:
                self.unshelve(alarm.id, SERVICE)
        self._release_orphans()

    def keep_only(self, subjects: frozenset[str]) -> None:
        """Clear alarms about equipment that has left the configuration."""
        for alarm in self.listed():
            if alarm.subject and alarm.subject not in subjects:
                self.set(alarm.code, None, alarm.subject)

    def acknowledge(self, alarm_id: int, actor: str) -> Alarm:
        alarm = self._get(alarm_id)
        if alarm.acknowledged_by is None:
            alarm = _changed(alarm, acknowledged_by=actor)
            self._announce(alarm, "acknowledged", actor)
        return alarm

    def acknowledge_all(self, ids: Collection[int] | None, actor: str) -> list[Alarm]:
        """Muted alarms are skipped, so that they still sound if they outlast their cause."""
        return [
            self.acknowledge(alarm.id, actor)
            for alarm in self.listed()
            if not (alarm.acknowledged_by or alarm.muted) and (ids is None or alarm.id in ids)
        ]

    def answer(self, code: Code, actor: str, subject: str = "") -> None:
        """Acknowledge an alarm, because someone has done what it asks for."""
        for alarm in self._about(code, subject):
            self.acknowledge(alarm.id, actor)

    def shelve(self, alarm_id: int, minutes: float, actor: str, reason: str) -> Alarm:
        """Acknowledge it, and keep it quiet for a time, however often it comes and goes."""
        before = self._get(alarm_id)
        longest = LONGEST_SHELVING_MINUTES[before.severity]
        if not 0 < minutes <= longest:
            raise InputError(_TOO_LONG(longest=60 * longest))
        alarm = _changed(
            before,
            acknowledged_by=before.acknowledged_by or actor,
            shelved_by=actor,
            shelved_until=self._clock.now() + 60 * minutes,
            shelved_because=reason,
        )
        detail = _SHELVED(message=alarm.message, span=60 * minutes, reason=reason)
        self._record(alarm, "shelved", actor, detail)
        if not before.acknowledged_by:
            self._tell(alarm, "acknowledged")
        self._release_orphans()
        return alarm

    def unshelve(self, alarm_id: int, actor: str) -> Alarm:
        """If its cause is still there, it asks to be acknowledged anew."""
        alarm = self._get(alarm_id)
        if alarm.shelved_until is None:
            raise RefusedError(_NOT_SHELVED(id=alarm_id))
        acknowledged_by = None if alarm.active else alarm.acknowledged_by
        alarm = _changed(
            alarm,
            shelved_by=None,
            shelved_until=None,
            shelved_because=None,
            acknowledged_by=acknowledged_by,
        )
        self._record(alarm, "unshelved", actor)
        self._sound(alarm, again=True)
        return alarm

    def _get(self, alarm_id: int) -> Alarm:
        alarm = next((a for a in self._stored.value.alarms if a.id == alarm_id), None)
        if alarm is None:
            raise NotFoundError(_NOT_LISTED(id=alarm_id))
        return alarm

    def _about(self, code: Code, subject: str) -> list[Alarm]:
        return [a for a in self._stored.value.alarms if a.code is code and a.subject == subject]

    def _has_calmed(self, alarm: Alarm) -> bool:
        key = alarm.code, alarm.subject
        if alarm.code not in _FLICKERING or key not in self._last_seen:
            return True
        self._calming.add(key)
        return self._clock.monotonic() - self._last_seen[key] >= _CALM_SECONDS

    def _raise(self, code: Code, subject: str, message: str, expected: bool) -> None:
        alarm = Alarm(
            id=self._stored.value.last_id + 1,
            code=code,
            subject=subject,
            severity=code.severity,
            message=message,
            action=code.action(),
            raised_at=self._clock.now(),
        )
        until, answered_by = self._recovery
        if expected and any(each.code is Code.ASU_OUT for each in self._standing().values()):
            alarm = _changed(alarm, expected=True)
        elif expected and answered_by and self._clock.monotonic() < until:
            alarm = _changed(alarm, expected=True, acknowledged_by=answered_by)
        earlier = next((a for a in self._about(code, subject) if _is_the_same(a, alarm)), None)
        if earlier is not None:
            alarm = _changed(
                alarm,
                repeats=earlier.repeats + 1,
                acknowledged_by=earlier.acknowledged_by,
                shelved_by=earlier.shelved_by,
                shelved_until=earlier.shelved_until,
                shelved_because=earlier.shelved_because,
            )
        # What a dispatcher has yet to see is not hidden behind a cause that came later.
        if earlier is None or earlier.acknowledged_by:
            alarm = _changed(alarm, caused_by=self._cause_of(alarm))
        quiet = alarm.muted or (alarm.expected and alarm.acknowledged_by is not None)
        self._record(alarm, "raised", SERVICE, untold=quiet)
        self._tell(alarm, "raised")
        for other in self.listed():
            if not (alarm.muted or other.muted) and explains(alarm, other):
                self._store(_changed(other, caused_by=alarm.id))

    def _clear(self, alarm: Alarm) -> None:
        self._announce(_changed(alarm, cleared_at=self._clock.now()), "cleared")
        # An outage's effects take a while to pass. They count as acknowledged with the outage.
        if alarm.code is Code.ASU_OUT:
            self._recovery = self._clock.monotonic() + _RECOVERY_SECONDS, alarm.acknowledged_by
        for effect in self.listed() if alarm.acknowledged_by else ():
            if effect.expected and effect.caused_by == alarm.id:
                answered_by = effect.acknowledged_by or alarm.acknowledged_by
                self._store(_changed(effect, acknowledged_by=answered_by))

    def _cause_of(self, alarm: Alarm) -> int | None:
        """The first in the chain: a second writer causes a stop, which puts loops in local."""
        firsts = (each.caused_by or each.id for each in self.listed() if explains(each, alarm))
        others = {id for id, first in self._standing().items() if covers(first, alarm)} - {alarm.id}
        return next((first for first in firsts if first in others), None)

    def _standing(self) -> dict[int, Alarm]:
        return {a.id: a for a in self.listed() if a.active and a.caused_by is None}

    def _release_orphans(self) -> None:
        """Regroup alarms whose cause is over. Those of one code go under the first of them."""
        standing = self._standing()
        firsts: dict[tuple[int, Code], int] = {}
        for alarm in sorted(self.listed(), key=lambda a: a.id):
            if alarm.caused_by is None or not alarm.active:
                continue
            if alarm.caused_by in standing and covers(standing[alarm.caused_by], alarm):
                continue
            if (alarm.code, alarm.subject) in self._calming:
                continue
            group = alarm.caused_by, alarm.code
            alarm = _changed(alarm, caused_by=self._cause_of(alarm) or firsts.get(group))
            self._store(alarm)
            if not alarm.muted:
                firsts[group] = alarm.id
                if not (alarm.expected and alarm.acknowledged_by):
                    self._sound(alarm, again=False)

    def _sound(self, alarm: Alarm, *, again: bool) -> None:
        untold = alarm.id in self._stored.value.untold
        if alarm.active and not alarm.muted and (untold or again):
            self._store(alarm, untold=False)
            self._tell(alarm, "raised")

    def _announce(self, alarm: Alarm, event: AlarmEvent, actor: str = SERVICE) -> None:
        self._tell(alarm, event)
        self._record(alarm, event, actor)
        if event == "acknowledged":
            for other in self.listed():
                if other.caused_by == alarm.id and other.code is alarm.code:
                    self.acknowledge(other.id, actor)

    def _tell(self, alarm: Alarm, event: AlarmEvent) -> None:
        if self._notifier and alarm.id not in self._stored.value.untold:
            self._notifier.notify(alarm, event)

    def _record(
        self, alarm: Alarm, event: str, actor: str, detail: str = "", untold: bool | None = None
    ) -> None:
        data = {"alarm_id": alarm.id} | ({"caused_by": alarm.caused_by} if alarm.caused_by else {})
        entry = self._recorder.entry(
            f"alarm.{event}", alarm.code, detail or alarm.message, actor=actor, data=data
        )
        self._store(alarm, entry, untold=untold)
        tags = {"code": alarm.code.value, "event": event}
        fields = {"message": alarm.message, "severity": alarm.severity}
        self._recorder.plot_event("alarm", tags, fields)

    def _store(self, alarm: Alarm, *entries: AuditEntry, untold: bool | None = None) -> None:
        board = self._stored.value
        alarms = [a for a in board.alarms if a.id != alarm.id and not _is_the_same(a, alarm)]
        if alarm.active or alarm.shelved_until or not (alarm.acknowledged_by or alarm.caused_by):
            alarms.append(alarm)
        quiet = board.untold - {alarm.id} if untold is False else board.untold
        self._stored.save_anyway(
            *entries,
            alarms=tuple(alarms),
            last_id=max(board.last_id, alarm.id),
            untold=frozenset(a.id for a in alarms if a.id in quiet or (untold and a is alarm)),
        )


def _changed(alarm: Alarm, **changes: Any) -> Alarm:
    return alarm.model_copy(update=changes)


def _urgency(alarm: Alarm) -> tuple[int, ...]:
    answered = alarm.acknowledged_by is not None
    # An ASU's outage stands above the alarms that it may have led to.
    kind = alarm.severity != "critical", alarm.code is not Code.ASU_OUT
    return alarm.muted, not alarm.active, answered, *kind, -alarm.id


def _is_the_same(one: Alarm, other: Alarm) -> bool:
    first, second = ((a.code, a.subject, code_of(a.message)) for a in (one, other))
    return first == second


def _is_news(message: str, alarm: Alarm) -> bool:
    codes = {code_of(message), code_of(alarm.message)}
    return len(codes) == 2 and None not in codes and alarm.code not in _FLICKERING
