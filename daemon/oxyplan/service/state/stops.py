"""The planned stops, and whether each user really stopped."""

from collections.abc import Mapping
from statistics import fmean

from oxyplan.errors import InputError, NotFoundError, RefusedError
from oxyplan.messages import Phrase
from oxyplan.plant.signals import STEEL_SHOP
from oxyplan.plant.stops import PlannedStop, lowest_share, machines_of
from oxyplan.ports import Clock
from oxyplan.records import Record, iso
from oxyplan.safety.alarms import Code
from oxyplan.safety.audit import AuditEntry
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.alarm_board import AlarmBoard
from oxyplan.service.state.recorder import Recorder, StoredRecord
from oxyplan.service.state.returns import ExpectedReturns

_DAY_SECONDS = 86_400
_MOST_DAYS_AHEAD = 400
_MOST_STOPS = 200
# The audit trail keeps every stop. The book needs an old one only to close late periods.
_KEPT_STOPS = 50
# A user that has not stopped when it should have is taken to go on for this long.
_LATE_SECONDS = 2 * 3600
_SHOP_MEAN_SECONDS = 3600

_NO_UNIT = Phrase("stop.refused.unit", "a stop can be planned for {units:or}, not for {name}")
_BACKWARDS = Phrase("stop.refused.order", "a stop must end after it starts")
_PAST = Phrase("stop.refused.past", "that stop would be over already")
_TOO_FAR = Phrase("stop.refused.far", "a stop must end within {days} days")
_TOO_MANY = Phrase("stop.refused.many", "there are {most} planned stops already")
_OVERLAP = Phrase("stop.refused.overlap", "it overlaps stop {id} of {name}; withdraw that first")
_UNKNOWN = Phrase("stop.refused.unknown", "there is no stop {id} that is still to end")
_DECLARED = Phrase("stop.declared", "down to {share:share} from {start} to {end}: {reason}")
_STILL_DRAWS = Phrase(
    "alarm.stop_not_begun",
    "{name} should be down to {share:share}, but still draws {flow:flow}. It is supplied until "
    "it stops.",
)


class _Book(Record):
    stops: tuple[PlannedStop, ...] = ()
    last_id: int = 0
    revision: int = 0


class PlannedStops:
    def __init__(
        self, setup: PlantSetup, clock: Clock, recorder: Recorder, alarms: AlarmBoard
    ) -> None:
        self._setup = setup
        self._clock = clock
        self._recorder = recorder
        self._alarms = alarms
        self._stored = StoredRecord(recorder, "planned_stops", _Book())
        self._nominal_nm3_h = setup.site.stoppable_users
        self.returns = ExpectedReturns(setup, clock, recorder, alarms)
        self._shop_flows: dict[float, float] = {}

    @property
    def units(self) -> list[str]:
        return [*machines_of(self._setup.site), *self._nominal_nm3_h]

    @property
    def revision(self) -> int:
        return self._stored.value.revision + self.returns.revision

    @property
    def recent(self) -> tuple[PlannedStop, ...]:
        """Also those that lately ended or were withdrawn."""
        return self._stored.value.stops

    def pending(self, now: float) -> list[PlannedStop]:
        """Those that are under way or still to come, the earliest first."""
        stops = (stop for stop in self.recent if stop.withdrawn_at is None and now < stop.end)
        return sorted((s for s in stops if s.unit in self.units), key=lambda stop: stop.start)

    def expected(self, now: float) -> tuple[PlannedStop, ...]:
        """As plans should count on them: a stop that has not happened on time is put off."""
        later = self._setup.calendar.period_start(now) + _LATE_SECONDS
        return self.returns.given + tuple(
            stop.model_copy(update={"start": later})
            if stop.start <= now and self._alarms.is_active(Code.STOP_NOT_BEGUN, stop.unit)
            else stop
            for stop in self.recent
        )

    def declare(
        self, unit: str, start: float, end: float, share: float, reason: str, actor: str
    ) -> PlannedStop:
        now, book = self._clock.now(), self._stored.value
        self._check(unit, start, end, now)
        stop = PlannedStop(
            id=book.last_id + 1,
            unit=unit,
            start=max(start, now),
            end=end,
            share=share,
            reason=reason,
            by=actor,
        )
        # By count and not by age, so that a clock that is far ahead erases none that is to come.
        ended = sorted((s for s in book.stops if s.until <= now), key=lambda s: s.until)
        kept = (s for s in book.stops if s not in ended[:-_KEPT_STOPS])
        entry = self._entry("planned_stop.declared", stop, actor)
        self._stored.save(
            entry, stops=(*kept, stop), last_id=stop.id, revision=self._revised(stop, now)
        )
        return stop

    def _check(self, unit: str, start: float, end: float, now: float) -> None:
        if unit not in self.units:
            raise InputError(_NO_UNIT(units=self.units, name=unit))
        if end <= start:
            raise InputError(_BACKWARDS())
        if end <= now:
            raise InputError(_PAST())
        if end > now + _MOST_DAYS_AHEAD * _DAY_SECONDS:
            raise InputError(_TOO_FAR(days=_MOST_DAYS_AHEAD))
        pending = self.pending(now)
        if len(pending) >= _MOST_STOPS:
            raise RefusedError(_TOO_MANY(most=_MOST_STOPS))
        for other in pending:
            if other.unit == unit and other.seconds_within(max(start, now), end):
                raise RefusedError(_OVERLAP(id=other.id, name=unit))

    def withdraw(self, stop_id: int, actor: str) -> None:
        now = self._clock.now()
        stop = next((each for each in self.pending(now) if each.id == stop_id), None)
        if stop is None:
            raise NotFoundError(_UNKNOWN(id=stop_id))
        ended = stop.model_copy(update={"withdrawn_at": now})
        stops = tuple(ended if each is stop else each for each in self.recent)
        entry = self._entry("planned_stop.withdrawn", stop, actor)
        self._stored.save(entry, stops=stops, revision=self._revised(stop, now))
        if stop.start <= now:
            self._alarms.set(Code.STOP_NOT_BEGUN, None, stop.unit)

    def note_period(
        self, start: float, end: float, base_nm3_h: Mapping[str, float | None]
    ) -> set[str]:
        """Check a finished period against the stops, and name the users that one touched."""
        for name, nominal in self._nominal_nm3_h.items():
            own = (stop for stop in self.recent if stop.unit == name)
            stop = next((s for s in own if s.seconds_within(start, end + 1) > end - start), None)
            flow, message = base_nm3_h.get(name), None
            if stop and flow is None:
                continue
            if stop and flow is not None and name == STEEL_SHOP:
                flow = self._shop_mean(stop, start, end, flow)
            # Nearer to its usual flow than to what was declared.
            if stop and flow and flow > nominal * (1 + stop.share) / 2:
                message = _STILL_DRAWS(name=name, share=stop.share, flow=flow)
            self._alarms.set(Code.STOP_NOT_BEGUN, message, name)
        return {
            name for name in self._nominal_nm3_h if lowest_share(self.recent, name, start, end) < 1
        }

    def _shop_mean(self, stop: PlannedStop, start: float, end: float, flow: float) -> float:
        """Over the stop's last hour, since one period may hold several blows, or none."""
        since = max(stop.start, end - _SHOP_MEAN_SECONDS)
        self._shop_flows = {at: each for at, each in self._shop_flows.items() if at >= since}
        self._shop_flows[start] = flow
        return fmean(self._shop_flows.values())

    def _revised(self, stop: PlannedStop, now: float) -> int:
        """The new revision number. A stop that begins after the next shift does not raise it."""
        calendar = self._setup.calendar
        in_sight = stop.start < calendar.horizon_at(calendar.horizon_at(now).end).end
        return self._stored.value.revision + in_sight

    def _entry(self, action: str, stop: PlannedStop, actor: str) -> AuditEntry:
        start, end = map(self._setup.calendar.date_label, (stop.start, stop.end))
        detail = _DECLARED(share=stop.share, start=start, end=end, reason=stop.reason)
        data = {
            "stop_id": stop.id,
            "start": iso(stop.start),
            "end": iso(stop.end),
            "share": stop.share,
        }
        return self._recorder.entry(action, stop.unit, detail, actor=actor, data=data)
