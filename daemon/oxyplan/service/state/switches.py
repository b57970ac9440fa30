"""The mode, and the stop on all writing."""

from oxyplan.messages import Phrase
from oxyplan.plant.mode import MODE_NAMES, Mode
from oxyplan.records import Record
from oxyplan.safety.alarms import Code
from oxyplan.safety.audit import SERVICE
from oxyplan.safety.guard import writing_ban
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.alarm_board import AlarmBoard
from oxyplan.service.state.recorder import Recorder, StoredRecord

_STOP_RESTORED = Phrase("audit.stop_restored", "before the restart, when it could not be stored")
_CHANGED = Phrase("mode.changed_from", "from {mode}: {reason}")


class _Positions(Record):
    mode: Mode
    # As last seen in the file, so that an edit there can be told from a restart.
    configured_mode: Mode | None = None
    stopped_by: str | None = None


class Switches:
    def __init__(self, setup: PlantSetup, recorder: Recorder, alarms: AlarmBoard) -> None:
        self._setup = setup
        self._recorder = recorder
        self._alarms = alarms
        self._stored = StoredRecord(recorder, "switches", _Positions(mode=setup.site.control.mode))
        if actor := recorder.store.noted_stop():
            self.stop(actor, _STOP_RESTORED())

    @property
    def mode(self) -> Mode:
        return self._stored.value.mode

    @property
    def stopped_by(self) -> str | None:
        return self._stored.value.stopped_by

    @property
    def stopped_for_other_writer(self) -> bool:
        """Whether oxyplan stopped itself, for another writer."""
        return self.stopped_by == SERVICE

    @property
    def ban(self) -> str | None:
        return writing_ban(self.mode, self.stopped_by is not None)

    @property
    def configuration_changed(self) -> bool:
        return self._stored.value.configured_mode is not self._setup.site.control.mode

    def note_configuration(self) -> None:
        self._stored.save(configured_mode=self._setup.site.control.mode)

    def set_mode(self, mode: Mode, actor: str, reason: str) -> None:
        detail = _CHANGED(mode=MODE_NAMES[self.mode](), reason=reason)
        entry = self._recorder.entry("mode.changed", mode, detail, actor=actor)
        self._stored.save(entry, mode=mode)

    def stop(self, actor: str, reason: str) -> None:
        if self.stopped_by is None:
            entry = self._recorder.entry("writing.stopped", "", reason, actor=actor)
            self._stored.save_anyway(entry, stopped_by=actor)
            if self._recorder.fault:
                self._recorder.store.note_stop(actor)

    def resume(self, actor: str, reason: str) -> None:
        if self.stopped_by is not None:
            entry = self._recorder.entry("writing.resumed", "", reason, actor=actor)
            self._stored.save(entry, stopped_by=None)
            self._recorder.store.note_stop(None)
            self._alarms.answer(Code.WRITING_STOPPED, actor)
