"""From when until when each row's price holds."""

import re
from statistics import median_low
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oxyplan_adapters.files.parsing.columns import Columns
from oxyplan_adapters.files.parsing.text import quoted, words
from oxyplan_adapters.files.parsing.time_columns import CLOCK_SPAN, TimeColumn, is_clock
from oxyplan_adapters.files.parsing.times import TimeReader
from oxyplan_adapters.files.parsing.timestamps import (
    ABSOLUTE,
    DAY_SECONDS,
    Stamps,
    is_stamp,
    span_end,
)
from oxyplan_adapters.files.parsing.zones import (
    Seconds,
    in_logged_order,
    offset_in,
    without_zone,
)
from oxyplan_adapters.files.prices.markets import Market

HOUR = 3600
# A tariff's band lasts a day at most, and a day may have 25 hours.
_LONGEST_BAND = 25 * HOUR
_STARTS = re.compile(r"start|begin|anfang|开始|\b(von|from)\b")
_ENDS = re.compile(r"ending|结束|\b(end(date|time)?|ende|bis|to|until|he|settlement ?date)\b")
_NOT_OF_DELIVERY = re.compile("changed|update|modified|published|created|intraday|trad(e|ing)date")
_ZONE_DETAIL = re.compile("time ?zone|zeitzone", re.IGNORECASE)
# Such as (CST), which is China's and Chicago's.
_ZONE_NAME = re.compile(r"[(\[_ ]([A-Z]{1,2}[SDP]T|[ECMP]T)([)\]]|$)")
_WHICH_END = 'set economics.power_price_times to "start" or "end"'


class Times(NamedTuple):
    stamps: Stamps
    texts: list[str]


class TimeCells:
    """A price file's times as they are written: a start, an end, or both."""

    def __init__(self, columns: Columns, reader: TimeReader, stated: str | None) -> None:
        self._columns, self._reader = columns, reader
        found = [t for t in columns.header.times if not _NOT_OF_DELIVERY.search(self._words(t))]
        if not found:
            raise columns.header_error("needs a column of times like 2026-03-01 06:00")
        # Of a UTC and a local time, the first is never in doubt.
        found.sort(
            key=lambda t: (not _STARTS.search(self._words(t)), offset_in(self._title(t)) is None)
        )
        ending = [time for time in found if self._says_end(self._words(time))]
        main = next((time for time in found if time not in ending), found[0])
        self.title = self._title(main)
        unclear = _ZONE_NAME.search(without_zone(self.title))
        self.unclear_zone = unclear and unclear[1]
        self.main = self._read(main)
        self.ends = self._end_times(main, [time for time in ending if time != main])
        self.are_ends = not self.ends and (stated == "end" if stated else main in ending)
        self.is_labelled = bool(self.ends or stated or ending or _STARTS.search(self._words(main)))

    def _title(self, time: TimeColumn) -> str:
        header = self._columns.header
        cells = (row[at] for at in time.positions for row in (header.titles, *header.others))
        return " ".join(dict.fromkeys(filter(None, cells)))

    def _words(self, time: TimeColumn) -> str:
        return " ".join(words(re.sub("(?<=[a-z])(?=[A-Z])", " ", self._title(time))))

    @staticmethod
    def _says_end(title: str) -> bool:
        return bool(_ENDS.search(title)) and not _STARTS.search(title)

    def _read(self, time: TimeColumn, given: dict[int, list[str]] | None = None) -> Times:
        columns, title = self._columns, self._title(time)
        if without_zone(title) == title:
            # A workbook may state its zone above the table, beside the time that it covers.
            details = (" ".join(row) for row in columns.header.above)
            title = " ".join(t for t in details if _ZONE_DETAIL.search(t) or span_end(t))
        cells = [
            columns.cells(at) if at in time.positions else [] for at in range(len(columns.titles))
        ]
        cells = [(given or {}).get(at, own) for at, own in enumerate(cells)]
        self._reader.last_dates.clear()
        stamps, texts = self._reader.read_column(
            time, cells, columns.place, title, columns.number_reader
        )
        return Times(stamps, list(texts))

    def _end_times(self, main: TimeColumn, ending: list[TimeColumn]) -> Times | None:
        """From the spans' second halves, or from a column of their own."""
        columns, position = self._columns, main.position if main.clock is None else main.clock
        ends = [_second_half(cell) for cell in columns.cells(position)]
        for index, title in enumerate(columns.titles):
            is_end = self._says_end(" ".join(words(title))) and index != position
            if not any(ends) and is_end and any(map(is_clock, columns.cells(index)[:10])):
                ends = columns.cells(index)
        if not any(ends):
            return self._read(ending[0]) if ending else None
        if main.clock is None:
            # The second half may be a time of day alone.
            dates = (re.sub(r"[T ]+\d\d?:.*", "", cell) for cell in columns.cells(position))
            ends = [
                e if is_stamp(e) or not e else f"{d} {e}" for d, e in zip(dates, ends, strict=True)
            ]
        elif main.clock == main.position:
            ends = [end or cell for end, cell in zip(ends, columns.cells(position), strict=True)]
        return self._read(main, {position: ends})


def _second_half(cell: str) -> str:
    return span[2] if (span := CLOCK_SPAN.fullmatch(cell)) else span_end(cell)


class Intervals(NamedTuple):
    """In order of time."""

    rows: NDArray[np.intp]
    starts: Seconds
    ends: Seconds


def intervals(
    columns: Columns,
    reader: TimeReader,
    cells: TimeCells,
    priced: NDArray[np.bool_],
    market: Market,
) -> Intervals:
    """Of every row that has a time. A row with a price must have one."""
    stamps = cells.main.stamps
    wall = reader.wall_seconds(stamps)
    for row in np.flatnonzero(np.isnan(wall) & priced)[:1].tolist():
        cause = f"{quoted(cells.main.texts[row])} is not a time like 2026-03-01 06:00"
        raise columns.error(row, cells.title, cause)
    if not cells.is_labelled:
        _refuse_likely_ends(columns, wall[~np.isnan(wall)])
    times, are_ends = _in_order_written(reader, stamps, wall), cells.are_ends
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


def _refuse_likely_ends(columns: Columns, wall: Seconds) -> None:
    wall = np.unique(wall)
    step = wall[1] - wall[0] if len(wall) > 2 else DAY_SECONDS
    if step <= HOUR and wall[0] % DAY_SECONDS == step and wall[-1] % DAY_SECONDS == 0:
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
        whole = steps <= max(_LONGEST_BAND, 1.2 * usual)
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


def hourly_in_shorter_rows(found: Intervals, priced: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The rows that give a whole hour's price, where the hour's other rows are left empty."""
    _, hour_of = np.unique(found.starts // HOUR, return_inverse=True)
    is_first = (found.starts % HOUR == 0) & (found.ends - found.starts < HOUR) & priced
    alone = (np.bincount(hour_of, priced) == 1) & (np.bincount(hour_of, is_first) == 1)
    alone &= np.bincount(hour_of) > 1
    # One such hour among whole ones has lost its other prices.
    pairs = alone[1:] & alone[:-1]
    usual = np.append(pairs, False) | np.append(False, pairs) | (alone.sum() == priced.sum())
    whole: NDArray[np.bool_] = is_first & (alone & usual)[hour_of]
    return whole
