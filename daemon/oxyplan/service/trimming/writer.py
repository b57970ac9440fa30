"""The one path to the plant: judge, record, write, read back, record."""

from collections.abc import Callable, Mapping

from oxyplan.errors import PlantError, WithdrawnError
from oxyplan.messages import Phrase
from oxyplan.plant.loops import Loop
from oxyplan.plant.mode import Mode
from oxyplan.safety.alarms import Code
from oxyplan.safety.audit import AuditEntry
from oxyplan.safety.guard import Conditions, Permit, Refusal, Request, inputs_of, is_a_move, judge
from oxyplan.safety.image import Image
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.background import Background
from oxyplan.service.trimming.requests import PeriodRequests, request_now

_UNREAD = Phrase("write.unread", "its state could not be read: {cause}")
_MOVE = Phrase("write.move", "{before} to {after}")
_FAILED = Phrase("write.failed", "{name} was not written: {cause}.")
_REFUSED = Phrase("write.refused", "{name} is not written: {reason}.")
_DETAILS = {
    "plan": Phrase("write.by_plan", "{detail} (plan, on the authority of {approver})"),
    "trim": Phrase("write.by_trim", "{detail} (trim, on the authority of {approver})"),
    "override": Phrase("write.by_override", "{detail} (override, on the authority of {approver})"),
}


class Writer(Part):
    """Loops are written together, beside the cycle. A failure leaves the others standing."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._served: dict[str, object] = {}
        # By loop: what was last written, and what the control system made of it.
        self._rounded: dict[str, tuple[float, float]] = {}
        self._requests = PeriodRequests()
        self.under_way = Background()

    async def serve(self, requests: PeriodRequests, image: Image) -> None:
        """Begin to write what is asked of each loop. That is checked again after every wait."""
        self._requests = requests
        self.under_way.collect()
        for loop in self._setup.loops.values():
            if loop.name not in self.under_way:
                self._begin(loop, image)
        await self.under_way.launch()

    def _begin(self, loop: Loop, image: Image) -> None:
        request = request_now(self._state, self._requests, loop)
        if request is None or self._state.switches.ban or image.other_writer != "none":
            self._stand_by(loop)
            return
        # An input that cannot be trusted has an alarm of its own, or soon will have.
        if self._served.get(loop.name) == request or not image.can_write_on(inputs_of(request)):
            return

        def wanted() -> bool:
            return (
                request_now(self._state, self._requests, loop) == request
                and not self._state.switches.ban
            )

        if isinstance(verdict := self._judge(request, image), Refusal):
            self._refuse(request, verdict)
        else:
            self.under_way.start(loop.name, self._carry_out(request, wanted))

    async def _carry_out(self, request: Request, wanted: Callable[[], bool]) -> None:
        loop = request.loop
        try:
            # A subscription lags by up to a publishing interval; a loop may have just gone local.
            fresh = await self._state.link.read([loop.remote_key, loop.setpoint_key])
        except PlantError as error:
            self._fail(request, _UNREAD(cause=error))
            return
        if not wanted():
            return
        image = self._state.readings.image(fresh)
        if isinstance(verdict := self._judge(request, image), Refusal):
            self._refuse(request, verdict)
            return
        self._state.alarms.set(Code.WRITE_REFUSED, None, loop.name)
        if self._is_a_move(request, verdict):
            await self._write(request, verdict, image, wanted)
        else:
            self._served[loop.name] = request
            self._state.alarms.set(Code.WRITE_FAILED, None, loop.name)

    def _is_a_move(self, request: Request, permit: Permit) -> bool:
        if self._rounded.get(request.loop.name) == (permit.value, permit.live):
            return False
        return is_a_move(request, permit, self._setup.site.control.deadband)

    def _stand_by(self, loop: Loop) -> None:
        self._served.pop(loop.name, None)
        self._state.alarms.set(Code.WRITE_REFUSED, None, loop.name)
        if not loop.wired or self._state.switches.mode is Mode.ADVISORY:
            self._state.alarms.set(Code.WRITE_FAILED, None, loop.name)

    def _judge(self, request: Request, image: Image) -> Permit | Refusal:
        now = self._clock.now()
        conditions = Conditions(
            mode=self._state.switches.mode,
            stopped=self._state.switches.stopped_by is not None,
            period_start=self._setup.calendar.period_start(now),
            room=self._state.ramps.room(request.loop, now),
        )
        return judge(request, image, conditions)

    async def _write(
        self, request: Request, permit: Permit, image: Image, wanted: Callable[[], bool]
    ) -> None:
        loop = request.loop
        data = {
            "value": permit.value,
            "asked": request.value,
            "before": permit.live,
            "readings": {key: image.values[key] for key in inputs_of(request)},
            "inputs": request.inputs,
        }
        after = loop.show_with_flow(permit.value, image.values)
        detail = _MOVE(before=loop.show(permit.live), after=after)
        # Stored first: a write that cannot be recorded is not made.
        intent = self._entry("write.sent", request, detail, data)
        self._state.ramps.use(loop, permit.live, self._clock.now(), intent)
        self._served[loop.name] = request
        try:
            value = await self._state.link.write(
                loop.setpoint_key, permit.value, permit.low, permit.high, wanted
            )
        except WithdrawnError as error:
            del self._served[loop.name]
            self._state.recorder.record_anyway(
                self._entry("write.withdrawn", request, str(error), {})
            )
            return
        except PlantError as error:
            self._fail(request, str(error))
            return
        shown = loop.show_with_flow(value, image.values)
        entry = self._entry("write.confirmed", request, shown, {"value": value})
        self._state.recorder.record_anyway(entry)
        self._state.readings.validator.note_write(loop.setpoint_key, value)
        self._state.writes.written_at[loop.name] = entry.time
        self._rounded[loop.name] = permit.value, value
        self._count(request, "confirmed", value)
        self._state.alarms.set(Code.WRITE_FAILED, None, loop.name)

    def _fail(self, request: Request, cause: str) -> None:
        name = request.loop.name
        self._served[name] = request
        self._state.writes.failed_in[name] = request.period_start
        self._state.recorder.record_anyway(self._entry("write.failed", request, cause, {}))
        self._count(request, "failed", request.value)
        self._state.alarms.set(Code.WRITE_FAILED, _FAILED(name=name, cause=cause), name)

    def _refuse(self, request: Request, refusal: Refusal) -> None:
        name, alarms = request.loop.name, self._state.alarms
        if not alarms.is_active(Code.WRITE_REFUSED, name):
            data = {"asked": repr(request.value)}
            self._state.recorder.record(self._entry("write.refused", request, refusal.reason, data))
        alarms.set(Code.WRITE_REFUSED, _REFUSED(name=name, reason=refusal.reason), name)

    def _entry(
        self, action: str, request: Request, detail: str, data: Mapping[str, object]
    ) -> AuditEntry:
        return self._state.recorder.entry(
            action,
            request.loop.name,
            _DETAILS[request.source](detail=detail, approver=request.approver),
            plan_id=request.plan_id,
            data={"source": request.source, "approver": request.approver, **data},
        )

    def _count(self, request: Request, outcome: str, value: float) -> None:
        self._state.writes.counts[outcome] += 1
        tags = {"loop": request.loop.name, "source": request.source, "outcome": outcome}
        fields = {"value": value, "plan_id": request.plan_id or 0}
        self._state.recorder.plot_event("setpoint", tags, fields)
