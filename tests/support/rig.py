"""The whole service on the simulated plant, with no network and no worker process."""

import asyncio
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime
from functools import partial
from unittest.mock import patch

from oxyplan.errors import SolverError
from oxyplan.safety.lifecycle import PlanState
from oxyplan.safety.roles import Actor, Role
from oxyplan_adapters import wiring
from oxyplan_adapters.clocks import SteppedClock
from oxyplan_adapters.demo.rehearsal import Rehearsal, rehearsal_config
from oxyplan_adapters.harness import inline_worker
from oxyplan_adapters.simulator.direct import DirectLink
from oxyplan_adapters.simulator.plant import SimulatedPlant
from tests.support.remembered import remembered

MORNING = datetime(2026, 3, 2, 6, tzinfo=UTC).timestamp()
MINUTE, PERIOD, HOUR = 60, 900, 3600
OPERATOR, ADMIN = Actor("operator1", Role.OPERATOR), Actor("admin1", Role.ADMIN)


def apart(job, journal):
    """A review runs a service of its own, and so needs a thread with no event loop."""

    def run_review(task):
        if journal:
            journal.flush()
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(job, task).result()

    return run_review


class InlineWorker(inline_worker.InlineWorker):
    """Jobs named in `broken` fail, as after a crash. Those named in `slow` wait for `finish`."""

    def __init__(self, name, idle_seconds=None):
        self.broken, self.slow = set(), set()
        self.submitted = []
        self.journal = None
        self._queue = []

    def submit(self, function, task, deadline_s):
        if isinstance(function, partial):
            function = apart(function, self.journal)
        future = Future()
        self.submitted.append(function.__name__)
        self._queue.append((future, function, task))
        if len(self._queue) == 1 and function.__name__ not in self.slow:
            self.finish()
        return future

    def interrupt(self):
        self._queue.pop()[0].set_exception(SolverError("the process was ended"))

    def finish(self):
        while self._queue:
            future, function, task = self._queue.pop(0)
            if function.__name__ in self.broken:
                future.set_exception(SolverError("the process crashed"))
            elif function.__name__ == "run_review":
                self.run(future, function, task)  # it reads files, so it is not remembered
            else:
                self.run(future, partial(remembered, function), task)

    def close(self):
        pass


class Rig:
    def __init__(
        self, folder, *, start=MORNING, simulated=None, inline=True, reviews=False, **tables
    ):
        self.reviews = reviews
        self.folder = folder
        self.plant = simulated or SimulatedPlant(start)
        self.clock = SteppedClock(self.plant.now)
        self.tables = tables
        self._inline = inline
        self._runner = asyncio.Runner()
        self._stack = ExitStack()
        self._start()

    def _start(self):
        shop = {"time_limit_seconds": 0} | self.tables.get("steel_shop", {})
        self.config = rehearsal_config(
            self.folder, self.plant.description, **self.tables | {"steel_shop": shop}
        )
        worker = InlineWorker if self._inline else wiring.ProcessWorker
        with patch.object(wiring, "ProcessWorker", worker):
            self.assembly = self._stack.enter_context(
                wiring.assemble(
                    self.config,
                    self.clock,
                    lambda sink: DirectLink(self.plant, self.config.signals, sink),
                    reviews=self.reviews,
                )
            )
        self.link, self.service = self.assembly.link, self.assembly.service
        self.parts = self.service._parts
        self.ports, self.state = self.parts.ports, self.parts.state
        self.ports.planning_worker.journal = self.ports.journal
        self.actions, self.views = self.service.actions, self.service.views

        async def publish():
            self.link.publish()

        self.rehearsal = Rehearsal(self.assembly, self.plant, self.clock, publish)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stack.close()
        self._runner.close()

    def restart(self, *, down_seconds=0, **tables):
        self._stack.close()
        self.plant.advance(down_seconds)
        self.clock.advance(down_seconds)
        self.tables |= tables
        self._start()

    def wait_for(self, awaitable):
        return self._runner.run(awaitable)

    def step(self, seconds=0):
        self.wait_for(self.rehearsal.step(seconds))

    def cycle(self, seconds=0):
        """Unlike `step`, this does not wait for jobs."""
        self.wait_for(self.rehearsal.advance(seconds))

    def run(self, seconds, step_seconds=300):
        self.wait_for(self.rehearsal.run(seconds, step_seconds))

    def waiting(self):
        return self.state.plans.in_state(PlanState.PROPOSED)

    def approve(self, who=OPERATOR):
        record = self.actions.plans.approve(who, self.waiting()[0].id)
        self.step()
        return record

    def alarms(self):
        return {(a.code.value, a.subject) for a in self.state.alarms.listed() if a.active}

    def audit(self, action=""):
        return self.ports.store.audit(0, float("inf"), action=action, limit=10**6)[::-1]

    def setpoint(self, loop):
        key = f"{loop}.setpoint"
        return self.config.signals[key].from_tag(self.plant.tags()[key])

    def written(self, since=0):
        """The loops that the plant received writes for, after its first `since` writes."""
        return {key.partition(".")[0] for _, key, _ in list(self.plant.writes)[since:]}

    def controller(self, loop):
        return next(s.controller for s in self.views.status.now().loops if s.name == loop)
