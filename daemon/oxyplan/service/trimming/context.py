"""All that a trim works from, frozen once from the cycle's image and the state."""

from dataclasses import dataclass

from oxyplan.optimise.plan.envelope import Envelope
from oxyplan.plant.mode import Mode
from oxyplan.plant.signals import LEVEL_KEY
from oxyplan.safety.image import Image
from oxyplan.safety.lifecycle import PlanRecord, ReplanKey
from oxyplan.safety.proposal import Proposal
from oxyplan.service.state.constraints import Constraints
from oxyplan.service.state.state import State


@dataclass(frozen=True)
class TrimContext:
    now: float
    period_start: float
    level_nm3: float
    # The plan that gives the forecasts, with its content.
    reference: PlanRecord
    proposal: Proposal
    # The plan whose approval allows writing, if there is one.
    approved: PlanRecord | None
    envelope: Envelope
    constraints: Constraints
    replan_key: ReplanKey
    # False where nothing may be written or advised, so that trim shows what holding leads to.
    steered: bool

    @property
    def basis(self) -> tuple[object, ...]:
        """While this stays the same, so do the requests. That keeps the setpoints quiet."""
        plans = self.reference.id, self.approved and self.approved.id
        given = self.constraints
        orders = [order.id for each in given.orders.values() for order in each.confirmed]
        return self.period_start, plans, self.steered, self.replan_key, given.paused, orders


def trim_context(state: State, image: Image) -> TrimContext | None:
    """None without a level, or without a plan for this horizon."""
    now = image.now
    reference = state.authority.reference(now)
    if reference is None or LEVEL_KEY not in image.values:
        return None
    approved, switches = state.authority.approved(now), state.switches
    only_advises = switches.mode is Mode.ADVISORY or state.setup.only_by_hand
    return TrimContext(
        now=now,
        period_start=state.setup.calendar.period_start(now),
        level_nm3=image.values[LEVEL_KEY],
        reference=reference,
        proposal=state.plans.proposal(reference.id),
        approved=approved,
        envelope=state.authority.envelope(reference, approved or reference, now),
        constraints=state.constraints.snapshot(image, reference.what_if),
        replan_key=state.constraints.replan_key(now),
        steered=only_advises or (approved is not None and not switches.ban),
    )
