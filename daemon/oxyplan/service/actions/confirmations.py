"""Confirming a reading that oxyplan cannot verify by itself."""

from oxyplan.errors import InputError, NotFoundError, RefusedError
from oxyplan.messages import Phrase
from oxyplan.plant.liquid import TANK
from oxyplan.plant.signals import key_of
from oxyplan.safety.roles import Actor, Role
from oxyplan.safety.signal_validation.setpoints import SetpointCheck
from oxyplan.service.actions.gate import ActionGroup, needs

_UNKNOWN = Phrase("confirm.unknown", "{name} is neither a header nor a loop: {names:commas}")
_NOT_IN_DOUBT = Phrase("confirm.not_in_doubt", "{name} needs no confirmation now")
_NO_READING = Phrase("confirm.no_reading", "{name} cannot be confirmed while its tags are not read")
_OUT_OF_RANGE = Phrase("confirm.range", "{name} must be {range}, not {value}")
_TAG_DIFFERS = Phrase(
    "confirm.tag_differs", "the tag of {name} reads {reading}, so it is wrong and must be repaired"
)
_FLOW_DIFFERS = Phrase("confirm.flow_differs", "the flow of {name} is too far from {value}")


class ConfirmationActions(ActionGroup):
    @needs(Role.OPERATOR)
    def confirm(self, actor: Actor, name: str, value: float) -> None:
        """`value` is a level in Nm³, or a loop's setpoint in use, as read at the plant."""
        site = self._setup.site
        names = [*site.holders, *([TANK] if site.liquid else []), *self._setup.loops]
        if name not in names:
            raise NotFoundError(_UNKNOWN(name=repr(name), names=names))
        validator = self._state.readings.validator
        if name not in validator.confirmable:
            raise RefusedError(_NOT_IN_DOUBT(name=name))
        if self._state.readings.image().link_fault:
            raise RefusedError(_NO_READING(name=name))
        check = validator.setpoints.get(key_of(name, "setpoint"))
        shown = _check_setpoint(check, value) if check else self._check_level(name, value)
        data = {"value": value}
        self._state.recorder.record(
            self._state.recorder.entry(
                "reading.confirmed", name, shown, actor=actor.name, data=data
            )
        )
        validator.confirm(name, value)
        self._state.readings.save()

    def _check_level(self, name: str, level: float) -> str:
        validator, holder = self._state.readings.validator, self._setup.site.holders.get(name)
        tank = validator.tank if name == TANK else None
        check = tank or validator.levels[key_of(name, "level")]
        show = holder.show if holder else "{:,.0f} Nm³".format
        if not check.matches(level):
            raise RefusedError(_TAG_DIFFERS(name=name, reading=show(check.state.reading or 0.0)))
        return show(level)


def _check_setpoint(check: SetpointCheck, value: float) -> str:
    loop, shown = check.loop, check.loop.show(value)
    if not loop.low - loop.ramp <= value <= loop.high + loop.ramp:
        raise InputError(_OUT_OF_RANGE(name=loop.name, range=loop.show_range(), value=shown))
    if check.has_readback and not check.matches(value):
        reading = loop.show(check.state.reading or 0.0)
        raise RefusedError(_TAG_DIFFERS(name=loop.name, reading=reading))
    if not check.is_near_flow(value):
        raise RefusedError(_FLOW_DIFFERS(name=loop.name, value=shown))
    return shown
