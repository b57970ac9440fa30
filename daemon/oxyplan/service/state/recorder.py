"""State changes and their audit entries, stored together or not at all."""

import logging
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from oxyplan.errors import StorageError
from oxyplan.ports import Clock, Journal, Point, Store
from oxyplan.records import Record, describe
from oxyplan.safety.audit import SERVICE, AuditEntry

log = logging.getLogger(__name__)
State = TypeVar("State", bound=Record)

# These have measurements of their own.
_NOT_DECISIONS = ("write.", "alarm.")
_MOST_DEFERRED_ENTRIES = 10_000


class Recorder:
    def __init__(self, store: Store, journal: Journal, clock: Clock) -> None:
        self.store = store
        self._journal = journal
        self._clock = clock
        self._deferred_entries: deque[AuditEntry] = deque(maxlen=_MOST_DEFERRED_ENTRIES)
        self._deferred_documents: dict[str, str] = {}
        self._last_event = 0.0
        # Why the last attempt to store failed, if it did.
        self.fault: str | None = None

    def entry(
        self,
        action: str,
        subject: str = "",
        detail: str = "",
        *,
        actor: str = SERVICE,
        plan_id: int | None = None,
        data: dict[str, Any] | None = None,
    ) -> AuditEntry:
        return AuditEntry(
            time=self._clock.now(),
            actor=actor,
            action=action,
            subject=subject,
            detail=detail,
            plan_id=plan_id,
            data=data or {},
        )

    @contextmanager
    def recording(self, *entries: AuditEntry) -> Iterator[Store]:
        """One transaction. Change memory only after it has ended."""
        try:
            with self.store.transaction():
                for key, document in self._deferred_documents.items():
                    self.store.put(key, document)
                yield self.store
                for entry in (*self._deferred_entries, *entries):
                    self.store.append(entry)
        except StorageError as error:
            self.fault = str(error)
            raise
        self.fault = None
        self._deferred_documents.clear()
        self._deferred_entries.clear()
        self._publish(entries)

    def record(self, *entries: AuditEntry) -> None:
        with self.recording(*entries):
            pass

    def record_anyway(self, *entries: AuditEntry, documents: dict[str, str] | None = None) -> None:
        """Record facts that are true even if the disk fails. They are stored once it recovers."""
        self._deferred_entries.extend(entries)
        self._deferred_documents |= documents or {}
        self._publish(entries)
        try:
            self.record()
        except StorageError:
            log.debug("deferred until the state file can be written")

    def retry(self) -> None:
        """After a failure, find out with a real write whether the disk is back."""
        if self.fault:
            self.record_anyway(documents={"probe": repr(self._clock.now())})

    def plot_event(
        self, measurement: str, tags: Mapping[str, str], fields: Mapping[str, float | str]
    ) -> None:
        """Events of one instant are set a millisecond apart, or InfluxDB would keep only one."""
        now = self._clock.now()
        crowded = 0 <= self._last_event + 0.001 - now < 1
        self._last_event = self._last_event + 0.001 if crowded else now
        self._journal.record([Point(measurement, self._last_event, tags, fields)])

    def _publish(self, entries: Sequence[AuditEntry]) -> None:
        for entry in entries:
            facts = entry.model_dump(include={"actor", "action", "subject", "plan_id"})
            words = entry.action, entry.subject, entry.actor, entry.detail
            level = logging.WARNING if entry.action == "alarm.raised" else logging.INFO
            log.log(level, "%s %s by %s: %s", *words, extra={"fields": facts})
            if not entry.action.startswith(_NOT_DECISIONS):
                fields: dict[str, float | str] = {
                    "actor": entry.actor,
                    "detail": f"{entry.subject} {entry.detail}".strip(),
                    "plan_id": entry.plan_id or 0,
                }
                self.plot_event("decision", {"action": entry.action}, fields)


class StoredRecord(Generic[State]):
    """One record that survives a restart."""

    def __init__(
        self, recorder: Recorder, key: str, default: State, *, replaceable: bool = False
    ) -> None:
        """A `replaceable` one is sent again from outside, so damage to it need not stop a start."""
        self._recorder = recorder
        self._key = key
        document = recorder.store.get(key)
        try:
            self.value = default if document is None else default.model_validate_json(document)
        except ValidationError as error:
            damage = f"the stored state {key!r} is damaged ({describe(error)})"
            if not replaceable:
                raise StorageError(f"{damage}; restore a backup") from None
            log.warning("%s, and is left aside", damage)
            self.value = default

    def save(self, *entries: AuditEntry, **changes: object) -> None:
        """The change takes effect only if it is stored."""
        value = self.value.model_copy(update=changes)
        with self._recorder.recording(*entries) as store:
            store.put(self._key, value.stored_json())
        self.value = value

    def save_anyway(self, *entries: AuditEntry, **changes: object) -> None:
        """The change takes effect even on a full disk."""
        value = self.value.model_copy(update=changes)
        document, self.value = value.stored_json(), value
        self._recorder.record_anyway(*entries, documents={self._key: document})
