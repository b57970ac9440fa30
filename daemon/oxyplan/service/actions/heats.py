"""Taking in heat plans, from the API or the watched file."""

from oxyplan.errors import InputError
from oxyplan.messages import Phrase
from oxyplan.records import LATEST_INSTANT
from oxyplan.safety.alarms import Code
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.actions.gate import ActionGroup, needs
from oxyplan.shop.heats import HeatPlan

_MISDATED = Phrase(
    "heats.misdated",
    "the heat plan is dated before 1970 or after 3000; "
    "check its dates, and the clock of the machine that saved it",
)
_UNUSABLE = Phrase("heats.unusable", "The heat plan cannot be used: {fault}.")
_UNUSABLE_BUT_KEPT = Phrase(
    "heats.unusable_but_kept",
    "The heat plan cannot be used: {fault}. The last good heat plan stays in force.",
)


class HeatActions(ActionGroup):
    @needs(Role.MES)
    def receive(self, actor: Actor, heats: HeatPlan, made_at: float | None = None) -> None:
        """`made_at` is when a file was saved. Left out, it is now."""
        if not all(0 <= (time or 0) <= LATEST_INSTANT for time in (made_at, heats.origin)):
            raise InputError(_MISDATED())
        self._state.heats.accept(
            heats, self._clock.now() if made_at is None else made_at, actor.name
        )

    @needs(Role.MES)
    def report_file(self, _: Actor, fault: str | None) -> None:
        unusable = _UNUSABLE_BUT_KEPT if self._state.heats.last_good else _UNUSABLE
        message = unusable(fault=fault) if fault else None
        self._state.alarms.set(Code.HEAT_PLAN_BROKEN, message, "file")
