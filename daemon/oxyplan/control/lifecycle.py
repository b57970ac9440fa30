"""The life of a plan, as one state machine."""

from enum import StrEnum
from typing import Annotated

from pydantic import Field

from oxyplan.errors import RefusedError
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
HORIZON_ENDED = "its horizon ended"


class Situation(Record):
    """The facts that a plan was built around. If they change, it is outdated."""

    out: tuple[str, ...] = ()
    held: tuple[str, ...] = ()
    overrides: tuple[int, ...] = ()
    has_heat_plan: bool = False

    def change_since(self, before: "Situation") -> str | None:
        """The first change in the plant itself, in words. Overrides are not the plant's doing."""
        for names, others, words in (
            (self.out, before.out, "is out"),
            (before.out, self.out, "is back"),
            (self.held, before.held, "is no longer under oxyplan's control"),
            (before.held, self.held, "is back under oxyplan's control"),
        ):
            if changed := [name for name in names if name not in others]:
                return f"{changed[0]} {words}"
        if self.has_heat_plan != before.has_heat_plan:
            return "a heat plan arrived" if self.has_heat_plan else "the heat plan is out of date"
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
    cause: str
    situation: Situation
    what_if: WhatIf = WhatIf()
    decided_by: str | None = None
    decided_at: Instant | None = None
    activated_at: Instant | None = None
    closed_at: Instant | None = None
    closed_because: str | None = None

    @property
    def is_open(self) -> bool:
        return self.state in TRANSITIONS

    def require_move(self, state: PlanState) -> None:
        if state not in TRANSITIONS.get(self.state, ()):
            raise RefusedError(f"plan {self.id} cannot be {state}: {self._standing()}")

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

    def _standing(self) -> str:
        if self.state is PlanState.REJECTED:
            return f"{self.decided_by} rejected it ({self.closed_because})"
        if self.state in _ENDINGS:
            return f"it is {self.state} ({self.closed_because})"
        return f"{self.decided_by} has approved it" if self.decided_by else "it is only proposed"
