"""Field types that several routes share."""

from typing import Annotated

from fastapi import Path, Query
from pydantic import StringConstraints

from oxyplan.records import Instant, Record

Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)]
MAX_ID = 2**62
Id = Annotated[int, Path(ge=0, le=MAX_ID)]
Time = Annotated[Instant | None, Query(description="ISO 8601, with its UTC offset.")]


class Why(Record):
    reason: Reason
