"""The real service on a trial's plant: one cycle a minute, and its jobs run on the spot."""

import asyncio
import logging
import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from oxyplan.evaluate.results import Outcome
from oxyplan.ports import Ports
from oxyplan.safety.audit import AuditEntry
from oxyplan.service.service import Service
from oxyplan.service.views.savings import SavingsRow
from oxyplan_adapters.backtest.announcements import Announcer
from oxyplan_adapters.backtest.by_hand import Operators
from oxyplan_adapters.backtest.journal import MemoryJournal
from oxyplan_adapters.backtest.recording import DAY_MINUTES, MINUTE
from oxyplan_adapters.backtest.trial import Run, Trial, Write
from oxyplan_adapters.clocks import SteppedClock
from oxyplan_adapters.harness.driver import ServiceDriver
from oxyplan_adapters.harness.inline_worker import InlineWorker
from oxyplan_adapters.harness.link import InProcessLink
from oxyplan_adapters.sqlite.state.store import SqliteStore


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
    # To the ASUs that are run by hand.
    orders: list[Write]
    plans: list[PlanMade]
    # Each raising and clearing, oldest first.
    alarm_events: list[AuditEntry]
    # When the heat log gave no valid plan, and why.
    refused_heat_plans: list[tuple[float, str]]
    # With economics: the service's own estimate.
    savings: SavingsRow | None
    # By which its schedules made casts late, if the shop follows them.
    delay_minutes: float

    def outcome(self) -> Outcome:
        return self.run.outcome(self.delay_minutes)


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
    """The service, with its state and its journal in memory."""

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
        self._announcer = Announcer(trial, self._run.plant, self.service)
        self._driver = ServiceDriver(
            self.service, self._run, self._clock, self._deliver, shop_follows=trial.shop_follows
        )
        self._operators = Operators(trial, self._run, self.service)
        self._plans: list[PlanMade] = []

    async def drive(self, on_minute: Callable[[], None]) -> ServiceRun:
        for minute in range(self._trial.minutes):
            self._operators.move()
            await self._driver.step()
            self._operators.confirm()
            self._driver.pass_time(MINUTE)
            # Old plans are cleared from the store.
            if minute % DAY_MINUTES == 0:
                self._note_plans()
            on_minute()
        self._note_plans()
        events = self._store.audit(0, math.inf, action="alarm.", limit=2**62)[::-1]
        plans = [plan for plan in self._plans if plan.start < self._trial.end]
        refused = self._announcer.refused_heat_plans
        savings = self._savings()
        orders = self._operators.orders
        return ServiceRun(self._run, orders, plans, events, refused, savings, self._delay(savings))

    async def _deliver(self) -> None:
        self._link.publish()
        self._announcer.announce()

    def _savings(self) -> SavingsRow | None:
        """The last period is still open, and so is left out."""
        return self.service.views.savings.total(self._trial.start, self._trial.end)

    def _delay(self, savings: SavingsRow | None) -> float:
        economics = self._trial.site.economics
        if not (self._trial.shop_follows and savings and economics):
            return 0.0
        return savings.actual.delay_cost / (economics.cast_delay_per_minute or 1.0)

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
