"""Each loss of oxygen that the shifts' reviews have found, and the totals by cause."""

from collections import defaultdict
from collections.abc import Sequence

from oxyplan.evaluate.losses import LossCause
from oxyplan.messages import Message, Phrase, Text
from oxyplan.plant.reviews import RecordedLoss
from oxyplan.plant.signals import STEEL_SHOP
from oxyplan.records import Instant, Record
from oxyplan.service.state.state import Part
from oxyplan.service.views.spans import time_asked_for

_USUAL_DAYS = 7
_WORDS: dict[str, Phrase] = {
    LossCause.ASU_OUT: Phrase("loss.asu_out", "An ASU was out"),
    LossCause.COMPRESSOR_FULL: Phrase("loss.compressor_full", "The compressors could take no more"),
    LossCause.LETDOWN_FULL: Phrase("loss.letdown_full", "The let-down valves were wide open"),
    LossCause.FURNACE_STOPPED: Phrase(
        "loss.furnace_stopped", "A furnace stopped or was turned down"
    ),
    LossCause.ASUS_AT_MINIMUM: Phrase("loss.asus_at_minimum", "The ASUs were at minimum load"),
    LossCause.ASUS_AT_MAXIMUM: Phrase("loss.asus_at_maximum", "The ASUs were at maximum load"),
    LossCause.SHOP_PAUSED: Phrase("loss.shop_paused", "The steel shop drew less than usual"),
    LossCause.BLOWS_TOGETHER: Phrase("loss.blows_together", "Blows fell together"),
    LossCause.LOAD_TOO_HIGH: Phrase("loss.load_too_high", "The load was too high"),
    LossCause.LOAD_TOO_LOW: Phrase("loss.load_too_low", "The load was too low"),
}
_WITH_UNIT = Phrase("loss.with_unit", "{cause} ({unit})")


class LossRow(RecordedLoss):
    # The cause in words.
    why: Text


class CauseTotal(Record):
    cause: str
    why: Text
    count: int
    nm3: float
    cost: float | None
    unavoidable_nm3: float


class LeftOut(Record):
    """A shift for which the meters cannot support a figure, or a whole list."""

    start: Instant
    end: Instant
    reason: Text


class Losses(Record):
    currency: str | None
    # In order of time. One that runs on into the next shift has a row in each.
    rows: tuple[LossRow, ...]
    # The largest first.
    causes: tuple[CauseTotal, ...]
    left_out: tuple[LeftOut, ...]
    # The end of the last period that has been looked at. None if none has been.
    until: Instant | None


class LossView(Part):
    """It reads only what is stored, so it may be asked from any thread."""

    def between(self, start: float | None = None, end: float | None = None) -> Losses:
        """Those that began between the two times."""
        start, end = time_asked_for(start, end, self._clock.now(), _USUAL_DAYS)
        economics = self._setup.site.economics
        currency = economics.currency if economics else None
        reviews = self._state.store.reviews(self._setup.calendar.shift_at(start)[0], end)
        rows = [
            _row(loss, is_priced=review.currency == currency)
            for review in reviews
            for loss in review.losses
            if start <= loss.start < end
        ]
        return Losses(
            currency=currency,
            rows=rows,
            causes=_by_cause(rows),
            left_out=[
                LeftOut(start=review.start, end=review.end, reason=review.why_losses_are_missing)
                for review in reviews
                if review.why_losses_are_missing
            ],
            until=reviews[-1].until if reviews else None,
        )


def _row(loss: RecordedLoss, *, is_priced: bool) -> LossRow:
    """A cost in a former currency is left out."""
    why: Message = _WORDS[loss.cause]()
    if loss.unit not in (None, STEEL_SHOP):
        why = _WITH_UNIT(cause=why, unit=loss.unit)
    return LossRow(**dict(loss) | {"why": why, "cost": loss.cost if is_priced else None})


def _by_cause(rows: Sequence[LossRow]) -> list[CauseTotal]:
    groups: dict[str, list[LossRow]] = defaultdict(list)
    for row in rows:
        groups[row.cause].append(row)
    totals = (
        CauseTotal(
            cause=cause,
            why=_WORDS[cause](),
            count=len(own),
            nm3=sum(row.nm3 for row in own),
            cost=sum(costs) if (costs := [r.cost for r in own if r.cost is not None]) else None,
            unavoidable_nm3=sum(row.unavoidable_nm3 for row in own),
        )
        for cause, own in groups.items()
    )
    return sorted(totals, key=lambda total: -total.nm3)
