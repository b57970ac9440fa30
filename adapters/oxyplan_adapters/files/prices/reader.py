"""Read a price file: choose its column and rows, time them, and convert to the plant's money."""

from collections.abc import Mapping, Sequence
from datetime import datetime, tzinfo
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from oxyplan.plant.power_prices import PriceSpan
from oxyplan.records import describe
from oxyplan_adapters.files.parsing.columns import Columns, Size, read_columns
from oxyplan_adapters.files.parsing.faults import NOT_A_NUMBER
from oxyplan_adapters.files.parsing.source import Source
from oxyplan_adapters.files.parsing.text import counted, means_empty, quoted
from oxyplan_adapters.files.parsing.times import TimeReader
from oxyplan_adapters.files.prices.format import PriceFormat
from oxyplan_adapters.files.prices.intervals import (
    HOUR,
    TimeCells,
    hourly_in_shorter_rows,
    intervals,
)
from oxyplan_adapters.files.prices.markets import Market, market_of
from oxyplan_adapters.files.prices.selection import (
    PriceColumn,
    keep_rows,
    price_column,
    refuse_several_series,
    title_score,
)
from oxyplan_adapters.files.prices.units import PriceUnit, split_amount, unit_in

# A day of every node in a large market.
MAX_PRICE_BYTES = 64 * 2**20
_SIZE = Size(MAX_PRICE_BYTES, 500_000)
_UNIT_TITLES = ("currency", "währung", "valuta", "unit", "einheit")
# Cents are 100 times too high, and a crisis is up to about 7 times: this lies between them.
_TOO_HIGH = {1: 10, 1000: 100}
_TOO_LOW = 100
# Power can be all but free for some hours, though not for this long.
_NEVER_FREE_SECONDS = 20 * HOUR
_SET_UNIT = "set economics.power_price_unit"

Floats = NDArray[np.float64]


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
    market = market_of(columns.header)
    own_zone = form.power_price_time_zone or market.zone
    reader = TimeReader(
        source, ZoneInfo(own_zone) if own_zone else zone, form.power_price_day_first
    )
    reader.dates.usually_day_first = market.day_first

    chosen = keep_rows(columns, market, form.power_price_rows)
    times = TimeCells(columns, reader, form.power_price_times or market.times)
    if times.unclear_zone and not own_zone:
        raise columns.header_error(
            f"{times.unclear_zone} may be several zones; {source.zone_remedy}"
        )
    column = price_column(columns, market, form.power_price_column)
    refuse_several_series(columns, column, reader.wall_seconds(times.main.stamps))
    prices, units = _prices(columns, column, market, form)
    priced = ~np.isnan(prices)
    if not priced.any():
        raise source.error(f"has no prices under {quoted(column.title)}")
    used = {units[row] for row in np.flatnonzero(priced).tolist()}
    rates = {
        unit: _exchange_rate(source, unit, currency, form.power_price_exchange) for unit in used
    }
    with np.errstate(over="ignore"):
        per_kwh = np.round(prices * [rates.get(unit, 1) / unit.divisor for unit in units], 12)

    found = intervals(columns, reader, times, priced, market)
    hourly = hourly_in_shorter_rows(found, priced[found.rows])
    ends = np.where(hourly, found.starts + HOUR, found.ends)
    spans = []
    for row, start, end in zip(
        found.rows.tolist(), found.starts.tolist(), ends.tolist(), strict=True
    ):
        try:
            if priced[row]:
                spans.append(PriceSpan(start=start, end=end, per_kwh=per_kwh[row]))
        except ValidationError as error:
            raise source.error(describe(error), columns.place(row)) from None
    # A market's own unit is beyond doubt, and so are its spikes.
    is_markets_own = market.name and not form.power_price_unit and all(u.kwh != 1 for u in used)
    if dearest_per_kwh and not is_markets_own:
        _refuse_wrong_unit(columns, min(used, key=str), spans, dearest_per_kwh)

    stated = (
        f"{'in ' * bool(unit.currencies or unit.in_cents)}{unit}"
        + f", times {rate:g}" * (rate != 1)
        for unit, rate in rates.items()
    )
    summary = [
        f"Read {counted(len(spans), 'price')} under {quoted(column.title, 200)}, "
        f"priced {' and '.join(sorted(stated))}.",
        *[f"The layout is {market.name}'s."] * bool(market.name),
        *chosen,
        *_on_times(reader, times),
        *["An hour's only price holds for the whole hour."] * bool(hourly.any()),
        *_on_gaps(spans, zone or reader.zones[0]),
    ]
    return PriceList(spans, summary)


def _prices(
    columns: Columns, column: PriceColumn, market: Market, form: PriceFormat
) -> tuple[Floats, list[PriceUnit]]:
    """Each row's number, or NaN, and its unit. The statement nearest to the number counts."""
    cells = ["" if means_empty(cell) else cell for cell in columns.cells(column.position)]
    bare, suffixes = map(list, zip(*map(split_amount, cells), strict=True))
    columns.number_reader.learn([cell for row in columns.header.data for cell in row])
    prices = np.array(columns.numbers_in({column.title: bare})[column.title])
    for row in np.flatnonzero(np.isnan(prices)).tolist():
        if cells[row]:
            raise columns.error(row, column.title, NOT_A_NUMBER(cell=quoted(cells[row])))
    above = (unit_in(" ".join(row)) for row in reversed(columns.header.above))
    outer = [
        unit_in(column.title),
        next((u for u in above if u.kwh), PriceUnit()),
        unit_in(market.unit),
    ]
    stated = list(zip(suffixes, *map(columns.texts, _UNIT_TITLES), strict=True))
    units = {
        texts: _unit(columns, column, [*map(unit_in, texts), *outer], form.power_price_unit)
        for texts in {texts for texts, cell in zip(stated, cells, strict=True) if cell}
    }
    return prices, [units.get(texts, PriceUnit()) for texts in stated]


def _unit(
    columns: Columns, column: PriceColumn, statements: Sequence[PriceUnit], configured: str | None
) -> PriceUnit:
    unit = PriceUnit()
    for statement in statements:
        unit = unit.completed_by(statement)
    if configured:
        given = unit_in(configured)
        other_money = (
            given.currencies and unit.currencies and not given.currencies & unit.currencies
        )
        other_size = unit.currencies and unit.kwh and unit.divisor != given.divisor
        if other_money or other_size:
            cause = f"the file's prices are in {unit}, but economics.power_price_unit says {given}"
            raise columns.header_error(cause)
        return given.completed_by(unit)
    if unit.kwh is None:
        raise columns.header_error(
            f"{quoted(column.title)} states no unit; name the column per_kwh or per_mwh, or "
            f'{_SET_UNIT}, as in "EUR/MWh"'
        )
    return unit


def _exchange_rate(
    source: Source, unit: PriceUnit, currency: str | None, rates: Mapping[str, float]
) -> float:
    if currency is None or not unit.currencies or unit.currencies & unit_in(currency).currencies:
        return 1.0
    for code, rate in rates.items():
        if unit_in(code).currencies & unit.currencies:
            return rate
    code = min(unit.currencies, key=lambda code: (code != "USD", code))
    raise source.error(
        f"the prices are in {' or '.join(sorted(unit.currencies))}, and economics.currency is "
        f"{currency}; give the rate in economics.power_price_exchange, as in {{ {code} = RATE }}"
    )


def _refuse_wrong_unit(
    columns: Columns, unit: PriceUnit, spans: list[PriceSpan], dearest: float
) -> None:
    """By the file's usual price, so that spikes, zeros and prices below zero pass."""
    sizes = [abs(span.per_kwh) for span in spans if span.per_kwh] or [dearest]
    middle, high = np.quantile(sizes, [0.5, 0.75], method="lower")
    lasting = sum(span.end - span.start for span in spans) >= _NEVER_FREE_SECONDS
    if middle > _TOO_HIGH[unit.kwh or 1] * dearest:
        how = f"{middle / dearest:,.0f} times"
    elif lasting and high < dearest / _TOO_LOW:
        how = f"under 1/{_TOO_LOW} of"
    else:
        return
    named = str(unit) if unit.currencies or unit.in_cents else str(unit).lower().replace(" ", "_")
    raise columns.header_error(
        f"the usual price, {middle:g} a kWh, is {how} the highest of power_prices; "
        f'is {named} their unit? If not, {_SET_UNIT}, as in "ct/kWh"'
    )


def _on_times(reader: TimeReader, times: TimeCells) -> list[str]:
    notes = [f"Times are read as {zone}, as their title says." for zone in reader.zones_in_titles]
    if reader.met_local_times:
        key = "economics.power_price_time_zone"
        notes.append(f"Times with no zone are read as {reader.zones[0]} (see {key}).")
    elif not notes:
        notes.append("Times are read with the UTC offset that the file states.")
    if times.are_ends:
        notes.append("Each time is the end of its interval.")
    elif not times.is_labelled:
        notes.append(
            "Each time is taken as the start of its interval (see economics.power_price_times)."
        )
    return notes + [f"Dates have the {reader.dates.order}."] * bool(reader.dates.order)


def _on_gaps(spans: list[PriceSpan], zone: tzinfo) -> list[str]:
    gaps = [(one.end, other.start) for one, other in pairwise(spans) if one.end < other.start]
    if not gaps:
        return []
    start, end = (f"{datetime.fromtimestamp(time, zone):%Y-%m-%d %H:%M}" for time in gaps[0])
    return [f"{counted(len(gaps), 'gap')} with no price, the first from {start} to {end}."]
