"""The alarms that follow from the state of the plant and of its plans."""

from oxyplan.messages import Phrase
from oxyplan.plant.mode import Mode
from oxyplan.plant.signal_names import signal_name
from oxyplan.safety.alarms import Code
from oxyplan.safety.image import Image
from oxyplan.safety.lifecycle import WhatIf
from oxyplan.service.alarms.level_checks import alarm_subject
from oxyplan.service.state.state import Part, State

# Time to connect after a start, before silence is an alarm.
_CONNECT_SECONDS = 10

_LINK_DOWN = Phrase("alarm.link_down", "Nothing is read or written: {fault}.")
_UNTRUSTED = Phrase("alarm.untrusted", "{signal:capital} cannot be trusted: {fault}.")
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
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._started = state.clock.monotonic()

    def check(self, image: Image, *, planning: bool) -> None:
        if image.link_fault is None or (
            self._settled and not self._state.link.status().changing_over
        ):
            self._check_signals(image)
        self._check_authority(image.now, planning=planning)
        self._check_outages(image.now)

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
            message = _UNTRUSTED(signal=signal_name(key), fault=fault) if fault else None
            if key in self._setup.level_keys.values():
                subject = alarm_subject(self._setup.inputs[key].owner)
                self._state.alarms.set(Code.LEVEL_UNKNOWN, message, subject)
            else:
                self._state.alarms.set(Code.SIGNAL_BAD, message, key)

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
        writes_nothing = switches.mode is Mode.ADVISORY or self._setup.only_by_hand
        if writes_nothing or self._state.plans.active(now):
            self._state.alarms.set(Code.NO_PLAN, None)
        elif authority := self._state.authority.approved(now):
            self._state.alarms.set(Code.NO_PLAN, _OLD_PLAN(id=authority.id))
        elif switches.mode is Mode.SUPERVISED or (self._settled and not planning):
            self._state.alarms.set(Code.NO_PLAN, _NO_PLAN())
