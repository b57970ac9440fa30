"""What each column of a history is for: wide, long, or in pairs of time and value."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from oxyplan.errors import InputError
from oxyplan_adapters.files.history.quality import QualityColumn, take_qualities
from oxyplan_adapters.files.parsing.header import Header
from oxyplan_adapters.files.parsing.series_names import VALUE_TITLES, Label, is_unit, label_of
from oxyplan_adapters.files.parsing.text import clean, fold, quoted
from oxyplan_adapters.files.parsing.time_columns import TimeColumn, is_time_title
from oxyplan_adapters.files.parsing.units import is_reading

_TAG_TITLES = {
    *("tag", "tagname", "tagid", "tagindex", "tagpath", "tags", "name", "varname", "variable"),
    *("valueid", "signal"),
    *("point", "pointname", "item", "node", "nodeid", "series", "sensor", "measurement", "field"),
    *("converter", "furnace", "machine", "unit", "konverter", "位号", "点名", "标签", "тег"),
    *("meter", "device", "equipment", "测点", "变量", "设备", "仪表"),
}
_CODE_TITLE = re.compile("(id|no|nr|number|index|idx|key|handle|channel|kanal|号|通道|索引)$")
# These change with time, and tell no tags apart.
_OF_THE_TIME = re.compile("shift|crew|team|operator|user|batch|heat|cast|day|schicht|班|炉次|批")
_UNIT_TITLES = {"unit", "units", "uom", "engunits", "einheit", "单位"}
_INFLUX_BOOKKEEPING = {"result", "table", "_start", "_stop"}
# Two tags logged together double the rows that can be told apart; a stray repeat adds little.
_MORE_ROWS = 1.4


class ValueColumn(NamedTuple):
    position: int
    label: Label
    time: TimeColumn
    qualities: list[QualityColumn]


@dataclass(frozen=True)
class Layout:
    titles: list[str]
    values: list[ValueColumn]
    # Together they name the series of a row. A wide table has none.
    tags: list[int]
    unit: int | None
    # WinCC's Time_ms: a spreadsheet's day number times a million.
    serial: int | None
    unused: list[str]

    @property
    def width(self) -> int:
        titled = [index for index, title in enumerate(self.titles) if title]
        read = [(column.position, *column.time.positions) for column in self.values]
        return 1 + max(*titled, *self.tags, *map(max, read))

    def label(
        self, tag_cells: Sequence[str], column: ValueColumn, names: Mapping[str, str]
    ) -> Label:
        """`names` has the name of each tag that the rows give only a number."""
        given = zip(self.tags, map(clean, tag_cells), strict=True)
        cells = {self.titles[index]: names.get(cell, cell) for index, cell in given}
        parts = [cell for cell in cells.values() if cell]
        field = [column.label.name] if len(self.values) > 1 or self._is_named(column) else []
        given_tags = {pair for pair in cells.items() if pair[1]} | {("", name) for name in field}
        if "_measurement" in cells or "_field" in cells:
            stem = [cells.pop("_measurement", ""), cells.pop("_field", ""), *field]
            tags = [f"{key}={value}" for key, value in sorted(cells.items()) if value]
            name = ",".join([".".join(filter(None, stem)), *tags])
        else:
            name = ".".join([*parts, *field]) if parts else ""
        numbers = [cell for cell in tag_cells if cell in names]
        label = label_of(name, [*parts, column.label.name, name.partition(",")[0], *numbers])
        return label._replace(unit=label.unit or column.label.unit, tags=frozenset(given_tags))

    def tags_of_quality(self, tag_cells: Sequence[str]) -> frozenset[tuple[str, str]] | None:
        """InfluxDB lists a point's quality as a field of its own. These are that point's tags."""
        cells = {self.titles[index]: cell for index, cell in zip(self.tags, tag_cells, strict=True)}
        is_quality = cells.pop("_field", "").lower() == "quality"
        return frozenset(pair for pair in cells.items() if pair[1]) if is_quality else None

    @staticmethod
    def _is_named(column: ValueColumn) -> bool:
        return not column.label.answers_to(VALUE_TITLES)


def find_layout(head: Header, refuse: Callable[[str], InputError]) -> Layout:
    titles = head.titles
    timed = head.time_positions
    free = [i for i, title in enumerate(titles) if i not in timed and (title or _cells(head, i))]
    if "_time" in titles:
        free = [index for index in free if titles[index] not in _INFLUX_BOOKKEEPING]
    qualities_of = take_qualities(head, free)
    if _in_pairs(head, free):
        return _checked(
            Layout(titles, _paired(head, free, qualities_of), [], None, None, []), refuse
        )
    time = next((t for t in head.times if is_time_title(titles[t.position])), head.times[0])
    serial = _take(free, titles, {"timems"})
    in_units = [index for index in free if _holds_units(head, index)]
    unit = _take(in_units, titles, _UNIT_TITLES)
    free = [index for index in free if index != unit and titles[index]]
    tags = _tag_columns(head, free, time)
    values = [index for index in free if index not in tags]
    if tags:
        values = [index for index in values if fold(titles[index]) in VALUE_TITLES] or values
    used = {*time.positions, serial, unit, *tags, *values}
    used.update(quality.position for index in values for quality in qualities_of[index])
    layout = Layout(
        titles=titles,
        values=[
            ValueColumn(index, _label(head, index, bool(tags)), time, qualities_of[index])
            for index in values
        ],
        tags=tags,
        unit=unit,
        serial=serial,
        unused=[
            title or f"column {index + 1}"
            for index, title in enumerate(titles)
            if index not in used and _cells(head, index) and title not in _INFLUX_BOOKKEEPING
        ],
    )
    return _checked(layout, refuse)


def _checked(layout: Layout, refuse: Callable[[str], InputError]) -> Layout:
    names = Counter(column.label.name for column in layout.values)
    if not names:
        raise refuse("the header names no column of values beside the time")
    if twice := [name for name, count in names.items() if count > 1]:
        raise refuse(f"the column {quoted(twice[0])} appears twice")
    return layout


def _cells(head: Header, index: int) -> list[str]:
    return [row[index] for row in head.data if row[index]]


def _holds_units(head: Header, index: int) -> bool:
    """A column called `unit` may as well name a plant unit, such as BF1."""
    return any(is_unit(cell) or "/" in cell for cell in _cells(head, index))


def _take(free: list[int], titles: list[str], wanted: set[str]) -> int | None:
    index = next((index for index in free if fold(titles[index]) in wanted), None)
    if index is not None:
        free.remove(index)
    return index


def _label(head: Header, index: int, is_long: bool) -> Label:
    title, others = head.titles[index], [row[index] for row in head.others]
    label = label_of(title, others)
    if fold(title) in VALUE_TITLES and label.aliases and not is_long:
        return label_of(label.aliases[0], [title, *others])
    return label


def _in_pairs(head: Header, free: list[int]) -> bool:
    """PI's compressed data has a time column of its own before each tag's values."""
    bounds = [*(time.position for time in head.times), len(head.titles)]
    numeric = [index for index in free if any(map(is_reading, _cells(head, index)))]
    return len(head.times) > 1 and all(
        any(low < index < high for index in numeric) for low, high in pairwise(bounds)
    )


def _paired(
    head: Header, free: list[int], qualities_of: dict[int, list[QualityColumn]]
) -> list[ValueColumn]:
    columns = []
    for index in free:
        time = max((time for time in head.times if time.position < index), default=head.times[0])
        cells = [row[i] for i in (index, time.position) for row in (head.titles, *head.others)]
        names = [cell for cell in cells if _may_name_a_tag(cell)]
        name = next(iter(names), None) or cells[0] or f"column {index + 1}"
        columns.append(ValueColumn(index, label_of(name, cells), time, qualities_of[index]))
    return columns


def _may_name_a_tag(cell: str) -> bool:
    is_generic = is_time_title(cell) or fold(cell) in (*VALUE_TITLES, "numberofvalues", "")
    return not (is_generic or is_reading(cell) or is_unit(cell))


def _repeats_throughout(head: Header, index: int) -> bool:
    """Whether every row has a value and values recur, as with names and unlike remarks."""
    cells = _cells(head, index)
    return len(cells) == len(head.data) and len(set(cells)) <= len(cells) / 2


def _takes_turns(head: Header, index: int, tags: list[int]) -> bool:
    """Whether the value changes from row to row, as when tags are logged in turn."""
    if not _repeats_throughout(head, index) or _OF_THE_TIME.search(fold(head.titles[index])):
        return False
    rows = sorted(head.data, key=lambda row: [row[tag] for tag in tags])
    steps = [(a, b) for a, b in pairwise(rows) if all(a[tag] == b[tag] for tag in tags)]
    return 2 * sum(a[index] != b[index] for a, b in steps) > len(steps)


def _tag_columns(head: Header, free: list[int], time: TimeColumn) -> list[int]:
    titles = head.titles
    if "_value" in titles:
        return [index for index in free if titles[index] != "_value"]
    texts = [i for i in free if _cells(head, i) and not any(map(is_reading, _cells(head, i)))]
    has_value = any(fold(titles[index]) in VALUE_TITLES for index in free)
    tags = [
        index
        for index in free
        if fold(titles[index]) in _TAG_TITLES and (index in texts or has_value)
    ]
    if "_time" in titles:
        return texts
    if has_value and "name" in titles:
        # InfluxDB 1.x. A tag may be blank in every row so far.
        tags += [index for index in free if index not in tags and not _cells(head, index)]
    if has_value and not tags:
        tags = [index for index in texts if _repeats_throughout(head, index)]

    def distinct(indices: list[int]) -> int:
        key = [*time.positions, *indices]
        return len({tuple(row[index] for index in key) for row in head.data})

    # Whatever its title, a column that tells rows of the same time apart is part of the name.
    for index in free:
        title = fold(titles[index])
        is_code = (
            _CODE_TITLE.search(title)
            and _repeats_throughout(head, index)
            and len(free) - len(tags) > 1
        )
        if index in tags or not (index in texts or is_code or title in _TAG_TITLES):
            continue
        tells_rows_apart = distinct([*tags, index]) > _MORE_ROWS * distinct(tags)
        alternates = (has_value or index in texts) and _takes_turns(head, index, tags)
        is_only_code = has_value and is_code and not tags and not _OF_THE_TIME.search(title)
        if tells_rows_apart or alternates or is_only_code:
            tags.append(index)
    return sorted(tags)
