"""The alarms that follow from the state of the plant and of its plans."""

from oxyplan.messages import Message, Phrase
from oxyplan.plant.mode import Mode
from oxyplan.plant.signals import LEVEL_KEY
from oxyplan.safety.alarms import Code
from oxyplan.safety.image import Image
from oxyplan.safety.lifecycle import WhatIf
from oxyplan.service.alarms.trip_effects import TripEffects
from oxyplan.service.history.period_totals import NEAR_LIMIT
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.outlook import Outlook
from oxyplan.service.trimming.trimmer import Trimmer

# Time to connect after a start, before silence is an alarm.
_CONNECT_SECONDS = 10
_LEVEL_CLEARS_AT = 4 * NEAR_LIMIT
# A gap in the outlook as short as this, at a start or from a flickering gauge, changes nothing.
_OUTLOOK_GAP_SECONDS = 30
# The time of a touch is not known more closely, in seconds.
_TIME_STEP = 300

_LINK_DOWN = Phrase("alarm.link_down", "Nothing is read or written: {fault}.")
_UNTRUSTED = Phrase("alarm.untrusted", "{signal} cannot be trusted: {fault}.")
_FULL = Phrase("alarm.full", "The holder is full, at its maximum of {limit:,.0f} Nm³{caveat}.")
_EMPTY = Phrase("alarm.empty", "The holder is empty, at its minimum of {limit:,.0f} Nm³{caveat}.")
_AS_LAST_READ = Phrase("alarm.as_last_read", ", as last read")
_FULL_AHEAD = Phrase(
    "alarm.full_ahead",
    "{condition}, the holder may be full by about {time}. {loss}",
)
_EMPTY_AHEAD = Phrase(
    "alarm.empty_ahead",
    "{condition}, the holder may be empty by about {time}. {loss}",
)
_WILL_LOSE = Phrase("alarm.will_lose", "About {lost:volume} will be lost.")
_MAY_LOSE = Phrase("alarm.may_lose", "It depends on when the next blows come.")
_EVEN_WITH_TRIM = Phrase("alarm.even_with_trim", "Even with trim")
_IF_NOTHING_MOVES = Phrase("alarm.if_nothing_moves", "If no setpoint moves")
_OUTAGE_DUE = Phrase("alarm.outage_due", "{name} is due to be taken down, and still runs.")
_STOPPED = Phrase("alarm.stopped", "{who} stopped all writing.")
_STOP_NOT_STORED = Phrase(
    "alarm.stop_not_stored",
    "{who} stopped all writing. This may not be stored, and a restart may undo it: put the loops "
    "in local.",
)
_OLD_PLAN = Phrase(
    "alarm.no_plan.old_ranges",
    "No plan is approved. For now, trim goes on within the ranges of plan {id}.",
)
_NO_PLAN = Phrase("alarm.no_plan.held", "No plan is approved. The setpoints are held.")


class PlantChecks(Part):
    def __init__(self, state: State, trimmer: Trimmer) -> None:
        super().__init__(state)
        self._trimmer = trimmer
        self._trip = TripEffects(state)
        self._started = self._outlook_seen = state.clock.monotonic()

    def check(self, image: Image, *, planning: bool) -> None:
        if image.link_fault is None or (
            self._settled and not self._state.link.status().changing_over
        ):
            self._check_signals(image)
        self._check_level(image)
        self._check_authority(image.now, planning=planning)
        self._check_outages(image.now)
        self._check_outlook()

    @property
    def _settled(self) -> bool:
        return self._clock.monotonic() - self._started > _CONNECT_SECONDS

    def _check_signals(self, image: Image) -> None:
        if image.link_fault:
            # One alarm for the link, not one for each tag behind it.
            cause = self._state.link.status().detail or image.link_fault
            self._state.alarms.set(Code.LINK_DOWN, _LINK_DOWN(fault=cause))
            return
        self._state.alarms.set(Code.LINK_DOWN, None)
        for key in self._setup.inputs:
            fault = image.faults.get(key)
            if fault and image.settling:
                continue
            message = _UNTRUSTED(signal=key, fault=fault) if fault else None
            if key == LEVEL_KEY:
                self._state.alarms.set(Code.LEVEL_UNKNOWN, message)
            else:
                self._state.alarms.set(Code.SIGNAL_BAD, message, key)

    def _check_level(self, image: Image) -> None:
        holder, level = self._setup.site.holder, image.values.get(LEVEL_KEY)
        alarm = self._state.alarms.active(Code.LEVEL_LIMIT)
        message = None
        for state, limit, inwards in ((_FULL, holder.max_nm3, -1), (_EMPTY, holder.min_nm3, 1)):
            was_there = alarm is not None and state.matches(alarm.message)
            reach = (_LEVEL_CLEARS_AT if was_there else NEAR_LIMIT) * holder.range_nm3
            # A gauge that dies at a limit is no sign that the level has left it.
            if level is None and was_there:
                message = state(limit=limit, caveat=_AS_LAST_READ())
            elif level is not None and inwards * (level - limit) <= reach:
                message = state(limit=limit, caveat="")
        if message or level is not None:
            # An alarm that only waits to clear is no worse than it was.
            leaving = level is None or level - holder.min_nm3 > NEAR_LIMIT * holder.range_nm3
            expected = _EMPTY.matches(message) and (
                bool(leaving and alarm and alarm.expected)
                or self._trip.expects_empty_holder(image.now)
            )
            self._state.alarms.set(Code.LEVEL_LIMIT, message, expected=expected)

    def _check_outlook(self) -> None:
        outlook, now = self._trimmer.outlook, self._clock.monotonic()
        if outlook is not None:
            self._outlook_seen = now
            expected = outlook.limit == "empty" and self._trip.expects_makeup(self._clock.now())
            self._state.alarms.set(Code.LOSS_AHEAD, self._loss_ahead(outlook), expected=expected)
        elif now - self._outlook_seen > _OUTLOOK_GAP_SECONDS:
            # Whatever took the outlook away has an alarm of its own.
            self._state.alarms.set(Code.LOSS_AHEAD, None)

    def _loss_ahead(self, outlook: Outlook) -> Message | None:
        if outlook.limit_at is None:
            return None
        is_full = outlook.limit == "full"
        lost = sum(outlook.vent_nm3 if is_full else outlook.makeup_nm3)
        return (_FULL_AHEAD if is_full else _EMPTY_AHEAD)(
            condition=_EVEN_WITH_TRIM() if outlook.steered else _IF_NOTHING_MOVES(),
            time=self._setup.calendar.label(outlook.limit_at // _TIME_STEP * _TIME_STEP),
            loss=_WILL_LOSE(lost=lost) if lost else _MAY_LOSE(),
        )

    def _check_outages(self, now: float) -> None:
        active = self._state.plans.active(now)
        due = self._state.constraints.due_out(now, active.what_if if active else WhatIf())
        for asu in self._setup.site.asus:
            overdue = asu.name in due - self._state.units.out - self._state.units.local
            message = _OUTAGE_DUE(name=asu.name)
            self._state.alarms.set(Code.OUTAGE_DUE, message if overdue else None, asu.name)

    def _check_authority(self, now: float, *, planning: bool) -> None:
        switches = self._state.switches
        stopped, who = (
            _STOP_NOT_STORED if self._state.recorder.fault else _STOPPED,
            switches.stopped_by,
        )
        self._state.alarms.set(Code.WRITING_STOPPED, stopped(who=who) if who else None)
        if switches.mode is Mode.ADVISORY or self._state.plans.active(now):
            self._state.alarms.set(Code.NO_PLAN, None)
        elif authority := self._state.authority.approved(now):
            self._state.alarms.set(Code.NO_PLAN, _OLD_PLAN(id=authority.id))
        elif switches.mode is Mode.SUPERVISED or (self._settled and not planning):
            self._state.alarms.set(Code.NO_PLAN, _NO_PLAN())
