"""Which column and which rows of a price file are the plant's."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from oxyplan.errors import InputError
from oxyplan_adapters.files.parsing.columns import Columns
from oxyplan_adapters.files.parsing.header import filled_right
from oxyplan_adapters.files.parsing.numbers import is_number
from oxyplan_adapters.files.parsing.series_names import is_unit
from oxyplan_adapters.files.parsing.text import counted, fold, listed, means_empty, quoted
from oxyplan_adapters.files.parsing.time_columns import is_clock, is_hour_title, is_time_title
from oxyplan_adapters.files.parsing.timestamps import is_stamp
from oxyplan_adapters.files.parsing.zones import Seconds
from oxyplan_adapters.files.prices.markets import Market, searchable
from oxyplan_adapters.files.prices.units import split_amount, unit_in

_PRICE = re.compile("price|preis|prix|precio|prezzo|pris|hinta|cena|电价|lb?mp|^rrp$")
_INTERVAL = re.compile("^(mtu|(interval|delivery|date|datum)?(start|end|von|bis)|settlementdate)")
_AREA = re.compile("^(pnode|node|region|(price|bidding|market)?(area|zone)|location)(name|id)?$")
_UNIT_AND_REST = re.compile(r"\s*[(\[].*|\s+(price|preis)\b.*|^BZN\|", re.IGNORECASE)


class PriceColumn(NamedTuple):
    position: int
    # Its cells in each of the header's rows, the title first.
    titles: list[str]

    @property
    def title(self) -> str:
        return " ".join(self.titles) or f"column {self.position + 1}"

    def names(self) -> list[str]:
        """`SE3` for `SE3 Price (EUR)`, and then the longer forms."""
        short = [_UNIT_AND_REST.sub("", title) for title in self.titles]
        return [*filter(None, short), *self.titles, " ".join(short), self.title]


def title_score(title: str) -> int:
    """For finding the header. A report's own title may speak of prices too, but at more length."""
    folded = fold(title)
    if is_time_title(title) or is_hour_title(title) or _INTERVAL.match(folded):
        return 2
    return 2 if folded == "rrp" else int(bool(unit_in(title).kwh) and not is_unit(title))


def price_column(columns: Columns, market: Market, wanted: str | None) -> PriceColumn:
    fitting = every = _columns_of_numbers(columns)
    if wanted is not None:
        fitting = [column for column in every if fold(wanted) in map(fold, column.names())]
        if not fitting:
            raise _choose(columns, f"no column of prices is called {quoted(wanted)}", every)
    # Each of these narrows the choice, unless no column would be left.
    preferences: list[Callable[[PriceColumn], object]] = [
        lambda column: column.title == wanted,
        lambda column: re.search(market.price_title, searchable(column.titles)),
        lambda column: fold(column.title) in ("perkwh", "permwh"),
        lambda column: unit_in(column.title).names_money,
        lambda column: _PRICE.search(fold(column.title)),
        # An empty column may be the plant's own zone, so only one with no title is passed over.
        lambda column: columns.titles[column.position] or _filled(columns, column.position),
    ]
    for is_likelier in preferences:
        fitting = list(filter(is_likelier, fitting)) or fitting
    if not fitting:
        raise columns.header_error("needs a column of prices, such as per_kwh or per_mwh")
    if len(fitting) > 1:
        raise _choose(columns, "several columns hold prices", fitting)
    return fitting[0]


def _columns_of_numbers(columns: Columns) -> list[PriceColumn]:
    timed = columns.header.time_positions
    rows = [filled_right(row) for row in (columns.header.titles, *columns.header.others)]
    found = []
    for index in sorted(set(range(len(columns.titles))) - timed):
        cells = _filled(columns, index)
        is_text = cells and not any(is_number(split_amount(cell)[0]) for cell in cells)
        is_time = any(is_stamp(cell) or is_clock(cell) for cell in list(cells)[:3])
        if unit_in(columns.titles[index]).kwh or not (is_text or is_time):
            titles = [row[index] for row in rows if not _heads_times(row, index, timed)]
            found.append(PriceColumn(index, list(dict.fromkeys(filter(None, titles)))))
    return found


def _filled(columns: Columns, index: int) -> set[str]:
    return {cell for cell in set(columns.cells(index)) if not means_empty(cell)}


def _heads_times(row: list[str], index: int, timed: set[int]) -> bool:
    return any(row[index] == row[at] for at in timed if at < index)


def _choose(columns: Columns, cause: str, among: list[PriceColumn]) -> InputError:
    every = [fold(name) for column in among for name in dict.fromkeys(map(fold, column.names()))]
    names = [next((n for n in c.names() if every.count(fold(n)) == 1), c.title) for c in among]
    return columns.header_error(
        f"{cause}; set economics.power_price_column to one of {listed(names, 50)}"
    )


def keep_rows(columns: Columns, market: Market, wanted: Mapping[str, str | int]) -> list[str]:
    """Drops the rows of other areas and auctions. Gives notes on what was chosen."""
    notes = []
    for title, value in wanted.items():
        if columns.find(title) is None:
            cause = f"there is no column {quoted(title)}, as economics.power_price_rows has it"
            raise columns.header_error(f"{cause}; there are {listed(filter(None, columns.titles))}")
        cells, own = columns.texts(title), fold(str(value))
        fitting = {
            cell for cell in set(cells) if own in (fold(cell), fold(cell.rpartition("|")[2]))
        }
        if not fitting:
            raise _choose_rows(columns, title, f"no row has {quoted(str(value))}")
        columns.keep([row for row, cell in enumerate(cells) if cell in fitting])
        notes.append(f"Only the rows with {listed(fitting)} under {quoted(title)} are read.")
    for title, pattern in market.other_rows.items():
        cells = columns.texts(title)
        others = {cell for cell in set(cells) if re.search(pattern, searchable([cell]))}
        if others and others != set(cells):
            columns.keep([row for row, cell in enumerate(cells) if cell not in others])
            left_out = counted(len(cells) - len(columns), "row")
            notes.append(f"Left out {left_out} with {listed(sorted(others))} as {title}.")
    return notes


def refuse_several_series(columns: Columns, price: PriceColumn, wall: Seconds) -> None:
    """`wall` has the rows' times as written, in which only autumn's hour may come twice."""
    times = wall.tolist()
    distinct_times, filled = len(set(times)), _filled(columns, price.position)
    prices = {
        (time, cell)
        for time, cell in zip(times, columns.cells(price.position), strict=True)
        if cell in filled
    }
    prices_compete = len({time for time, _ in prices}) < 0.7 * len(prices)
    # The columns that may name a row's series, ranked: an area first, and by its name.
    naming = []
    for index, title in enumerate(columns.titles):
        if not title or index in columns.header.time_positions or index == price.position:
            continue
        cells = columns.cells(index)
        kinds = len(set(cells) - {""})
        tells_apart = prices_compete and len(set(zip(times, cells, strict=True))) > distinct_times
        is_area = bool(_AREA.match(fold(title)))
        if (is_area and kinds > 1) or (tells_apart and kinds <= len(cells) / 2):
            naming.append((not is_area, not fold(title).endswith("name"), kinds, title))
    if naming:
        raise _choose_rows(columns, min(naming)[-1], "the rows hold several series of prices")


def _choose_rows(columns: Columns, title: str, cause: str) -> InputError:
    cells = list(dict.fromkeys(filter(None, columns.texts(title)))) or [""]
    return columns.header_error(
        f"{cause}; under {quoted(title)} there are {listed(cells)}. Choose with "
        f'economics.power_price_rows, as in {{ "{title}" = "{cells[0]}" }}'
    )
