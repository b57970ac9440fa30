"""Read a price file: choose its column and rows, time them, and convert to the plant's money."""

from collections.abc import Iterator, Mapping
from datetime import tzinfo
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from oxyplan.plant.power_prices import PriceSpan
from oxyplan.records import describe
from oxyplan_adapters.files.parsing.columns import Columns, Size, read_columns
from oxyplan_adapters.files.parsing.source import Source
from oxyplan_adapters.files.parsing.text import counted, quoted, shown_time
from oxyplan_adapters.files.parsing.times import TimeReader
from oxyplan_adapters.files.prices.amounts import read_amounts, refuse_wrong_unit
from oxyplan_adapters.files.prices.format import PriceFormat
from oxyplan_adapters.files.prices.intervals import Intervals, find_intervals, widened_to_hours
from oxyplan_adapters.files.prices.markets import market_of
from oxyplan_adapters.files.prices.selection import (
    keep_rows,
    price_column,
    refuse_several_series,
    title_score,
)
from oxyplan_adapters.files.prices.time_cells import TimeCells
from oxyplan_adapters.files.prices.units import PriceUnit

# A day of every node in a large market.
MAX_PRICE_BYTES = 64 * 2**20
_SIZE = Size(MAX_PRICE_BYTES, 500_000)


class PriceList(NamedTuple):
    # In order, with no overlap.
    spans: list[PriceSpan]
    # How the file was understood, in sentences.
    summary: list[str]


def parse_prices(
    data: bytes,
    name: str,
    zone: ZoneInfo | None,
    form: PriceFormat,
    *,
    currency: str | None = None,
    dearest_per_kwh: float = 0,
) -> PriceList:
    """`zone`, `currency` and `dearest_per_kwh` are the plant's, where they are known."""
    columns = _read_table(data, name, form)
    market = market_of(columns.header)
    own_zone = form.power_price_time_zone or market.zone
    reader = TimeReader(
        columns.source, ZoneInfo(own_zone) if own_zone else zone, form.power_price_day_first
    )
    reader.dates.usually_day_first = market.day_first

    on_rows = keep_rows(columns, market, form.power_price_rows)
    times = TimeCells(columns, reader, form.power_price_times or market.times)
    if times.unclear_zone and not own_zone:
        raise columns.header_error(
            f"{times.unclear_zone} may be several zones; {columns.source.zone_remedy}"
        )
    column = price_column(columns, market, form.power_price_column)
    refuse_several_series(columns, column, reader.wall_seconds(times.main.stamps))
    per_kwh, rates = read_amounts(columns, column, market, form, currency)

    as_listed = find_intervals(columns, reader, times, per_kwh, market)
    intervals = widened_to_hours(as_listed, per_kwh)
    spans = _spans(columns, intervals, per_kwh)
    # A market's own unit is beyond doubt, and so are its spikes.
    is_markets_own = market.name and not form.power_price_unit and all(u.kwh != 1 for u in rates)
    if dearest_per_kwh and not is_markets_own:
        refuse_wrong_unit(columns, min(rates, key=str), spans, dearest_per_kwh)

    summary = [
        f"Read {counted(len(spans), 'price')} under {quoted(column.title, 200)}, "
        f"priced {' and '.join(sorted(_on_units(rates)))}."
    ]
    if market.name:
        summary.append(f"The layout is {market.name}'s.")
    summary += [*on_rows, *_on_times(reader, times)]
    if (intervals.ends != as_listed.ends).any():
        summary.append("An hour's only price holds for the whole hour.")
    return PriceList(spans, summary + _on_gaps(spans, zone or reader.zones[0]))


def _read_table(data: bytes, name: str, form: PriceFormat) -> Columns:
    source = Source(
        name,
        encoding_remedy="set economics.power_price_encoding, or save it as UTF-8",
        day_remedy="set economics.power_price_day_first, or write dates as 2026-03-01",
        decimal_remedy="set economics.power_price_decimal",
        zone_remedy="set economics.power_price_time_zone",
    )
    columns = read_columns(
        data,
        source,
        title_score,
        "a column of times and one of prices, such as start and per_mwh",
        _SIZE,
        encoding=form.power_price_encoding,
        decimal=form.power_price_decimal,
    )
    columns.refuse_too_wide()
    return columns


def _spans(columns: Columns, intervals: Intervals, per_kwh: NDArray[np.float64]) -> list[PriceSpan]:
    spans = []
    for row, start, end in zip(*(each.tolist() for each in intervals), strict=True):
        try:
            if not np.isnan(per_kwh[row]):
                spans.append(PriceSpan(start=start, end=end, per_kwh=per_kwh[row]))
        except ValidationError as error:
            raise columns.source.error(describe(error), columns.place(row)) from None
    return spans


def _on_units(rates: Mapping[PriceUnit, float]) -> Iterator[str]:
    for unit, rate in rates.items():
        stated = f"in {unit}" if unit.names_money else str(unit)
        yield stated if rate == 1 else f"{stated}, times {rate:g}"


def _on_times(reader: TimeReader, times: TimeCells) -> list[str]:
    notes = reader.notes()
    if reader.met_local_times:
        key = "economics.power_price_time_zone"
        notes.append(f"Times with no zone are read as {reader.zones[0]} (see {key}).")
    elif not reader.zones_in_titles:
        notes.append("Times are read with the UTC offset that the file states.")
    if times.are_ends:
        notes.append("Each time is the end of its interval.")
    elif not times.is_labelled:
        notes.append(
            "Each time is taken as the start of its interval (see economics.power_price_times)."
        )
    return notes


def _on_gaps(spans: list[PriceSpan], zone: tzinfo) -> list[str]:
    gaps = [(one.end, other.start) for one, other in pairwise(spans) if one.end < other.start]
    if not gaps:
        return []
    start, end = (shown_time(time, zone) for time in gaps[0])
    return [f"{counted(len(gaps), 'gap')} with no price, the first from {start} to {end}."]
