"""The shifts that oxyplan did not control, beside how they would have gone if it had."""

from collections.abc import Sequence
from itertools import groupby

from oxyplan.messages import Phrase, Text
from oxyplan.plant.conversion import SECONDS_PER_HOUR
from oxyplan.plant.reviews import Comparison
from oxyplan.records import Instant, Record
from oxyplan.service.state.state import Part
from oxyplan.service.views.losses import LeftOut
from oxyplan.service.views.spans import Span, span_at, spans_asked_for

_METHOD = Phrase(
    "comparison.method",
    "Each finished shift that oxyplan did not control is run again, as in a backtest: from the "
    "recorded level and loads, on the measured demand and outages, and knowing only what was known "
    "at the time. The plant follows oxyplan exactly there, and the steel shop keeps its times. "
    "Where the model loses or costs less than the meters show for the plant's own loads, that "
    "difference is not counted as saved.",
)


class ComparisonRow(Record):
    """Costs are None for a plant with no prices. A saving below zero is a loss."""

    start: Instant
    end: Instant
    # Those that were compared.
    hours: float
    as_operated_vented_nm3: float
    as_operated_made_up_nm3: float
    as_operated_cost: float | None
    oxyplan_vented_nm3: float
    oxyplan_made_up_nm3: float
    oxyplan_cost: float | None
    saved_nm3: float
    saved: float | None
    # From the first row on.
    saved_nm3_so_far: float
    saved_so_far: float | None


class Comparisons(Record):
    currency: str | None
    method: Text
    rows: tuple[ComparisonRow, ...]
    # Of all the rows. None if there is none.
    total: ComparisonRow | None
    left_out: tuple[LeftOut, ...]


class ComparisonView(Part):
    """It reads only what is stored, so it may be asked from any thread."""

    def by(self, span: Span, start: float | None = None, end: float | None = None) -> Comparisons:
        """Whole spans, from the one that holds `start`. A shift counts where it began."""
        calendar, economics = self._setup.calendar, self._setup.site.economics
        currency = economics.currency if economics else None
        asked = spans_asked_for(calendar, span, start, end, self._clock.now())
        reviews = self._state.store.reviews(*asked)
        # Sums in a former currency, or with none, cannot be added to these.
        compared = [(r.start, r.comparison) for r in reviews if r.currency == currency]
        rows, so_far = [], list[Comparison]()
        for bounds, shifts in groupby(compared, lambda shift: span_at(calendar, span, shift[0])):
            if own := [comparison for _, comparison in shifts if comparison]:
                so_far = [Comparison.total(so_far + own)]
                rows.append(_row(*bounds, own, so_far[0]))
        return Comparisons(
            currency=currency,
            method=_METHOD(),
            rows=rows,
            total=_row(rows[0].start, rows[-1].end, so_far, so_far[0]) if rows else None,
            left_out=[
                LeftOut(start=review.start, end=review.end, reason=review.why_no_comparison)
                for review in reviews
                if review.why_no_comparison
            ],
        )


def _row(
    start: float, end: float, parts: Sequence[Comparison], so_far: Comparison
) -> ComparisonRow:
    whole = Comparison.total(parts)
    return ComparisonRow(
        start=start,
        end=end,
        hours=whole.seconds / SECONDS_PER_HOUR,
        **{f"as_operated_{key}": value for key, value in whole.as_operated},
        **{f"oxyplan_{key}": value for key, value in whole.oxyplan},
        saved_nm3=whole.saved_nm3,
        saved=whole.saved,
        saved_nm3_so_far=so_far.saved_nm3,
        saved_so_far=so_far.saved,
    )
