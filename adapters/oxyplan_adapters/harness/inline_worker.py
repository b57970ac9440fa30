"""A worker that runs each job on the spot, so that a run can be repeated exactly."""

from collections.abc import Callable
from concurrent.futures import Future

from oxyplan.errors import OxyplanError, SolverError
from oxyplan.ports import Result, Task


class InlineWorker:
    last_seconds = 0.0

    def submit(
        self, function: Callable[[Task], Result], task: Task, deadline_s: float
    ) -> Future[Result]:
        future: Future[Result] = Future()
        self.run(future, function, task)
        return future

    def run(self, future: Future[Result], function: Callable[[Task], Result], task: Task) -> None:
        try:
            future.set_result(function(task))
        except OxyplanError as error:
            future.set_exception(SolverError(str(error)))

    def interrupt(self) -> None:
        """Each job has ended by the time that it is submitted."""
