"""Runs trim each period, and whenever what it rests on has changed."""

from dataclasses import replace
from typing import NamedTuple

from oxyplan.messages import Phrase
from oxyplan.optimise.trim.records import ExpectedDemand, Trim, TrimState
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.plant.loops import Loop
from oxyplan.safety.alarms import Code
from oxyplan.safety.image import Image
from oxyplan.service.runner import JobKind, JobRunner, JobSlot, Priority
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.context import TrimContext, trim_context
from oxyplan.service.trimming.inputs import TrimInputs
from oxyplan.service.trimming.limit_watch import LimitWatch
from oxyplan.service.trimming.orders import OrderDesk
from oxyplan.service.trimming.outlook import Outlook, outlook_of
from oxyplan.service.trimming.requests import PeriodRequests, period_requests
from oxyplan.service.trimming.trim_job import TrimOutcome, TrimTask, run_trim, trim_deadline

_FAILED = Phrase(
    "alarm.trim_failed",
    "Trim failed ({cause}). The plan is followed if it still fits, or else all is held.",
)


class _Begun(NamedTuple):
    basis: object
    context: TrimContext
    start: TrimState


class Trimmer(Part):
    def __init__(
        self,
        state: State,
        runner: JobRunner,
        trim_inputs: TrimInputs,
        limit_watch: LimitWatch,
        order_desk: OrderDesk,
    ) -> None:
        super().__init__(state)
        self._trim_inputs = trim_inputs
        self._limit_watch = limit_watch
        self._order_desk = order_desk
        self.slot: JobSlot[TrimTask, TrimOutcome, _Begun] = JobSlot(
            runner,
            JobKind(
                function=run_trim,
                priority=Priority.TRIM,
                retry_seconds=(5, min(120, state.setup.period_seconds / 3)),
                alarm=(Code.SOLVER_FAILED, "trim"),
                failure=lambda error: _FAILED(cause=error),
                flaw=lambda outcome: outcome.solver_fault,
            ),
        )
        self._trim: Trim | None = None
        self._liquefier_advice: float | None = None
        self._basis: object = None
        self.requests = PeriodRequests()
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

    def advance(self, image: Image) -> None:
        context = trim_context(self._state, image)
        basis = context and (*context.basis, self._limit_watch.departures)
        if basis != self._basis:
            self._basis, self.requests = None, PeriodRequests()

        def adopt(begun: _Begun, outcome: TrimOutcome) -> None:
            if begun.basis == basis:
                self._adopt(begun, outcome)

        failed = self.slot.collect(adopt) and self.slot.failed
        if context is None:
            self.outlook = None
            return
        if failed and self._basis is None:
            self._adopt(_Begun(basis, context, self._trim_inputs.task(context).state), None)
        elif self.slot.retry_due or (self._basis is None and not self.slot.job):
            self._start(basis, context)
        if self.outlook and self._trim and self.outlook.horizon.covers(context.now):
            self.outlook = self._limit_watch.updated(self.outlook, self._trim.headroom, context)

    def advice(self, loop: Loop) -> float | None:
        request = self.requests.by_loop.get(loop.name)
        if request is None and loop.name == LIQUEFIER and self.outlook:
            return self._liquefier_advice
        return request.value if request else None

    def _start(self, basis: object, context: TrimContext) -> None:
        task = self._trim_inputs.task(context)
        if self.slot.failed:
            task = replace(task, planning=task.planning.model_copy(update={"solver": "highs"}))
        begun = _Begun(basis, context, task.state)
        self.slot.start(task, trim_deadline(task), begun, self._setup.period_seconds)

    def _adopt(self, begun: _Begun, outcome: TrimOutcome | None) -> None:
        self._basis, context, start = begun
        self._trim = outcome.trim if outcome else None
        self._liquefier_advice = outcome.liquefier_advice_nm3_h if outcome else None
        self.outlook = outlook_of(outcome.trim, context) if outcome else None
        if context.steered:
            self.requests = period_requests(self._state, context, start, self.outlook)
        if outcome:
            self._order_desk.take(outcome.trim.due_orders, context)
            for switch in outcome.trim.switches:
                if switch.action == "stop" and switch.start <= 1:
                    self._state.units.compressors.expect_stop(switch.name)
