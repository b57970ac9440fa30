"""A shift looked back on: its losses, and how it would have gone with oxyplan in control."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from oxyplan.messages import Text
from oxyplan.plant.power_prices import PriceSpan
from oxyplan.plant.site import Site
from oxyplan.plant.stops import PlannedStop
from oxyplan.records import Instant, Record


class RecordedLoss(Record):
    """A `Loss` of evaluate/losses.py, as it is stored."""

    start: Instant
    end: Instant
    kind: str
    header: str
    nm3: float
    cost: float | None
    cause: str
    unit: str | None
    unavoidable_nm3: float


class RunTotals(Record):
    vented_nm3: float = 0
    # All that the headers lacked, whether liquid gave that or not.
    made_up_nm3: float = 0
    # With prices.
    cost: float | None = None

    @property
    def lost_nm3(self) -> float:
        return self.vented_nm3 + self.made_up_nm3

    @classmethod
    def total(cls, parts: Sequence["RunTotals"]) -> "RunTotals":
        costs = [part.cost for part in parts if part.cost is not None]
        return cls(
            vented_nm3=sum(part.vented_nm3 for part in parts),
            made_up_nm3=sum(part.made_up_nm3 for part in parts),
            cost=sum(costs) if costs else None,
        )


class Comparison(Record):
    seconds: float
    as_operated: RunTotals
    # The plant's own loads on the model's plant, which oxyplan runs on.
    modelled: RunTotals
    oxyplan: RunTotals

    @classmethod
    def total(cls, parts: Sequence["Comparison"]) -> "Comparison":
        return cls(
            seconds=sum(part.seconds for part in parts),
            as_operated=RunTotals.total([part.as_operated for part in parts]),
            modelled=RunTotals.total([part.modelled for part in parts]),
            oxyplan=RunTotals.total([part.oxyplan for part in parts]),
        )

    @property
    def saved_nm3(self) -> float:
        """What the model undercuts the meters by is its own error, and so is not counted."""
        return min(self.as_operated.lost_nm3, self.modelled.lost_nm3) - self.oxyplan.lost_nm3

    @property
    def saved(self) -> float | None:
        """The same in money."""
        metered, modelled, own = self.as_operated.cost, self.modelled.cost, self.oxyplan.cost
        if metered is None or modelled is None or own is None:
            return None
        return min(metered, modelled) - own


class ShiftReview(Record):
    start: Instant
    end: Instant
    # How far it has been looked at. It is before the end while the shift runs.
    until: Instant
    currency: str | None = None
    losses: tuple[RecordedLoss, ...] = ()
    why_losses_are_missing: Text | None = None
    # For a finished shift in which oxyplan was not in control, one of these two is given.
    comparison: Comparison | None = None
    why_no_comparison: Text | None = None

    @property
    def finished(self) -> bool:
        return self.until >= self.end


@dataclass(frozen=True, kw_only=True)
class ReviewTask:
    site: Site
    # With nothing found yet.
    review: ShiftReview
    # The part of the shift that was measured, and when the measured days before it begin.
    start: float
    end: float
    history_start: float
    # Periods whose readings the service did not have, or did not believe.
    gaps: Sequence[tuple[float, float]]
    # Each with the time at which it was declared.
    stops: Sequence[tuple[float, PlannedStop]]
    prices: tuple[PriceSpan, ...]
    compares: bool
    tunes: bool


class TunedController(NamedTuple):
    # The fields of the level controller's `Tuning`.
    tuning: tuple[float, ...]
    # The mean demand of the last day, for its smoothing to start from.
    usual_nm3_h: float


class ReviewOutcome(NamedTuple):
    review: ShiftReview
    tuned: TunedController | None = None
