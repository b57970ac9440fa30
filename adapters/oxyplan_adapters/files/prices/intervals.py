"""From when until when each row's price holds."""

import re
from statistics import median_low
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oxyplan_adapters.files.parsing.columns import Columns
from oxyplan_adapters.files.parsing.text import quoted
from oxyplan_adapters.files.parsing.times import TimeReader
from oxyplan_adapters.files.parsing.timestamps import ABSOLUTE, DAY_SECONDS, Stamps
from oxyplan_adapters.files.parsing.zones import Seconds, in_logged_order
from oxyplan_adapters.files.prices.markets import Market
from oxyplan_adapters.files.prices.time_cells import TimeCells

HOUR = 3600
# A tariff's band lasts a day at most, and a day may have 25 hours.
_LONGEST_BAND = 25 * HOUR
# With this share of its steps equal, a list has even intervals and no bands.
_EVEN_SHARE = 0.9
_WHICH_END = 'set economics.power_price_times to "start" or "end"'


class Intervals(NamedTuple):
    """In order of time."""

    rows: NDArray[np.intp]
    starts: Seconds
    ends: Seconds


def find_intervals(
    columns: Columns,
    reader: TimeReader,
    cells: TimeCells,
    prices: NDArray[np.float64],
    market: Market,
) -> Intervals:
    """Of every row that has a time. A row with a price must have one."""
    stamps, priced = cells.main.stamps, ~np.isnan(prices)
    wall = reader.wall_seconds(stamps)
    for row in np.flatnonzero(np.isnan(wall) & priced)[:1].tolist():
        cause = f"{quoted(cells.main.texts[row])} is not a time like 2026-03-01 06:00"
        raise columns.error(row, cells.title, cause)
    if not cells.is_labelled:
        _refuse_likely_ends(columns, wall[~np.isnan(wall)], cells.main.texts)
    times, are_ends = _in_order_written(reader, stamps, wall), cells.are_ends
    if market.name:
        repeats = _repeated_rows(times, prices)
        wall[repeats] = times[repeats] = np.nan
        priced &= ~repeats
    if are_ends and (np.isnan(times[priced]).any() or len(set(times[priced])) < priced.sum()):
        # Hour ending 2 is the hour from 01:00, even on a night when the clocks never show 02:00.
        step = min(np.diff(np.unique(wall[~np.isnan(wall)])), default=HOUR)
        times, are_ends = _in_order_written(reader, stamps, wall - step), False
    for row in np.flatnonzero(np.isnan(times) & priced)[:1].tolist():
        zone = reader.zones[stamps["zone"][row]]
        cause = f"the clocks of {zone} skipped that time; {columns.source.zone_remedy}"
        raise columns.error(row, cells.title, cause)
    rows = _oldest_first(columns, cells.title, times, any_order=bool(market.name))
    times = times[rows]
    if are_ends:
        return Intervals(rows, times - _lengths(-times[::-1], market.lone_seconds)[::-1], times)
    ends = times + _lengths(times, market.lone_seconds)
    if cells.ends:
        stated = _stated_ends(reader, cells.ends.stamps[rows], wall[rows], times)
        for at in np.flatnonzero(np.isnan(stated) & priced[rows]).tolist():
            if re.search(r"\w", text := cells.ends.texts[rows[at]]):
                raise columns.error(int(rows[at]), "", f"{quoted(text)} is no time after the start")
        ends = np.fmin(np.where(np.isnan(stated), ends, stated), np.append(times[1:], np.inf))
    return Intervals(rows, times, ends)


def _in_order_written(reader: TimeReader, stamps: Stamps, wall: Seconds) -> Seconds:
    times, known = wall.copy(), ~np.isnan(wall)
    times[known] = in_logged_order(*reader.instants(stamps[known], wall[known]))
    return times


def _repeated_rows(times: Seconds, prices: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Rows that give a time again, with the same price or none, for some other product's sake."""
    order = np.lexsort((prices, times))
    adds_nothing = np.isnan(prices[order][1:]) | (prices[order][1:] == prices[order][:-1])
    repeats = np.zeros(len(times), bool)
    repeats[order[1:]] = (np.diff(times[order]) == 0) & adds_nothing
    return repeats


def _refuse_likely_ends(columns: Columns, wall: Seconds, texts: list[str]) -> None:
    wall = np.unique(wall)
    step = wall[1] - wall[0] if len(wall) > 2 else DAY_SECONDS
    to_midnight = step <= HOUR and wall[0] % DAY_SECONDS == step and wall[-1] % DAY_SECONDS == 0
    if to_midnight or (step <= HOUR and any(" 24:00" in text for text in texts[:-1])):
        cause = "the times run from after midnight to midnight, so each may be its interval's end"
        raise columns.header_error(f"{cause}; {_WHICH_END}")


def _oldest_first(
    columns: Columns, title: str, times: Seconds, any_order: bool
) -> NDArray[np.intp]:
    """A list may run either way. In one that is typed, a row out of order has a mistyped time."""
    rows = np.flatnonzero(~np.isnan(times))
    if any_order:
        rows = rows[np.argsort(times[rows], kind="stable")]
    steps = np.diff(times[rows])
    way = -1 if np.sign(steps).sum() < 0 else 1
    for at in np.flatnonzero(np.sign(steps) != way)[:1].tolist():
        cause = f"must be {'later' if way > 0 else 'earlier'} than the row before it"
        if not steps[at]:
            cause += (
                ". If the rows hold several series, choose with economics.power_price_rows; if "
                f"the clocks went back, {columns.source.zone_remedy}"
            )
        raise columns.error(int(rows[at + 1]), title, cause)
    for at in np.flatnonzero(np.abs(steps) > 367 * DAY_SECONDS)[:1].tolist():
        raise columns.error(int(rows[at + 1]), title, "is over a year from the row before it")
    return rows[::way]


def _lengths(starts: Seconds, lone_seconds: float) -> Seconds:
    """A price holds until the next row, unless rows are missing there."""
    steps = np.diff(starts)
    if 2 * (steps <= HOUR).sum() > len(steps):
        # A market's even intervals, which may change from hours to quarter hours.
        around = np.maximum(np.append(0, steps[:-1]), np.append(steps[1:], 0))
        whole = (steps <= HOUR) & ((steps <= around) | (steps <= median_low(steps)))
        last_whole = np.maximum.accumulate(np.where(whole, np.arange(len(steps)), whole.argmax()))
        lengths = np.minimum(steps, steps[last_whole])
    else:
        # A tariff's bands, or a price for each day or month.
        usual = median_low(steps) if len(steps) > 1 else 0
        is_even = (steps == usual).sum() >= _EVEN_SHARE * len(steps)
        whole = steps <= max(usual + HOUR if is_even else _LONGEST_BAND, 1.2 * usual)
        lengths = np.where(whole, steps, steps[whole].min() if whole.any() else lone_seconds)
    return np.append(lengths, lengths[-1] if len(lengths) else lone_seconds)


def _stated_ends(
    reader: TimeReader, stamps: Stamps, wall_starts: Seconds, starts: Seconds
) -> Seconds:
    """Each end's first reading after its start. NaN if there is none."""
    wall = reader.wall_seconds(stamps)
    # 23:00 - 00:00 ends on the next day, and 00:00 - 00:59 at 01:00.
    wall[(wall < wall_starts - HOUR) & (wall > wall_starts - DAY_SECONDS)] += DAY_SECONDS
    wall[(wall == wall_starts) & (wall % DAY_SECONDS == 0)] += DAY_SECONDS
    wall = np.where(-wall % 300 <= 60, wall + -wall % 300, wall)
    # On the night of a change, a market may write the end by the start's clock.
    length = wall - wall_starts
    same_clock = np.where(stamps["zone"] == ABSOLUTE, np.nan, starts + length)
    readings = np.array(
        [*reader.instants(stamps, wall), np.where(length <= HOUR, same_clock, np.nan)]
    )
    ends: Seconds = np.fmin.reduce(np.where(readings > starts, readings, np.nan))
    return ends


def widened_to_hours(found: Intervals, prices: NDArray[np.float64]) -> Intervals:
    """Where only each hour's first row has a price, that holds for the whole hour."""
    priced = ~np.isnan(prices[found.rows])
    _, hour_of = np.unique(found.starts // HOUR, return_inverse=True)
    is_first = (found.starts % HOUR == 0) & (found.ends - found.starts < HOUR) & priced
    alone = (np.bincount(hour_of, priced) == 1) & (np.bincount(hour_of, is_first) == 1)
    alone &= np.bincount(hour_of) > 1
    # One such hour among whole ones has lost its other prices.
    pairs = alone[1:] & alone[:-1]
    usual = np.append(pairs, False) | np.append(False, pairs) | (alone.sum() == priced.sum())
    is_hourly = is_first & (alone & usual)[hour_of]
    return found._replace(ends=np.where(is_hourly, found.starts + HOUR, found.ends))
