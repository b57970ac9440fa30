"""Time-of-use prices: bands that begin at a time of day, on some weekdays or in some months."""

from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import combinations, product
from statistics import fmean
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from oxyplan.records import Record

# Power markets do go below zero.
PowerPrice = Annotated[float, Field(ge=-1e6, le=1e6)]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
_MONTHS = tuple(range(1, 13))
# A whole week in the middle of each month stands for the year.
_SAMPLE_DAYS = [date(2001, month, day) for month in _MONTHS for day in range(15, 22)]


class PowerBand(Record):
    """Holds from `start` until the next band begins, which may be on a later day."""

    start: time
    per_kwh: PowerPrice
    days: Annotated[tuple[Weekday, ...], Field(min_length=1)] = _WEEKDAYS
    months: Annotated[tuple[Annotated[int, Field(ge=1, le=12)], ...], Field(min_length=1)] = _MONTHS

    def begins_on(self, day: date) -> bool:
        return day.month in self.months and _WEEKDAYS[day.weekday()] in self.days


def _check_bands(bands: tuple[PowerBand, ...]) -> tuple[PowerBand, ...]:
    if any(band.start.tzinfo for band in bands):
        raise ValueError("a start is in plant time, so it takes no offset")
    if bands and (bare := [m for m in _MONTHS if not any(m in band.months for band in bands)]):
        raise ValueError(f"no band has the month {bare[0]}")
    for first, second in combinations(sorted(bands, key=lambda band: band.start), 2):
        if first.start == second.start:
            one, other = (set(product(band.months, band.days)) for band in (first, second))
            if one & other and not (one < other or other < one):
                raise ValueError(f"two bands have the same start, {first.start:%H:%M}, on one day")
        # Most likely this was meant as a price for the whole weekend.
        elif (
            first.start == time(0)
            and set(first.days) < set(second.days)
            and "days" not in second.model_fields_set
            and set(first.months) & set(second.months)
        ):
            raise ValueError(
                f"the band from {second.start:%H:%M} names no days, so it would also end the "
                f"band from 00:00 on {first.days[0]}; give it `days`"
            )
    return bands


def _flat_as_band(value: object) -> object:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return ({"start": "00:00", "per_kwh": value},) if is_number else value


PowerBands = Annotated[
    tuple[PowerBand, ...],
    Field(max_length=288),
    BeforeValidator(_flat_as_band),
    AfterValidator(_check_bands),
]


def band_price_at(bands: tuple[PowerBand, ...], local: datetime) -> float:
    """The price of the band that began last, or 0 with no bands."""
    day, until = local.date(), local.time()
    while bands:
        if begun := [band for band in bands if band.start <= until and band.begins_on(day)]:
            # Of two with one start, the band for fewer days is the exception, and wins.
            return max(begun, key=lambda b: (b.start, -len({*b.days}) * len({*b.months}))).per_kwh
        day, until = day - timedelta(1), time.max
    return 0.0


@lru_cache(maxsize=256)
def yearly_mean_at(bands: tuple[PowerBand, ...], time_of_day: time) -> float:
    prices = [band_price_at(bands, datetime.combine(day, time_of_day)) for day in _SAMPLE_DAYS]
    return prices[0] if len(set(prices)) == 1 else fmean(prices)
