"""Runs the service's jobs in its worker processes, by priority, with deadlines and retries."""

import asyncio
import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any, Generic, TypeVar

from oxyplan.errors import RefusedError, SolverError
from oxyplan.messages import Phrase
from oxyplan.ports import Clock, Result, Task, Worker
from oxyplan.safety.alarms import Code
from oxyplan.service.state.alarm_board import AlarmBoard

Context = TypeVar("Context")

# Allowed on top of a job's own time, for a worker process that has to start first.
_WORKER_START_SECONDS = 30
_MOST_PREVIEWS = 2
# Models change slowly, and learning is dear.
LEARNING_RETRY_SECONDS = 600, 4 * 3600

_BUSY = Phrase("preview.busy", "other previews are still being worked out; try again in a moment")
_TOO_SLOW = Phrase("trim.too_slow", "it took longer than a period")


class Priority(IntEnum):
    """The most urgent first. Trim has a worker to itself, and the others share the second."""

    TRIM = auto()
    PLAN = auto()
    PREVIEW = auto()
    SHOP_ADVICE = auto()
    WEEK = auto()
    LEARNING = auto()
    REVIEW = auto()


@dataclass(eq=False)
class Job(Generic[Result]):
    priority: Priority
    hand_to: Callable[[Worker], Future[Result]]
    # None while it waits for its turn.
    future: Future[Result] | None = None

    @property
    def done(self) -> bool:
        return self.future is not None and self.future.done()

    @property
    def failed(self) -> bool:
        return self.future is not None and self.done and self.future.exception() is not None


class _Queue:
    """One worker's jobs. A more urgent one interrupts the running one, which starts again later."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self.jobs: list[Job[Any]] = []

    @property
    def running(self) -> Future[Any] | None:
        return next((job.future for job in self.jobs if job.future), None)

    def advance(self) -> None:
        while unfinished := [job for job in self.jobs if not job.done]:
            self.jobs = unfinished
            first = min(unfinished, key=lambda job: job.priority)
            if first.future:
                return
            for job in unfinished:
                if job.future:
                    self._worker.interrupt()
                    job.future = None
            first.future = first.hand_to(self._worker)
        self.jobs = []


@dataclass(frozen=True, kw_only=True)
class JobKind(Generic[Task, Result]):
    """A job that the cycle starts again and again, and what follows when it fails."""

    function: Callable[[Task], Result]
    priority: Priority
    # The first wait before a retry, and the longest. It doubles with each failure.
    retry_seconds: tuple[float, float]
    # The alarm's code and subject, its words for a failure, and for a result with a flaw.
    alarm: tuple[Code, str]
    failure: Callable[[SolverError], str]
    flaw: Callable[[Result], str | None] = lambda _: None


class JobRunner:
    """It has no thread: with workers that answer at once, a run repeats exactly."""

    def __init__(
        self, clock: Clock, alarms: AlarmBoard, trim_worker: Worker, planning_worker: Worker
    ) -> None:
        self.clock = clock
        self.alarms = alarms
        self._trim, self._others = _Queue(trim_worker), _Queue(planning_worker)
        self.slots: list[JobSlot[Any, Any, Any]] = []

    @property
    def in_hand(self) -> list[Future[Any]]:
        """For each of the cycle's jobs, what must end before a cycle can take it further."""
        return [future for slot in self.slots if slot.job and (future := self._awaited(slot.job))]

    @property
    def learning(self) -> bool:
        """Whether new models are on their way. A retry is not counted on."""
        fresh = (slot.job for slot in self.slots if not slot.failed)
        return any(job and job.priority is Priority.LEARNING for job in fresh)

    def submit(
        self, function: Callable[[Task], Result], task: Task, seconds: float, priority: Priority
    ) -> Job[Result]:
        """`seconds` is the deadline, counted from when the job gets its turn."""
        queue, deadline = self._queue(priority), seconds + _WORKER_START_SECONDS
        previews = sum(job.priority is Priority.PREVIEW and not job.done for job in queue.jobs)
        if priority is Priority.PREVIEW and previews >= _MOST_PREVIEWS:
            raise RefusedError(_BUSY())
        job = Job(priority, lambda worker: worker.submit(function, task, deadline))
        queue.jobs.append(job)
        queue.advance()
        return job

    def advance(self) -> None:
        self._trim.advance()
        self._others.advance()

    async def result(self, job: Job[Result]) -> Result:
        """Raises SolverError. A caller who gives up does not cancel the job for others."""
        while not (job.future and job.future.done()):
            if awaited := self._awaited(job):
                ended = asyncio.shield(asyncio.wrap_future(awaited))
                await asyncio.gather(ended, return_exceptions=True)
            self.advance()
        return job.future.result()

    def _queue(self, priority: Priority) -> _Queue:
        return self._trim if priority is Priority.TRIM else self._others

    def _awaited(self, job: Job[Any]) -> Future[Any] | None:
        return job.future or self._queue(job.priority).running


class JobSlot(Generic[Task, Result, Context]):
    """Holds one job of a kind at a time, with the context that its result is judged in.

    It says when a retry is due. The owner then makes a new task, since the plant has moved on.
    """

    def __init__(self, runner: JobRunner, kind: JobKind[Task, Result]) -> None:
        self._runner, self._kind, self._clock = runner, kind, runner.clock
        self.job: Job[Result] | None = None
        # Whether the last job that ended gave no result.
        self.failed = False
        self._context: Context
        self._started = self._expires = 0.0
        self._retry_at: float | None = None
        self._retry_wait = 0.0
        runner.slots.append(self)

    @property
    def ready(self) -> bool:
        """No job is in hand, and no failure is too recent."""
        return self.job is None and (self._retry_at is None or self.retry_due)

    @property
    def retry_due(self) -> bool:
        due = self._retry_at is not None and self._clock.monotonic() >= self._retry_at
        return due and self.job is None

    @property
    def age_seconds(self) -> float:
        return self._clock.monotonic() - self._started

    def start(
        self, task: Task, seconds: float, context: Context, useful_seconds: float = math.inf
    ) -> None:
        """A result that comes after `useful_seconds` on the service's clock counts as a failure."""
        if self._retry_at is None:
            self._retry_wait = 0.0
        self._context, self._retry_at, self._started = context, None, self._clock.monotonic()
        self._expires = self._started + useful_seconds
        self.job = self._runner.submit(self._kind.function, task, seconds, self._kind.priority)

    def collect(self, adopt: Callable[[Context, Result], None]) -> bool:
        """Hand a finished job's result to `adopt`. Returns whether a job has just ended."""
        future = self.job.future if self.job else None
        if future is None or not future.done():
            return False
        self.job, kind = None, self._kind
        code, subject = kind.alarm
        try:
            result = future.result()
            if self._clock.monotonic() > self._expires:
                raise SolverError(_TOO_SLOW())
        except SolverError as error:
            self.failed = True
            self.retry_later()
            self._runner.alarms.set(code, kind.failure(error), subject)
            return True
        self.failed = False
        try:
            self._runner.alarms.set(code, kind.flaw(result), subject)
            adopt(self._context, result)
        except Exception:
            self.retry_later()  # a result that cannot be stored must not turn into a tight loop
            raise
        return True

    def retry_later(self) -> None:
        first, longest = self._kind.retry_seconds
        self._retry_wait = min(2 * self._retry_wait or first, longest)
        self._retry_at = self._clock.monotonic() + self._retry_wait
