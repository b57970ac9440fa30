"""The ports that carry the service's own records and jobs."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager
from typing import Protocol, TypeVar

from oxyplan.control.alarms import Alarm, AlarmEvent
from oxyplan.control.audit import AuditEntry
from oxyplan.control.lifecycle import PlanRecord
from oxyplan.service.periods import PeriodRecord
from oxyplan.service.proposal import Proposal

Task = TypeVar("Task")
Result = TypeVar("Result")


class Store(Protocol):
    """Durable once a call, or the transaction around it, returns. Raises StorageError."""

    def transaction(self) -> AbstractContextManager[object]: ...

    def get(self, key: str) -> str | None: ...

    def put(self, key: str, document: str) -> None: ...

    def next_plan_id(self) -> int: ...

    def add_plan(self, record: PlanRecord, proposal: Proposal) -> None: ...

    def update_plan(self, record: PlanRecord) -> None: ...

    def plan(self, plan_id: int) -> PlanRecord | None: ...

    def proposal(self, plan_id: int) -> Proposal: ...

    def open_plans(self) -> list[PlanRecord]: ...

    def plans(self, start: float, end: float) -> list[PlanRecord]:
        """Those whose horizon ends in (start, end], oldest first."""

    def append(self, entry: AuditEntry) -> None: ...

    def audit(
        self, start: float, end: float, *, action: str = "", before: int | None = None, limit: int
    ) -> list[AuditEntry]:
        """Newest first. `action` is a prefix, and `before` an id to page from."""

    def save_period(self, record: PeriodRecord) -> None: ...

    def periods(self, start: float, end: float) -> list[PeriodRecord]: ...


class Worker(Protocol):
    # How long the last job took, in real seconds.
    last_seconds: float

    def submit(
        self, function: Callable[[Task], Result], task: Task, deadline_s: float
    ) -> Future[Result]:
        """Run off the event loop. A crash or a missed deadline ends in SolverError."""


class Notifier(Protocol):
    def notify(self, alarm: Alarm, event: AlarmEvent) -> None:
        """Never blocks or raises."""

    def fault(self) -> str | None: ...
