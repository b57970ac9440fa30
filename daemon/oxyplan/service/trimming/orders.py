"""Turns trim's due orders into instructions, and sees from the flow whether each is carried out."""

from oxyplan.messages import Phrase
from oxyplan.optimise.trim.records import DueOrder
from oxyplan.plant.conversion import per_hour
from oxyplan.plant.loops import Loop
from oxyplan.safety.alarms import Code
from oxyplan.safety.image import Image
from oxyplan.safety.orders import AsuOrder, OrderState
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.context import TrimContext

# Of an ASU's maximum: a meter shows no less than this reliably.
_METER_SHARE = 0.01
_OVERDUE_SECONDS = 2 * 3600

_UNIT_OUT = Phrase("order.unit_out", "{name} is out")
_OVERTAKEN = Phrase("order.overtaken", "the plant's situation changed")
_REPLACED = Phrase("order.replaced", "order {id} has begun")
_STOPPED_SHORT = Phrase("order.stopped_short", "the flow stayed at {flow:flow}")
_MOVING_AGAIN = Phrase("order.moving_again", "the flow is moving towards it")
_NOT_CARRIED_OUT = Phrase(
    "alarm.order_overdue",
    "{name} was asked for {value:,.0f} Nm³/h from {time}, and has not got there. "
    "Plans count on the flow that it really gives.",
)


class OrderDesk(Part):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._book = state.orders
        self._situation: object = None

    def take(self, due: tuple[DueOrder, ...], context: TrimContext) -> None:
        """A waiting instruction may be on the phone already, so only an upset changes it."""
        key = context.replan_key
        before, self._situation = self._situation, (key.stops_revision, context.steered)
        wanted = {order.unit: order for order in due}
        for name, standing in context.constraints.orders.items():
            order = wanted.get(name)
            value = self._value_nm3_h(order) if order else None
            for waiting in self._book.in_state(OrderState.WAITING, name):
                upset = waiting.out != key.out or before not in (None, self._situation)
                step = self._setup.by_hand[name].step_nm3_h
                if upset and (value is None or abs(value - waiting.value_nm3_h) > step):
                    self._book.call_off(waiting, _OVERTAKEN())
            if order and value is not None and self._may_ask(name, standing.free_from, context):
                self._book.ask(name, value, standing.free_from, order.reason, key.out)

    def watch(self, image: Image) -> None:
        self._book.expire(image.now)
        for order in self._book.open:
            flow = image.values.get(self._setup.loops[order.unit].flow_key)
            if order.unit in self._state.units.out:
                self._book.call_off(order, _UNIT_OUT(name=order.unit))
            elif order.is_given and (later := self._successor(order, image.now)):
                self._book.move(order, OrderState.REPLACED, _REPLACED(id=later.id))
            elif flow is not None and order.is_given and image.now >= order.start:
                self._follow(order, flow, image.now)
        for name in self._setup.by_hand:
            overdue = self._book.in_state(OrderState.OVERDUE, name)
            message = self._not_carried_out(overdue[-1]) if overdue else None
            self._state.alarms.set(Code.ORDER_OVERDUE, message, name)

    def _value_nm3_h(self, order: DueOrder) -> float:
        step = self._setup.by_hand[order.unit].step_nm3_h
        return step * round(per_hour(order.load, self._setup.period_seconds) / step)

    def _may_ask(self, name: str, start: float, context: TrimContext) -> bool:
        """Not before it must, since each period tells more; and never on a flow that is unknown."""
        now, book = self._clock.now(), self._book
        return (
            start == book.earliest_start(name, context.now)
            and start >= book.standing(name, context.now, self._state.units.out).free_from
            and now < start - 60 * self._setup.by_hand[name].notice_minutes
            and name not in self._state.units.out
            and not book.in_state(OrderState.WAITING, name)
            and self._setup.loops[name].flow_key in self._state.readings.image().values
        )

    def _successor(self, order: AsuOrder, now: float) -> AsuOrder | None:
        later = (o for o in self._book.open if o.unit == order.unit and o.id > order.id)
        return next((each for each in later if each.is_given and each.start <= now), None)

    def _follow(self, order: AsuOrder, flow: float, now: float) -> None:
        """An operator may be slow. He is overdue only once the flow has stopped coming closer."""
        if order.flow_nm3_h is None or order.flow_at is None:
            self._book.note_flow(order, flow, has_moved=False)
            return
        loop = self._setup.loops[order.unit]
        margin, pace = self._margin_nm3_h(loop), loop.ramp / self._setup.period_seconds
        gap, gap_before = (abs(order.value_nm3_h - each) for each in (flow, order.flow_nm3_h))
        waited, patience = now - order.flow_at, 60 * self._setup.site.control.follow_minutes
        if gap <= margin and waited >= gap_before / pace:
            self._book.move(order, OrderState.CARRIED_OUT)
        elif gap_before - gap >= margin:
            order = self._book.note_flow(order, flow, has_moved=True)
            if order.state is OrderState.OVERDUE:
                self._book.move(order, OrderState.CONFIRMED, _MOVING_AGAIN())
        elif order.state is OrderState.OVERDUE:
            if now - order.changed_at >= _OVERDUE_SECONDS:
                self._book.move(order, OrderState.MISSED, _STOPPED_SHORT(flow=flow))
        elif gap > margin and waited >= patience + margin / pace:
            self._book.move(order, OrderState.OVERDUE, _STOPPED_SHORT(flow=flow))

    def _margin_nm3_h(self, loop: Loop) -> float:
        """Half a step, as far as a meter can tell, and no more than a setpoint is allowed."""
        half_step = self._setup.by_hand[loop.name].step_nm3_h / 2
        return min(max(half_step, _METER_SHARE * loop.high), loop.follow_margin or half_step)

    def _not_carried_out(self, order: AsuOrder) -> str:
        time = self._setup.calendar.label(order.start)
        return _NOT_CARRIED_OUT(name=order.unit, value=order.value_nm3_h, time=time)
