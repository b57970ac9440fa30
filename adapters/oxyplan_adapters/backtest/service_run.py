"""The real service on a trial's plant: one cycle a minute, and its jobs run on the spot."""

import asyncio
import logging
import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import ValidationError

from oxyplan.ports import Ports
from oxyplan.records import describe
from oxyplan.safety.audit import SERVICE, AuditEntry
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.service import Service
from oxyplan.service.views.savings import SavingsRow
from oxyplan.shop.heat_log import LogReplay
from oxyplan_adapters.backtest.journal import MemoryJournal
from oxyplan_adapters.backtest.recording import DAY_MINUTES, MINUTE
from oxyplan_adapters.backtest.trial import Run, Trial
from oxyplan_adapters.clocks import SteppedClock
from oxyplan_adapters.harness.driver import ServiceDriver
from oxyplan_adapters.harness.inline_worker import InlineWorker
from oxyplan_adapters.harness.link import InProcessLink
from oxyplan_adapters.sqlite.state.store import SqliteStore

_MES = Actor(SERVICE, Role.MES)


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
        on_trial = _ServiceOnTrial(trial, store)
        if prepare:
            prepare(on_trial.service)
        return asyncio.run(on_trial.drive(on_minute))


@contextmanager
def _alarms_unlogged() -> Iterator[None]:
    logger = logging.getLogger("oxyplan")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


class _ServiceOnTrial:
    """The service with its state in memory, and an MES that sends it each heat plan."""

    def __init__(self, trial: Trial, store: SqliteStore) -> None:
        self._trial, self._store = trial, store
        self._run, self._clock = Run(trial), SteppedClock(trial.start)
        journal = MemoryJournal(self._clock)
        journal.take_past(trial.site, trial.past)
        store.log_heats(trial.past.log or [])
        self._link = InProcessLink(self._run, trial.site.signals, journal.add, MINUTE)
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
        self._driver = ServiceDriver(
            self.service, self._run, self._clock, self._deliver, shop_follows=trial.shop_follows
        )
        self._plans: list[PlanMade] = []
        self._refused: list[tuple[float, str]] = []

    async def drive(self, on_minute: Callable[[], None]) -> ServiceRun:
        for minute in range(self._trial.minutes):
            await self._driver.step()
            self._driver.pass_time(MINUTE)
            # Old plans are cleared from the store.
            if minute % DAY_MINUTES == 0:
                self._note_plans()
            on_minute()
        self._note_plans()
        events = self._store.audit(0, math.inf, action="alarm.", limit=2**62)[::-1]
        plans = [plan for plan in self._plans if plan.start < self._trial.end]
        return ServiceRun(self._run, plans, events, self._refused, self._savings())

    async def _deliver(self) -> None:
        self._link.publish()
        self._send_heat_plan()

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
