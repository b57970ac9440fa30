"""The status as plain numbers, for the control system's own screen. -1 is "none"."""

from oxyplan.plant.control_room import advice_key, display_key
from oxyplan.plant.meters import NEAR_LIMIT
from oxyplan.plant.mode import Mode
from oxyplan.service.views.status import Status

_ADVISORY, _HOLDING, _SUPERVISED, _AUTOMATIC, _STOPPED = range(1, 6)


def screen_values(status: Status, answer: int) -> dict[str, float]:
    active = [alarm for alarm in status.alarms if alarm.active]
    # The most pressing decision, and of its plans the newest.
    waiting = [(w.decide_by, -w.plan.id) for w in status.waiting if not w.outdated]
    values = {
        "state": _state(status),
        "waiting_plan": -min(waiting)[1] if waiting else 0,
        "minutes_to_limit": _minutes_to_limit(status),
        "alarms": len(active),
        "worst_alarm": max((1 + (alarm.severity == "critical") for alarm in active), default=0),
        "answer": answer,
    }
    advice = {
        advice_key(loop.name): loop.wanted for loop in status.loops if loop.wanted is not None
    }
    return {display_key(item): float(value) for item, value in values.items()} | advice


def _state(status: Status) -> int:
    if status.stopped_by:
        return _STOPPED
    if status.mode is Mode.ADVISORY:
        return _ADVISORY
    if not any(loop.controller == "plan" for loop in status.loops):
        return _HOLDING
    return _AUTOMATIC if status.mode is Mode.AUTOMATIC else _SUPERVISED


def _minutes_to_limit(status: Status) -> int:
    """Along the outlook, taking the level to move evenly within a period."""
    holder, outlook = status.holder, status.outlook
    margin = NEAR_LIMIT * (holder.max_nm3 - holder.min_nm3)
    low, high = holder.min_nm3 + margin, holder.max_nm3 - margin
    time, level = status.now, holder.level_nm3.value
    if level is not None and not low < level < high:
        return 0
    if level is None or outlook is None:
        return -1
    for period, later in enumerate(outlook.level_nm3, 1):
        end = outlook.horizon.period_start(period)
        if end > time and not low < later < high:
            share = ((low if later <= low else high) - level) / (later - level)
            return int((time + share * (end - time) - status.now) // 60)
        if end > time:
            time, level = end, later
    return -1
