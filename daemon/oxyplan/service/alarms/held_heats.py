"""Names the heats that the advice holds back for want of oxygen, as they fall due."""

from oxyplan.messages import Message, Phrase
from oxyplan.plant.mode import Mode
from oxyplan.safety.alarms import Code
from oxyplan.safety.lifecycle import PlanState
from oxyplan.service.state.state import Part, State
from oxyplan.shop.schedule import Schedule

# A heat is named this long before it is due, after the notice. All that are due within the second
# time are named with it, so that the list grows in few steps.
_DUE_MINUTES, _NAMED_MINUTES = 10, 60

_HOLD = Phrase("alarm.hold_heats", "Hold heat {heats:and}.", "Hold heats {heats:and}.")
_AS_DUE = Phrase("alarm.shortage_ahead.as_due", "The heats to hold are named as they fall due.")
_ON_OFFER = Phrase(
    "alarm.shortage_ahead.on_offer", "Plan {id}'s schedule {number} would hold heats."
)
_NONE_HELD = Phrase("alarm.shortage_ahead.none_held", "No plan holds heats back for it.")


class HeldHeats(Part):
    """A heat stays listed until it begins or is no longer held. The stored alarm is the list."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._plan_id = state.schedules.choice.plan_id

    def check(self, now: float) -> None:
        plan_id, advice = self._advice(now)
        comes_with_a_plan, self._plan_id = plan_id != self._plan_id, plan_id
        alarm = self._state.alarms.active(Code.HOLD_HEATS)
        held = advice.held_heats(now) if advice and advice.rationed else {}
        heats = [heat for heat in (alarm.names("heats") if alarm else ()) if heat in held]
        rules = self._state.schedules.rules
        unnamed = {
            heat: hold.due_in - rules.notice_minutes
            for heat, hold in held.items()
            if heat not in heats and hold.minutes > rules.most_move_minutes
        }
        joining = []
        if comes_with_a_plan or any(due <= _DUE_MINUTES for due in unnamed.values()):
            joining = [heat for heat, due in unnamed.items() if due <= _NAMED_MINUTES]
        heats += joining
        # The plan that was just approved said which casts it delays.
        expected = comes_with_a_plan if joining else bool(alarm and alarm.expected)
        if joining and alarm and not (expected and alarm.expected):
            self._state.alarms.set(Code.HOLD_HEATS, None)
            expected = False
        message = _HOLD(heats=heats, count=len(heats)) if heats else None
        self._state.alarms.set(Code.HOLD_HEATS, message, expected=expected)

    def remedy(self, now: float) -> Message:
        """What holding heats can do for a shortage."""
        _, advice = self._advice(now)
        if advice and advice.rationed:
            return _AS_DUE()
        records = *self._state.plans.in_state(PlanState.PROPOSED), self._state.plans.active(now)
        for record in filter(None, records):
            for schedule in self._state.plans.proposal(record.id).schedules.values():
                if schedule.rationed:
                    return _ON_OFFER(id=record.id, number=schedule.capacity)
        return _NONE_HELD()

    def _advice(self, now: float) -> tuple[int | None, Schedule | None]:
        """In advisory mode none is served, so it is that of the latest plan."""
        if self._state.switches.mode is Mode.ADVISORY and (
            plan := self._state.authority.reference(now)
        ):
            scenario = self._state.plans.proposal(plan.id).envelope.scenario
            return plan.id, self._state.schedules.followed(plan.id, scenario, now)
        return self._state.schedules.choice.plan_id, self._state.schedules.in_force(now)
