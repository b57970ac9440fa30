"""A worker process with a deadline. A hung or crashed one is replaced, and never waited for."""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing.connection import Connection, Pipe
from typing import NamedTuple, TypeVar

from oxyplan.errors import SolverError
from oxyplan.messages import Phrase

log = logging.getLogger(__name__)
Task = TypeVar("Task")
Result = TypeVar("Result")

_CHILD_MODULE = "oxyplan_adapters.process.worker_child"

_LATE = Phrase("worker.late", "the {name} process gave no answer in {seconds:g} s")
_SHUTTING_DOWN = Phrase("worker.shutting_down", "oxyplan is shutting down")
_INTERRUPTED = Phrase("worker.interrupted", "a more urgent job took its place")
_CRASHED = Phrase("worker.crashed", "the {name} process crashed")


class _Child(NamedTuple):
    process: subprocess.Popen[bytes]
    pipe: Connection


class ProcessWorker:
    """Runs jobs in order. The process lives on between them, so that solvers stay warm.

    With `idle_seconds` it ends after so long with no job, which frees its libraries' memory.
    """

    def __init__(self, name: str, idle_seconds: float | None = None) -> None:
        self._idle_seconds = idle_seconds
        self._retirement: threading.Timer | None = None
        self._name = name
        self._queue = ThreadPoolExecutor(1, thread_name_prefix=name)
        self._child: _Child | None = None
        self._lock = threading.Lock()
        self._closed = False
        # Set to give up the job last submitted, and the one being run.
        self._last_given_up = threading.Event()
        self._running: threading.Event | None = None
        self.last_seconds = 0.0

    def submit(
        self, function: Callable[[Task], Result], task: Task, deadline_s: float
    ) -> Future[Result]:
        self._last_given_up = given_up = threading.Event()
        return self._queue.submit(self._run, function, task, deadline_s, given_up)

    def interrupt(self) -> None:
        with self._lock:
            self._last_given_up.set()
            if self._child and self._running is self._last_given_up:
                self._child.process.kill()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._child:
                self._child.process.kill()
        self._queue.shutdown(cancel_futures=True)
        self._cancel_retirement()
        self._discard()

    def _run(
        self,
        function: Callable[[Task], Result],
        task: Task,
        deadline_s: float,
        given_up: threading.Event,
    ) -> Result:
        started = time.monotonic()
        self._cancel_retirement()
        try:
            process, pipe = self._running_child(given_up)
            # Killing at the deadline also frees a send to a process that has stopped reading.
            executioner = threading.Timer(deadline_s, process.kill)
            executioner.start()
            try:
                pipe.send((function, task))
                result, fault, trace = pipe.recv()
            finally:
                executioner.cancel()
        except (EOFError, OSError) as error:
            self._discard()
            late = time.monotonic() - started >= deadline_s
            failure = _LATE if late else _CRASHED
            raise SolverError(failure(name=self._name, seconds=deadline_s)) from error
        finally:
            self.last_seconds = time.monotonic() - started
            with self._lock:
                was_running, self._running = self._running is given_up, None
            if was_running and given_up.is_set():
                self._discard()  # killed just after it answered, it may not be dead yet
        if self._idle_seconds is not None:
            self._retirement = threading.Timer(self._idle_seconds, self._discard)
            self._retirement.daemon = True
            self._retirement.start()
        if trace:
            log.error("a job failed in the %s process: %s", self._name, trace)
        if fault:
            raise SolverError(fault)
        answer: Result = result
        return answer

    def _cancel_retirement(self) -> None:
        if self._retirement:
            self._retirement.cancel()
            self._retirement.join()  # if it has begun, the next job must not find a dying process

    def _running_child(self, given_up: threading.Event) -> _Child:
        if self._child and self._child.process.poll() is not None:
            self._discard()
        with self._lock:
            if self._closed:
                raise SolverError(_SHUTTING_DOWN())
            if given_up.is_set():
                raise SolverError(_INTERRUPTED())
            self._running = given_up
            if self._child is None:
                ours, theirs = Pipe()
                with theirs:
                    process = subprocess.Popen(
                        [sys.executable, "-P", "-m", _CHILD_MODULE, str(theirs.fileno())],
                        stdin=subprocess.PIPE,
                        # Solvers print, and standard output may be carrying JSON.
                        stdout=subprocess.DEVNULL,
                        pass_fds=[theirs.fileno()],
                        # The matrices are small, and idle threads would spin.
                        env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", **os.environ},
                        # Ctrl-C is for the service, which then ends its workers.
                        process_group=0,
                    )
                self._child = _Child(process, ours)
            return self._child

    def _discard(self) -> None:
        with self._lock:
            child, self._child = self._child, None
        if child:
            with child.process, child.pipe:
                child.process.kill()
