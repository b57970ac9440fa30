"""Routes for plans: reading, deciding and what-ifs."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from oxyplan.plant.case import Case
from oxyplan.records import Record
from oxyplan.safety.lifecycle import PlanRecord, WhatIf
from oxyplan.service.actions.plans import WhichHorizon
from oxyplan.service.views.plans import PlanView
from oxyplan_adapters.web.access import Operator, Running, viewer
from oxyplan_adapters.web.fields import MAX_ID, Id, Time, Why
from oxyplan_adapters.web.language import TranslatedRoute

router = APIRouter(
    prefix="/plans", tags=["plans"], dependencies=[viewer], route_class=TranslatedRoute
)


class PlanRequest(Record):
    what_if: WhatIf = WhatIf()
    based_on: Annotated[
        int | None,
        Field(
            ge=0,
            le=MAX_ID,
            description="An open plan, whose horizon and schedules are used. "
            "Left out, the horizon is planned afresh.",
        ),
    ] = None
    horizon: Annotated[
        WhichHorizon | None,
        Field(description="Left out, that of `based_on`, or else the rest of the running one."),
    ] = None


@router.get("", summary="Plans whose horizon ends in a span, by default a day either side of now")
async def list_plans(service: Running, start: Time = None, end: Time = None) -> list[PlanRecord]:
    return service.views.plans.ending_between(start, end)


@router.post("", status_code=201, summary="Have a plan made and proposed")
async def propose(request: PlanRequest, user: Operator, service: Running) -> PlanRecord:
    return await service.actions.plans.propose(
        user, request.what_if, request.based_on, request.horizon
    )


@router.post("/preview", summary="Have a plan made, and store nothing")
async def preview(request: PlanRequest, user: Operator, service: Running) -> PlanView:
    draft, proposal = await service.actions.plans.preview(
        user, request.what_if, request.based_on, request.horizon
    )
    return service.views.plans.of(draft, proposal)


@router.get("/{plan_id}", summary="One plan, in the plant's units")
async def read_plan(plan_id: Id, service: Running) -> PlanView:
    return service.views.plans.stored(plan_id)


@router.get(
    "/{plan_id}/case",
    response_model_exclude_none=True,
    summary="The plan's frozen input, for `oxyplan plan`",
)
async def read_case(plan_id: Id, service: Running) -> Case:
    return service.views.plans.case(plan_id)


@router.post("/{plan_id}/approve", summary="Approve exactly this version")
async def approve(plan_id: Id, user: Operator, service: Running) -> PlanRecord:
    return service.actions.plans.approve(user, plan_id)


@router.post("/{plan_id}/reject", summary="Reject a proposal")
async def reject(plan_id: Id, why: Why, user: Operator, service: Running) -> PlanRecord:
    return service.actions.plans.reject(user, plan_id, why.reason)


@router.post("/{plan_id}/withdraw", summary="Withdraw an approved plan that has not started")
async def withdraw(plan_id: Id, why: Why, user: Operator, service: Running) -> PlanRecord:
    return service.actions.plans.withdraw(user, plan_id, why.reason)
