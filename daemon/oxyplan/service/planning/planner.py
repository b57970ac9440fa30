"""Has a plan made when one is due, and puts it forward unless events have overtaken it."""

from dataclasses import dataclass
from functools import partial

from oxyplan.errors import RefusedError
from oxyplan.messages import Message, Phrase
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.mode import Mode
from oxyplan.plant.signals import LEVEL_KEY
from oxyplan.safety.alarms import Code
from oxyplan.safety.audit import AUTOMATIC, SERVICE
from oxyplan.safety.image import Image
from oxyplan.safety.lifecycle import PlanRecord, PlanState, WhatIf
from oxyplan.service.planning.drift import PlanDrift
from oxyplan.service.planning.inputs import PlanInputs
from oxyplan.service.planning.jobs import run_plan
from oxyplan.service.planning.plan_task import PlanOutcome, PlanTask
from oxyplan.service.planning.triggers import PlanTriggers
from oxyplan.service.runner import JobKind, JobRunner, JobSlot, Priority
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.trimmer import Trimmer
from oxyplan.shop.advice import OWN_SCENARIO

# How long a plan waits for the trim in hand, whose outlook it starts from.
_TRIM_WAIT_SECONDS = 5
# A schedule search goes on past its limit until it has a schedule, or the heats at fault.
_OVERTIME_SECONDS = 20

_HEATS_MENDED = Phrase("plan.cause.heats_mended", "the heat plan can now be scheduled")
_NO_LEVEL = Phrase("plan.refused.no_level", "no plan can be made without the level: {fault}")
_MODE_CHANGED = Phrase("plan.refused.mode_changed", "the mode changed while the plan was made")
_SHIFT_ENDED = Phrase("plan.refused.shift_ended", "the shift ended while the plan was made")
_FAILED = Phrase("alarm.planning_failed", "Planning failed; any plan in force stays: {error}")


@dataclass(frozen=True)
class PlanRequest:
    """What a plan was asked for, and how things stood then."""

    draft: PlanRecord
    epoch: int
    # The horizon's plans as the job began, each with who had decided on it.
    decisions: list[tuple[int, str | None]]
    heats_revision: int


def _deadline(task: PlanTask) -> float:
    shop = task.shop
    search_seconds = len(shop.capacities) * (shop.time_limit_s + _OVERTIME_SECONDS) if shop else 0
    return 2 * (search_seconds + task.planning.time_limit_seconds)


class Planner(Part):
    def __init__(
        self,
        state: State,
        runner: JobRunner,
        trimmer: Trimmer,
        inputs: PlanInputs,
        drift: PlanDrift,
        triggers: PlanTriggers,
    ) -> None:
        super().__init__(state)
        self._runner = runner
        self._trimmer = trimmer
        self._inputs = inputs
        self._drift = drift
        self._triggers = triggers
        self.slot: JobSlot[PlanTask, PlanOutcome, PlanRequest] = JobSlot(
            runner,
            JobKind(
                function=run_plan,
                priority=Priority.PLAN,
                retry_seconds=(5, min(120, state.setup.period_seconds)),
                alarm=(Code.SOLVER_FAILED, "plan"),
                failure=lambda error: _FAILED(error=error),
                flaw=lambda outcome: outcome.solver_fault,
            ),
        )
        # By a horizon's end, the revision of the state.heats that its last job was given.
        self._heats_tried: dict[float, int] = {}

    def outdated(self, record: PlanRecord, image: Image) -> Message | None:
        return self._drift.outdated(record, image, self._trimmer.outlook)

    def collect(self, image: Image) -> None:
        self._drift.note_handovers(image.now)
        self.slot.collect(partial(self._adopt, image))
        automatic = self._state.switches.mode is Mode.AUTOMATIC
        for record in self._state.plans.in_state(PlanState.PROPOSED):
            # A person's what-if waits for a person.
            is_ours = record.proposed_by == SERVICE and (automatic or self._moves_nothing(record))
            if is_ours and not self.outdated(record, image):
                self._state.plans.approve(record, AUTOMATIC if automatic else SERVICE)

    def _moves_nothing(self, record: PlanRecord) -> bool:
        """With no loop to write, only new times for the steel shop are worth a decision."""
        if not self._setup.only_by_hand:
            return False
        schedule = self._state.plans.proposal(record.id).chosen_schedule
        if self._state.switches.mode is Mode.ADVISORY or schedule is None or schedule.unchanged:
            return True
        may_move = schedule.rationed or self._setup.site.steel_shop.most_move_minutes
        return bool(schedule.levelled) and not may_move

    def start_if_needed(self, image: Image) -> None:
        if not self.slot.ready or LEVEL_KEY not in image.values:
            return
        for horizon in self._triggers.horizons(image.now):
            versions = self._state.plans.valid_versions(horizon.end)
            if self._waits_for_inputs(versions, image.now):
                return
            if cause := self._triggers.cause(horizon, image) or self._mending(versions):
                what_if, actor = self._inherited(versions)
                base = self._base_in_an_upset(versions, image.now)
                request, task = self._prepare(horizon, what_if, image, actor, cause, base)
                self.slot.start(task, _deadline(task), request)
                return

    async def solve(
        self,
        horizon: Horizon,
        what_if: WhatIf,
        image: Image,
        actor: str,
        cause: str,
        base: PlanRecord | None,
    ) -> tuple[PlanRequest, PlanOutcome]:
        """For a person who asks. The service's own plans go first."""
        request, task = self._prepare(horizon, what_if, image, actor, cause, base)
        job = self._runner.submit(run_plan, task, _deadline(task), Priority.PREVIEW)
        return request, await self._runner.result(job)

    def _prepare(
        self,
        horizon: Horizon,
        what_if: WhatIf,
        image: Image,
        actor: str,
        cause: str,
        base: PlanRecord | None,
    ) -> tuple[PlanRequest, PlanTask]:
        if LEVEL_KEY not in image.values:
            raise RefusedError(_NO_LEVEL(fault=image.faults[LEVEL_KEY]))
        task = self._inputs.task(
            horizon, what_if, image, self._trimmer.outlook, base, on_highs=self.slot.failed
        )
        draft = PlanRecord(
            id=0,
            horizon=horizon,
            proposed_at=image.now,
            proposed_by=actor,
            cause=cause,
            situation=self._state.constraints.replan_key(image.now),
            what_if=what_if,
            level_nm3=image.values[LEVEL_KEY],
        )
        decisions = self._decisions(horizon)
        return PlanRequest(
            draft, self._state.plans.epoch, decisions, self._state.heats.revision
        ), task

    def propose(self, request: PlanRequest, outcome: PlanOutcome) -> PlanRecord:
        if request.epoch != self._state.plans.epoch:
            raise RefusedError(_MODE_CHANGED())
        if self._clock.now() >= request.draft.horizon.end:
            raise RefusedError(_SHIFT_ENDED())
        self._state.alarms.set(Code.HEAT_PLAN_BROKEN, outcome.heat_fault, "schedule")
        return self._state.plans.propose(request.draft, outcome.proposal)

    def _inherited(self, versions: list[PlanRecord]) -> tuple[WhatIf, str]:
        """What a dispatcher declared, such as an outage, holds for the rest of the horizon.

        Until it is approved it stays that person's proposal, and automatic mode leaves it aside.
        """
        automatic = self._state.switches.mode is Mode.AUTOMATIC
        for record in reversed(versions):
            if record.is_open and record.decided_by:
                return record.what_if, SERVICE
            if record.is_open and not automatic and record.what_if != WhatIf():
                return record.what_if, record.proposed_by
        return WhatIf(), SERVICE

    def _waits_for_inputs(self, versions: list[PlanRecord], now: float) -> bool:
        """A plan waits for the outlook and the models being made, but not for long in an upset."""
        trim = self._trimmer.slot
        if trim.job and trim.age_seconds < _TRIM_WAIT_SECONDS:
            return True
        first_outlook = trim.job and not (self._trimmer.outlook or trim.failed)
        if not (first_outlook or self._runner.learning):
            return False
        upset = versions and self._drift.upset(versions[-1], now)
        return not (upset or self._state.constraints.replan_key(now).out)

    def _base_in_an_upset(self, versions: list[PlanRecord], now: float) -> PlanRecord | None:
        """The plan whose schedules are kept, because an upset leaves no time for a search."""
        if versions and self._drift.upset(versions[-1], now):
            return None if self._drift.heat_change(versions[-1], now) else versions[-1]
        return None

    def _mending(self, versions: list[PlanRecord]) -> Message | None:
        """Heats that could not be scheduled are tried again whenever they change."""
        last = versions[-1]
        failed = self._state.alarms.is_active(Code.HEAT_PLAN_BROKEN, "schedule") or (
            last.situation.has_heat_plan and not self._state.plans.proposal(last.id).schedules
        )
        untried = self._heats_tried.get(last.horizon.end) != self._state.heats.revision
        return _HEATS_MENDED() if failed and untried else None

    def _decisions(self, horizon: Horizon) -> list[tuple[int, str | None]]:
        return [
            (record.id, record.decided_by) for record in self._state.plans.versions(horizon.end)
        ]

    def _adopt(self, image: Image, request: PlanRequest, outcome: PlanOutcome) -> None:
        self._state.alarms.set(Code.HEAT_PLAN_BROKEN, outcome.heat_fault, "schedule")
        if self._overtaken(request, image.now):
            return  # whatever still calls for a plan starts the next one
        tried = {end: n for end, n in self._heats_tried.items() if end > image.now}
        self._heats_tried = tried | {request.draft.horizon.end: request.heats_revision}
        if self._brings_news(request, outcome):
            record = self.propose(request, outcome)
            if request.heats_revision == self._state.heats.revision and self.outdated(
                record, image
            ):
                self.slot.retry_later()

    def _overtaken(self, request: PlanRequest, now: float) -> bool:
        return (
            request.epoch != self._state.plans.epoch
            or now >= request.draft.horizon.end
            or request.decisions != self._decisions(request.draft.horizon)
            or self._drift.situation_change(request.draft, now) is not None
        )

    def _brings_news(self, request: PlanRequest, outcome: PlanOutcome) -> bool:
        """Heats that are still at fault are no reason to ask for another approval."""
        if not _HEATS_MENDED.matches(request.draft.cause):
            return True
        before = self._state.plans.proposal(request.decisions[-1][0]).schedules
        gained = outcome.proposal.schedules.keys() - before.keys()
        return bool(gained - {OWN_SCENARIO} if before else gained)
