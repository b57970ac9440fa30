"""One line of the append-only record."""

from typing import Any, NamedTuple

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


class AuditSearch(NamedTuple):
    """What narrows a reading of the trail further. The defaults leave nothing out."""

    # A part of the name, in either case.
    actor: str = ""
    plan_id: int | None = None
    # An id. The entries that follow it directly are found, in place of the newest.
    after: int | None = None
    # Whether to include the entries about users, tokens and sign-ins.
    accounts: bool = True
