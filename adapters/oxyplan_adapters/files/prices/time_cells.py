"""Which columns of a price file hold each interval's start and end."""

import re
from typing import NamedTuple

from oxyplan_adapters.files.parsing.columns import Columns
from oxyplan_adapters.files.parsing.text import words
from oxyplan_adapters.files.parsing.time_columns import CLOCK_SPAN, TimeColumn, is_clock
from oxyplan_adapters.files.parsing.times import TimeReader
from oxyplan_adapters.files.parsing.timestamps import Stamps, is_stamp, span_end
from oxyplan_adapters.files.parsing.zones import offset_in, without_zone

_STARTS = re.compile(r"start|begin|anfang|开始|\b(von|from)\b")
_ENDS = re.compile(r"ending|结束|\b(end(date|time)?|ende|bis|to|until|he|settlement ?date)\b")
_NOT_OF_DELIVERY = re.compile("changed|update|modified|published|created|intraday|trad(e|ing)date")
_ZONE_DETAIL = re.compile("time ?zone|zeitzone", re.IGNORECASE)
# Such as (CST), which is China's and Chicago's.
_ZONE_NAME = re.compile(r"[(\[_ ]([A-Z]{1,2}[SDP]T|[ECMP]T)([)\]]|$)")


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
