"""Which plan's schedule the shop is given: the active plan's, or the one an override names."""

from oxyplan.plant.loops import scenario_name
from oxyplan.plant.mode import Mode
from oxyplan.plant.signals import SCHEDULE
from oxyplan.ports import Clock
from oxyplan.service.state.authority import Authority
from oxyplan.service.state.overrides import Overrides
from oxyplan.service.state.plans import PlanBook
from oxyplan.service.state.schedules import InForce, Schedules
from oxyplan.service.state.switches import Switches


class ScheduleChoice:
    def __init__(
        self,
        clock: Clock,
        switches: Switches,
        plans: PlanBook,
        overrides: Overrides,
        schedules: Schedules,
        authority: Authority,
    ) -> None:
        self._clock = clock
        self._switches = switches
        self._plans = plans
        self._overrides = overrides
        self._schedules = schedules
        self._authority = authority

    def advance(self, now: float) -> None:
        advising = self._switches.mode is Mode.ADVISORY
        active = self._plans.active(now)
        override = self._overrides.in_force(now).get(SCHEDULE)
        if advising:
            self._schedules.put_in_force(InForce())
        elif active and not self._switches.ban:
            scenario = self._authority.envelope(active, active, now).scenario
            self._schedules.put_in_force(InForce(plan_id=active.id, scenario=scenario))
        elif override and override.id != self._schedules.choice.override_id:
            # Chosen once: the times of later proposals are nobody's decision.
            scenario = scenario_name(override.value)
            if plan_id := self.source_of(scenario):
                choice = InForce(plan_id=plan_id, scenario=scenario, override_id=override.id)
                self._schedules.put_in_force(choice)

    def source_of(self, scenario: str) -> int | None:
        """The plan whose task times an override of the schedule puts in force."""
        now = self._clock.now()
        reference = self._authority.reference(now)
        candidates = [self._schedules.choice.plan_id]
        if reference and reference.is_open:
            candidates.insert(0 if reference.activated_at else 1, reference.id)
        return next(
            (n for n in candidates if n and scenario in self._plans.proposal(n).schedules), None
        )
