import os
import time
from contextlib import closing
from pathlib import Path

import pytest

from oxyplan.errors import SolverError
from oxyplan_adapters.process.worker import ProcessWorker
from tests.support.needs import eventually


@pytest.fixture
def worker():
    with closing(ProcessWorker("planning")) as worker:
        yield worker


@pytest.mark.parametrize(
    ("function", "task", "deadline_s", "words"),
    [
        (time.sleep, 600, 0.5, "gave no answer in 0.5 s"),
        (os._exit, 1, 60, "crashed"),
        (int, "many", 60, "ValueError"),
    ],
)
def test_a_job_that_hangs_crashes_or_fails_is_reported_and_the_next_one_runs(
    worker, function, task, deadline_s, words
):
    failing, following = worker.submit(function, task, deadline_s), worker.submit(abs, -2, 60)
    with pytest.raises(SolverError, match=words):
        failing.result()
    assert following.result() == 2


@pytest.mark.parametrize("under_way", [False, True])
def test_an_interrupted_job_makes_way_for_the_next(worker, under_way):
    hung = worker.submit(time.sleep, 3600, 3600)
    if under_way:
        eventually(lambda: worker._child)
    worker.interrupt()
    assert worker.submit(abs, -2, 60).result() == 2
    assert isinstance(hung.exception(), SolverError)


def test_closing_does_not_wait_for_a_hung_job(worker):
    worker.submit(abs, 0, 60).result()
    hung = worker.submit(time.sleep, 3600, 3600)
    worker.close()
    assert hung.cancelled() or isinstance(hung.exception(), SolverError)


def test_an_idle_worker_ends_and_the_next_job_starts_another():
    with closing(ProcessWorker("planning", idle_seconds=0.05)) as worker:
        first = worker.submit(os.readlink, "/proc/self", 60).result()
        eventually(lambda: not Path("/proc", first).exists())
        assert worker.submit(os.readlink, "/proc/self", 60).result() != first
