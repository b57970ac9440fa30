"""Declaring a message, and filling its template in any language."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from string import Formatter
from typing import Any

from oxyplan.messages.message import Message, Parameter, as_parameter, code_of

# Puts a message or a figure into the language at hand.
Speaker = Callable[[str], str]
DECLARED: dict[str, "Phrase"] = {}
_FULL_STOPS = ".。"


class Figure(str):
    """A number as English writes it. Other languages group its digits with other marks."""


class Phrase:
    """A code with its English template. Declare it at the top of the module that uses it:

        _FULL = Phrase("holder.full", "The holder is full, at {level:volume}.")
        message = _FULL(level=level_nm3)

    A placeholder takes one of Python's formats, or one of `KINDS`. With `plural`, the parameter
    `count` chooses between the two templates.
    """

    def __init__(self, code: str, template: str, plural: str | None = None) -> None:
        self.code, self.template, self.plural = code, template, plural
        other = DECLARED.setdefault(code, self)
        if (other.template, other.plural) != (template, plural):
            raise ValueError(f"the message code {code} is declared twice")

    def __call__(self, **values: object) -> Message:
        if not values:
            return self._as_it_stands
        parameters = {name: as_parameter(value) for name, value in values.items()}
        return Message(fill(self.chosen(parameters), parameters, str), self.code, parameters)

    @cached_property
    def _as_it_stands(self) -> Message:
        return Message(fill(self.template, {}, str), self.code, {})

    def chosen(self, parameters: Mapping[str, Parameter]) -> str:
        return self.plural if self.plural and parameters["count"] != 1 else self.template

    def matches(self, text: str | None) -> bool:
        return code_of(text) == self.code


def placeholders(template: str) -> set[tuple[str, str]]:
    """Each one's name and kind. How a language joins a list or starts a sentence is its own."""
    fields = [(name, kind) for _, name, kind, _ in Formatter().parse(template) if name is not None]
    kinds = dict.fromkeys(("and", "commas", "clauses", "sentences"), "list") | {"capital": ""}
    return {(name, kinds.get(kind or "", kind or "")) for name, kind in fields}


def fill(template: str, parameters: Mapping[str, Parameter], speak: Speaker) -> str:
    # Not str.format, which would let a plant's catalogue reach into objects' attributes.
    text = ""
    for literal, name, kind, _ in _parsed(template):
        # What a library says may or may not end in a full stop.
        text = text.rstrip(_FULL_STOPS) if literal and literal[0] in _FULL_STOPS else text
        text += literal + ("" if name is None else _shown(parameters[name], kind or "", speak))
    return text


@lru_cache(maxsize=4096)
def _parsed(template: str) -> tuple[tuple[str, str | None, str | None, str | None], ...]:
    return tuple(Formatter().parse(template))


def _shown(value: Any, kind: str, speak: Speaker) -> str:
    if isinstance(value, tuple) and not kind:
        kind = "and"
    if kind in KINDS:
        value, kind = KINDS[kind](value), ""
    if kind == "capital":
        text = _shown(value, "", speak)
        return text[:1].upper() + text[1:]
    return speak(value if isinstance(value, str) else Figure(format(value, kind)))


def rounded(value: float, figures: int = 3) -> Figure:
    """A whole number, with no more significant figures than a forecast or a gauge can know."""
    if not math.isfinite(value):
        return Figure(value)
    return Figure(f"{round(float(f'{value:.{figures}g}')):,}")


_AND = Phrase("list.and", "{first} and {last}")
_OR = Phrase("list.or", "{first} or {last}")
_COMMA = Phrase("list.comma", "{first}, {last}")
_SEMICOLON = Phrase("list.semicolon", "{first}; {last}")
_SPACE = Phrase("list.sentences", "{first} {last}")
_SECONDS = Phrase("duration.seconds", "{seconds} s")
_MINUTES = Phrase("duration.minutes", "{minutes} min")
_HOURS = Phrase("duration.hours", "{hours} h")
_HOURS_AND_MINUTES = Phrase("duration.hours_minutes", "{hours} h {minutes} min")
_UNDER_ONE = Phrase("volume.under_one", "less than 1 Nm³")


def _joined(items: tuple[Parameter, ...], between: Phrase, before_last: Phrase) -> Parameter:
    if len(items) < 2:
        return items[0] if items else ""
    # By halves, so that a long list does not nest deeply.
    middle = len(items) - 1 if between is not before_last else len(items) // 2
    first, last = (_joined(part, between, between) for part in (items[:middle], items[middle:]))
    return before_last(first=first, last=last)


def _duration(seconds: float) -> Message:
    if round(seconds) < 90:
        return _SECONDS(seconds=round(seconds))
    hours, minutes = divmod(round(seconds / 60), 60)
    if hours < 2:
        return _MINUTES(minutes=60 * hours + minutes)
    return _HOURS_AND_MINUTES(hours=hours, minutes=minutes) if minutes else _HOURS(hours=hours)


def _share(fraction: float) -> Figure:
    percent = 100 * fraction
    return Figure(f"{percent:.1g} %" if 0 < abs(percent) < 1 else f"{round(percent)} %")


KINDS: dict[str, Callable[[Any], Parameter]] = {
    "volume": lambda nm3: _UNDER_ONE() if 0 < nm3 < 1 else Figure(f"{rounded(nm3)} Nm³"),
    "flow": lambda nm3_h: Figure(f"{rounded(nm3_h)} Nm³/h"),
    "about": rounded,
    "share": _share,
    "duration": _duration,
    # An amount and its currency.
    "money": lambda price: Figure(f"{rounded(price[0])} {price[1]}".strip()),
    "and": lambda items: _joined(items, _COMMA, _AND),
    "or": lambda items: _joined(items, _COMMA, _OR),
    "commas": lambda items: _joined(items, _COMMA, _COMMA),
    "clauses": lambda items: _joined(items, _SEMICOLON, _SEMICOLON),
    "sentences": lambda items: _joined(items, _SPACE, _SPACE),
}
