"""The alarms about the service itself: its clock, its disk and its exports."""

from oxyplan.messages import Phrase
from oxyplan.safety.alarms import Code
from oxyplan.safety.clock_steps import StepDetector
from oxyplan.service.state.state import Part, State

_JOURNAL_ALARM_SHARE = 0.7
# An alarm for something that happened once stays active this long.
_EVENT_SECONDS = 300

_CLOCK_STEPPED = Phrase("alarm.clock_stepped", "The clock jumped by {seconds:+,.0f} s.")
_STATE_FAILED = Phrase("alarm.state_failed", "Plans and decisions cannot be stored: {fault}.")
_JOURNAL_FAILED = Phrase("alarm.journal_failed", "Readings cannot be stored: {fault}.")
_EXPORT_FAILED = Phrase("alarm.export_failed", "InfluxDB takes no data: {fault}.")
_JOURNAL_FILLING = Phrase("alarm.journal_filling", "The journal is over {share:share} full.")
_DATA_DROPPED = Phrase("alarm.data_dropped", "Samples were dropped, or refused by InfluxDB.")


class ServiceChecks(Part):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        started = state.clock.monotonic()
        self._clock_steps = StepDetector(state.clock)
        self._events = dict.fromkeys((Code.CLOCK_STEPPED, Code.DATA_DROPPED), started)
        status = state.journal.status()
        self._dropped = status.dropped + status.set_aside

    def check_clock(self) -> None:
        if step := self._clock_steps.take():
            self._state.ramps.follow_clock(step)
            self._happened(Code.CLOCK_STEPPED, _CLOCK_STEPPED(seconds=step))

    def check(self) -> None:
        journal = self._state.journal.status()
        for code, subject, failed, fault in (
            (Code.STORAGE_FAILED, "state", _STATE_FAILED, self._state.recorder.fault),
            (Code.STORAGE_FAILED, "journal", _JOURNAL_FAILED, journal.storage_error),
            (Code.EXPORT_FAILED, "", _EXPORT_FAILED, journal.export_error),
        ):
            self._state.alarms.set(code, failed(fault=fault) if fault else None, subject)
        filling = journal.share_of_cap >= _JOURNAL_ALARM_SHARE
        message = _JOURNAL_FILLING(share=_JOURNAL_ALARM_SHARE) if filling else None
        self._state.alarms.set(Code.JOURNAL_FILLING, message)
        self._state.alarms.set(
            Code.WEBHOOK_FAILED, self._state.notifier.fault() if self._state.notifier else None
        )
        dropped, self._dropped = self._dropped, journal.dropped + journal.set_aside
        if self._dropped > dropped:
            self._happened(Code.DATA_DROPPED, _DATA_DROPPED())
        for code, since in self._events.items():
            if self._clock.monotonic() - since > _EVENT_SECONDS:
                self._state.alarms.set(code, None)
        self._state.alarms.advance()

    def _happened(self, code: Code, message: str) -> None:
        self._events[code] = self._clock.monotonic()
        self._state.alarms.set(code, message)
