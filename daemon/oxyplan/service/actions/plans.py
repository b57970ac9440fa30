"""Deciding on plans, and asking for them."""

from typing import Literal

from oxyplan.errors import InputError, RefusedError
from oxyplan.messages import Phrase
from oxyplan.plant.horizon import Horizon
from oxyplan.safety.alarms import Code
from oxyplan.safety.lifecycle import PlanRecord, PlanState, WhatIf
from oxyplan.safety.proposal import Proposal
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.actions.gate import ActionGroup, needs
from oxyplan.service.planning.plan_task import PlanOutcome
from oxyplan.service.planning.planner import Planner, PlanRequest
from oxyplan.service.state.state import State

WhichHorizon = Literal["running", "next"]

_ASKED = Phrase("plan.cause.asked", "{who} asked for it")
_OUTDATED = Phrase(
    "plan.refused.outdated", "plan {id} is outdated: {why}. A new one will be proposed."
)
_BASE_CLOSED = Phrase("plan.refused.base_closed", "plan {id} is closed; start from a current plan")
_NOT_RUNNING = Phrase("plan.refused.not_running", "plan {id} is not for the running shift")
_NO_ASU = Phrase("plan.refused.no_asu", "there is no ASU named {name}")
_SCHEDULES = Phrase("plan.refused.schedules", "the schedules are {numbers:and}")
_NOT_NEXT = Phrase("plan.refused.not_next", "plan {id} is not for the next shift")


class PlanActions(ActionGroup):
    def __init__(self, state: State, planner: Planner) -> None:
        super().__init__(state)
        self._planner = planner

    @needs(Role.OPERATOR)
    def approve(self, actor: Actor, plan_id: int) -> PlanRecord:
        plans, image = self._state.plans, self._state.readings.image()
        plans.advance(image.now)
        record = plans.get(plan_id)
        record.require_move(PlanState.APPROVED)
        self._state.units.update(image)
        if why := self._planner.outdated(record, image):
            raise RefusedError(_OUTDATED(id=plan_id, why=why))
        plans.approve(record, actor.name)
        plans.advance(image.now)
        if plans.active(image.now):
            self._state.alarms.answer(Code.NO_PLAN, actor.name)
        return plans.get(plan_id)

    @needs(Role.OPERATOR)
    def reject(self, actor: Actor, plan_id: int, reason: str) -> PlanRecord:
        plans = self._state.plans
        plans.reject(plans.get(plan_id), actor.name, reason)
        return plans.get(plan_id)

    @needs(Role.OPERATOR)
    def withdraw(self, actor: Actor, plan_id: int, reason: str) -> PlanRecord:
        plans = self._state.plans
        plans.advance(self._clock.now())
        plans.withdraw(plans.get(plan_id), actor.name, reason)
        return plans.get(plan_id)

    @needs(Role.OPERATOR)
    async def preview(
        self,
        actor: Actor,
        what_if: WhatIf,
        base_id: int | None = None,
        horizon: WhichHorizon | None = None,
    ) -> tuple[PlanRecord, Proposal]:
        request, outcome = await self._solve(actor, what_if, base_id, horizon)
        return request.draft, outcome.proposal

    @needs(Role.OPERATOR)
    async def propose(
        self,
        actor: Actor,
        what_if: WhatIf,
        base_id: int | None = None,
        horizon: WhichHorizon | None = None,
    ) -> PlanRecord:
        return self._planner.propose(*await self._solve(actor, what_if, base_id, horizon))

    async def _solve(
        self, actor: Actor, what_if: WhatIf, base_id: int | None, which: WhichHorizon | None
    ) -> tuple[PlanRequest, PlanOutcome]:
        self._check(what_if)
        image = self._state.readings.image()
        base = None if base_id is None else self._state.plans.get(base_id)
        horizon = self._horizon(base, which, image.now).rest_from(image.now)
        cause = _ASKED(who=actor.name)
        return await self._planner.solve(horizon, what_if, image, actor.name, cause, base)

    def _horizon(self, base: PlanRecord | None, which: WhichHorizon | None, now: float) -> Horizon:
        named = self._setup.calendar.horizon_at(now)
        if which == "next":
            named = self._setup.calendar.horizon_at(named.end)
        if base is None:
            return named
        if not base.is_open or now >= base.horizon.end:
            raise RefusedError(_BASE_CLOSED(id=base.id))
        if which and base.horizon.end != named.end:
            raise InputError((_NOT_NEXT if which == "next" else _NOT_RUNNING)(id=base.id))
        return base.horizon

    def _check(self, what_if: WhatIf) -> None:
        site = self._setup.site
        if unknown := set(what_if.asus_out) - {asu.name for asu in site.asus}:
            raise InputError(_NO_ASU(name=repr(min(unknown))))
        # A heat plan with unmetered converters may bring the default capacities into play.
        if what_if.schedule not in (None, *site.shop_capacities(), *site.steel_shop.capacities):
            raise InputError(_SCHEDULES(numbers=site.shop_capacities()))
