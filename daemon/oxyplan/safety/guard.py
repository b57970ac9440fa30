"""The guard: every setpoint passes here on its way to the plant."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from oxyplan.messages import Phrase
from oxyplan.optimise.plan.envelope import Range
from oxyplan.plant.loops import Loop
from oxyplan.plant.mode import Mode
from oxyplan.plant.signal_names import signal_name
from oxyplan.plant.signals import key_of
from oxyplan.safety.image import Image

# Closer than this share of its range, a setpoint is already there, as far as a Float can tell.
_SAME_VALUE = 1e-5

_ADVISORY = Phrase("guard.advisory", "the mode is advisory")
_STOPPED = Phrase("guard.stopped", "writing is stopped")
_OTHER_WRITER = Phrase("guard.other_writer", "another program may be writing")
_UNAPPROVED = Phrase("guard.unapproved", "nobody approved it")
_OTHER_PERIOD = Phrase("guard.other_period", "it was meant for another period")
_NOT_FINITE = Phrase("guard.not_finite", "the value is not a finite number")
_NO_SUCH_SCHEDULE = Phrase("guard.no_such_schedule", "the schedule must be {choices:or}")
_UNWIRED = Phrase("guard.unwired", "it has no setpoint tag")
_UNTRUSTED = Phrase("guard.untrusted", "{key} cannot be trusted: {fault}")
_UNREAD = Phrase("guard.unread", "it was not read")
_UNPROVEN = Phrase("guard.unproven", "it has yet to agree with the other readings")
_BEYOND_FLOW = Phrase(
    "guard.beyond_flow", "the new setpoint would be too far from the unit's measured flow"
)
_LOCAL = Phrase("guard.local", "the loop is in local")
_NOT_RUNNING = Phrase("guard.not_running", "the unit is not known to be running")
_OUT_OF_RANGE = Phrase(
    "guard.out_of_range",
    "the live setpoint is more than one ramp outside {low} to {high}; "
    "bring it into range locally, or correct the tag's unit",
)


@dataclass(frozen=True)
class Request:
    """A request to move one setpoint, with who approved it."""

    loop: Loop
    value: float
    source: Literal["plan", "trim", "override"]
    approver: str | None
    # The period it was worked out for. It is void in any other.
    period_start: float
    plan_id: int | None = None
    envelope: Range | None = None
    # What it was worked out from, for the audit trail.
    inputs: dict[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Conditions:
    mode: Mode
    stopped: bool
    period_start: float
    # What earlier writes have left of the ramp.
    room: Sequence[Range] = ()


@dataclass(frozen=True)
class Permit:
    value: float
    live: float
    # Rounding to the node's type must stay inside these.
    low: float
    high: float


@dataclass(frozen=True)
class Refusal:
    reason: str


def writing_ban(mode: Mode, stopped: bool) -> str | None:
    """Why nothing at all may be written, the heartbeat included."""
    if mode is Mode.ADVISORY:
        return _ADVISORY()
    return _STOPPED() if stopped else None


def inputs_of(request: Request) -> list[str]:
    """The signals that must be trusted for this write.

    An override needs only its own loop's, so that a dispatcher can act when a gauge has failed.
    """
    loop = request.loop
    keys = [loop.remote_key, loop.setpoint_key]
    if request.source != "override":
        keys += loop.level_keys if loop.choices else (*loop.level_keys, loop.flow_key)
    return keys


def untrusted(keys: Iterable[str], image: Image) -> str | None:
    """Why one of these signals cannot be trusted, or None if all can."""
    for key in keys:
        if key not in image.values:
            return _UNTRUSTED(key=signal_name(key), fault=image.faults.get(key) or _UNREAD())
        if key in image.unproven:
            return _UNTRUSTED(key=signal_name(key), fault=_UNPROVEN())
    return None


def judge(request: Request, image: Image, conditions: Conditions) -> Permit | Refusal:
    reason = (
        writing_ban(conditions.mode, conditions.stopped)
        or _request_fault(request, conditions)
        or _plant_fault(request, image)
    )
    if reason:
        return Refusal(reason)
    live, flow = image.values[request.loop.setpoint_key], image.values.get(request.loop.flow_key)
    return limit(request, live, flow, conditions.room)


def limit(
    request: Request, live: float, flow: float | None, room: Sequence[Range]
) -> Permit | Refusal:
    """How far towards its value a request may move the setpoint in one write."""
    verdict, reach = _clamp(request, live, room), request.loop.flow_reach
    if isinstance(verdict, Refusal) or flow is None or reach is None:
        return verdict
    return _near_flow(verdict, flow, reach)


def is_there(loop: Loop, value: float, goal: float) -> bool:
    return abs(value - goal) <= _SAME_VALUE * loop.high


def is_a_move(request: Request, permit: Permit, deadband: float) -> bool:
    """A scrap of ramp that leaves the setpoint short of its goal is not worth a write."""
    loop = request.loop
    if is_there(loop, permit.live, permit.value):
        return False
    if is_there(loop, permit.value, request.value) or not loop.admits(permit.live):
        return True
    return abs(permit.value - permit.live) > deadband * loop.ramp


def _request_fault(request: Request, conditions: Conditions) -> str | None:
    if not request.approver:
        return _UNAPPROVED()
    if request.period_start != conditions.period_start:
        return _OTHER_PERIOD()
    if not math.isfinite(request.value):
        return _NOT_FINITE()
    if request.loop.choices and not request.loop.admits(request.value):
        return _NO_SUCH_SCHEDULE(choices=request.loop.choices)
    return None


def _plant_fault(request: Request, image: Image) -> str | None:
    loop = request.loop
    if not loop.wired:
        return _UNWIRED()
    if image.other_writer != "none":
        return _OTHER_WRITER()
    if fault := untrusted(inputs_of(request), image):
        return fault
    if image.values[loop.remote_key] != 1:
        return _LOCAL()
    running = key_of(loop.name, "running")
    if running in image.faults or image.values.get(running, 1) != 1:
        return _NOT_RUNNING()
    return None


def _clamp(request: Request, live: float, room: Sequence[Range]) -> Permit | Refusal:
    loop = request.loop
    if loop.choices:
        return Permit(request.value, live, request.value, request.value)
    # Someone else may have moved the setpoint out of that room; staying put is always allowed.
    low = max(loop.low, live - loop.ramp, *(min(each.low, live) for each in room))
    high = min(loop.high, live + loop.ramp, *(max(each.high, live) for each in room))
    if low > high:
        return Refusal(_OUT_OF_RANGE(low=loop.show(loop.low), high=loop.show(loop.high)))
    wanted = request.value
    if request.envelope:
        # From outside the envelope, as after an override, any step towards it is allowed.
        wanted = _within(wanted, min(request.envelope.low, live), max(request.envelope.high, live))
    return Permit(_within(wanted, low, high), live, low, high)


def _near_flow(permit: Permit, flow: float, reach: float) -> Permit | Refusal:
    """The readback may be wrong, so the flow bounds a write too. It never forces a move."""
    low, high = max(permit.low, flow - reach), min(permit.high, flow + reach)
    value = _within(permit.value, low, high)
    if low > high or not min(permit.live, permit.value) <= value <= max(permit.live, permit.value):
        return Refusal(_BEYOND_FLOW())
    return Permit(value, permit.live, low, high)


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
