"""The life of a plan, as one state machine."""

from enum import StrEnum
from typing import Annotated

from pydantic import Field, field_validator

from oxyplan.errors import RefusedError
from oxyplan.messages import Message, Phrase, Text
from oxyplan.plant.horizon import Horizon
from oxyplan.records import Instant, Name, Record


class PlanState(StrEnum):
    PROPOSED = "proposed"
    APPROVED = "approved"
    REJECTED = "rejected"
    ACTIVE = "active"
    SUPERSEDED = "superseded"
    EXPIRED = "expired"


_ENDINGS = {PlanState.SUPERSEDED, PlanState.EXPIRED}
TRANSITIONS = {
    PlanState.PROPOSED: {PlanState.APPROVED, PlanState.REJECTED, *_ENDINGS},
    PlanState.APPROVED: {PlanState.ACTIVE, *_ENDINGS},
    PlanState.ACTIVE: _ENDINGS,
}
_HORIZON_ENDED = Phrase("plan.closed.shift_ended", "its shift ended")
HORIZON_ENDED = _HORIZON_ENDED()
TRIM_CANNOT_HOLD = Phrase(
    "plan.cause.trim_cannot_hold", "trim cannot hold the level within the approved ranges"
)
# The first release stored sentences. These two still decide what the service does next.
_FORMER_SENTENCES = {
    "its horizon ended": HORIZON_ENDED,
    "the approved envelope cannot hold the level": TRIM_CANNOT_HOLD(),
}

_OUT = Phrase("plan.cause.unit_out", "{name} is out")
_BACK = Phrase("plan.cause.unit_back", "{name} is back")
_HELD = Phrase("plan.cause.unit_held", "{name} is no longer under oxyplan's control")
_FREED = Phrase("plan.cause.unit_freed", "{name} is back under oxyplan's control")
_STOPS_CHANGED = Phrase("plan.cause.stops", "the planned stops changed")
_HEATS_ARRIVED = Phrase("plan.cause.heats_arrived", "a heat plan arrived")
_HEATS_STALE = Phrase("plan.cause.heats_stale", "the heat plan is out of date")

_CANNOT = Phrase("plan.refused.move", "plan {id} cannot be {state}: {standing}")
_STATE_WORDS = {state: Phrase(f"plan.state.{state}", state.value) for state in PlanState}
_WAS_REJECTED = Phrase("plan.standing.rejected", "{who} rejected it ({why})")
_HAS_ENDED = Phrase("plan.standing.ended", "it is {state} ({why})")
_WAS_APPROVED = Phrase("plan.standing.approved", "{who} has approved it")
_ONLY_PROPOSED = Phrase("plan.standing.proposed", "it is only proposed")


class ReplanKey(Record):
    """The facts that a plan was built around. If they change, it is outdated."""

    out: tuple[str, ...] = ()
    held: tuple[str, ...] = ()
    overrides: tuple[int, ...] = ()
    has_heat_plan: bool = False
    # It counts the changes to planned stops that bore on a shift being planned.
    stops_revision: int = 0

    def change_since(self, before: "ReplanKey") -> Message | None:
        """The first change in the plant itself, in words. Overrides are not the plant's doing."""
        for names, others, change in (
            (self.out, before.out, _OUT),
            (before.out, self.out, _BACK),
            (self.held, before.held, _HELD),
            (before.held, self.held, _FREED),
        ):
            if changed := [name for name in names if name not in others]:
                return change(name=changed[0])
        if self.stops_revision != before.stops_revision:
            return _STOPS_CHANGED()
        if self.has_heat_plan != before.has_heat_plan:
            return _HEATS_ARRIVED() if self.has_heat_plan else _HEATS_STALE()
        return None


class WhatIf(Record):
    """A dispatcher's changes to what the planner would assume."""

    schedule: Annotated[int, Field(ge=1, le=100)] | None = None
    asus_out: tuple[Name, ...] = ()
    risk: Annotated[float, Field(gt=0, le=0.5)] | None = None


class PlanRecord(Record):
    """One version of a plan. Its content never changes, so the id names it exactly."""

    id: int
    state: PlanState = PlanState.PROPOSED
    horizon: Horizon
    proposed_at: Instant
    proposed_by: str
    cause: Text
    situation: ReplanKey
    what_if: WhatIf = WhatIf()
    # As measured when the plan was begun.
    level_nm3: float | None = None
    decided_by: str | None = None
    decided_at: Instant | None = None
    activated_at: Instant | None = None
    closed_at: Instant | None = None
    closed_because: Text | None = None

    @field_validator("cause", "closed_because")
    @classmethod
    def _give_former_sentences_their_code(cls, text: str | None) -> str | None:
        return text and _FORMER_SENTENCES.get(text, text)

    @property
    def ran_to_its_end(self) -> bool:
        return self.activated_at is not None and _HORIZON_ENDED.matches(self.closed_because)

    @property
    def is_open(self) -> bool:
        return self.state in TRANSITIONS

    def require_move(self, state: PlanState) -> None:
        if state not in TRANSITIONS.get(self.state, ()):
            wanted = _STATE_WORDS[state]()
            raise RefusedError(_CANNOT(id=self.id, state=wanted, standing=self._standing()))

    def moved(self, state: PlanState, now: float, actor: str, why: str = "") -> "PlanRecord":
        self.require_move(state)
        changes: dict[str, object] = {"state": state}
        if state in (PlanState.APPROVED, PlanState.REJECTED):
            changes |= {"decided_by": actor, "decided_at": now}
        if state is PlanState.ACTIVE:
            changes |= {"activated_at": now}
        if state not in TRANSITIONS:
            changes |= {"closed_at": now, "closed_because": why}
        return self.model_copy(update=changes)

    def _standing(self) -> Message:
        if self.state is PlanState.REJECTED:
            return _WAS_REJECTED(who=self.decided_by, why=self.closed_because)
        if self.state in _ENDINGS:
            return _HAS_ENDED(state=_STATE_WORDS[self.state](), why=self.closed_because)
        return _WAS_APPROVED(who=self.decided_by) if self.decided_by else _ONLY_PROPOSED()
