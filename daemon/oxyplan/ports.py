"""What the core asks of the outside."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol, TypeVar

from oxyplan.plant.periods import PeriodRecord
from oxyplan.plant.reviews import ReviewOutcome, ReviewTask, ShiftReview
from oxyplan.plant.series import Mean, Series
from oxyplan.plant.signals import Sample
from oxyplan.safety.alarms import Alarm, AlarmEvent
from oxyplan.safety.audit import AuditEntry, AuditSearch
from oxyplan.safety.lifecycle import PlanRecord
from oxyplan.safety.proposal import Proposal
from oxyplan.shop.heat_log import Revision

Task = TypeVar("Task")
Result = TypeVar("Result")


OtherWriter = Literal["none", "unknown", "heard"]


class Clock(Protocol):
    def now(self) -> float:
        """Seconds since 1970. It may step."""

    def monotonic(self) -> float:
        """Seconds from some origin, at the same pace. It never steps."""


@dataclass(frozen=True)
class LinkStatus:
    connected: bool
    # Real seconds since the server last proved the subscription alive. A constant tag is
    # silent, so this, not a sample's age, says whether values are fresh.
    silent_seconds: float
    detail: str = ""
    # Signals that cannot be had, by key, each with its cause.
    problems: Mapping[str, str] = field(default_factory=dict)
    # Not connected, but values are due: a standby takes over, or a new subscription is starting.
    changing_over: bool = False
    # What needs attention while the link works, by topic or by a signal's key.
    warnings: Mapping[str, str] = field(default_factory=dict)
    # Whose heartbeat the control system has. It is "unknown" until the link has listened a while.
    other_writer: OtherWriter = "none"
    # How much later than was asked the server may report a change, by the intervals it granted.
    lag_seconds: float = 0.0
    # The plant is a model in this process, so it cannot be a stopped controller's last values.
    known_live: bool = False


class PlantLink(Protocol):
    """Values are in the signals' units. Calls made at the same moment may share a request."""

    def status(self) -> LinkStatus: ...

    def latest(self) -> Mapping[str, Sample]: ...

    async def read(self, keys: Sequence[str]) -> Mapping[str, Sample]:
        """Ask the server now. Raises PlantError."""

    async def write(
        self, key: str, value: float, low: float, high: float, wanted: Callable[[], bool] = ...
    ) -> float:
        """Write the nearest value within [low, high] that the node's type can hold.

        Returns what was read back, which may take `control.feedback_seconds`. Raises PlantError
        if that is not what was sent, and WithdrawnError if `wanted`, asked with no wait before
        sending, says no.
        """

    async def beat(self, wanted: Callable[[], bool]) -> None:
        """Change the heartbeat's node. It raises as `write` does, and waits for no readback."""


class HistoryRow(NamedTuple):
    """A user's mean base flow from `start`, with any applied rate divided out. None is a gap."""

    user: str
    start: float
    seconds: float
    flow_nm3_h: float | None


class Point(NamedTuple):
    measurement: str
    time: float
    tags: Mapping[str, str]
    fields: Mapping[str, float | str]


@dataclass(frozen=True)
class JournalStatus:
    samples_stored: int
    # Samples and points that InfluxDB has yet to take.
    backlog: int
    # Points that InfluxDB refused for good.
    set_aside: int
    # Unsent samples given up to stay under the cap, or on a full disk.
    dropped: int
    share_of_cap: float
    storage_error: str | None = None
    export_error: str | None = None


class Journal(Protocol):
    """`add`, `record` and `status` never block or raise. The others see all that was added."""

    def add(self, samples: Sequence[Sample]) -> None: ...

    def record(self, points: Sequence[Point]) -> None: ...

    def status(self) -> JournalStatus: ...

    def doubt(self, key: str, start: float, end: float) -> None:
        """Treat this stretch as a gap in means and trends. The same `start` again corrects it."""

    def mean(self, key: str, start: float, end: float) -> Mean: ...

    def trend(self, key: str, start: float, end: float, step: float) -> list[float | None]:
        """The mean of each `step` seconds from `start`; None for a gap."""

    def save_history(self, rows: Sequence[HistoryRow]) -> None: ...

    def history(self, user: str, start: float, end: float) -> Series: ...


class Store(Protocol):
    """Durable once a call, or the transaction around it, returns. Raises StorageError."""

    def transaction(self) -> AbstractContextManager[object]: ...

    def get(self, key: str) -> str | None: ...

    def put(self, key: str, document: str) -> None: ...

    def note_stop(self, actor: str | None) -> None:
        """Keep who stopped writing where no lock or full disk hinders it. Never raises."""

    def noted_stop(self) -> str | None: ...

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
        self,
        start: float,
        end: float,
        *,
        action: str = "",
        before: int | None = None,
        limit: int,
        people: bool = False,
        search: AuditSearch | None = None,
    ) -> list[AuditEntry]:
        """Newest first. `action` is a prefix, and `before` an id to page from.

        With `people`, only what people did, their sign-ins aside.
        """

    def save_period(self, record: PeriodRecord) -> None: ...

    def periods(self, start: float, end: float) -> list[PeriodRecord]: ...

    def save_review(self, review: ShiftReview) -> None: ...

    def reviews(self, start: float, end: float) -> list[ShiftReview]:
        """Of the shifts that begin in [start, end), oldest first."""

    def log_heats(self, revisions: Sequence[Revision]) -> None: ...

    def heat_log(self, start: float, end: float) -> list[Revision]:
        """Those issued in [start, end], oldest first."""


class Worker(Protocol):
    # How long the last job took, in real seconds.
    last_seconds: float

    def submit(
        self, function: Callable[[Task], Result], task: Task, deadline_s: float
    ) -> Future[Result]:
        """Run off the event loop. A crash or a missed deadline ends in SolverError."""

    def interrupt(self) -> None:
        """End the job that was last submitted. Its future ends too, with nothing of use."""


class Notifier(Protocol):
    def notify(self, alarm: Alarm, event: AlarmEvent) -> None:
        """Never blocks or raises."""

    def fault(self) -> str | None: ...


@dataclass(frozen=True, kw_only=True)
class Ports:
    clock: Clock
    link: PlantLink
    journal: Journal
    store: Store
    # Two, so that a trim never waits behind another job.
    planning_worker: Worker
    trim_worker: Worker
    notifier: Notifier | None = None
    # A job for the planning worker. A service that is itself run by a backtest has none.
    review: Callable[[ReviewTask], ReviewOutcome] | None = None
