"""Routes for the past: trends, shift reports, handover notes and the audit trail."""

import asyncio
import json
import math
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends, Query
from fastapi.responses import StreamingResponse
from pydantic import StringConstraints

from oxyplan.records import Record
from oxyplan.safety.audit import AuditEntry, AuditSearch
from oxyplan.safety.roles import Role
from oxyplan.service.views.reports import ShiftReport, Trend
from oxyplan.service.views.results import Result, Span
from oxyplan_adapters.web.access import Operator, Running, Viewer, viewer
from oxyplan_adapters.web.csv_text import csv_rows, download_headers
from oxyplan_adapters.web.fields import MAX_ID, Time
from oxyplan_adapters.web.language import Spoken, TranslatedRoute

router = APIRouter(tags=["history"], dependencies=[viewer], route_class=TranslatedRoute)

Action = Annotated[str, Query(max_length=100, description="Only actions that start with this.")]
People = Annotated[bool, Query(description="Only what people did, their sign-ins aside.")]
Who = Annotated[str, Query(max_length=100, description="Only actors whose name holds this.")]
AboutPlan = Annotated[int | None, Query(ge=0, le=MAX_ID, description="Only about this plan.")]
Before = Annotated[int | None, Query(ge=0, le=MAX_ID, description="An id to page back from.")]
After = Annotated[int | None, Query(ge=0, le=MAX_ID, description="An id to page forward from.")]
_PAGE = 500


class Note(Record):
    text: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]


@router.get("/trend", summary="Measured level, supply and demand, up to now")
async def read_trend(
    service: Running, minutes: Annotated[float, Query(gt=0, le=1440)] = 240
) -> Trend:
    return await asyncio.to_thread(service.views.reports.trend, minutes * 60)


@router.get("/report", summary="The report of the shift that holds a time, by default now")
async def read_report(service: Running, at: Time = None) -> ShiftReport:
    return await asyncio.to_thread(service.views.reports.shift, at)


@router.get("/results", summary="Lost oxygen and time in control, by day, week or month")
async def read_results(service: Running, by: Span = "week") -> list[Result]:
    return await service.views.results.by(by)


@router.post("/notes", status_code=204, summary="Leave a note; read it at /audit?action=note.")
async def add_note(note: Note, user: Operator, service: Running) -> None:
    service.actions.notes.add(user, note.text)


@dataclass
class AuditFilter:
    """What the list and its export share. Only an admin reads of accounts, as at /users."""

    reader: Viewer
    service: Running
    start: Time = None
    end: Time = None
    action: Action = ""
    people: People = False
    actor: Who = ""
    plan_id: AboutPlan = None

    async def page(
        self, limit: int, before: int | None = None, after: int | None = None
    ) -> list[AuditEntry]:
        accounts = self.reader.role.includes(Role.ADMIN)
        return await asyncio.to_thread(
            self.service.views.reports.audit,
            self.start or 0,
            self.end or math.inf,
            action=self.action,
            before=before,
            limit=limit,
            people=self.people,
            search=AuditSearch(self.actor, self.plan_id, after, accounts),
        )


Filtered = Annotated[AuditFilter, Depends()]


@router.get("/audit", summary="The audit trail, newest first")
async def read_audit(
    trail: Filtered,
    before: Before = None,
    after: After = None,
    limit: Annotated[int, Query(ge=1, le=_PAGE)] = 100,
) -> list[AuditEntry]:
    return await trail.page(limit, before, after)


@router.get(
    "/audit.csv", summary="The same as CSV, in plant time", response_class=StreamingResponse
)
async def download_audit(trail: Filtered, service: Running, language: Spoken) -> StreamingResponse:
    local = service.calendar.local

    async def pages() -> AsyncIterator[str]:
        # The byte-order mark makes Excel read UTF-8.
        yield "\ufeff" + csv_rows([tuple(AuditEntry.model_fields)])
        before = None
        while entries := await trail.page(_PAGE, before):
            yield csv_rows(
                (
                    *(e.id, local(e.time).isoformat(), e.actor, e.action, e.subject, e.detail),
                    *(e.plan_id, json.dumps(e.data, ensure_ascii=False)),
                )
                for e in language.translated(entries)
            )
            before = entries[-1].id

    return StreamingResponse(pages(), media_type="text/csv", headers=download_headers("audit.csv"))
