"""The plans and their states. Each change is one transaction with its audit entries."""

from collections.abc import Callable
from functools import lru_cache

from oxyplan.errors import NotFoundError, RefusedError
from oxyplan.messages import Phrase
from oxyplan.plant.horizon import Horizon
from oxyplan.ports import Clock, Store
from oxyplan.records import Record
from oxyplan.safety.approved_configuration import equipment_digest, planning_digest
from oxyplan.safety.audit import SERVICE, AuditEntry
from oxyplan.safety.lifecycle import HORIZON_ENDED, PlanRecord, PlanState
from oxyplan.safety.proposal import Proposal
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.recorder import Recorder, StoredRecord

_Move = tuple[PlanRecord, AuditEntry]

_NO_SUCH_PLAN = Phrase("plan.unknown", "there is no plan {id}")
_REPLACED = Phrase("plan.closed.replaced", "plan {id} replaced it")
_WITHDRAWN = Phrase("plan.closed.withdrawn", "{who} withdrew it ({reason})")
_NOT_WITHDRAWABLE = Phrase(
    "plan.refused.withdraw",
    "plan {id} cannot be withdrawn: only an approved plan that has not started can be",
)
_RECONFIGURED = Phrase("plan.closed.reconfigured", "the configuration changed")
_CLOCK_STEPPED = Phrase("plan.closed.clock", "the clock stepped back to before it was made")


class _Epoch(Record):
    # Plans before this one were made under another mode or another configuration.
    first_id: int = 0
    number: int = 0
    configuration: str = ""
    # Up to release 0.2.0, in place of `configuration`.
    equipment: str = ""


class PlanBook:
    def __init__(self, setup: PlantSetup, clock: Clock, store: Store, recorder: Recorder) -> None:
        self._setup = setup
        self._clock = clock
        self._store = store
        self._recorder = recorder
        self._open = {record.id: record for record in store.open_plans()}
        self._epoch = StoredRecord(recorder, "plan epoch", _Epoch())
        self.proposal: Callable[[int], Proposal] = lru_cache(8)(store.proposal)
        self._versions = lru_cache(4)(lambda end: store.plans(end - 0.5, end))

    @property
    def epoch(self) -> int:
        return self._epoch.value.number

    def get(self, plan_id: int) -> PlanRecord:
        record = self._open.get(plan_id) or self._store.plan(plan_id)
        if record is None:
            raise NotFoundError(_NO_SUCH_PLAN(id=plan_id))
        return record

    def versions(self, horizon_end: float) -> list[PlanRecord]:
        """Every plan made for one horizon, oldest first."""
        return self._versions(horizon_end)

    def valid_versions(self, horizon_end: float) -> list[PlanRecord]:
        """Those made under the present mode and configuration."""
        return [r for r in self.versions(horizon_end) if r.id >= self._epoch.value.first_id]

    def in_state(self, state: PlanState, horizon: Horizon | None = None) -> list[PlanRecord]:
        return [
            record
            for record in self._open.values()
            if record.state is state and (horizon is None or record.horizon.end == horizon.end)
        ]

    def active(self, now: float) -> PlanRecord | None:
        return next((r for r in self.in_state(PlanState.ACTIVE) if r.horizon.covers(now)), None)

    def propose(self, draft: PlanRecord, proposal: Proposal) -> PlanRecord:
        record = draft.model_copy(update={"id": self._store.next_plan_id()})
        moves = self._supersede(PlanState.PROPOSED, record)
        entry = self._entry(record, record.proposed_by, record.cause)
        self._commit([*moves, (record, entry)], new=proposal)
        return record

    def approve(self, record: PlanRecord, actor: str) -> None:
        approval = self._move(record, PlanState.APPROVED, actor)
        self._commit([*self._supersede(PlanState.APPROVED, record), approval])

    def reject(self, record: PlanRecord, actor: str, reason: str) -> None:
        self._commit([self._move(record, PlanState.REJECTED, actor, reason)])

    def withdraw(self, record: PlanRecord, actor: str, reason: str) -> None:
        """End an approved plan before it starts. Its record still says who had approved it."""
        if record.state is not PlanState.APPROVED:
            raise RefusedError(_NOT_WITHDRAWABLE(id=record.id))
        why = _WITHDRAWN(who=actor, reason=reason)
        ended, entry = self._move(record, PlanState.EXPIRED, actor, why)
        self._commit([(ended, entry.model_copy(update={"action": "plan.withdrawn"}))])

    def end_open_plans(self, why: str) -> None:
        """End every open plan, as after a change of mode or configuration."""
        self._expire(lambda _: why)
        self._epoch.save(first_id=self._store.next_plan_id(), number=self.epoch + 1)

    def void_if_reconfigured(self) -> None:
        digest = planning_digest(self._setup.site)
        if digest == self._epoch.value.configuration:
            return
        if self._epoch.value.configuration or not self._fits_an_older_release():
            self.end_open_plans(_RECONFIGURED())
        self._epoch.save(configuration=digest)

    def _fits_an_older_release(self) -> bool:
        """Its digest leaves out liquid and prices, so for those the plans are asked."""
        site = self._setup.site
        cases = (self.proposal(plan_id).case for plan_id in self._open)
        configured = bool(site.economics), bool(site.liquid), bool(site.liquefier)
        return self._epoch.value.equipment == equipment_digest(site) and all(
            (bool(c.economics), bool(c.liquid), bool(c.liquid and c.liquid.liquefier)) == configured
            for c in cases
        )

    def advance(self, now: float) -> None:
        """Let time act: plans end with their horizon, and an approved one starts with it."""
        self._expire(lambda record: _lapse(record, now))
        for record in self.in_state(PlanState.APPROVED):
            if record.horizon.covers(now):
                start = self._move(record, PlanState.ACTIVE, SERVICE)
                self._commit([*self._supersede(PlanState.ACTIVE, record), start])

    def _expire(self, why: Callable[[PlanRecord], str | None]) -> None:
        reasons = [(record, why(record)) for record in self._open.values()]
        self._commit([self._move(r, PlanState.EXPIRED, SERVICE, w) for r, w in reasons if w])

    def _supersede(self, state: PlanState, successor: PlanRecord) -> list[_Move]:
        why = _REPLACED(id=successor.id)
        rivals = self.in_state(state, successor.horizon)
        return [self._move(rival, PlanState.SUPERSEDED, SERVICE, why) for rival in rivals]

    def _move(self, record: PlanRecord, state: PlanState, actor: str, why: str = "") -> _Move:
        moved = record.moved(state, self._clock.now(), actor, why)
        return moved, self._entry(moved, actor, why)

    def _entry(self, record: PlanRecord, actor: str, detail: str) -> AuditEntry:
        return self._recorder.entry(
            f"plan.{record.state}", f"plan {record.id}", detail, actor=actor, plan_id=record.id
        )

    def _commit(self, moves: list[_Move], new: Proposal | None = None) -> None:
        if not moves:
            return
        with self._recorder.recording(*(entry for _, entry in moves)) as store:
            for record, _ in moves:
                if new is not None and record.id not in self._open:
                    store.add_plan(record, new)
                else:
                    store.update_plan(record)
        self._versions.cache_clear()
        for record, _ in moves:
            self._open[record.id] = record
        self._open = {plan_id: r for plan_id, r in self._open.items() if r.is_open}


def _lapse(record: PlanRecord, now: float) -> str | None:
    if now >= record.horizon.end:
        return HORIZON_ENDED
    start = record.horizon.start
    had_begun = record.state is PlanState.ACTIVE or record.proposed_at >= start
    if now < (start if had_begun else record.proposed_at - record.horizon.period_seconds):
        return _CLOCK_STEPPED()
    return None
