"""Has each shift reviewed away from the cycle: while it loses oxygen, and once it is over."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from statistics import fmean

from oxyplan.messages import Phrase
from oxyplan.plant.conversion import per_period
from oxyplan.plant.periods import PeriodRecord
from oxyplan.plant.reviews import ReviewOutcome, ReviewTask, ShiftReview
from oxyplan.plant.stops import PlannedStop
from oxyplan.ports import Point
from oxyplan.safety.alarms import Code
from oxyplan.service.history.savings import Bookkeeper
from oxyplan.service.runner import LEARNING_RETRY_SECONDS, JobKind, JobRunner, JobSlot, Priority
from oxyplan.service.state.state import Part, State

_DAY_SECONDS = 86_400
# How far back a shift is still caught up on, and how much before it is learnt from.
_CATCH_UP_SECONDS = _HISTORY_SECONDS = 7 * _DAY_SECONDS
# The days before a shift are used back to a gap of this length.
_LONGEST_GAP_SECONDS = 2 * 3600
_LEAST_TUNING_SECONDS = _DAY_SECONDS
_DEADLINE_SECONDS = 600
# Shares of a shift: oxyplan was in control above the first, and is run again on the second or more.
_IN_CONTROL, _LEAST_MEASURED = 0.5, 0.5
# A loss below this share of the supply is a meter's noise.
_NOISE_SHARE = 0.001
_MOST_DECLARATIONS = 1000

_FAILED = Phrase(
    "alarm.review_failed", "The review of a shift failed, and will be tried again: {error}"
)
_UNMEASURED = Phrase(
    "review.unmeasured", "the balance is known for only {share:share} of the shift"
)


class Reviewer(Part):
    """What is due follows from the stored periods and reviews, so a restart loses nothing."""

    def __init__(
        self,
        state: State,
        runner: JobRunner,
        bookkeeper: Bookkeeper,
        review: Callable[[ReviewTask], ReviewOutcome],
    ) -> None:
        super().__init__(state)
        self._bookkeeper = bookkeeper
        self._slot: JobSlot[ReviewTask, ReviewOutcome, None] = JobSlot(
            runner,
            JobKind(
                function=review,
                priority=Priority.REVIEW,
                retry_seconds=LEARNING_RETRY_SECONDS,
                alarm=(Code.REVIEW_FAILED, ""),
                failure=lambda error: _FAILED(error=error),
            ),
        )
        self._nothing_due_at: float | None = None
        self._tried: dict[float, float] = {}

    def advance(self, latest: PeriodRecord | None) -> None:
        self._slot.collect(lambda _, outcome: self._keep(outcome))
        if latest is None or latest.end == self._nothing_due_at or not self._slot.ready:
            return
        # One that has failed goes last, so that it holds up no other.
        for review, periods in sorted(self._due(latest.end), key=self._last_tried):
            if task := self._task(review, periods, latest.end):
                self._tried[review.start] = self._clock.monotonic()
                self._slot.start(task, _DEADLINE_SECONDS, None)
                return
        self._nothing_due_at = latest.end

    def _last_tried(self, due: tuple[ShiftReview, object]) -> float:
        return self._tried.get(due[0].start, -math.inf)

    def _due(self, closed_until: float) -> Iterator[tuple[ShiftReview, list[PeriodRecord]]]:
        """Oldest first, with nothing found yet."""
        store, economics = self._state.store, self._setup.site.economics
        end = self._setup.calendar.shift_at(closed_until - _CATCH_UP_SECONDS)[1]
        reviewed = {review.start: review.until for review in store.reviews(end, closed_until)}
        while end < closed_until:
            start, end = self._setup.calendar.shift_at(end)
            since, until = reviewed.get(start, start), min(end, closed_until)
            if since >= until or not (periods := store.periods(start, until)):
                continue
            if until == end or any(_has_loss(each) for each in periods if each.end > since):
                currency = economics.currency if economics else None
                yield ShiftReview(start=start, end=end, until=until, currency=currency), periods

    def _task(
        self, review: ShiftReview, periods: list[PeriodRecord], closed_until: float
    ) -> ReviewTask | None:
        """None for a shift with nothing measured, which is stored as such at once."""
        measured = _measured(periods)
        share = sum(each.end - each.start for each in measured) / (review.end - review.start)
        compares = review.finished and fmean(each.in_control for each in periods) <= _IN_CONTROL
        if compares and share < _LEAST_MEASURED:
            review = review.model_copy(update={"why_no_comparison": _UNMEASURED(share=share)})
        if not measured:
            unlisted = review.model_copy(
                update={"why_losses_are_missing": _UNMEASURED(share=share)}
            )
            self._keep(ReviewOutcome(unlisted))
            return None
        start, end = measured[0].start, measured[-1].end
        days = start - (_HISTORY_SECONDS if review.finished else _DAY_SECONDS)
        known = [*_measured(self._state.store.periods(days, start)), *measured]
        gaps = [(one.end, next_.start) for one, next_ in pairwise(known) if one.end < next_.start]
        long_gaps = (b for a, b in gaps if b - a >= _LONGEST_GAP_SECONDS and b <= start)
        history_start = max(long_gaps, default=known[0].start)
        is_latest = review.finished and self._setup.calendar.shift_at(review.end)[1] > closed_until
        tariff = self._state.prices.tariff
        return ReviewTask(
            site=self._setup.site,
            review=review,
            start=start,
            end=end,
            history_start=history_start,
            gaps=[gap for gap in gaps if gap[0] >= history_start],
            stops=self._declared_stops(history_start),
            prices=tuple(tariff.listed) if tariff else (),
            compares=compares and share >= _LEAST_MEASURED,
            tunes=bool(tariff) and is_latest and end - history_start >= _LEAST_TUNING_SECONDS,
        )

    def _declared_stops(self, since: float) -> list[tuple[float, PlannedStop]]:
        if not (stops := [stop for stop in self._state.stops.recent if stop.until > since]):
            return []
        entries = self._state.store.audit(
            0, math.inf, action="planned_stop.declared", limit=_MOST_DECLARATIONS, people=True
        )
        declared = {entry.data["stop_id"]: entry.time for entry in entries}
        return [(declared.get(stop.id, stop.start), stop) for stop in stops]

    def _keep(self, outcome: ReviewOutcome) -> None:
        review = outcome.review
        if outcome.tuned:
            self._bookkeeper.retune(outcome.tuned)
        with self._state.recorder.recording() as store:
            store.save_review(review)
        self._tried.pop(review.start, None)
        # While a shift runs, its losses may still merge or move, and a point cannot be taken back.
        if review.finished:
            self._state.journal.record(list(_points(review)))


def _measured(periods: list[PeriodRecord]) -> list[PeriodRecord]:
    return [period for period in periods if period.lost_nm3 is not None]


def _has_loss(period: PeriodRecord) -> bool:
    supplied = per_period(period.supply_nm3_h or 0.0, period.end - period.start)
    return (period.lost_nm3 or 0.0) > _NOISE_SHARE * supplied


def _points(review: ShiftReview) -> Iterator[Point]:
    money = {"currency": review.currency} if review.currency else {}
    for loss in review.losses:
        tags = {"kind": loss.kind, "header": loss.header, "cause": loss.cause}
        fields = loss.model_dump(exclude={"start", "end", *tags}, exclude_none=True)
        yield Point("loss", loss.start, tags | money, fields | {"seconds": loss.end - loss.start})
    if found := review.comparison:
        fields = {"seconds": found.seconds, "saved_nm3": found.saved_nm3, "saved": found.saved}
        for name, totals in ("as_operated", found.as_operated), ("oxyplan", found.oxyplan):
            fields |= {f"{name}_{key}": value for key, value in totals}
        known = {key: value for key, value in fields.items() if value is not None}
        yield Point("comparison", review.start, money, known)
    elif review.why_no_comparison:
        yield Point("comparison", review.start, money, {"reason": str(review.why_no_comparison)})
