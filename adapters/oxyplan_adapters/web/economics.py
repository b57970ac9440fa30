"""Routes for planned stops, expected returns, the week's outlook, and what was saved."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Response
from pydantic import Field

from oxyplan.optimise.week.problem import WeekOutlook
from oxyplan.plant.accounts import Account
from oxyplan.plant.stops import PlannedStop, Share
from oxyplan.records import Instant, Name, Record
from oxyplan.service.views.savings import Savings
from oxyplan.service.views.spans import Span
from oxyplan.service.views.stops import StopList
from oxyplan_adapters.web.access import Operator, Running, Viewer, viewer
from oxyplan_adapters.web.csv_text import csv_rows, download_headers
from oxyplan_adapters.web.fields import Id, Time, Why
from oxyplan_adapters.web.language import TranslatedRoute

router = APIRouter(tags=["economics"], dependencies=[viewer], route_class=TranslatedRoute)


class StopRequest(Why):
    unit: Name
    start: Instant
    end: Instant
    share: Annotated[
        Share,
        Field(
            strict=True,
            description="What is left: of an ASU's highest load, or of a user's nominal flow.",
        ),
    ] = 0


class ReturnRequest(Record):
    time: Annotated[Instant, Field(description="When it should give oxygen again.")]


@router.get("/planned-stops", summary="The stops that are under way or still to come")
async def read_stops(service: Running) -> StopList:
    return service.views.stops.pending()


@router.post("/planned-stops", status_code=201, summary="Declare a stop or a reduction")
async def declare_stop(stop: StopRequest, user: Operator, service: Running) -> PlannedStop:
    return service.actions.stops.declare(
        user, stop.unit, stop.start, stop.end, stop.share, stop.reason
    )


@router.delete("/planned-stops/{stop_id}", status_code=204, summary="Withdraw a stop, or end it")
async def withdraw_stop(stop_id: Id, user: Operator, service: Running) -> None:
    service.actions.stops.withdraw(user, stop_id)


@router.put(
    "/asus/{name:path}/expected-return", status_code=204, summary="Say when an ASU is due back"
)
async def expect_back(name: str, expected: ReturnRequest, user: Operator, service: Running) -> None:
    service.actions.stops.expect_back(user, name, expected.time)


@router.delete("/asus/{name:path}/expected-return", status_code=204, summary="Withdraw that time")
async def withdraw_return(name: str, user: Operator, service: Running) -> None:
    service.actions.stops.withdraw_return(user, name)


@router.get("/week-outlook", summary="Whether to turn down, liquefy or stop an ASU this week")
async def read_week_outlook(user: Viewer, service: Running, refresh: bool = True) -> WeekOutlook:
    return await service.actions.week.outlook(user, refresh=refresh)


@router.get("/savings", summary="The cost of running, beside an estimate for a level controller")
async def read_savings(
    service: Running, by: Span = "day", start: Time = None, end: Time = None
) -> Savings:
    return await asyncio.to_thread(service.views.savings.by, by, start, end)


@router.get("/savings.csv", summary="The same as CSV, in plant time", response_class=Response)
async def download_savings(
    service: Running, by: Span = "day", start: Time = None, end: Time = None
) -> Response:
    savings, local = await read_savings(service, by, start, end), service.calendar.local
    buys = any(row.actual.bought_cost is not None for row in savings.rows)
    keys = [key for key in Account.model_fields if buys or key != "bought_cost"]
    figures = [*keys, *(f"level_controller_{key}" for key in keys)]
    header = "start", "end", "coverage", "in_control", "currency", *figures, "estimated_saving"
    header += "service_factor", "short_nm3"
    rows = (
        (
            *(local(time).isoformat() for time in (row.start, row.end)),
            *(round(row.coverage, 3), round(row.in_control, 3), savings.currency),
            *(round(getattr(row.actual, key) or 0.0, 2) for key in keys),
            *(round(getattr(row.level_controller, key) or 0.0, 2) for key in keys),
            round(row.saved, 2),
            *(round(row.service_factor, 3), round(row.short_nm3, 2)),
        )
        for row in savings.rows
    )
    # The byte-order mark makes Excel read UTF-8.
    text = "\ufeff" + csv_rows([header, *rows])
    return Response(text, media_type="text/csv", headers=download_headers("savings.csv"))
