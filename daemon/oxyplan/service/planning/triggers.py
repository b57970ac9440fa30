"""When a new plan is due, and why."""

from oxyplan.messages import Message, Phrase
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.mode import Mode
from oxyplan.safety.audit import SERVICE
from oxyplan.safety.image import Image
from oxyplan.safety.lifecycle import TRIM_CANNOT_HOLD, PlanRecord, PlanState
from oxyplan.service.planning.drift import PlanDrift
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.trimmer import Trimmer

# After this many proposals in one replan gap, further ones are spaced out.
_PROMPT_PROPOSALS = 3
_SPACED_PROPOSALS_PER_GAP = 6
# The spacing where a dispatcher would otherwise have nothing that fits the plant to approve.
_URGENT_SPACING_SECONDS = 5
# The loss that other ranges must avoid, as a share of the holder's range. Late in a shift, most of
# what trim foresees is the next plan's business, and a second change of ranges seldom gains much.
_WORTH_ASKING, _WORTH_ASKING_LATE_OR_AGAIN = 0.07, 0.3

_NO_PLAN = Phrase("plan.cause.no_plan", "the running shift has no plan")
_NEXT_IS_NEAR = Phrase("plan.cause.next_shift", "the next shift is near")
_REJECTED = Phrase("plan.cause.rejected", "plan {id} was rejected and no other is approved")


class PlanTriggers(Part):
    def __init__(self, state: State, trimmer: Trimmer, drift: PlanDrift) -> None:
        super().__init__(state)
        self._trimmer = trimmer
        self._drift = drift
        self._lead_seconds = state.setup.site.planning.lead_minutes * 60
        self._gap_seconds = state.setup.site.planning.replan_gap_minutes * 60

    def horizons(self, now: float) -> list[Horizon]:
        """The rest of the running horizon, and the next one once it is near or has a proposal."""
        running = self._setup.calendar.horizon_at(now)
        coming = self._setup.calendar.horizon_at(running.end)
        if self._is_near(coming, now) or self._state.plans.in_state(PlanState.PROPOSED, coming):
            return [running.rest_from(now), coming]
        return [running.rest_from(now)]

    def cause(self, horizon: Horizon, image: Image) -> Message | None:
        now, versions = image.now, self._state.plans.valid_versions(horizon.end)
        if self._lacks_a_plan(horizon, versions, now):
            return _NO_PLAN() if horizon.covers(now) else _NEXT_IS_NEAR()
        last = versions[-1]
        age = abs(now - last.proposed_at)
        crowded = (
            sum(abs(now - r.proposed_at) < self._gap_seconds for r in versions) >= _PROMPT_PROPOSALS
        )
        if crowded and age < _URGENT_SPACING_SECONDS:
            return None
        approved_early = last.state is PlanState.APPROVED and not self._is_near(
            horizon, last.proposed_at
        )
        if last.state is PlanState.PROPOSED or approved_early:
            outdated = self._drift.outdated(last, image, self._trimmer.outlook)
            return outdated and (self._unanswered_upset(last, now) or outdated)
        # Measured against the last proposal, even a rejected one, a change is raised only once.
        if upset := self._drift.upset(last, now):
            return upset
        if crowded and age < self._gap_seconds / _SPACED_PROPOSALS_PER_GAP:
            return None
        return self._routine_cause(horizon, versions, now)

    def _unanswered_upset(self, last: PlanRecord, now: float) -> Message | None:
        """A proposal that is merely brought up to date still has the upset for its cause."""
        active = self._state.plans.active(now)
        if active is None or active.horizon.end != last.horizon.end or self._drift.upset(last, now):
            return None
        return self._drift.upset(active, now)

    def _lacks_a_plan(self, horizon: Horizon, versions: list[PlanRecord], now: float) -> bool:
        if not versions or versions[-1].state is PlanState.EXPIRED:
            return True
        if any(record.is_open and record.decided_by for record in versions):
            return False
        last = versions[-1]
        if self._state.switches.mode is Mode.AUTOMATIC:
            # A person's proposal waits for a person, and the plant must not wait with it.
            waits_for_us = last.is_open and last.proposed_by == SERVICE
            return not waits_for_us and self._is_near(horizon, now)
        rejected_at = None if last.is_open else last.decided_at
        return rejected_at is not None and rejected_at < last.horizon.start <= now

    def _routine_cause(
        self, horizon: Horizon, versions: list[PlanRecord], now: float
    ) -> Message | None:
        last = versions[-1]
        # Trim follows the heat plan by itself, so a change there needs nobody's decision.
        if not self._setup.site.control.trim and (change := self._drift.heat_change(last, now)):
            return change
        repeats = last.state is PlanState.REJECTED or TRIM_CANNOT_HOLD.matches(last.cause)
        if repeats and abs(now - last.proposed_at) < max(self._gap_seconds, horizon.period_seconds):
            return None
        if not any(record.is_open for record in versions):
            return _REJECTED(id=last.id)
        return TRIM_CANNOT_HOLD() if self._new_plan_would_help(horizon, last) else None

    def _is_near(self, horizon: Horizon, time: float) -> bool:
        return time >= horizon.start - self._lead_seconds

    def _new_plan_would_help(self, horizon: Horizon, last: PlanRecord) -> bool:
        """A plan can do only two things that trim cannot: shift the furnaces' ranges, and hold
        heats back. A loss that neither would avoid gets an alarm, and no proposal."""
        site, outlook = self._setup.site, self._trimmer.outlook
        if outlook is None or outlook.horizon != horizon or self._trimmer.slot.job:
            return False
        near_the_end = horizon.end - outlook.made_at <= self._lead_seconds
        # While a unit climbs back, ranges that fit now would be wrong within the hour.
        if (
            near_the_end
            or self._state.units.catching_up
            or not (outlook.steered and site.control.trim)
        ):
            return False
        is_late = 2 * horizon.periods < self._setup.calendar.horizon_at(horizon.start).periods
        is_again = TRIM_CANNOT_HOLD.matches(last.cause)
        worth = _WORTH_ASKING_LATE_OR_AGAIN if is_late or is_again else _WORTH_ASKING
        if self._trimmer.replan_benefit_nm3 > worth * site.holder.range_nm3:
            return True
        proposal = self._state.plans.proposal(last.id)
        foreseen_nm3 = sum(proposal.plan.makeup[last.horizon.period_at(horizon.start) :])
        # Timing alone can leave the holder empty for a while, but not by a whole holder's worth.
        shortage_nm3 = sum(outlook.makeup_nm3) - foreseen_nm3
        return bool(proposal.schedules) and shortage_nm3 > site.holder.range_nm3
