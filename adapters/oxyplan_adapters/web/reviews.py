"""Routes for looking back: advice beside what was done, losses, and what control would gain."""

import asyncio

from fastapi import APIRouter, Response

from oxyplan.service.views.advice import AdviceRow
from oxyplan.service.views.comparison import ComparisonRow, Comparisons
from oxyplan.service.views.losses import Losses, LossRow
from oxyplan.service.views.spans import Span
from oxyplan_adapters.web.access import Running, viewer
from oxyplan_adapters.web.csv_text import download_headers, records_csv
from oxyplan_adapters.web.fields import Time
from oxyplan_adapters.web.language import Spoken, TranslatedRoute

router = APIRouter(tags=["history"], dependencies=[viewer], route_class=TranslatedRoute)


@router.get("/advice", summary="Each period's advice beside what was done, by default for a day")
async def read_advice(service: Running, start: Time = None, end: Time = None) -> list[AdviceRow]:
    return await asyncio.to_thread(service.views.advice.between, start, end)


@router.get("/advice.csv", summary="The same as CSV, in plant time", response_class=Response)
async def download_advice(service: Running, start: Time = None, end: Time = None) -> Response:
    rows = await read_advice(service, start, end)
    text = await asyncio.to_thread(records_csv, AdviceRow, rows, service.calendar.zone)
    return _download("advice.csv", text)


@router.get("/losses", summary="Each loss of oxygen and its cause, by default for a week")
async def read_losses(service: Running, start: Time = None, end: Time = None) -> Losses:
    return await asyncio.to_thread(service.views.losses.between, start, end)


@router.get("/losses.csv", summary="The same as CSV, in plant time", response_class=Response)
async def download_losses(
    service: Running, language: Spoken, start: Time = None, end: Time = None
) -> Response:
    rows = language.translated((await read_losses(service, start, end)).rows)
    return _download("losses.csv", records_csv(LossRow, rows, service.calendar.zone))


@router.get("/comparison", summary="The plant as operated, beside oxyplan had it been in control")
async def read_comparison(
    service: Running, by: Span = "day", start: Time = None, end: Time = None
) -> Comparisons:
    return await asyncio.to_thread(service.views.comparison.by, by, start, end)


@router.get("/comparison.csv", summary="The same as CSV, in plant time", response_class=Response)
async def download_comparison(
    service: Running, by: Span = "day", start: Time = None, end: Time = None
) -> Response:
    rows = (await read_comparison(service, by, start, end)).rows
    return _download("comparison.csv", records_csv(ComparisonRow, rows, service.calendar.zone))


def _download(name: str, text: str) -> Response:
    # The byte-order mark makes Excel read UTF-8.
    return Response("\ufeff" + text, media_type="text/csv", headers=download_headers(name))
