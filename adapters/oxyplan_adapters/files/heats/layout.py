"""Which column gives which field: by the column map, or else by its title."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass

from oxyplan_adapters.files.heats.titles import (
    ACTUAL_TIMES,
    PLANNED_TIMES,
    TIME_OR_MINUTES,
    Meaning,
    Role,
    meaning_of,
    role_named,
)
from oxyplan_adapters.files.heats.words import is_not_yet
from oxyplan_adapters.files.parsing.columns import Columns
from oxyplan_adapters.files.parsing.numbers import is_number
from oxyplan_adapters.files.parsing.text import fold, listed, quoted
from oxyplan_adapters.files.parsing.timestamps import is_stamp

MAP_REMEDY = "--column FIELD=TITLE (live: heat_plan.columns)"
_OF_A_HEAT = ("heat", "cast", "stage", "visit", "tonnes", "date", "status", "cancelled", "issued")
# Nothing would show that one of these had been passed over for a slip in its title.
_EASILY_MISSED = ("release", *ACTUAL_TIMES, "transfer_minutes")


@dataclass(frozen=True)
class Layout:
    titles: Mapping[Role, str]
    # Further columns that hold only numbers.
    features: list[str]

    def has(self, field: str) -> bool:
        return any(role.field == field for role in self.titles)

    def title(self, field: str) -> str | None:
        return self.titles.get(Role(field))

    def tasks_of_a_row(self) -> list[tuple[Role, dict[str, str]]]:
        """For each task that a row may hold, its start's role and the title of each field."""
        starts = {
            role._replace(field="start"): None
            for role in self.titles
            if role.field in ("start", "actual_start")
        }
        of_heat = {r.field: title for r, title in self.titles.items() if r.field in _OF_A_HEAT}
        return [
            (start, of_heat | {r.field: t for r, t in self.titles.items() if r[1:] == start[1:]})
            for start in starts
        ]

    def uses(self, columns: Columns) -> dict[str, str | None]:
        """How each column was understood; None if it is not used."""
        uses: dict[str, str | None] = dict.fromkeys(filter(None, columns.titles))
        uses |= dict.fromkeys(self.features, "feature")
        return uses | {title: str(role) for role, title in self.titles.items()}


def find_layout(columns: Columns, column_map: Mapping[str, str]) -> Layout:
    columns.require([title for title in column_map.values() if title])
    mapped = {
        role_named(name): title and columns.titles[columns.find(title) or 0]
        for name, title in column_map.items()
    }
    meanings = {title: Meaning(role, -1) for role, title in mapped.items() if title}
    for title in columns.titles:
        if title not in meanings and (meaning := _meaning(columns, title)):
            meanings[title] = meaning
    meanings = {t: m for t, m in meanings.items() if mapped.get(m.role, t) == t}
    titles = _best(columns, _for_one_kind_of_row(_without_second_timing(meanings)))
    layout = Layout(titles, [])
    if not layout.tasks_of_a_row():
        raise columns.header_error(
            f"no column gives a start; there are {listed(filter(None, columns.titles))}. "
            f"Name it with {MAP_REMEDY}"
        )
    # A stage with no start has no tasks, so its other columns say nothing.
    read = {title for _, fields in layout.tasks_of_a_row() for title in fields.values()}
    titles = {role: title for role, title in titles.items() if title in read}
    others = [t for t in columns.titles if t and t not in read]
    _refuse_near_misses(columns, others, {role.field for role in (*titles, *mapped)})
    weights = [title for role, title in titles.items() if role.field == "tonnes"]
    return Layout(titles, [t for t in (*others, *weights) if _holds_numbers(columns, t)])


def _filled(columns: Columns, title: str) -> set[str]:
    return {cell for cell in set(columns.texts(title)) if cell and not is_not_yet(cell)}


def _holds_numbers(columns: Columns, title: str) -> bool:
    cells = _filled(columns, title)
    return bool(cells) and all(is_number(cell) and not is_stamp(cell) for cell in cells)


def _meaning(columns: Columns, title: str) -> Meaning | None:
    meaning = meaning_of(title)
    if meaning is None:
        return None
    others = [m.role for t in columns.titles if t != title and (m := meaning_of(t))]
    role, folded = meaning.role, fold(title)
    if role.field == "start" and folded.endswith("date") and role in others:
        return Meaning(Role("date"), meaning.rank)
    if role.field == "end" and "minutes" in columns.titles and not role.stage:
        return None
    is_short = role.field in ("heat", "cast") and all(len(c) <= 2 for c in _filled(columns, title))
    if is_short and folded == "炉号" and role in others:
        return Meaning(Role("machine", "DC"), meaning.rank + 10)  # the furnace's, not the heat's
    if is_short and folded.startswith("sequen") and _holds_numbers(columns, title):
        return None  # the heat's place in its cast
    return (
        _start_or_minutes(columns, title, meaning, others)
        if role.field == TIME_OR_MINUTES
        else meaning
    )


def _start_or_minutes(
    columns: Columns, title: str, meaning: Meaning, others: list[Role]
) -> Meaning:
    # Beside a start, 16:10 is how long it takes.
    has_start = meaning.role._replace(field="start") in others
    is_duration = has_start and not any(map(is_stamp, _filled(columns, title)))
    field = "minutes" if is_duration or _holds_numbers(columns, title) else "start"
    return meaning._replace(role=meaning.role._replace(field=field), rank=meaning.rank + 10)


def _without_second_timing(meanings: dict[str, Meaning]) -> dict[str, Meaning]:
    """A task's start must not be paired with its blow's end, if either has both of its own."""
    dropped: list[str] = []
    for fields in (PLANNED_TIMES, ACTUAL_TIMES):
        times = {t: m for t, m in meanings.items() if m.role.field in fields}
        of_blow = {t: m.role.field for t, m in times.items() if m.of_blow}
        of_task = {
            t: m.role.field
            for t, m in times.items()
            if not m.of_blow and m.role.stage in ("", "DC")
        }
        for kept, other in ((of_task, of_blow), (of_blow, of_task)):
            if fields[0] in kept.values() and len(set(kept.values())) > 1:
                dropped += (title for title in other if meanings[title].role.stage != "DP")
                break
    return {t: m for t, m in meanings.items() if t not in dropped or m.rank < 0}


def _for_one_kind_of_row(meanings: dict[str, Meaning]) -> dict[str, Meaning]:
    """With a stage column, a row is one task. Without, a title with no stage is the converter's."""
    roles = [meaning.role for meaning in meanings.values()]
    timed = {role[1:] for role in roles if role.field in ("start", "actual_start")}
    if timed <= {("", ""), ("DC", "")} or (Role("stage") in roles and ("", "") in timed):
        return {
            title: m._replace(role=Role(m.role.field), rank=m.rank + 20 * _yields(m))
            for title, m in meanings.items()
            if m.role[1:] in (("", ""), ("DC", ""))
        }
    return {
        title: m
        if m.role.stage or m.role.field in _OF_A_HEAT
        else m._replace(role=Role(m.role.field, "DC"), rank=m.rank + 20 * (m.rank >= 0))
        for title, m in meanings.items()
        if m.role.field != "stage"
    }


def _yields(meaning: Meaning) -> bool:
    return bool(meaning.role.stage) and meaning.rank >= 0


def _best(columns: Columns, meanings: Mapping[str, Meaning]) -> dict[Role, str]:
    best: dict[Role, str] = {}
    for title, meaning in sorted(meanings.items(), key=lambda item: item[1].rank):
        columns.find(title)  # refuses a title that appears twice
        first = best.setdefault(meaning.role, title)
        tied = first != title and meanings[first].rank == meaning.rank
        if tied and columns.texts(first) != columns.texts(title):
            # The weight matters only where oxygen is reckoned from it, which then asks for it.
            if meaning.role.field == "tonnes":
                return _best(columns, {t: m for t, m in meanings.items() if m.role != meaning.role})
            raise columns.header_error(
                f"both {quoted(first)} and {quoted(title)} may be {meaning.role}; "
                f"say which with {MAP_REMEDY}"
            )
    return {meaning.role: t for t, meaning in meanings.items() if best[meaning.role] == t}


def _refuse_near_misses(columns: Columns, titles: list[str], settled: set[str]) -> None:
    absent = {fold(field): field for field in _EASILY_MISSED if field not in settled}
    for title in titles:
        if meaning_of(title) is None and (
            nearest := difflib.get_close_matches(fold(title), absent, n=1, cutoff=0.87)
        ):
            raise columns.header_error(
                f"the column {quoted(title)} looks like {absent[nearest[0]]}; "
                f"rename it, or name it with {MAP_REMEDY}"
            )
