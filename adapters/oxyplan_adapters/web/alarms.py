"""Routes for answering alarms. The list itself is part of the status."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from oxyplan.records import Positive, Record
from oxyplan.safety.alarms import Alarm
from oxyplan_adapters.web.access import Operator, Running, viewer
from oxyplan_adapters.web.fields import Id, Why
from oxyplan_adapters.web.language import TranslatedRoute

router = APIRouter(
    prefix="/alarms", tags=["control"], dependencies=[viewer], route_class=TranslatedRoute
)


class SeenAlarms(Record):
    ids: Annotated[
        frozenset[int] | None,
        Field(
            description="Those on the screen, so that none is acknowledged unseen. Default: all."
        ),
    ] = None


class Shelving(Why):
    minutes: Annotated[
        Positive, Field(description="At most 60 for a critical alarm, and 720 for a warning.")
    ]


@router.post("/acknowledge", summary="Acknowledge several alarms")
async def acknowledge_all(seen: SeenAlarms, user: Operator, service: Running) -> list[Alarm]:
    return service.actions.alarms.acknowledge_all(user, seen.ids)


@router.post("/{alarm_id}/acknowledge", summary="Acknowledge an alarm")
async def acknowledge(alarm_id: Id, user: Operator, service: Running) -> Alarm:
    return service.actions.alarms.acknowledge(user, alarm_id)


@router.post("/{alarm_id}/shelve", summary="Keep an alarm quiet for a time")
async def shelve(alarm_id: Id, shelving: Shelving, user: Operator, service: Running) -> Alarm:
    return service.actions.alarms.shelve(user, alarm_id, shelving.minutes, shelving.reason)


@router.delete("/{alarm_id}/shelve", summary="End an alarm's shelving")
async def unshelve(alarm_id: Id, user: Operator, service: Running) -> Alarm:
    return service.actions.alarms.unshelve(user, alarm_id)
