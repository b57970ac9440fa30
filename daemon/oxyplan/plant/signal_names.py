"""A signal's key in words, for messages: `holder.level` is "the level of the holder"."""

from oxyplan.messages import Phrase
from oxyplan.plant.headers import VENT
from oxyplan.plant.liquid import LIQUEFIER, TANK, VAPORISER
from oxyplan.plant.signals import HEARTBEAT_KEY, HOLDER, SCHEDULE

_HEARTBEAT = Phrase("signal.heartbeat", "the heartbeat")
_TAG = Phrase("signal.tag", "the tag for {owner}")
_ROLES = {
    "level": Phrase("signal.level", "the level of {owner}"),
    "flow": Phrase("signal.flow", "the flow of {owner}"),
    "total": Phrase("signal.total", "the totaliser of {owner}"),
    "setpoint": Phrase("signal.setpoint", "the setpoint of {owner}"),
    "remote": Phrase("signal.remote", "the remote flag of {owner}"),
    "running": Phrase("signal.running", "the running flag of {owner}"),
}
_OWNERS = {
    HOLDER: Phrase("signal.owner.holder", "the holder"),
    TANK: Phrase("signal.owner.tank", "the liquid tank"),
    VAPORISER: Phrase("signal.owner.vaporiser", "the vaporiser"),
    LIQUEFIER: Phrase("signal.owner.liquefier", "the liquefier"),
    VENT: Phrase("signal.owner.vent", "the vent"),
    SCHEDULE: Phrase("signal.owner.schedule", "the shop's schedule"),
}


def signal_name(key: str) -> str:
    if key == HEARTBEAT_KEY:
        return _HEARTBEAT()
    owner, _, role = key.rpartition(".")
    return _ROLES.get(role, _TAG)(owner=_OWNERS[owner]() if owner in _OWNERS else owner or key)
