"""A person's setpoint in place of the plan's, for a stated reason and time."""

from oxyplan.records import Instant, Record


class Override(Record):
    id: int
    loop: str
    value: float
    by: str
    reason: str
    since: Instant
    until: Instant
