"""Retimes the heats through a shift, within the approved limit."""

import math
from functools import partial

from oxyplan.messages import Phrase
from oxyplan.plant.case import Case
from oxyplan.plant.conversion import per_hour
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.signals import HOLDER, LEVEL_KEY
from oxyplan.records import Record
from oxyplan.safety.alarms import Code
from oxyplan.safety.image import Image
from oxyplan.safety.lifecycle import PlanRecord, PlanState
from oxyplan.service.cases import outline_case, tripped_units
from oxyplan.service.planning.retiming_job import RetimingTask, run_retiming
from oxyplan.service.runner import JobKind, JobRunner, JobSlot, Priority
from oxyplan.service.state.constraints import Constraints
from oxyplan.service.state.recorder import StoredRecord
from oxyplan.service.state.schedules import InForce, with_forecasts
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.trimmer import Trimmer
from oxyplan.shop.schedule import Schedule

_EVERY_SECONDS = 1800
# Advice that is not being followed need only stay on offer.
_UNFOLLOWED_SECONDS = 7200
_SIGHT_SECONDS = 6 * 3600
_MOST_PERIODS = 96
_SOLVE_SECONDS = 10

_FAILED = Phrase(
    "schedule.levelling_failed", "Levelling failed; the advice in force stands: {cause}"
)
_MOVED = Phrase("schedule.blows_moved", "{count} blow was retimed.", "{count} blows were retimed.")

_LEVELLING = JobKind(
    function=run_retiming,
    priority=Priority.SHOP_ADVICE,
    retry_seconds=(60, _EVERY_SECONDS),
    alarm=(Code.SOLVER_FAILED, "schedule"),
    failure=lambda error: _FAILED(cause=error),
)


class _Levelled(Record):
    """Stored, so that a restart is no reason to change the advice."""

    at: float = 0


class ScheduleSmoother(Part):
    def __init__(self, state: State, runner: JobRunner, trimmer: Trimmer) -> None:
        super().__init__(state)
        self._trimmer = trimmer
        self._levelled = StoredRecord(state.recorder, "levelled", _Levelled())
        self._slot: JobSlot[RetimingTask, Schedule, tuple[InForce, Schedule]]
        self._slot = JobSlot(runner, _LEVELLING)

    def advance(self, image: Image) -> None:
        plan = self._authority(image.now)
        self._slot.collect(partial(self._adopt, plan, image.now))
        if self._slot.ready and plan and self._is_due(plan, image):
            advice = self._state.schedules.in_force(image.now)
            if advice and advice.levelled and not advice.unchanged:
                self._start(plan, advice, image)

    def _authority(self, now: float) -> PlanRecord | None:
        """The active plan, while it steers and its own schedule is in force."""
        plan, outlook = self._state.plans.active(now), self._trimmer.outlook
        steers = outlook is not None and outlook.steered
        return plan if plan and steers and plan.id == self._state.schedules.choice.plan_id else None

    def _is_due(self, plan: PlanRecord, image: Image) -> bool:
        if LEVEL_KEY not in image.values or not self._state.heats.dated:
            return False
        # An approved plan brings its own times, which would undo these.
        if self._trimmer.slot.job or self._state.plans.in_state(PlanState.APPROVED):
            return False
        last = max(self._levelled.value.at, plan.proposed_at)
        period_start = self._setup.calendar.period_start
        proposal = self._state.plans.proposal(plan.id)
        approved = proposal.schedules.get(self._state.schedules.choice.scenario)
        keeps_up = self._state.schedules.following or (approved and approved.rationed)
        pause = _EVERY_SECONDS if keeps_up else _UNFOLLOWED_SECONDS
        return self._slot.retry_due or abs(period_start(image.now) - period_start(last)) >= pause

    def _start(self, plan: PlanRecord, advice: Schedule, image: Image) -> None:
        now, proposal = image.now, self._state.plans.proposal(plan.id)
        heats = self._state.heats.current(now)
        if heats is None:
            return
        seconds, start = self._setup.period_seconds, self._setup.calendar.period_start(now)
        periods = min(_MOST_PERIODS, math.ceil(_SIGHT_SECONDS / seconds))
        span = plan.horizon.model_copy(update={"start": start, "end": start + periods * seconds})
        constraints = self._state.constraints.snapshot(image, plan.what_if)
        task = RetimingTask(
            now=now,
            start=start,
            case=self._case(span, image, constraints),
            rate_ranges={name: (r.low, r.high) for name, r in proposal.envelope.rates.items()},
            heats=with_forecasts(heats, proposal.task_forecasts),
            rules=self._state.schedules.rules,
            advice=advice,
            may_ration=advice.rationed,
            tripped=tripped_units(self._setup, constraints),
        )
        self._levelled.save_anyway(at=now)
        self._slot.start(task, _SOLVE_SECONDS, (self._state.schedules.choice, advice))

    def _case(self, span: Horizon, image: Image, constraints: Constraints) -> Case:
        """The plant as it stands, with the other users' demand as trim now expects it."""
        level, outlook = image.values[LEVEL_KEY], self._trimmer.outlook
        if outlook and outlook.horizon.start == span.start:
            net_nm3_h = outlook.supply_nm3_h[0] - outlook.demand_nm3_h[0]
            for name, header in outlook.headers.items():
                kept = header.level_nm3[0] - constraints.levels[name] if header.level_nm3 else 0.0
                elsewhere = kept + header.vent_nm3[0] - header.shortage_nm3[0]
                net_nm3_h -= per_hour(elsewhere, span.period_seconds)
            level = self._state.constraints.level_at_period_start(image.now, level, net_nm3_h)
        levels = {HOLDER: level, **constraints.levels}
        case = outline_case(self._setup, span, levels, constraints.positions, constraints)
        expected = self._trimmer.expected_demand
        assert outlook and expected  # a plan has authority only while trim steers by it
        passed = max(0, outlook.horizon.period_at(span.start))

        def in_sight(demand: tuple[float, ...]) -> tuple[float, ...]:
            return (demand[passed:] + demand[-1:] * span.periods)[: span.periods]

        furnaces = tuple(
            furnace.model_copy(update={"demand": in_sight(expected.furnaces[furnace.name])})
            for furnace in case.furnaces
        )
        headers = tuple(
            each.model_copy(update={"other": each.other and in_sight(expected.headers[each.name])})
            for each in case.headers
        )
        other = in_sight(expected.other)
        return case.model_copy(update={"furnaces": furnaces, "other": other, "headers": headers})

    def _adopt(
        self,
        plan: PlanRecord | None,
        now: float,
        begun: tuple[InForce, Schedule],
        levelled: Schedule,
    ) -> None:
        choice, advice = begun
        before = {task.key: task.start for task in advice.tasks}
        moved = [t for t in levelled.tasks if not t.started and before.get(t.key) != t.start]
        if moved and plan and choice == self._state.schedules.choice:
            detail = _MOVED(count=sum(bool(task.oxygen_nm3) for task in moved))
            entry = self._state.recorder.entry("schedule.levelled", "", detail, plan_id=plan.id)
            self._state.schedules.revise(levelled, now, entry)
