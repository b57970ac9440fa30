"""The control system's own screen: oxyplan's state shown there, and orders taken from there."""

import math
from collections.abc import Callable
from functools import partial

from oxyplan.errors import NotFoundError, PlantError, RefusedError, WithdrawnError
from oxyplan.messages import Phrase
from oxyplan.plant.control_room import order_key
from oxyplan.plant.mode import Mode
from oxyplan.plant.signal_names import signal_name
from oxyplan.plant.signals import Quality
from oxyplan.safety.alarms import Code
from oxyplan.safety.image import Image
from oxyplan.safety.lifecycle import PlanState
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.assembly import Actions, Views
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.background import Background
from oxyplan.service.views.screen import screen_values

_CONTROL_ROOM = Actor("control room", Role.OPERATOR)
_REFRESH_SECONDS = 1.0
_RETRY_SECONDS = 30.0

_FROM_SCREEN = Phrase("control_room.reason", "from the control system's screen")
_NO_NUMBER = Phrase("control_room.no_number", "{value:g} is no plan's number")
_UNSEEN = Phrase(
    "control_room.unseen", "the number was not seen to arrive; write 0, and then the number again"
)
_UNREAD = Phrase("control_room.unread", "{key} cannot be read")
_FAILED = Phrase("control_room.failed", "The control room's screen may be wrong: {cause}.")


class ControlRoom(Part):
    def __init__(self, state: State, actions: Actions, views: Views) -> None:
        super().__init__(state)
        site = state.setup.site
        self._settings = site.control_room
        self._displays = {key: each for key, each in site.signals.items() if each.role == "display"}
        self._orders = [key for key, signal in site.signals.items() if signal.role == "order"]
        self._actions, self._views = actions, views
        self.writes = Background()
        self._last_orders: dict[str, float] = {}
        # The orders' values as they were when decisions were last taken from them.
        self._taken: dict[str, float] = {}
        self._answer = 0
        # By key: the value that was wanted, and what its node made of it.
        self._shown: dict[str, tuple[float, float]] = {}
        self._failures: dict[str, tuple[float, str]] = {}
        self._refreshed = -math.inf

    def take_orders(self, image: Image) -> None:
        """An order is a change that is seen to happen. A value that is found there is none."""
        if not self._orders:
            return
        orders = self._last_orders = {} if image.link_fault else self._read()
        before, plans = self._taken, self._actions.plans
        # But a stop holds for as long as it is set: to miss one is the greater harm.
        if orders.get(order_key("stop")):
            self._actions.switches.stop(_CONTROL_ROOM, _FROM_SCREEN())
        # The screen, and so the plan's number, may be another instance's.
        if image.other_writer != "none" or self._state.switches.stopped_for_other_writer:
            self._taken = {}
            return
        self._taken = orders
        for item, decide in (
            ("reject", partial(plans.reject, _CONTROL_ROOM, reason=_FROM_SCREEN())),
            ("approve", partial(plans.approve, _CONTROL_ROOM)),
        ):
            number = orders.get(key := order_key(item))
            if number and key not in before:
                self._answer_unseen(item, number)
            elif number and before[key] != number:
                self._decide(item, decide, number)

    async def show(self, image: Image) -> None:
        if not (self._displays or self._orders):
            self._state.alarms.set(Code.CONTROL_ROOM_FAILED, None)
            return
        self.writes.collect()
        now = self._clock.monotonic()
        if image.link_fault or now - self._refreshed < _REFRESH_SECONDS:
            return
        self._refreshed = now
        if not self._may_write():
            self._failures.clear()
        elif self._displays and image.other_writer == "none":
            await self._refresh(now)
        causes = [cause for _, cause in self._failures.values()]
        if not image.settling:
            causes += [
                _UNREAD(key=signal_name(key))
                for key in self._orders
                if key not in self._last_orders
            ]
        self._state.alarms.set(
            Code.CONTROL_ROOM_FAILED, _FAILED(cause=causes[0]) if causes else None
        )

    def _read(self) -> dict[str, float]:
        latest = self._state.link.latest()
        samples = [latest[key] for key in self._orders if key in latest]
        return {
            s.key: s.value for s in samples if s.quality is Quality.GOOD and s.value is not None
        }

    def _decide(self, item: str, decide: Callable[[int], object], number: float) -> None:
        try:
            if not (0 < number < 2**31 and number == round(number)):
                raise NotFoundError(_NO_NUMBER(value=number))
            decide(round(number))
        except (RefusedError, NotFoundError) as error:
            self._refuse(item, number, str(error))
        else:
            self._answer = round(number)

    def _answer_unseen(self, item: str, number: float) -> None:
        """Whoever pressed the button for a plan that still waits must learn that it did nothing."""
        if any(record.id == number for record in self._state.plans.in_state(PlanState.PROPOSED)):
            self._refuse(item, number, _UNSEEN())

    def _refuse(self, item: str, number: float, reason: str) -> None:
        self._answer, recorder = -abs(round(number)), self._state.recorder
        subject, actor = f"{item} {number:.10g}", _CONTROL_ROOM.name
        recorder.record(recorder.entry("order.refused", subject, reason, actor=actor))

    def _may_write(self) -> bool:
        """A dispatcher's stop leaves these on, or the screen could not show it."""
        switches = self._state.switches
        advisory = switches.mode is Mode.ADVISORY and not self._settings.write_in_advisory
        return not advisory and not switches.stopped_for_other_writer

    async def _refresh(self, now: float) -> None:
        values = screen_values(self._views.status.now(), self._answer)
        latest = self._state.link.latest()
        for key in self._displays:
            value, found = values.get(key, -1), latest[key].value if key in latest else None
            failed_at, _ = self._failures.get(key, (-math.inf, ""))
            due = self._shown.get(key) != (value, found) and now - failed_at >= _RETRY_SECONDS
            if due and key not in self.writes:
                self.writes.start(key, self._write(key, value))
        await self.writes.launch()

    async def _write(self, key: str, value: float) -> None:
        # It may be rounded, but never cut to fit its node: -1 minutes are not 0.
        step = abs(self._displays[key].gain) / 2
        try:
            held = await self._state.link.write(
                key, value, value - step, value + step, self._may_write
            )
        except WithdrawnError:
            return
        except PlantError as error:
            self._failures[key] = self._clock.monotonic(), str(error)
        else:
            self._shown[key] = value, held
            self._failures.pop(key, None)
