"""Each finished period's advice beside what was done, loop by loop."""

from collections.abc import Iterable

from oxyplan.plant.periods import PeriodRecord
from oxyplan.records import Instant, Record
from oxyplan.service.state.state import Part
from oxyplan.service.views.spans import time_asked_for

_USUAL_DAYS, _MOST_DAYS = 1, 92


class AdviceRow(Record):
    """In Nm³/h, or for a furnace as a rate."""

    start: Instant
    end: Instant
    loop: str
    advised: float
    done: float | None
    # The share of the period in which oxyplan was in control, averaged over the loops.
    in_control: float


def advice_rows(periods: Iterable[PeriodRecord]) -> list[AdviceRow]:
    return [
        AdviceRow(start=p.start, end=p.end, loop=name, in_control=p.in_control, **dict(advice))
        for p in periods
        for name, advice in p.advice.items()
    ]


class AdviceView(Part):
    """It reads only what is stored, so it may be asked from any thread."""

    def between(self, start: float | None = None, end: float | None = None) -> list[AdviceRow]:
        asked = time_asked_for(start, end, self._clock.now(), _USUAL_DAYS, _MOST_DAYS)
        return advice_rows(self._state.store.periods(*asked))
