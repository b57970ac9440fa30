"""What a solve returns. Volumes are Nm³, flows Nm³ per period."""

from typing import Literal

from oxyplan.records import Record


class Alternative(Record):
    """How one scenario would have fared."""

    scenario: str
    status: Literal["optimal", "best_effort", "infeasible"]
    objective: float | None
    lost_nm3: float


class Plan(Record):
    model: Literal["operating", "published"]
    solver: str
    status: Literal["optimal", "best_effort", "infeasible"]
    objective: float | None
    scenario: str | None
    loads: dict[str, tuple[float, ...]]
    rates: dict[str, float]
    demand: tuple[float, ...]
    level: tuple[float, ...]
    protection: tuple[float, ...]
    vent: tuple[float, ...]
    makeup: tuple[float, ...]
    alternatives: tuple[Alternative, ...] = ()
    # Sentences for the dispatcher, the most important first.
    explanation: tuple[str, ...] = ()
