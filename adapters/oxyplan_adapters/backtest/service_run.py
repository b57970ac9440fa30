"""The real service on a trial's plant: one cycle a minute, and its jobs run on the spot."""

import asyncio
import logging
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import ValidationError

from oxyplan.errors import OxyplanError, SolverError
from oxyplan.ports import Ports, Result, Task
from oxyplan.records import describe
from oxyplan.safety.audit import SERVICE, AuditEntry
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.service import Service
from oxyplan.service.views.savings import SavingsRow
from oxyplan.shop.heat_log import LogReplay
from oxyplan_adapters.backtest.journal import MemoryJournal
from oxyplan_adapters.backtest.link import RunLink
from oxyplan_adapters.backtest.recording import MINUTE
from oxyplan_adapters.backtest.trial import Run, Trial
from oxyplan_adapters.clocks import SteppedClock
from oxyplan_adapters.sqlite.state.store import SqliteStore

# Training, a plan and its trim each take a cycle. A service that wants more has its turn later.
_MOST_CYCLES_A_MINUTE = 20
_MES = Actor(SERVICE, Role.MES)


class InlineWorker:
    last_seconds = 0.0

    def submit(
        self, function: Callable[[Task], Result], task: Task, deadline_s: float
    ) -> Future[Result]:
        future: Future[Result] = Future()
        try:
            future.set_result(function(task))
        except OxyplanError as error:
            future.set_exception(SolverError(str(error)))
        return future

    def interrupt(self) -> None:
        """Each job has ended by the time that it is submitted."""


class PlanMade(NamedTuple):
    # The part of its horizon that was still to come.
    start: float
    end: float
    cause: str
    best_effort: bool
    limit_chance: float | None


@dataclass(frozen=True)
class ServiceRun:
    run: Run
    plans: list[PlanMade]
    # Each raising and clearing, oldest first.
    alarm_events: list[AuditEntry]
    # When the heat log gave no valid plan, and why.
    refused_heat_plans: list[tuple[float, str]]
    # With economics.
    savings: SavingsRow | None


def run_service(
    trial: Trial, on_minute: Callable[[], None], prepare: Callable[[Service], object] | None = None
) -> ServiceRun:
    """`prepare` may act on the service before its first cycle, as a dispatcher would."""
    with closing(SqliteStore(None)) as store, _alarms_unlogged():
        driver = _Driver(trial, store)
        if prepare:
            prepare(driver.service)
        return asyncio.run(driver.drive(on_minute))


@contextmanager
def _alarms_unlogged() -> Iterator[None]:
    logger = logging.getLogger("oxyplan")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


class _Driver:
    """It also plays the shop's MES: it sends each heat plan, and passes the advice back."""

    def __init__(self, trial: Trial, store: SqliteStore) -> None:
        self._trial, self._store = trial, store
        self._run, self._clock = Run(trial), SteppedClock(trial.start)
        journal = MemoryJournal(self._clock)
        journal.take_past(trial.site, trial.past)
        store.log_heats(trial.past.log or [])
        self._link = RunLink(self._run, trial.site.signals, journal)
        ports = Ports(
            clock=self._clock,
            link=self._link,
            journal=journal,
            store=store,
            planning_worker=InlineWorker(),
            trim_worker=InlineWorker(),
        )
        self.service = Service(trial.site, ports)
        self._heats = LogReplay(trial.past.log or [])
        self._advice: object = None
        self._plans: list[PlanMade] = []
        self._refused: list[tuple[float, str]] = []

    async def drive(self, on_minute: Callable[[], None]) -> ServiceRun:
        while not self._run.finished:
            self._link.publish()
            self._send_heat_plan()
            for _ in range(_MOST_CYCLES_A_MINUTE):
                await self.service.cycle()
                if not self.service.jobs:
                    break
                self._note_plans()
            self._pass_on_advice()
            self._run.advance()
            self._clock.advance(MINUTE)
            on_minute()
        self._note_plans()
        events = self._store.audit(0, math.inf, action="alarm.", limit=2**62)[::-1]
        plans = [plan for plan in self._plans if plan.start < self._trial.end]
        return ServiceRun(self._run, plans, events, self._refused, self._savings())

    def _savings(self) -> SavingsRow | None:
        """The last period is still open, and so is left out."""
        return self.service.views.savings.total(self._trial.start, self._trial.end)

    def _send_heat_plan(self) -> None:
        now = self._clock.now()
        self._heats.extend(self._run.plant.heat_news())
        if not self._heats.advance(now):
            return
        try:
            plan = self._heats.plan()
        except ValidationError as error:
            self._refused.append((now, describe(error)))
            return
        if plan:
            self.service.actions.heats.receive(_MES, plan)

    def _pass_on_advice(self) -> None:
        if not self._trial.shop_follows:
            return
        schedule = self.service.views.schedules.in_force()
        if schedule is not None and schedule is not self._advice:
            self._advice = schedule
            self._run.plant.advise(schedule.to_apply())

    def _note_plans(self) -> None:
        while record := self._store.plan(len(self._plans) + 1):
            proposal = self._store.proposal(record.id)
            self._plans.append(
                PlanMade(
                    max(record.horizon.start, record.proposed_at),
                    record.horizon.end,
                    record.cause,
                    proposal.plan.status != "optimal",
                    proposal.limit_chance,
                )
            )
