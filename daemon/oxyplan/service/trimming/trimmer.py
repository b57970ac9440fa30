"""Each period, turns the plan in force into a request for each loop."""

from dataclasses import dataclass, replace

from oxyplan.messages import Phrase
from oxyplan.optimise.trim.records import ExpectedDemand, Trim, TrimState
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.plant.loops import Loop
from oxyplan.plant.mode import Mode
from oxyplan.plant.signals import LEVEL_KEY, SCHEDULE
from oxyplan.ports import Clock
from oxyplan.safety.alarms import Code
from oxyplan.safety.guard import Request
from oxyplan.safety.image import Image
from oxyplan.safety.lifecycle import ReplanKey
from oxyplan.service.runner import JobKind, JobRunner, JobSlot, Priority
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.authority import Authority
from oxyplan.service.state.operating_constraints import OperatingConstraints
from oxyplan.service.state.overrides import Overrides
from oxyplan.service.state.plans import PlanBook
from oxyplan.service.state.switches import Switches
from oxyplan.service.state.unit_status import UnitStatus
from oxyplan.service.trimming.inputs import TrimInputs
from oxyplan.service.trimming.limit_watch import LimitWatch
from oxyplan.service.trimming.outlook import Outlook, TrimContext, outlook_of
from oxyplan.service.trimming.trim_job import TrimOutcome, TrimTask, run_trim, trim_deadline

_FAILED = Phrase(
    "alarm.trim_failed",
    "Trim failed ({cause}). The plan is followed if it still fits, or else all is held.",
)


@dataclass(frozen=True)
class _Basis:
    """While this stays the same, so do the requests. That is what keeps the setpoints quiet."""

    period_start: float
    reference_id: int
    authority_id: int | None
    steered: bool
    situation: ReplanKey
    paused: frozenset[str]
    departures: int


class Trimmer:
    """Requests live in memory and for one period only, so an old setpoint is never replayed."""

    def __init__(
        self,
        setup: PlantSetup,
        clock: Clock,
        runner: JobRunner,
        switches: Switches,
        plans: PlanBook,
        overrides: Overrides,
        units: UnitStatus,
        constraints: OperatingConstraints,
        authority: Authority,
        trim_inputs: TrimInputs,
        limit_watch: LimitWatch,
    ) -> None:
        self._setup = setup
        self._clock = clock
        self._switches = switches
        self._plans = plans
        self._overrides = overrides
        self._units = units
        self._constraints = constraints
        self._authority = authority
        self._trim_inputs = trim_inputs
        self._limit_watch = limit_watch
        self.slot: JobSlot[TrimTask, TrimOutcome, tuple[_Basis, TrimContext, TrimState]] = JobSlot(
            runner,
            JobKind(
                function=run_trim,
                priority=Priority.TRIM,
                retry_seconds=(5, min(120, setup.period_seconds / 3)),
                alarm=(Code.SOLVER_FAILED, "trim"),
                failure=lambda error: _FAILED(cause=error),
                flaw=lambda outcome: outcome.solver_fault,
            ),
        )
        self._trim: Trim | None = None
        self._liquefier_advice: float | None = None
        self._basis: _Basis | None = None
        self._requests: dict[str, Request] = {}
        self.outlook: Outlook | None = None

    @property
    def replan_benefit_nm3(self) -> float:
        return self._trim.replan_benefit_nm3 if self._trim else 0.0

    @property
    def expected_demand(self) -> ExpectedDemand | None:
        """From the outlook's first period on."""
        return self._trim.expected if self._trim else None

    @property
    def makeup_beyond_nm3(self) -> tuple[float, ...]:
        return self._trim.makeup_beyond if self._trim else ()

    def course(self, image: Image) -> TrimContext | None:
        now = image.now
        reference = self._authority.reference(now)
        if reference is None or LEVEL_KEY not in image.values:
            return None
        authority = self._authority.approved(now)
        advising = self._switches.mode is Mode.ADVISORY
        return TrimContext(
            reference=reference,
            envelope=self._authority.envelope(reference, authority or reference, now),
            constraints=self._constraints.snapshot(image, reference.what_if),
            steered=advising or (authority is not None and not self._switches.ban),
        )

    def advance(self, image: Image) -> None:
        course = self.course(image)
        basis = self._basis_of(course) if course else None
        if basis != self._basis:
            self._basis, self._requests = None, {}

        def adopt(begun: tuple[_Basis, TrimContext, TrimState], outcome: TrimOutcome) -> None:
            if begun[0] == basis:
                self._adopt(*begun, outcome)

        failed = self.slot.collect(adopt) and self.slot.failed
        if course is None or basis is None:
            self.outlook = None
        elif failed and self._basis is None:
            self._adopt(basis, course, self._trim_inputs.task(course, image).state, None)
        elif self.slot.retry_due or (self._basis is None and not self.slot.job):
            self._start(basis, course, image)
        if course and self.outlook and self._trim and self.outlook.horizon.covers(image.now):
            level = image.values[LEVEL_KEY]
            self.outlook = self._limit_watch.updated(
                self.outlook, self._trim.headroom, course, level
            )

    def advice(self, loop: Loop) -> float | None:
        request = self._requests.get(loop.name)
        if request is None and loop.name == LIQUEFIER and self.outlook:
            return self._liquefier_advice
        return request.value if request else None

    def request(self, loop: Loop) -> Request | None:
        """What should be written to the loop at this instant."""
        now = self._clock.now()
        period_start = self._setup.calendar.period_start(now)
        if not loop.wired or loop.name in self._units.out | self._units.unreachable:
            return None
        if override := self._overrides.in_force(now).get(loop.name):
            inputs: dict[str, object] = {"override_id": override.id, "reason": override.reason}
            return Request(
                loop, override.value, "override", override.by, period_start, inputs=inputs
            )
        request, authority = self._requests.get(loop.name), self._authority.approved(now)
        if request is None or authority is None or self._basis is None:
            return None
        current = (
            request.plan_id == authority.id
            and request.period_start == period_start
            and self._basis.situation == self._constraints.replan_key(now)
        )
        return request if current else None

    def _basis_of(self, course: TrimContext) -> _Basis:
        now = course.constraints.now
        authority = self._authority.approved(now)
        return _Basis(
            period_start=self._setup.calendar.period_start(now),
            reference_id=course.reference.id,
            authority_id=authority.id if authority else None,
            steered=course.steered,
            situation=self._constraints.replan_key(now),
            paused=frozenset(course.constraints.paused),
            departures=self._limit_watch.departures,
        )

    def _start(self, basis: _Basis, course: TrimContext, image: Image) -> None:
        task = self._trim_inputs.task(course, image)
        if self.slot.failed:
            task = replace(task, planning=task.planning.model_copy(update={"solver": "highs"}))
        begun = basis, course, task.state
        self.slot.start(task, trim_deadline(task), begun, self._setup.period_seconds)

    def _adopt(
        self, basis: _Basis, course: TrimContext, state: TrimState, outcome: TrimOutcome | None
    ) -> None:
        self._trim = outcome.trim if outcome else None
        self._liquefier_advice = outcome.liquefier_advice_nm3_h if outcome else None
        self.outlook = outlook_of(outcome.trim, course) if outcome else None
        self._requests = self._requests_from(basis, course, state) if course.steered else {}
        self._basis = basis

    def _requests_from(
        self, basis: _Basis, course: TrimContext, state: TrimState
    ) -> dict[str, Request]:
        authority = self._authority.approved(course.constraints.now)
        own_plan = authority is None or authority.id == course.reference.id
        upset = basis.situation != course.reference.situation
        trimmed = self.outlook if self._setup.site.control.trim else None
        if trimmed:
            values = {name: path[0] for name, path in trimmed.setpoints.items()}
        elif own_plan and not (self._setup.site.control.trim and upset):
            values = self._planned_values(course, state.period)
        else:
            values = {}  # a plan that nobody approved, or for another situation, is no fallback
        schedule = self._plans.proposal(course.reference.id).schedules.get(course.envelope.scenario)
        loop = self._setup.loops.get(SCHEDULE)
        if schedule and own_plan and loop and loop.admits(schedule.capacity):
            values[SCHEDULE] = schedule.capacity
        ranges = self._plans.proposal((authority or course.reference).id).ranges()
        given = course.constraints
        taken = {*given.held, *given.paused, *given.out, *given.overrides}
        inputs: dict[str, object] = state.model_dump(exclude={"observed"})
        inputs["case_of_plan"] = course.reference.id
        return {
            name: Request(
                loop=self._setup.loops[name],
                value=value,
                source="trim" if trimmed and name != SCHEDULE else "plan",
                approver=authority.decided_by if authority else None,
                period_start=basis.period_start,
                plan_id=authority.id if authority else None,
                envelope=ranges.get(name),
                inputs=inputs,
            )
            for name, value in values.items()
            if name not in taken
        }

    def _planned_values(self, course: TrimContext, period: int) -> dict[str, float]:
        setpoints = self._plans.proposal(course.reference.id).setpoints()
        # But for the liquefier, zero is an outage that the plan counted on, not a setpoint.
        return {
            name: path[period]
            for name, path in setpoints.items()
            if path[period] or name == LIQUEFIER
        }
