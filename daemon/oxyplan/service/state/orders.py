"""The orders to ASUs that are run by hand. Each change is stored with its audit entry."""

import math
from collections.abc import Collection
from typing import NamedTuple

from oxyplan.errors import NotFoundError, RefusedError
from oxyplan.messages import Phrase
from oxyplan.ports import Clock
from oxyplan.records import Record, iso
from oxyplan.safety.audit import SERVICE
from oxyplan.safety.orders import AsuOrder, OrderState
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.recorder import Recorder, StoredRecord

# A dispatcher gets at least this long to phone, on top of the notice.
_DECIDING_SECONDS = 8 * 60
# The pause after a declined instruction, and after two in a row that nobody answered.
_AFTER_REFUSAL_SECONDS, _AFTER_LAPSES_SECONDS = 3600, 1800
# The audit trail has the older ones.
_KEPT_FOR_EACH_UNIT = 20

_INSTRUCTION = Phrase(
    "order.instruction", "Ask {name} for {value:,.0f} Nm³/h from {time}, because {reason}."
)
_TERMS = Phrase("order.terms", "{value:,.0f} Nm³/h from {time}")
_TERMS_AND_WHY = Phrase("order.terms_and_why", "{value:,.0f} Nm³/h from {time}: {why}")
_UNKNOWN = Phrase("order.unknown", "there is no recent order {id}")
_CLOSED = Phrase("order.refused.closed", "order {id} is closed: {standing}")
_TOO_LATE = Phrase("order.lapsed", "it was not confirmed by {time}, which its notice needed")
_NOT_BY_HAND = Phrase("order.reconfigured", "the configuration changed")
_CLOCK_STEPPED = Phrase("order.clock_stepped", "the clock stepped back to before it was made")
_CARRIED_OUT = Phrase("order.standing.carried_out", "it has been carried out")
_REFUSED_BY = Phrase("order.standing.refused", "{who} said no to it ({why})")


class OrderStanding(NamedTuple):
    """What plans take as given for one ASU."""

    confirmed: tuple[AsuOrder, ...]
    # The earliest start of a new order.
    free_from: float


class _Orders(Record):
    last_id: int = 0
    # Oldest first.
    orders: tuple[AsuOrder, ...] = ()


class OrderBook:
    def __init__(self, setup: PlantSetup, clock: Clock, recorder: Recorder) -> None:
        self._setup = setup
        self._clock = clock
        self._recorder = recorder
        self._stored = StoredRecord(recorder, "asu_orders", _Orders())
        for order in self.open:
            loop = setup.loops[order.unit] if order.unit in setup.by_hand else None
            if not (loop and loop.admits(order.value_nm3_h)):
                self.call_off(order, _NOT_BY_HAND())

    @property
    def recent(self) -> tuple[AsuOrder, ...]:
        return self._stored.value.orders

    @property
    def open(self) -> tuple[AsuOrder, ...]:
        return tuple(order for order in self.recent if order.is_open)

    def in_state(self, state: OrderState, unit: str | None = None) -> tuple[AsuOrder, ...]:
        return tuple(o for o in self.recent if o.state is state and unit in (None, o.unit))

    def earliest_start(self, unit: str, now: float) -> float:
        """Of an order that is asked for now, were there no hold."""
        notice = 60 * self._setup.by_hand[unit].notice_minutes
        return self._period_start_from(now + _DECIDING_SECONDS + notice)

    def standing(self, unit: str, now: float, out: Collection[str]) -> OrderStanding:
        orders = [order for order in self.recent if order.unit == unit]
        last = max((order.start for order in orders if order.starts_a_hold), default=-math.inf)
        quiet_until = _quiet_until(orders, out)
        asked_from = self._period_start_from(quiet_until) if quiet_until > now else now
        held_until = max(now, last + 60 * self._setup.by_hand[unit].hold_minutes)
        free_from = max(self.earliest_start(unit, asked_from), self._period_start_from(held_until))
        return OrderStanding(self.in_state(OrderState.CONFIRMED, unit), free_from)

    def assumed_flow_nm3_h(self, unit: str, last_read: float | None, now: float) -> float:
        """While the flow cannot be read, a confirmed order is taken to be carried out."""
        loop = self._setup.loops[unit]
        done = self.in_state(OrderState.CARRIED_OUT, unit)
        flow = last_read if last_read is not None else done[-1].value_nm3_h if done else loop.low
        for order in self.in_state(OrderState.CONFIRMED, unit):
            seconds = max(0.0, now - (order.flow_at or order.start))
            reach = loop.ramp * seconds / self._setup.period_seconds
            flow = min(max(order.value_nm3_h, flow - reach), flow + reach)
        return flow

    def ask(
        self, unit: str, value_nm3_h: float, start: float, reason: str, out: Collection[str]
    ) -> None:
        now, time = self._clock.now(), self._setup.calendar.label(start)
        order = AsuOrder(
            id=self._stored.value.last_id + 1,
            unit=unit,
            value_nm3_h=value_nm3_h,
            start=start,
            confirm_by=start - 60 * self._setup.by_hand[unit].notice_minutes,
            asked_at=now,
            instruction=_INSTRUCTION(name=unit, value=value_nm3_h, time=time, reason=reason),
            reason=reason,
            out=tuple(sorted(out)),
            changed_at=now,
            changed_by=SERVICE,
        )
        self._store(order, order.instruction, must_be_stored=True)

    def confirm(self, order_id: int, actor: str) -> AsuOrder:
        """To repeat it changes nothing."""
        order = self._get(order_id)
        if order.is_given or order.state is OrderState.CARRIED_OUT:
            return order
        if not order.is_open:
            raise RefusedError(_CLOSED(id=order.id, standing=_standing(order)))
        confirmed = order.model_copy(update={"confirmed_by": actor})
        return self.move(confirmed, OrderState.CONFIRMED, actor=actor)

    def decline(self, order_id: int, actor: str, reason: str) -> AsuOrder:
        """One that was confirmed is cancelled. To repeat it changes nothing."""
        order = self._get(order_id)
        if order.state in (OrderState.DECLINED, OrderState.CANCELLED):
            return order
        if not order.is_open:
            raise RefusedError(_CLOSED(id=order.id, standing=_standing(order)))
        state = OrderState.CANCELLED if order.is_given else OrderState.DECLINED
        return self.move(order, state, reason, actor)

    def call_off(self, order: AsuOrder, why: str) -> None:
        self.move(order, OrderState.CANCELLED if order.is_given else OrderState.WITHDRAWN, why)

    def expire(self, now: float) -> None:
        for order in self.in_state(OrderState.WAITING):
            if now > order.confirm_by:
                time = self._setup.calendar.label(order.confirm_by)
                self.move(order, OrderState.LAPSED, _TOO_LATE(time=time))
            elif now < order.asked_at - self._setup.period_seconds:
                self.call_off(order, _CLOCK_STEPPED())

    def move(
        self, order: AsuOrder, state: OrderState, why: str = "", actor: str = SERVICE
    ) -> AsuOrder:
        """A person's decision holds only once it is stored. What is merely seen holds anyway."""
        changes = {"state": state, "why": why, "changed_by": actor, "changed_at": self._clock.now()}
        order = order.model_copy(update=changes)
        value, time = order.value_nm3_h, self._setup.calendar.label(order.start)
        detail = (_TERMS_AND_WHY if why else _TERMS)(value=value, time=time, why=why)
        self._store(order, detail, must_be_stored=actor != SERVICE)
        return order

    def note_flow(self, order: AsuOrder, flow_nm3_h: float, *, has_moved: bool) -> AsuOrder:
        seen = {"flow_nm3_h": flow_nm3_h, "flow_at": self._clock.now(), "has_moved": has_moved}
        order = order.model_copy(update=seen)
        self._stored.save_anyway(orders=self._with(order))
        return order

    def _get(self, order_id: int) -> AsuOrder:
        self.expire(self._clock.now())
        order = next((each for each in self.recent if each.id == order_id), None)
        if order is None:
            raise NotFoundError(_UNKNOWN(id=order_id))
        return order

    def _store(self, order: AsuOrder, detail: str, *, must_be_stored: bool) -> None:
        facts = {"order_id": order.id, "value_nm3_h": order.value_nm3_h}
        entry = self._recorder.entry(
            f"asu_order.{order.state}",
            order.unit,
            detail,
            actor=order.changed_by,
            data={**facts, "start": iso(order.start)},
        )
        save = self._stored.save if must_be_stored else self._stored.save_anyway
        save(entry, orders=self._with(order), last_id=max(order.id, self._stored.value.last_id))
        tags = {"unit": order.unit, "state": order.state.value}
        self._recorder.plot_event("asu_order", tags, {**facts, "start_s": order.start})

    def _with(self, order: AsuOrder) -> tuple[AsuOrder, ...]:
        orders = {each.id: each for each in (*self.recent, order)}
        own = [each for each in orders.values() if each.unit == order.unit]
        old = {each.id for each in own[:-_KEPT_FOR_EACH_UNIT] if not each.is_open}
        return tuple(each for each in orders.values() if each.id not in old)

    def _period_start_from(self, time: float) -> float:
        start = self._setup.calendar.period_start(time)
        return start if start == time else start + self._setup.period_seconds


def _quiet_until(orders: list[AsuOrder], out: Collection[str]) -> float:
    """Until when one unit gets no new instruction. A trip since the last one ends the quiet."""
    if not orders or not set(out) <= set(orders[-1].out):
        return -math.inf
    last = orders[-1]
    if last.state in (OrderState.DECLINED, OrderState.CANCELLED) and last.changed_by != SERVICE:
        return last.changed_at + _AFTER_REFUSAL_SECONDS
    if [order.state for order in orders[-2:]] == [OrderState.LAPSED] * 2:
        return last.confirm_by + _AFTER_LAPSES_SECONDS
    return -math.inf


def _standing(order: AsuOrder) -> str:
    if order.changed_by != SERVICE:
        return _REFUSED_BY(who=order.changed_by, why=order.why)
    return _CARRIED_OUT() if order.state is OrderState.CARRIED_OUT else order.why
