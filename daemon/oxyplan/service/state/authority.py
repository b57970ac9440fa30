"""Which plan may move the plant now, and which one gives the forecasts."""

from oxyplan.optimise.plan.envelope import Envelope
from oxyplan.plant.loops import scenario_name
from oxyplan.safety.lifecycle import PlanRecord, WhatIf
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.constraint_tracker import ConstraintTracker
from oxyplan.service.state.plans import PlanBook


class Authority:
    def __init__(self, setup: PlantSetup, plans: PlanBook, constraints: ConstraintTracker) -> None:
        self._setup = setup
        self._plans = plans
        self._constraints = constraints

    def approved(self, now: float) -> PlanRecord | None:
        """The approved plan whose envelope holds now."""
        plans = self._plans
        if active := plans.active(now):
            return active
        horizon = self._setup.calendar.horizon_at(now)
        if now - horizon.start >= self._setup.site.control.unapproved_trim_minutes * 60:
            return None
        if any(r.decided_by for r in plans.versions(horizon.end)):
            return None
        ran_to_its_end = (r for r in plans.valid_versions(horizon.start) if r.ran_to_its_end)
        return next(ran_to_its_end, None)

    def reference(self, now: float) -> PlanRecord | None:
        """With no plan in force, the service's latest proposal still gives the forecasts.

        A person's what-if is passed over: until it is approved, its assumptions move nothing.
        """
        plans = self._plans
        versions = plans.valid_versions(self._setup.calendar.horizon_at(now).end)
        plain = (r for r in reversed(versions) if r.horizon.covers(now) and r.what_if == WhatIf())
        return plans.active(now) or next(plain, None)

    def envelope(self, reference: PlanRecord, authority: PlanRecord, now: float) -> Envelope:
        """The approved envelope, on the schedule that the shop will really run."""
        proposal = self._plans.proposal(reference.id)
        envelope = self._plans.proposal(authority.id).envelope
        imposed = self._constraints.imposed_schedule(now, now)
        wanted = [scenario_name(imposed)] if imposed else []
        wanted += [envelope.scenario, proposal.envelope.scenario]
        offered = {scenario.name for scenario in proposal.case.scenarios}
        return envelope.model_copy(update={"scenario": next(n for n in wanted if n in offered)})
