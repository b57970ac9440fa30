"""An order to an ASU that is run by hand, from the instruction to what became of it."""

from enum import StrEnum

from oxyplan.messages import Text
from oxyplan.records import Instant, Record


class OrderState(StrEnum):
    WAITING = "waiting"
    CONFIRMED = "confirmed"
    # Confirmed, but the flow has stopped short of it. Nothing counts on it until the flow moves.
    OVERDUE = "overdue"
    # How a confirmed order ends.
    CARRIED_OUT = "carried_out"
    MISSED = "missed"
    CANCELLED = "cancelled"
    REPLACED = "replaced"
    # How an instruction ends that was never confirmed.
    DECLINED = "declined"
    LAPSED = "lapsed"
    WITHDRAWN = "withdrawn"


class AsuOrder(Record):
    id: int
    unit: str
    value_nm3_h: float
    # When the load is to start moving, and the last moment that still gives the notice.
    start: Instant
    confirm_by: Instant
    asked_at: Instant
    # The whole sentence, and the part of it that follows "because".
    instruction: Text
    reason: Text
    # The units that were out when it was asked for.
    out: tuple[str, ...] = ()
    state: OrderState = OrderState.WAITING
    # When it came into that state, by whom, and why.
    changed_at: Instant
    changed_by: str
    why: Text = ""
    confirmed_by: str | None = None
    # The flow at the start, or when it last came closer to the order, and when that was.
    flow_nm3_h: float | None = None
    flow_at: Instant | None = None
    has_moved: bool = False

    @property
    def is_given(self) -> bool:
        """The operator has it, and has yet to complete it."""
        return self.state in (OrderState.CONFIRMED, OrderState.OVERDUE)

    @property
    def is_open(self) -> bool:
        return self.is_given or self.state is OrderState.WAITING

    @property
    def starts_a_hold(self) -> bool:
        """One that was cancelled before the load moved is as if never given."""
        return self.confirmed_by is not None and (
            self.has_moved or self.state is not OrderState.CANCELLED
        )
