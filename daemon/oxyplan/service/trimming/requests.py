"""What is asked of each loop: trim's values for this period, and the overrides above them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from oxyplan.optimise.trim.records import TrimState
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.plant.loops import Loop
from oxyplan.plant.signals import SCHEDULE
from oxyplan.safety.guard import Request
from oxyplan.safety.lifecycle import ReplanKey
from oxyplan.service.state.state import State
from oxyplan.service.trimming.context import TrimContext
from oxyplan.service.trimming.outlook import Outlook


@dataclass(frozen=True)
class PeriodRequests:
    """They live in memory and for one period only, so an old setpoint is never replayed."""

    by_loop: Mapping[str, Request] = field(default_factory=dict)
    # What they were worked out under.
    replan_key: ReplanKey | None = None


def period_requests(
    state: State, context: TrimContext, start: TrimState, outlook: Outlook | None
) -> PeriodRequests:
    """With no outlook, trim has failed, and the plan's own values stand in if they still fit."""
    site, loops, approved = state.setup.site, state.setup.loops, context.approved
    own_plan = approved is None or approved.id == context.reference.id
    upset = context.replan_key != context.reference.situation
    trimmed = outlook if site.control.trim else None
    if trimmed:
        values = {name: path[0] for name, path in trimmed.setpoints.items()}
    elif own_plan and not (site.control.trim and upset) and not context.proposal.plan.orders:
        values = _planned_values(context, start.period)
    else:
        # A plan is no fallback if nobody approved it, it is outdated, or it counts on new orders.
        values = {}
    schedule = context.proposal.schedules.get(context.envelope.scenario)
    if schedule and own_plan and SCHEDULE in loops and loops[SCHEDULE].admits(schedule.capacity):
        values[SCHEDULE] = schedule.capacity
    ranges = state.plans.proposal((approved or context.reference).id).ranges()
    given = context.constraints
    taken = {*given.held, *given.paused, *given.out, *given.overrides}
    inputs = start.model_dump(exclude={"observed"}) | {"case_of_plan": context.reference.id}
    by_loop = {
        name: Request(
            loop=loops[name],
            value=value,
            source="trim" if trimmed and name != SCHEDULE else "plan",
            approver=approved.decided_by if approved else None,
            period_start=context.period_start,
            plan_id=approved.id if approved else None,
            envelope=ranges.get(name),
            inputs=inputs,
        )
        for name, value in values.items()
        if name not in taken
    }
    return PeriodRequests(by_loop, context.replan_key)


def request_now(state: State, requests: PeriodRequests, loop: Loop) -> Request | None:
    """What should be written to the loop at this instant."""
    now = state.clock.now()
    period_start = state.setup.calendar.period_start(now)
    if not loop.wired or loop.name in state.units.out | state.units.unreachable:
        return None
    if override := state.overrides.in_force(now).get(loop.name):
        inputs: dict[str, object] = {"override_id": override.id, "reason": override.reason}
        return Request(loop, override.value, "override", override.by, period_start, inputs=inputs)
    request, approved = requests.by_loop.get(loop.name), state.authority.approved(now)
    if request is None or approved is None:
        return None
    current = (
        request.plan_id == approved.id
        and request.period_start == period_start
        and requests.replan_key == state.constraints.replan_key(now)
    )
    return request if current else None


def _planned_values(context: TrimContext, period: int) -> dict[str, float]:
    # But for the liquefier, zero is an outage that the plan counted on, not a setpoint.
    return {
        name: path[period]
        for name, path in context.proposal.setpoints().items()
        if path[period] or name == LIQUEFIER
    }
