"""The time that a report is asked for, and its shifts, days, weeks or months in plant time."""

from datetime import date, datetime, timedelta
from typing import Literal

from oxyplan.errors import InputError
from oxyplan.messages import Phrase
from oxyplan.plant.horizon import Calendar

Span = Literal["shift", "day", "week", "month"]

_DAY_SECONDS = 86_400
_USUAL_DAYS: dict[Span, int] = {"shift": 7, "day": 31, "week": 91, "month": 366}
MOST_DAYS = 400

_TOO_LONG = Phrase("savings.too_long", "ask for at most {days} days at a time")
_BACKWARDS = Phrase("savings.backwards", "the end must come after the start")


def time_asked_for(
    start: float | None, end: float | None, now: float, usual_days: int, most_days: int = MOST_DAYS
) -> tuple[float, float]:
    end = now if end is None else end
    start = end - usual_days * _DAY_SECONDS if start is None else start
    if end <= start:
        raise InputError(_BACKWARDS())
    if end - start > most_days * _DAY_SECONDS:
        raise InputError(_TOO_LONG(days=most_days))
    return start, end


def spans_asked_for(
    calendar: Calendar, span: Span, start: float | None, end: float | None, now: float
) -> tuple[float, float]:
    """Widened to whole spans."""
    start, end = time_asked_for(start, end, now, _USUAL_DAYS[span])
    return span_at(calendar, span, start)[0], span_at(calendar, span, end - 1e-3)[1]


def span_at(calendar: Calendar, span: Span, time: float) -> tuple[float, float]:
    if span == "shift":
        return calendar.shift_at(time)
    start, end = (
        datetime.combine(day, datetime.min.time(), calendar.zone).timestamp()
        for day in _days(span, calendar.local(time).date())
    )
    return start, end


def _days(span: Span, day: date) -> tuple[date, date]:
    """The first day of the span that holds `day`, and of the next. A week starts on Monday."""
    if span == "month":
        first = day.replace(day=1)
        return first, (first + timedelta(32)).replace(day=1)
    first = day - timedelta(day.weekday()) if span == "week" else day
    return first, first + timedelta(7 if span == "week" else 1)
