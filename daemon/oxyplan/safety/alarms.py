"""Every alarm, with what the dispatcher should do about it."""

from enum import StrEnum
from typing import Literal, Self

from oxyplan.messages import Message, Phrase, Text
from oxyplan.records import Instant, Record

Severity = Literal["critical", "warning"]
AlarmEvent = Literal["raised", "acknowledged", "cleared"]


class Code(StrEnum):
    """Each has a row in docs/dispatcher.md."""

    severity: Severity
    action: Phrase

    def __new__(cls, value: str, severity: Severity, action: str) -> Self:
        code = str.__new__(cls, value)
        code._value_, code.severity = value, severity
        code.action = Phrase(f"alarm.{value}.action", action)
        return code

    LEVEL_LIMIT = (
        "level_limit",
        "critical",
        "Oxygen is being lost, or soon will be. Override a load or a furnace rate.",
    )
    LOSS_AHEAD = (
        "loss_ahead",
        "warning",
        "Decide on any waiting plan, review the overrides, or have heats moved.",
    )
    HEADER_SHORT = (
        "header_short",
        "critical",
        "Its users are going short. Cut a furnace's rate, or get more supply running.",
    )
    HEADER_VENTING = (
        "header_venting",
        "warning",
        "See the plan for why. Have a stopped compressor started, or lower a load.",
    )
    LINK_DOWN = (
        "link_down",
        "critical",
        "Run the plant from the control system, and call the control engineer.",
    )
    SECOND_WRITER = (
        "second_writer",
        "critical",
        "Have IT stop the other oxyplan. Then resume writing on the one that is to stay.",
    )
    STANDBY_LOST = (
        "standby_lost",
        "warning",
        "Tell the control engineer. oxyplan runs on, with no server to fall back on.",
    )
    SERVER_DEGRADED = (
        "server_degraded",
        "warning",
        "Tell the control engineer. oxyplan runs on with the readings that are good.",
    )
    SIGNAL_FLAGGED = (
        "signal_flagged",
        "warning",
        "Have the instrument's range and unit checked. Its value is still used.",
    )
    PLANT_CLOCK = (
        "plant_clock",
        "warning",
        "Tell the control engineer. Meanwhile readings are dated by their arrival.",
    )
    CERTIFICATE_EXPIRING = (
        "certificate_expiring",
        "warning",
        "Ask IT to renew it, or the link to the control system may be lost.",
    )
    CONTROL_ROOM_FAILED = (
        "control_room_failed",
        "warning",
        "Use oxyplan's own console, and tell the control engineer.",
    )
    LEVEL_UNKNOWN = (
        "level_unknown",
        "critical",
        "Setpoints are held. Watch the holder locally; overrides still work.",
    )
    SIGNAL_BAD = "signal_bad", "warning", "Have the instrument checked. Its loop is held."
    ASU_OUT = (
        "asu_out",
        "critical",
        "Give its expected return if you know it, and decide on the new plan.",
    )
    RETURN_OVERDUE = (
        "return_overdue",
        "warning",
        "Ask the ASU's operator for a new time, and decide on the new plan.",
    )
    HOLD_HEATS = (
        "hold_heats",
        "warning",
        "Tell the steel shop. The Steel shop page has the times.",
    )
    OUTAGE_DUE = (
        "outage_due",
        "warning",
        "Have the ASU taken down, or approve a plan that counts on it.",
    )
    SHORTAGE_AHEAD = (
        "shortage_ahead",
        "critical",
        "Have heats held, or get more supply running.",
    )
    RESERVE_LOW = (
        "reserve_low",
        "warning",
        "Order liquid, unless the liquefier will refill it in time.",
    )
    STOP_NOT_BEGUN = (
        "stop_not_begun",
        "warning",
        "Withdraw the stop if it is off, or declare its new times.",
    )
    PRICES_MISSING = (
        "prices_missing",
        "warning",
        "Tell whoever supplies the price file. Control goes on.",
    )
    LOOP_LOCAL = "loop_local", "warning", "Put the loop back in remote when local work is done."
    FELL_TO_LOCAL = (
        "fell_to_local",
        "warning",
        "Check that nobody is working on them, and put the loops back in remote.",
    )
    NOT_FOLLOWING = (
        "not_following",
        "warning",
        "Ask the ASU's operator why. The plan counts on the flow it really gives.",
    )
    ORDER_OVERDUE = (
        "order_overdue",
        "warning",
        "Call the ASU's operator. Call off the order if it will not be carried out.",
    )
    SETPOINT_UNCONFIRMED = (
        "setpoint_unconfirmed",
        "warning",
        "Read the value in use from the control system, and confirm it.",
    )
    METERS_DISAGREE = (
        "meters_disagree",
        "warning",
        "Have the meters checked, and look for a leak. Trim allows for the difference.",
    )
    NO_PLAN = "no_plan", "critical", "Approve the waiting plan, or ask for a new one."
    WRITING_STOPPED = (
        "writing_stopped",
        "warning",
        "Run the plant from the control system. Resume when it is safe.",
    )
    WRITE_FAILED = (
        "write_failed",
        "critical",
        "Check the setpoint in the control system. It is tried again next period.",
    )
    WRITE_REFUSED = "write_refused", "warning", "Remove the cause named. The setpoint is held."
    HEARTBEAT_FAILED = (
        "heartbeat_failed",
        "critical",
        "Expect the loops to fall back to local. Call the control engineer.",
    )
    SOLVER_FAILED = (
        "solver_failed",
        "warning",
        "Watch the level. If it lasts beyond a period, call the control engineer.",
    )
    REVIEW_FAILED = (
        "review_failed",
        "warning",
        "Control goes on. Tell the control engineer on the next working day.",
    )
    FORECAST_FAILED = (
        "forecast_failed",
        "warning",
        "No action is needed now. Tell the control engineer on the next working day.",
    )
    HEAT_PLAN_BROKEN = "heat_plan_broken", "warning", "Ask the steel shop to mend the heat plan."
    HEAT_PLAN_MISSING = (
        "heat_plan_missing",
        "warning",
        "Ask the steel shop for a current heat plan.",
    )
    CLOCK_STEPPED = (
        "clock_stepped",
        "warning",
        "Check the plan and each override's expiry. Tell IT if it happens again.",
    )
    STORAGE_FAILED = (
        "storage_failed",
        "critical",
        "Call IT to free the disk. No setpoint is written that cannot be recorded.",
    )
    JOURNAL_FILLING = "journal_filling", "warning", "Ask IT to restore InfluxDB or raise the cap."
    EXPORT_FAILED = "export_failed", "warning", "Tell IT. Control goes on; Grafana will catch up."
    DATA_DROPPED = "data_dropped", "warning", "Tell IT: some data will not reach InfluxDB."
    WEBHOOK_FAILED = "webhook_failed", "warning", "Watch the console for alarms, and tell IT."
    INTERNAL_ERROR = (
        "internal_error",
        "critical",
        "Run the plant from the control system, and have IT save the log.",
    )


class Alarm(Record):
    """It stays listed until it is both cleared and acknowledged, or its shelving has ended."""

    id: int
    code: Code
    subject: str
    severity: Severity
    message: Text
    action: Text
    raised_at: Instant
    acknowledged_by: str | None = None
    cleared_at: Instant | None = None
    # How often the same thing came and went before, with nobody acknowledging it.
    repeats: int = 0
    # The id of the alarm that this one follows from. It needs no answer of its own.
    caused_by: int | None = None
    # An effect of an ASU's outage that the dispatcher has been told to expect.
    expected: bool = False
    shelved_by: str | None = None
    shelved_until: Instant | None = None
    shelved_because: str | None = None

    @property
    def active(self) -> bool:
        return self.cleared_at is None

    def names(self, parameter: str) -> list[str]:
        """A list that its message was made from."""
        names = self.message.parameters.get(parameter) if isinstance(self.message, Message) else ()
        return list(map(str, names)) if isinstance(names, tuple) else []

    @property
    def muted(self) -> bool:
        return self.caused_by is not None or self.shelved_until is not None
