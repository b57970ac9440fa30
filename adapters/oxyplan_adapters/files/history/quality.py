"""Columns of quality: which they are, which values they judge, and which readings they pass."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oxyplan.errors import InputError
from oxyplan_adapters.files.history.quality_codes import (
    Kind,
    code_in,
    is_good,
    scheme_of,
    word_is_good,
)
from oxyplan_adapters.files.parsing.header import Header
from oxyplan_adapters.files.parsing.series_names import VALUE_TITLES
from oxyplan_adapters.files.parsing.text import clean, fold, listed, quoted, words
from oxyplan_adapters.files.parsing.timestamps import Stamps

# A column's cells, each as its place in the list of the column's distinct cells.
Codes = NDArray[np.uint32]

_KINDS = {
    Kind.AVEVA_DETAIL: "qualitydetail",
    Kind.OPC: "opc(da)?quality",
    Kind.PERCENT_GOOD: "(percent|pct)good|good(percent|pct)",
    Kind.CONFIDENCE: "confidence|conf|置信度|可信度",
    Kind.TRUE_IS_BAD: "(is)?(questionable|bad|invalid|uncertain|suspect)|是否无效",
    Kind.TRUE_IS_GOOD: "validity|(is)?(valid|good)|gültig(keit)?|(是否)?有效性?",
    Kind.CODE: "q?status|quality|qual|qlty|qc|state|integrity|qualität|qualitaet|qualité|calidad"
    "|zustand|estado|качество|статус|质量|品质|状态",
}
_TITLES = {
    kind: re.compile(f"(?P<of>.*?)(?:{names})(?:code|flags?|text|string|name|id|码|戳|位|标志)?")
    for kind, names in _KINDS.items()
}
# Before such a title, these do not name any one column.
_OF_ANY = re.compile(
    "(data|value|val|opc|ua|da|tag|point|sample|signal|reading|sub|ip|trend|pv|comm|flow|sensor|meter"
    "|instrument|transmitter|measurement|record|archive|数据|数值|测?点|流量|仪表|通[讯信]|采集)*"
)
# Unlike a status, this is always of a reading.
_QUALITY = re.compile("quality|confidence|validity")
_FLAGS = ("flag", "flags", "error", "errorcode", "fault", "标志")
_BLANK = ("", "null", "none")


class StatedCodes(NamedTuple):
    """The codes that the user says are good and bad. `*` is every code that is not known."""

    good: Sequence[str] = ()
    bad: Sequence[str] = ()

    def verdict(self, cell: str) -> bool | None:
        for verdict, cells in ((False, self.bad), (True, self.good)):
            if any(clean(each).casefold() == cell.casefold() for each in cells):
                return verdict
        return None


class QualityColumn:
    """Ask for `bad` only once all has been read, since any code may show the scheme."""

    def __init__(self, position: int, kind: Kind, of: str, titles: list[str]) -> None:
        self.position, self._kind = position, kind
        self.title = titles[position] or f"column {position + 1}"
        self._titles = {fold(title) for title in titles}
        self._places: dict[str, int] = {}
        # Columns of one family share their counts: a day of nothing but 0 is no other scheme.
        self.family = fold(self.title).replace(of, "", 1)
        self.counts: Counter[str] = Counter()
        self._verdicts: list[bool | None] = []
        self._scheme = ""

    def read(self, cells: Sequence[str], timed: NDArray[np.bool_]) -> Codes:
        """A row with no time, such as one of totals, says nothing of the scheme."""
        self.counts.update(compress(cells, timed.tolist()))
        places = self._places
        return np.array([places.setdefault(cell, len(places)) for cell in cells], np.uint32)

    def bad(
        self, codes: Codes, stated: StatedCodes, refuse: Callable[[str], InputError]
    ) -> NDArray[np.bool_]:
        """Which of one series' readings are of bad quality."""
        if not self._verdicts:
            self._settle(stated)
        cells, used = list(map(clean, self._places)), np.unique(codes).tolist()
        blank = [at for at in used if cells[at].casefold() in _BLANK]
        if unknown := [cells[at] for at in used if self._verdicts[at] is None and at not in blank]:
            raise refuse(
                f"the column {quoted(self.title)} looks like a quality, but what "
                f"{listed(sorted(set(unknown)), 10)} there means is not known; say which readings "
                "to keep with --good CODE, and which are gaps with --bad CODE"
            )
        good = np.array([bool(verdict) for verdict in self._verdicts])
        # Where only faults are marked, no mark is good. Among marks of good, it proves nothing.
        unstated = [at for at in blank if self._verdicts[at] is None]
        good[unstated] = self._kind == Kind.TRUE_IS_BAD or not good[used].any()
        return ~good[codes]

    def _settle(self, stated: StatedCodes) -> None:
        counts: Counter[float] = Counter()
        for cell, count in self.counts.items():
            if (code := code_in(clean(cell))) is not None:
                counts[code] += count
        scheme = scheme_of(self._kind, counts, self._titles)
        self._scheme = scheme.name if counts else ""
        for cell in map(clean, self._places):
            verdicts = [stated.verdict(cell), is_good(cell, self._kind, scheme, self._titles)]
            verdicts += [] if cell.casefold() in _BLANK else [stated.verdict("*")]
            self._verdicts.append(next((each for each in verdicts if each is not None), None))

    def account(self) -> str | None:
        """A sentence on which codes were good and bad. None if no series used the column."""
        if not self._verdicts:
            return None
        verdicts = zip(self._places, self._verdicts, strict=True)
        cells = {clean(cell): verdict for cell, verdict in verdicts if self.counts[cell]}
        parts = [
            f"{name}: {listed(found, 8)}"
            for name, verdict in (("good", True), ("gaps", False))
            if (found := sorted(cell for cell in cells if cells[cell] is verdict))
        ]
        scheme = f" ({self._scheme})" if self._scheme else ""
        return "; ".join([f"{quoted(self.title)} is a quality{scheme}", *parts]) + "."


class QualityField:
    """The qualities that InfluxDB keeps beside one series' values, as Telegraf writes them."""

    def __init__(self) -> None:
        self.column = QualityColumn(0, Kind.CODE, "", ["Quality"])
        self._stamps: list[Stamps] = []
        self._codes: list[Codes] = []

    def add(self, stamps: Stamps, cells: Sequence[str]) -> None:
        self._stamps.append(stamps)
        self._codes.append(self.column.read(cells, np.ones(len(cells), bool)))

    def bad_stamps(self, stated: StatedCodes, refuse: Callable[[str], InputError]) -> Stamps:
        bad = self.column.bad(np.concatenate(self._codes), stated, refuse)
        stamps: Stamps = np.concatenate(self._stamps)[bad]
        return stamps


def take_qualities(head: Header, free: list[int]) -> dict[int, list[QualityColumn]]:
    """Removes the columns of quality from `free`, and gives those that judge each other column.

    `Status` alone judges its whole row; repeated, the column to its left; as `BF1 status`, the
    columns of BF1. The status of something that has no column here is a series of its own.
    """
    folded = [fold(title) for title in head.titles]
    found = {index: meaning for index in free if (meaning := _kind(head, index))}
    if not found:
        found = {i: (Kind.CODE, "") for i in free if folded[i] in _FLAGS and len(free) > 1}
    values = [index for index in free if index not in found]
    is_long = sum(folded[index] in VALUE_TITLES for index in values) == 1
    qualities_of: dict[int, list[QualityColumn]] = {index: [] for index in free}
    for index, (kind, of) in found.items():
        left = [other for other in values if other < index][-1:]
        judged = [other for other in values if of and _is_of(folded[other], of)]
        judged = [other for other in judged if folded[other].startswith(of)] or judged
        if left and folded[index] and folded.count(folded[index]) > 1:
            judged = left
        elif not judged and (is_long or _OF_ANY.fullmatch(of)):
            judged = values
        elif not judged and (_holds_verdicts(head, index) or _QUALITY.search(folded[index])):
            judged = left or values
        if judged:
            free.remove(index)
            column = QualityColumn(index, kind, of, head.titles)
            for other in judged:
                qualities_of[other].append(column)
    return qualities_of


def _is_of(title: str, of: str) -> bool:
    """`BF1 status` is of `BF1 flow`, but not of `BF10`."""
    return bool(re.search(re.escape(of) + (r"(?!\d)" if of[-1].isdigit() else ""), title))


def _kind(head: Header, index: int) -> tuple[Kind, str] | None:
    """The kind of quality that a column holds, and the name of what it describes; or None."""
    title = head.titles[index]
    folded = fold(title.replace("%", "percent") if "good" in title.lower() else title)[:200]
    for kind, pattern in _TITLES.items():
        if match := pattern.fullmatch(folded):
            return kind, match["of"]
    if match := re.fullmatch("(?:quality|status)(?:of)?(.+)", folded):
        return Kind.CODE, match[1]
    # Q is also the symbol of a flow.
    if words(title)[-1:] == ["q"] and _holds_opc_codes(head, index):
        return Kind.CODE, folded[:-1]
    return (Kind.CODE, folded or "?") if _holds_verdicts(head, index) else None


def _holds_opc_codes(head: Header, index: int) -> bool:
    cells = [row[index] for row in head.data if row[index]]
    return 2 * cells.count("192") > len(cells)


def _holds_verdicts(head: Header, index: int) -> bool:
    """Whether its cells are words of quality. A tag's own values may be `Bad`, but never `Good`."""
    cells = [row[index] for row in head.data if row[index]]
    if any(code_in(cell) is not None for cell in set(cells)):
        return False
    verdicts = [word_is_good(cell) for cell in cells]
    says_good = any(re.search("good|gut|好", cell.lower()) and word_is_good(cell) for cell in cells)
    return (says_good or (True in verdicts and not head.titles[index])) and 2 * verdicts.count(
        None
    ) < len(verdicts)
