"""One line of the append-only record."""

from typing import Any

from pydantic import Field

from oxyplan.messages import Text
from oxyplan.records import Instant, Record

SERVICE = "oxyplan"
AUTOMATIC = "automatic mode"
# The key under which the store notes the time before which routine entries have been deleted.
ROUTINE_KEPT_SINCE = "routine kept since"


class AuditEntry(Record):
    # Given by the store.
    id: int = 0
    time: Instant
    actor: str
    action: str
    subject: str = ""
    detail: Text = ""
    plan_id: int | None = None
    data: dict[str, Any] = Field(default_factory=dict)
