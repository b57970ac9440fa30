"""One series of one table, as its cells were read."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oxyplan_adapters.files.history.quality import Codes, QualityColumn
from oxyplan_adapters.files.parsing.numbers import NumberReader, Numbers
from oxyplan_adapters.files.parsing.series_names import Label
from oxyplan_adapters.files.parsing.text import clean
from oxyplan_adapters.files.parsing.timestamps import Stamps
from oxyplan_adapters.files.parsing.units import quantity_in, split_suffix

# In `doubt`, beside the codes of the decimal marks: the cell was empty.
EMPTY = 1
_MOST_KINDS_OF_TEXT = 20


class Scale(NamedTuple):
    multiplier: float
    unit: str


class Batch(NamedTuple):
    stamps: Stamps
    numbers: Numbers
    # The rows, for each multiplier and unit that the cells or a column of units give.
    scales: dict[Scale, NDArray[np.intp] | slice]
    qualities: dict[QualityColumn, Codes]


@dataclass
class Readings:
    """In the order of the file."""

    label: Label
    # The sheet or file, by which it is told from a series of the same name in another.
    origin: str
    numbers: NumberReader
    batches: list[Batch] = field(default_factory=list)
    texts: Counter[str] = field(default_factory=Counter)
    # Texts that are a number and something unknown, and the first of them.
    suffixed: int = 0
    first_suffixed: str = ""

    def add(
        self,
        stamps: Stamps,
        cells: Sequence[str],
        units: Sequence[str] | None,
        qualities: dict[QualityColumn, Codes],
        place: Callable[[int], str],
    ) -> None:
        numbers = self.numbers.read(cells, place)
        missing = np.flatnonzero(np.isnan(numbers["value"])).tolist()
        numbers["doubt"][[index for index in missing if not cells[index].strip()]] = EMPTY
        texts = Counter(cells[index] for index in missing)
        quantities = {cell: quantity for cell in texts if (quantity := quantity_in(cell))}
        for cell in texts.keys() - quantities.keys():
            self._count_text(clean(cell), texts[cell])
        scales: dict[Scale, NDArray[np.intp] | slice] = {}
        if suffixed := [index for index in missing if cells[index] in quantities]:
            bare = [quantities[cells[index]].number for index in suffixed]
            numbers[suffixed] = self.numbers.read(bare, lambda at: place(suffixed[at]))
        if not suffixed and len(set(units or [""])) == 1:
            scales[Scale(1.0, clean(units[0]) if units else "")] = slice(None)
        else:
            rows: dict[Scale, list[int]] = {}
            for index, cell in enumerate(cells):
                _, multiplier, unit = quantities.get(cell, ("", 1.0, ""))
                scale = Scale(multiplier, unit or (clean(units[index]) if units else ""))
                rows.setdefault(scale, []).append(index)
            scales.update((scale, np.array(own)) for scale, own in rows.items())
        self.batches.append(Batch(stamps, numbers, scales, qualities))

    def _count_text(self, text: str, count: int) -> None:
        if text:
            is_kept = text in self.texts or len(self.texts) < _MOST_KINDS_OF_TEXT
            self.texts[text if is_kept else ""] += count
        if split_suffix(text):
            self.suffixed += count
            self.first_suffixed = min(self.first_suffixed or text, text)
