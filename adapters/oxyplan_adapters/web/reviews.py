"""Routes for looking back: the advice beside what was done."""

import asyncio

from fastapi import APIRouter, Response

from oxyplan.service.views.advice import AdviceRow
from oxyplan_adapters.web.access import Running, viewer
from oxyplan_adapters.web.csv_text import download_headers, records_csv
from oxyplan_adapters.web.fields import Time
from oxyplan_adapters.web.language import TranslatedRoute

router = APIRouter(tags=["history"], dependencies=[viewer], route_class=TranslatedRoute)


@router.get("/advice", summary="Each period's advice beside what was done, by default for a day")
async def read_advice(service: Running, start: Time = None, end: Time = None) -> list[AdviceRow]:
    return await asyncio.to_thread(service.views.advice.between, start, end)


@router.get("/advice.csv", summary="The same as CSV, in plant time", response_class=Response)
async def download_advice(service: Running, start: Time = None, end: Time = None) -> Response:
    rows = await read_advice(service, start, end)
    text = await asyncio.to_thread(records_csv, AdviceRow, rows, service.calendar.zone)
    return _download("advice.csv", text)


def _download(name: str, text: str) -> Response:
    # The byte-order mark makes Excel read UTF-8.
    return Response("\ufeff" + text, media_type="text/csv", headers=download_headers(name))
