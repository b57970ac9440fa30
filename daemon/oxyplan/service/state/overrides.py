"""The overrides in force, and their expiry."""

from collections.abc import Mapping

from oxyplan.errors import InputError, NotFoundError
from oxyplan.messages import Phrase
from oxyplan.ports import Clock
from oxyplan.records import Record, iso
from oxyplan.safety.audit import SERVICE, AuditEntry
from oxyplan.safety.override import Override
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.recorder import Recorder, StoredRecord

_NO_LOOP = Phrase(
    "override.refused.no_loop", "there is no loop {name}; the loops are {loops:commas}"
)
_OUT_OF_RANGE = Phrase("override.refused.range", "{name} must be {range}, not {value}")
_TOO_LONG = Phrase(
    "override.refused.duration", "an override must last more than 0 and at most {hours:g} h"
)
_NONE = Phrase("override.refused.none", "{name} has no override")
_SET = Phrase("override.set", "{value} until {time}: {reason}")
_NOT_ALLOWED = Phrase("override.lapsed.not_allowed", "the configuration no longer allows it")
_OUTLASTS = Phrase("override.lapsed.outlasts", "it would outlast the longest override allowed")
_RAN_OUT = Phrase("override.lapsed.ran_out", "its time ran out")


class _Book(Record):
    overrides: dict[str, Override]
    last_id: int = 0


class Overrides:
    def __init__(self, setup: PlantSetup, clock: Clock, recorder: Recorder) -> None:
        self._setup = setup
        self._clock = clock
        self._recorder = recorder
        self._stored = StoredRecord(recorder, "overrides", _Book(overrides={}))

    def in_force(self, now: float) -> dict[str, Override]:
        overrides = self._stored.value.overrides
        return {name: o for name, o in overrides.items() if not self._lapse(o, now)}

    def draft(self, name: str, value: float, minutes: float, actor: str, reason: str) -> Override:
        """A checked override that is not yet in force."""
        loop = self._setup.loops.get(name)
        if loop is None:
            raise NotFoundError(_NO_LOOP(name=repr(name), loops=self._setup.loops))
        if not loop.admits(value):
            raise InputError(
                _OUT_OF_RANGE(name=name, range=loop.show_range(), value=loop.show(value))
            )
        longest_hours = self._setup.site.control.longest_override_hours
        if not 0 < minutes <= longest_hours * 60:
            raise InputError(_TOO_LONG(hours=longest_hours))
        now = self._clock.now()
        return Override(
            id=self._stored.value.last_id + 1,
            loop=name,
            value=value,
            by=actor,
            reason=reason,
            since=now,
            until=now + minutes * 60,
        )

    def set(self, override: Override, readings: Mapping[str, float]) -> None:
        shown = self._setup.loops[override.loop].show_with_flow(override.value, readings)
        until = self._setup.calendar.label_seen_from(override.since, override.until)
        detail = _SET(value=shown, time=until, reason=override.reason)
        self._stored.save(
            self._entry("override.set", override, override.by, detail),
            overrides=self._stored.value.overrides | {override.loop: override},
            last_id=override.id,
        )

    def release(self, name: str, actor: str, why: str = "") -> None:
        if name not in self._stored.value.overrides:
            raise NotFoundError(_NONE(name=repr(name)))
        self._remove(name, "override.released", actor, why)

    def expire(self, now: float) -> None:
        for name, override in self._stored.value.overrides.items():
            if why := self._lapse(override, now):
                self._remove(name, "override.expired", SERVICE, why)

    def _lapse(self, override: Override, now: float) -> str | None:
        loop = self._setup.loops.get(override.loop)
        if loop is None or not loop.admits(override.value):
            return _NOT_ALLOWED()
        if override.until - now > self._setup.site.control.longest_override_hours * 3600 + 60:
            return _OUTLASTS()
        return _RAN_OUT() if now >= override.until else None

    def _remove(self, name: str, action: str, actor: str, why: str) -> None:
        overrides = dict(self._stored.value.overrides)
        self._stored.save(self._entry(action, overrides.pop(name), actor, why), overrides=overrides)

    def _entry(self, action: str, override: Override, actor: str, detail: str) -> AuditEntry:
        data = {"override_id": override.id, "value": override.value, "until": iso(override.until)}
        return self._recorder.entry(action, override.loop, detail, actor=actor, data=data)
