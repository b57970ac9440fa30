"""Routes for the present: status, overrides, the stop and the mode."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from oxyplan.plant.mode import Mode
from oxyplan.records import Name, Positive, Record
from oxyplan.safety.override import Override
from oxyplan.service.actions.overrides import OverrideCourse, OverridePreview
from oxyplan.service.views.status import Status
from oxyplan_adapters.web.access import Operator, Running, viewer
from oxyplan_adapters.web.fields import MAX_ID, Reason, Why
from oxyplan_adapters.web.language import TranslatedRoute

router = APIRouter(tags=["control"], dependencies=[viewer], route_class=TranslatedRoute)

Seen = Annotated[
    int | None,
    Query(alias="id", ge=0, le=MAX_ID, description="Refuse if another override has replaced it."),
]


class OverrideDraft(Record):
    loop: Name
    value: Annotated[
        float,
        Field(
            strict=True, description="Nm³/h for an ASU, a furnace's rate, or a schedule's number."
        ),
    ]
    minutes: Positive


class OverrideRequest(OverrideDraft):
    reason: Reason


class Confirmation(Record):
    name: Annotated[Name, Field(description="A loop, or `holder`.")]
    value: Annotated[
        float,
        Field(strict=True, description="As read at the plant: the setpoint in use, or Nm³."),
    ]


class Stop(Record):
    reason: Annotated[str, Field(max_length=500)] = ""


class ModeRequest(Why):
    mode: Mode


@router.get("/status", summary="The plant and the service, now")
async def read_status(service: Running) -> Status:
    return service.views.status.now()


@router.post("/overrides", status_code=201, summary="Override a setpoint")
async def override(request: OverrideRequest, user: Operator, service: Running) -> Override:
    return service.actions.overrides.set(
        user, request.loop, request.value, request.minutes, request.reason
    )


@router.post("/overrides/course", summary="When an override would reach its value")
async def override_course(draft: OverrideDraft, user: Operator, service: Running) -> OverrideCourse:
    return service.actions.overrides.course(user, draft.loop, draft.value, draft.minutes)


@router.post("/overrides/preview", summary="What an override would do to the level")
async def preview_override(
    draft: OverrideDraft, user: Operator, service: Running
) -> OverridePreview:
    return await service.actions.overrides.preview(user, draft.loop, draft.value, draft.minutes)


@router.delete("/overrides/{loop:path}", status_code=204, summary="Hand a loop back to the plan")
async def release(loop: str, user: Operator, service: Running, seen: Seen = None) -> None:
    service.actions.overrides.release(user, loop, seen)


@router.post("/confirmations", status_code=204, summary="Confirm a reading that is in doubt")
async def confirm(request: Confirmation, user: Operator, service: Running) -> None:
    service.actions.confirmations.confirm(user, request.name, request.value)


@router.post("/stop", status_code=204, summary="Stop all writing, the heartbeat included")
async def stop(user: Operator, service: Running, why: Stop | None = None) -> None:
    service.actions.switches.stop(user, why.reason if why else "")


@router.post("/resume", status_code=204, summary="Allow writing again")
async def resume(why: Why, user: Operator, service: Running) -> None:
    service.actions.switches.resume(user, why.reason)


@router.put("/mode", status_code=204, summary="Change the mode; towards automatic needs an admin")
async def change_mode(request: ModeRequest, user: Operator, service: Running) -> None:
    service.actions.switches.set_mode(user, request.mode, request.reason)
