"""A case's periods and flows as a dispatcher reads them."""

import numpy as np
from numpy.typing import NDArray

from oxyplan.messages import Message, Phrase
from oxyplan.plant.case import Case
from oxyplan.plant.conversion import per_hour

_MOST_SPANS = 3

_AROUND = Phrase("when.around", "around {time}")
_THIS_PERIOD = Phrase("when.this_period", "in this period")
_FROM_TO = Phrase("when.from_to", "from {start} to {end}")
_FROM = Phrase("when.from", "from {start} on")
_IN_PERIOD = Phrase("when.period", "in period {number}")
_IN_PERIODS = Phrase("when.periods", "in periods {first}–{last}")
_LATER = Phrase("when.later", "in {count} later period", "in {count} later periods")
_AT_TIMES = Phrase("when.at_times", "at times (first {when})")
_THROUGHOUT = Phrase("when.throughout", "throughout")
_SPANS = Phrase("when.spans", "{spans:and}")


def flow_nm3_h(case: Case, nm3_per_period: float) -> float:
    return per_hour(nm3_per_period, 60 * case.period_minutes)


def period_name(case: Case, period: int) -> str:
    return case.period_labels[period] if case.period_labels else str(period + 1)


def during(case: Case, period: int) -> Message:
    if case.period_labels:
        return _AROUND(time=case.period_labels[period])
    return _IN_PERIOD(number=period + 1)


def ahead(case: Case, running: int, periods: int) -> Message:
    """So many periods after the running one, whose own time has passed already."""
    return _THIS_PERIOD() if case.period_labels and not periods else during(case, running + periods)


def when(case: Case, applies: NDArray[np.bool_]) -> Message:
    """The periods in which something applies. There must be at least one."""
    if applies.all():
        return _THROUGHOUT()
    edges = np.flatnonzero(np.diff(applies, prepend=False, append=False)).reshape(-1, 2)
    spans = [_span(case, first, after) for first, after in edges[:_MOST_SPANS].tolist()]
    if len(edges) > _MOST_SPANS:
        spans.append(_LATER(count=applies[edges[_MOST_SPANS, 0] :].sum()))
    return _SPANS(spans=spans) if len(spans) > 1 else spans[0]


def when_in_brief(case: Case, applies: NDArray[np.bool_]) -> Message:
    """For a leading sentence, which has no room for a list."""
    spans = when(case, applies)
    return _AT_TIMES(when=during(case, int(applies.argmax()))) if _SPANS.matches(spans) else spans


def _span(case: Case, first: int, after: int) -> Message:
    labels = case.period_labels
    if after == first + 1:
        return during(case, first)
    if not labels:
        return _IN_PERIODS(first=first + 1, last=after)
    if after == case.periods:
        return _FROM(start=labels[first])
    return _FROM_TO(start=labels[first], end=labels[after])
