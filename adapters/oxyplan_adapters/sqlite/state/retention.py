"""Thins out state.db. What people decided stays for good; the routine around it does not."""

import logging
from pathlib import Path

from oxyplan.errors import StorageError
from oxyplan.ports import Clock
from oxyplan.safety.audit import AUTOMATIC, ROUTINE_KEPT_SINCE, SERVICE
from oxyplan_adapters.sqlite.retention_clock import RetentionClock
from oxyplan_adapters.sqlite.state.file import StateFile

log = logging.getLogger(__name__)

# Small steps, so that the control cycle never waits long.
_ENTRIES_AT_A_TIME, _PLANS_AT_A_TIME, _HEAT_ROWS_AT_A_TIME = 500, 20, 5000
# The shop keeps to the schedule of a recent plan, however old that is.
_NEWEST_PLANS = 100
_CLOCK_KEY = "retention time"
_CLOCK_STORED_EVERY_SECONDS = 600
# For a file with no retention time yet. The newest entries may be from a start with a wrong clock.
_RECENT_TIME = "SELECT min(time) FROM (SELECT time FROM audit ORDER BY id DESC LIMIT 1000)"


class StateRetention(StateFile):
    def __init__(
        self, directory: Path, clock: Clock, *, routine_days: float, heat_log_days: float
    ) -> None:
        super().__init__(directory)
        self._routine_seconds = routine_days * 86_400
        self._heat_log_seconds = heat_log_days * 86_400
        stored = self.run("SELECT CAST(document AS REAL) FROM documents WHERE key = ?", _CLOCK_KEY)
        self._clock = RetentionClock(clock, (stored or self.run(_RECENT_TIME))[0][0])
        self._stored_time = 0.0

    def prune(self) -> None:
        """One step. A step that fails is left to the next."""
        now = self._clock.now()
        try:
            _prune_routine(self, now - self._routine_seconds)
            with self.transaction(wait=False):
                self.run(
                    "DELETE FROM heat_log WHERE rowid IN"
                    " (SELECT rowid FROM heat_log WHERE issued < ? LIMIT ?)",
                    *(now - self._heat_log_seconds, _HEAT_ROWS_AT_A_TIME),
                )
                self.run("DELETE FROM keys WHERE expires <= ?", now)
                self._store_clock()
        except StorageError as error:
            log.debug("old records stay for now: %s", error)

    def _store_clock(self) -> None:
        reached = self._clock.advance()
        if abs(reached - self._stored_time) >= _CLOCK_STORED_EVERY_SECONDS:
            self.run("INSERT OR REPLACE INTO documents VALUES (?, ?)", _CLOCK_KEY, repr(reached))
            self._stored_time = reached


def _prune_routine(file: StateFile, time: float) -> None:
    entries = file.run(
        "SELECT id FROM routine_audit WHERE time < ? LIMIT ?", time, _ENTRIES_AT_A_TIME
    )
    plans = file.run(
        "SELECT id FROM plans JOIN proposals ON plan_id = id"
        " WHERE horizon_end < ? AND NOT is_open AND id <= (SELECT max(id) FROM plans) - ?"
        " AND json_extract(record, '$.proposed_by') = ?"
        " AND coalesce(json_extract(record, '$.decided_by'), ?) = ? LIMIT ?",
        *(time, _NEWEST_PLANS, SERVICE, AUTOMATIC, AUTOMATIC, _PLANS_AT_A_TIME),
    )
    if not entries and not plans:
        return
    with file.transaction(wait=False):
        # The audit table's trigger lets only routine entries from before this time go.
        file.run("INSERT OR REPLACE INTO documents VALUES (?, ?)", ROUTINE_KEPT_SINCE, repr(time))
        for (entry_id,) in entries:
            file.run("DELETE FROM audit WHERE id = ?", entry_id)
        for (plan_id,) in plans:
            file.run("DELETE FROM proposals WHERE plan_id = ?", plan_id)
