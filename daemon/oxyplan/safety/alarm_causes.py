"""Which alarms follow from which, so that one cause gives one alarm."""

from oxyplan.safety.alarms import Alarm, Code

# The control system puts every loop in local when the heartbeat stops, for whatever reason.
_ANYWHERE = {
    Code.LINK_DOWN: {
        Code.LEVEL_UNKNOWN,
        Code.SIGNAL_BAD,
        Code.WRITE_FAILED,
        Code.WRITE_REFUSED,
        Code.HEARTBEAT_FAILED,
        Code.LOOP_LOCAL,
        Code.NO_PLAN,
        Code.STANDBY_LOST,
        Code.CONTROL_ROOM_FAILED,
    },
    Code.SECOND_WRITER: {Code.WRITING_STOPPED, Code.NO_PLAN},
    Code.LEVEL_UNKNOWN: {Code.NO_PLAN},
    Code.WRITING_STOPPED: {Code.LOOP_LOCAL},
    Code.HEARTBEAT_FAILED: {Code.LOOP_LOCAL},
    Code.STORAGE_FAILED: {Code.DATA_DROPPED},
    Code.HEAT_PLAN_BROKEN: {Code.HEAT_PLAN_MISSING},
}
_IN_THE_SAME_UNIT = {
    Code.ASU_OUT: {Code.LOOP_LOCAL, Code.NOT_FOLLOWING, Code.WRITE_REFUSED, Code.WRITE_FAILED},
    Code.LEVEL_LIMIT: {Code.LOSS_AHEAD},
    Code.LOOP_LOCAL: {Code.WRITE_REFUSED},
    Code.SIGNAL_BAD: {Code.SIGNAL_BAD},
}
# Without its state the service sends no heartbeat. The journal is on the same disk.
_OF_THE_STATE_FILE = {Code.LOOP_LOCAL, Code.STORAGE_FAILED}
# An effect is often noticed before its cause: a write fails, and then the link counts as down.
_NOTICED_FIRST_SECONDS = 60


def explains(cause: Alarm, effect: Alarm) -> bool:
    """Whether `effect` follows from `cause`, and so is listed under it without sounding.

    A critical alarm is never put under a warning, nor an old alarm under a new one.
    """
    if cause.id == effect.id or not (cause.active and effect.active):
        return False
    if (cause.severity, effect.severity) == ("warning", "critical"):
        return False
    if cause.code is Code.ASU_OUT and effect.expected:
        return True
    if cause.code is Code.FELL_TO_LOCAL:
        return effect.code is Code.LOOP_LOCAL and effect.subject in cause.names("loops")
    came_first = cause.raised_at - effect.raised_at > _NOTICED_FIRST_SECONDS
    if came_first and effect.code is not Code.LOSS_AHEAD:
        return False
    if cause.code is Code.STORAGE_FAILED and cause.subject == "state":
        return effect.code in _OF_THE_STATE_FILE | _ANYWHERE[cause.code]
    if cause.code is Code.HEAT_PLAN_BROKEN and cause.subject == "heats":
        return False  # the rest of that heat plan was read
    if effect.code in _IN_THE_SAME_UNIT.get(cause.code, ()):
        return _unit(cause) == _unit(effect)
    return effect.code in _ANYWHERE.get(cause.code, ())


def covers(first: Alarm, alarm: Alarm) -> bool:
    """Whether `alarm` may stay under `first`. A shelved alarm hides none about another unit."""
    if first.shelved_until is None:
        return True
    return first.code is not alarm.code and (not first.subject or explains(first, alarm))


def _unit(alarm: Alarm) -> str:
    return alarm.subject.rpartition(".")[0] if alarm.code is Code.SIGNAL_BAD else alarm.subject
