"""What a history's series are called."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from oxyplan_adapters.files.parsing.text import clean, fold, plain

VALUE_TITLES = {"value", "varvalue", "realvalue", "floatvalue", "reading", "val"}
VALUE_TITLES |= {"messwert", "wert", "值", "数值", "значение"}
_UNIT = re.compile(
    r"([k万]?[ns]?m\^?3|t|kg|l)/(h|hr|min|s|d)|[k万]?nm3|m3|[km]?pa|m?bar|%|°?c|deg ?c|[km]wh?"
    r"|units?|-"
)
_BRACKETED = re.compile(r"(.+?) ?[(\[（]([^()\[\]]+)[)\]）]")
_UNIT_AT_END = re.compile(r"(.+?)[ _,]+(k?nm[3³](?:[/_](?:h|min))?)", re.IGNORECASE)


class Label(NamedTuple):
    name: str
    # Other names that the file gives it: a second header row, or one part of a long name.
    aliases: tuple[str, ...] = ()
    unit: str | None = None
    # In a long table, the title and cell of each part of its name.
    tags: frozenset[tuple[str, str]] = frozenset()

    def answers_to(self, folded_names: set[str]) -> bool:
        return any(fold(name) in folded_names for name in (self.name, *self.aliases))


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(plain(cell).casefold())) or bool(
        re.fullmatch(r"[(\[].*[)\]]", cell)
    )


def label_of(name: str, others: Sequence[str] = ()) -> Label:
    """`others` are the cells above and below the name, or the parts that it was made of."""
    aliases = [cell for cell in others if cell and cell != name and not is_unit(cell)]
    units = [cell.strip("()[]") for cell in others if is_unit(cell)]
    if len(name) <= 200 and (match := _BRACKETED.fullmatch(name) or _UNIT_AT_END.fullmatch(name)):
        aliases.append(match[1])
        units.append(match[2].replace("_", "/"))
    return Label(name, tuple(aliases), units[0] if units else None)


def without_unit(name: str) -> str:
    label = label_of(name)
    return label.aliases[-1] if label.unit and is_unit(label.unit) else name


def named(labels: Iterable[Label], name: str) -> list[str]:
    """The series that `name` fits best: exactly, or but for case and spaces, or by an alias."""
    labels, folded = list(labels), fold(name)
    return (
        [label.name for label in labels if label.name == clean(name)]
        or [label.name for label in labels if folded and fold(label.name) == folded]
        or [label.name for label in labels if folded and label.answers_to({folded})]
    )
