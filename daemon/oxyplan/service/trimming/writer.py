"""The one path to the plant: judge, record, write, read back, record."""

from collections.abc import Callable, Mapping
from functools import partial

from oxyplan.errors import PlantError, WithdrawnError
from oxyplan.messages import Phrase
from oxyplan.plant.loops import Loop
from oxyplan.plant.mode import Mode
from oxyplan.ports import Clock, PlantLink
from oxyplan.safety.alarms import Code
from oxyplan.safety.audit import AuditEntry
from oxyplan.safety.guard import Conditions, Permit, Refusal, Request, inputs_of, judge
from oxyplan.safety.image import Image
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.alarm_board import AlarmBoard
from oxyplan.service.state.ramps import Ramps
from oxyplan.service.state.readings import Readings
from oxyplan.service.state.recorder import Recorder
from oxyplan.service.state.switches import Switches
from oxyplan.service.state.write_tally import WriteTally
from oxyplan.service.trimming.background import Background

# Closer than this share of its range, a setpoint is already there, as far as a Float can tell.
_SAME_VALUE = 1e-5

_UNREAD = Phrase("write.unread", "its state could not be read: {cause}")
_MOVE = Phrase("write.move", "{before} to {after}")
_FAILED = Phrase("write.failed", "{name} was not written: {cause}.")
_REFUSED = Phrase("write.refused", "{name} is not written: {reason}.")
_DETAILS = {
    "plan": Phrase("write.by_plan", "{detail} (plan, on the authority of {approver})"),
    "trim": Phrase("write.by_trim", "{detail} (trim, on the authority of {approver})"),
    "override": Phrase("write.by_override", "{detail} (override, on the authority of {approver})"),
}


class Writer:
    """Loops are written together, beside the cycle. A failure leaves the others standing."""

    def __init__(
        self,
        setup: PlantSetup,
        clock: Clock,
        link: PlantLink,
        readings: Readings,
        recorder: Recorder,
        alarms: AlarmBoard,
        switches: Switches,
        ramps: Ramps,
        writes: WriteTally,
    ) -> None:
        self._setup = setup
        self._clock = clock
        self._link = link
        self._readings = readings
        self._recorder = recorder
        self._alarms = alarms
        self._switches = switches
        self._ramps = ramps
        self._writes = writes
        self._served: dict[str, object] = {}
        # By loop: what was last written, and what the control system made of it.
        self._rounded: dict[str, tuple[float, float]] = {}
        self.under_way = Background()

    async def serve(self, wish: Callable[[Loop], Request | None], image: Image) -> None:
        """Begin to write what is wished for each loop. `wish` is asked again after every wait."""
        self.under_way.collect()
        for loop in self._setup.loops.values():
            if loop.name not in self.under_way:
                self._begin(loop, partial(wish, loop), image)
        await self.under_way.launch()

    def _begin(self, loop: Loop, wish: Callable[[], Request | None], image: Image) -> None:
        request = wish()
        if request is None or self._switches.ban or image.other_writer != "none":
            self._stand_by(loop)
            return
        # An input that cannot be trusted has an alarm of its own, or soon will have.
        if self._served.get(loop.name) == request or not image.can_write_on(inputs_of(request)):
            return

        def wanted() -> bool:
            return wish() == request and not self._switches.ban

        if isinstance(verdict := self._judge(request, image), Refusal):
            self._refuse(request, verdict)
        else:
            self.under_way.start(loop.name, self._carry_out(request, wanted))

    async def _carry_out(self, request: Request, wanted: Callable[[], bool]) -> None:
        loop = request.loop
        try:
            # A subscription lags by up to a publishing interval; a loop may have just gone local.
            fresh = await self._link.read([loop.remote_key, loop.setpoint_key])
        except PlantError as error:
            self._fail(request, _UNREAD(cause=error))
            return
        if not wanted():
            return
        image = self._readings.image(fresh)
        if isinstance(verdict := self._judge(request, image), Refusal):
            self._refuse(request, verdict)
            return
        self._alarms.set(Code.WRITE_REFUSED, None, loop.name)
        if self._is_a_move(request, verdict):
            await self._write(request, verdict, image, wanted)
        else:
            self._served[loop.name] = request
            self._alarms.set(Code.WRITE_FAILED, None, loop.name)

    def _is_a_move(self, request: Request, permit: Permit) -> bool:
        """A scrap of ramp that leaves the setpoint short of its goal is not worth a write."""
        loop, least = request.loop, _SAME_VALUE * request.loop.high
        if self._rounded.get(loop.name) == (permit.value, permit.live):
            return False
        if abs(permit.value - request.value) > least and loop.admits(permit.live):
            least = max(least, self._setup.site.control.deadband * loop.ramp)
        return abs(permit.value - permit.live) > least

    def _stand_by(self, loop: Loop) -> None:
        self._served.pop(loop.name, None)
        self._alarms.set(Code.WRITE_REFUSED, None, loop.name)
        if not loop.wired or self._switches.mode is Mode.ADVISORY:
            self._alarms.set(Code.WRITE_FAILED, None, loop.name)

    def _judge(self, request: Request, image: Image) -> Permit | Refusal:
        now = self._clock.now()
        conditions = Conditions(
            mode=self._switches.mode,
            stopped=self._switches.stopped_by is not None,
            period_start=self._setup.calendar.period_start(now),
            room=self._ramps.room(request.loop, now),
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
        detail = _MOVE(before=loop.show(permit.live), after=loop.show(permit.value))
        # Stored first: a write that cannot be recorded is not made.
        intent = self._entry("write.sent", request, detail, data)
        self._ramps.use(loop, permit.live, self._clock.now(), intent)
        self._served[loop.name] = request
        try:
            value = await self._link.write(
                loop.setpoint_key, permit.value, permit.low, permit.high, wanted
            )
        except WithdrawnError as error:
            del self._served[loop.name]
            self._recorder.record_anyway(self._entry("write.withdrawn", request, str(error), {}))
            return
        except PlantError as error:
            self._fail(request, str(error))
            return
        entry = self._entry("write.confirmed", request, loop.show(value), {"value": value})
        self._recorder.record_anyway(entry)
        self._readings.validator.note_write(loop.setpoint_key, value)
        self._writes.written_at[loop.name] = entry.time
        self._rounded[loop.name] = permit.value, value
        self._count(request, "confirmed", value)
        self._alarms.set(Code.WRITE_FAILED, None, loop.name)

    def _fail(self, request: Request, cause: str) -> None:
        name = request.loop.name
        self._served[name] = request
        self._writes.failed_in[name] = request.period_start
        self._recorder.record_anyway(self._entry("write.failed", request, cause, {}))
        self._count(request, "failed", request.value)
        self._alarms.set(Code.WRITE_FAILED, _FAILED(name=name, cause=cause), name)

    def _refuse(self, request: Request, refusal: Refusal) -> None:
        name, alarms = request.loop.name, self._alarms
        if not alarms.is_active(Code.WRITE_REFUSED, name):
            data = {"asked": repr(request.value)}
            self._recorder.record(self._entry("write.refused", request, refusal.reason, data))
        alarms.set(Code.WRITE_REFUSED, _REFUSED(name=name, reason=refusal.reason), name)

    def _entry(
        self, action: str, request: Request, detail: str, data: Mapping[str, object]
    ) -> AuditEntry:
        return self._recorder.entry(
            action,
            request.loop.name,
            _DETAILS[request.source](detail=detail, approver=request.approver),
            plan_id=request.plan_id,
            data={"source": request.source, "approver": request.approver, **data},
        )

    def _count(self, request: Request, outcome: str, value: float) -> None:
        self._writes.counts[outcome] += 1
        tags = {"loop": request.loop.name, "source": request.source, "outcome": outcome}
        fields = {"value": value, "plan_id": request.plan_id or 0}
        self._recorder.plot_event("setpoint", tags, fields)
