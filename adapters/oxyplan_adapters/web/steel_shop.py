"""Routes for the MES: heat plans in, task times out."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from oxyplan.records import Record
from oxyplan.service.views.schedules import ScheduleView
from oxyplan.shop.heats import SetAside
from oxyplan_adapters.web.access import HeatSender, Parts, Running, viewer
from oxyplan_adapters.web.csv_text import csv_rows, download_headers
from oxyplan_adapters.web.fields import MAX_ID
from oxyplan_adapters.web.language import TranslatedRoute
from oxyplan_adapters.web.limits import UploadQueue

router = APIRouter(tags=["steel shop"], dependencies=[viewer], route_class=TranslatedRoute)

PlanChoice = Annotated[
    int | None,
    Query(ge=0, le=MAX_ID, description="The schedule that this plan chose, not the one in force."),
]
_FILE_BODY = {
    "requestBody": {"required": True, "content": {"text/csv": {"schema": {"type": "string"}}}}
}


class HeatsReceived(Record):
    heats: int
    tasks: int
    set_aside: tuple[SetAside, ...]
    # The field that each column was taken for; null if it is not used.
    columns: dict[str, str | None]
    assumed: tuple[str, ...]


@router.put(
    "/heats",
    summary="Replace the heat plan with a CSV file or a workbook",
    openapi_extra=_FILE_BODY,
)
async def replace_heats(request: Request, user: HeatSender, parts: Parts) -> HeatsReceived:
    uploads: UploadQueue = request.app.state.heat_uploads
    async with uploads.body_of(request) as data:
        reading = await parts.heat_feed.parse(data, "the heat plan")
        heats = reading.plan
        parts.service.actions.heats.receive(user, heats)
    return HeatsReceived(
        heats=len({task.heat for task in heats.tasks}),
        tasks=len(heats.tasks),
        set_aside=heats.set_aside,
        columns=reading.columns,
        assumed=tuple(reading.notes),
    )


@router.get("/schedule", summary="Task times of the schedule in force, with delays so far")
async def read_schedule(service: Running, plan: PlanChoice = None) -> ScheduleView:
    return service.views.schedules.task_times(plan)


@router.get("/timetable", summary="The schedule in force, or with none the heat plan's own times")
async def read_timetable(service: Running) -> ScheduleView:
    return service.views.schedules.timetable()


@router.get("/schedule.csv", summary="The same as CSV, in plant time", response_class=Response)
async def download_schedule(service: Running, plan: PlanChoice = None) -> Response:
    schedule, local = await read_schedule(service, plan), service.calendar.local
    header = "schedule", "heat", "cast", "stage", "machine", "start", "end", "oxygen_nm3"
    rows = [
        (
            *(schedule.number, task.heat, task.cast, task.stage, task.machine),
            *(local(task.start).isoformat(), local(task.end).isoformat(), round(task.oxygen_nm3)),
        )
        for task in schedule.tasks
    ]
    return Response(
        csv_rows([header, *rows]), media_type="text/csv", headers=download_headers("schedule.csv")
    )
