"""A stop that a dispatcher has declared: of an ASU, a compressor, a furnace or the steel shop."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import Field

from oxyplan.plant.equipment import AsuSettings
from oxyplan.plant.headers import CompressorSettings
from oxyplan.plant.site import Site
from oxyplan.records import Instant, Name, Record

Share = Annotated[float, Field(ge=0, lt=1)]

# What can trip, and be expected back.
Machine = AsuSettings | CompressorSettings

# A machine is still counted on for this long after it was due back.
_OVERDUE_SECONDS = 300


class PlannedStop(Record):
    id: int
    unit: Name
    start: Instant
    end: Instant
    # What is left: of a machine's highest flow, or of a user's nominal flow.
    share: Share
    reason: str
    by: str
    withdrawn_at: Instant | None = None

    @property
    def until(self) -> float:
        """A stop that was withdrawn part way still held until then."""
        return self.end if self.withdrawn_at is None else self.withdrawn_at

    def seconds_within(self, start: float, end: float) -> float:
        return max(0.0, min(end, self.until) - max(start, self.start))


class ExpectedReturn(PlannedStop):
    """To a plan, a trip with an expected return is a stop that ends then."""

    id: int = 0
    share: Share = 0
    reason: str = ""


def machines_of(site: Site) -> dict[str, Machine]:
    return {each.name: each for machines in (site.asus, site.compressors) for each in machines}


def due_back(machine: Machine, stops: Iterable[PlannedStop], now: float) -> float | None:
    """The end of the stop or the configured outage that accounts for it being out now."""
    own = (stop for stop in stops if stop.unit == machine.name and stop.withdrawn_at is None)
    spans = [(stop.start, stop.end, stop.share) for stop in own]
    if isinstance(machine, AsuSettings):
        spans += [(outage.start, outage.end, outage.availability) for outage in machine.outages]
    ends = (
        end
        for start, end, share in spans
        if start <= now < end + _OVERDUE_SECONDS and share * machine.max_nm3_h <= machine.min_nm3_h
    )
    return max(ends, default=None)


def lowest_share(stops: Iterable[PlannedStop], unit: str, start: float, end: float) -> float:
    touching = (stop for stop in stops if stop.unit == unit and stop.seconds_within(start, end))
    return min((stop.share for stop in touching), default=1.0)


def mean_share(stops: Iterable[PlannedStop], unit: str, start: float, end: float) -> float:
    """One unit's stops never overlap."""
    own = (stop for stop in stops if stop.unit == unit)
    taken = sum((1 - stop.share) * stop.seconds_within(start, end) for stop in own)
    return max(0.0, 1 - taken / (end - start))
