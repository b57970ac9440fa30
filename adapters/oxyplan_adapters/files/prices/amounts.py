"""Each row's price per kWh in the plant's currency, and whether its size fits its unit."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oxyplan.plant.power_prices import PriceSpan
from oxyplan_adapters.files.parsing.columns import Columns
from oxyplan_adapters.files.parsing.faults import NOT_A_NUMBER
from oxyplan_adapters.files.parsing.source import Source
from oxyplan_adapters.files.parsing.text import means_empty, quoted
from oxyplan_adapters.files.prices.format import PriceFormat
from oxyplan_adapters.files.prices.markets import Market
from oxyplan_adapters.files.prices.selection import PriceColumn
from oxyplan_adapters.files.prices.units import PriceUnit, split_amount, unit_in

_UNIT_TITLES = ("currency", "währung", "valuta", "unit", "einheit")
# Times the highest configured price, by the kWh in the stated unit. Cents are 100 times too high,
# and a crisis is up to about 7 times.
_TOO_HIGH = {1: 10, 1000: 100}
_TOO_LOW = 100
# Power can be all but free, or spike, for some hours. A list this long shows its usual price.
_WHOLE_DAY_SECONDS = 20 * 3600
_MOST_SPIKE_SHARE = 0.25
_SET_UNIT = "set economics.power_price_unit"


class Amounts(NamedTuple):
    # NaN where a row has no price.
    per_kwh: NDArray[np.float64]
    # The exchange rate of each unit that the prices are stated in.
    rates: dict[PriceUnit, float]


def read_amounts(
    columns: Columns, column: PriceColumn, market: Market, form: PriceFormat, currency: str | None
) -> Amounts:
    cells = ["" if means_empty(cell) else cell for cell in columns.cells(column.position)]
    if not any(cells):
        raise columns.source.error(f"has no prices under {quoted(column.title)}")
    numbers, suffixes = map(list, zip(*map(split_amount, cells), strict=True))
    columns.number_reader.learn([cell for row in columns.header.data for cell in row])
    prices = np.array(columns.numbers_in({column.title: numbers})[column.title])
    for row in np.flatnonzero(np.isnan(prices)).tolist():
        if cells[row]:
            raise columns.error(row, column.title, NOT_A_NUMBER(cell=quoted(cells[row])))

    # Of several statements of the unit, the one nearest to the number counts.
    in_rows = list(zip(suffixes, *map(columns.texts, _UNIT_TITLES), strict=True))
    above = (unit_in(" ".join(row)) for row in reversed(columns.header.above))
    in_header = [unit_in(column.title), next((unit for unit in above if unit.kwh), PriceUnit())]
    rates, gains = {}, {}
    for texts in dict.fromkeys(texts for texts, cell in zip(in_rows, cells, strict=True) if cell):
        statements = [*map(unit_in, texts), *in_header, unit_in(market.unit)]
        unit = _unit(columns, column, statements, form.power_price_unit)
        rates[unit] = _exchange_rate(columns.source, unit, currency, form.power_price_exchange)
        gains[texts] = rates[unit] / unit.divisor
    with np.errstate(over="ignore"):
        return Amounts(np.round(prices * [gains.get(texts, 1) for texts in in_rows], 12), rates)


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


def refuse_wrong_unit(
    columns: Columns, unit: PriceUnit, spans: Sequence[PriceSpan], dearest: float
) -> None:
    """Goes by the file's usual price, so that spikes, zeros and prices below zero pass."""
    sizes = [abs(span.per_kwh) for span in spans if span.per_kwh] or [dearest]
    middle, upper_quartile = np.quantile(sizes, [0.5, 0.75], method="lower")
    limit = _TOO_HIGH[unit.kwh or 1] * dearest
    seconds = sum(span.end - span.start for span in spans)
    seconds_above = sum(span.end - span.start for span in spans if span.per_kwh > limit)
    is_whole_day = seconds >= _WHOLE_DAY_SECONDS
    usual = f"the usual price, {middle:g} a kWh, is"
    if middle > limit:
        finding = f"{usual} {middle / dearest:,.0f} times"
    elif is_whole_day and seconds_above > _MOST_SPIKE_SHARE * seconds:
        # On a day of wind or sun, only the dear hours show that the prices are cents.
        finding = f"{seconds_above / seconds:.0%} of the prices are over {limit / dearest:g} times"
    elif is_whole_day and upper_quartile < dearest / _TOO_LOW:
        finding = f"{usual} under 1/{_TOO_LOW} of"
    else:
        return
    named = str(unit) if unit.names_money else str(unit).lower().replace(" ", "_")
    raise columns.header_error(
        f"{finding} the highest of power_prices; "
        f'is {named} their unit? If not, {_SET_UNIT}, as in "ct/kWh"'
    )
