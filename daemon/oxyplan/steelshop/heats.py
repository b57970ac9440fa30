"""The heat plan. Times are whole minutes from the plan's origin."""

from oxyplan.records import Instant, Name, NonNegative, Record


class Task(Record):
    heat: Name
    cast: Name
    stage: Name
    machine: Name
    # Gives only the order on the machine.
    start: int
    minutes: int
    transfer_minutes: int = 0
    oxygen_nm3: NonNegative = 0
    release: int | None = None
    actual_start: int | None = None
    actual_end: int | None = None
    # Further numeric columns of the file, for the forecast of oxygen per heat.
    features: dict[str, float] = {}


class HeatPlan(Record):
    tasks: tuple[Task, ...]
    # None where the file gave minutes, not dates.
    origin: Instant | None = None
