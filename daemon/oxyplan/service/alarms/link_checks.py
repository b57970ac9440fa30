"""The alarms of a link that works, but needs attention."""

from oxyplan.ports import LinkStatus
from oxyplan.safety.alarms import Code
from oxyplan.service.state.alarm_board import AlarmBoard

_CODE_OF_TOPIC = {
    "clock": Code.PLANT_CLOCK,
    "certificate": Code.CERTIFICATE_EXPIRING,
    "standby": Code.STANDBY_LOST,
    "server": Code.SERVER_DEGRADED,
}


def check_link(status: LinkStatus, alarms: AlarmBoard) -> None:
    if not status.connected:
        return
    for topic, code in _CODE_OF_TOPIC.items():
        alarms.set(code, status.warnings.get(topic))
    # Every other warning is about one signal.
    flagged_before = {a.subject for a in alarms.listed() if a.code is Code.SIGNAL_FLAGGED}
    for key in sorted(flagged_before | (status.warnings.keys() - _CODE_OF_TOPIC.keys())):
        alarms.set(Code.SIGNAL_FLAGGED, status.warnings.get(key), key)
