"""From rows to drafts of tasks: their names, amounts and status. A bad cell marks only its task."""

import math
import re
from collections import Counter
from functools import cache
from statistics import median

from oxyplan.messages import Phrase
from oxyplan.shop.heats import BLOWING, CASTING
from oxyplan_adapters.files.heats.draft import TaskDraft
from oxyplan_adapters.files.heats.format import HeatFormat
from oxyplan_adapters.files.heats.layout import Layout
from oxyplan_adapters.files.heats.titles import Role, meaning_of, unit_in
from oxyplan_adapters.files.heats.words import (
    KINDRED,
    is_not_yet,
    says_cancelled,
    says_yes,
    stage_of,
    stage_word,
)
from oxyplan_adapters.files.parsing.columns import TOO_WIDE, Columns
from oxyplan_adapters.files.parsing.faults import EMPTY_CELL, NOT_A_NUMBER
from oxyplan_adapters.files.parsing.text import fold, listed, plain, quoted

_AMOUNTS = ("minutes", "transfer_minutes", "oxygen_nm3", "actual_oxygen_nm3", "tonnes", "visit")
_TIMES = ("start", "end", "actual_start", "actual_end")
_CLOCK_DURATION = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?")
# Where the title names no unit, a usual figure above this is in the smaller one.
_SMALLER_UNIT = {"minutes": (240, 1 / 60, "seconds"), "tonnes": (2000, 0.001, "kg")}

_NO_STAGE = Phrase(
    "heats.no_stage",
    "{word} is no known stage; say which with --stage WORD=STAGE (live: heat_plan.stages)",
)
_NEGATIVE = Phrase("heats.negative", "must not be negative")


class TaskCells:
    def __init__(self, columns: Columns, layout: Layout, form: HeatFormat) -> None:
        self.columns, self.layout, self._form = columns, layout, form
        self.notes: list[str] = []
        self.texts = cache(self._texts)
        self._stages = {fold(word): stage for word, stage in form.stages.items()}
        self._stage_of = cache(self._stage_named)
        self._too_wide = set(columns.too_wide())
        self._numbers = self._read_numbers()

    def drafts(self) -> list[TaskDraft]:
        """In the order of the rows."""
        drafts: list[TaskDraft] = []
        kinds = self.layout.tasks_of_a_row()
        for start, titles in kinds:
            timed = [self.texts(titles[field]) for field in _TIMES if field in titles]
            named = self.texts(None if start.stage else titles.get("heat"))
            own = [
                TaskDraft(row, titles)
                for row, c in enumerate(zip(named, *timed, strict=True))
                if any(c)
            ]
            self._name(own, start, titles)
            own = [draft for draft in own if draft.stage or draft.fault]
            self._measure(own, titles)
            self._cancel(own, titles)
            drafts += own
        drafts += self._untimed_blows(drafts, kinds)
        drafts.sort(key=lambda draft: draft.row)
        self._add_features(drafts)
        for draft in drafts:
            if draft.row in self._too_wide:
                draft.fault = "", TOO_WIDE
        _one_spelling(drafts)
        self._note_untimed_casting(drafts, kinds)
        return drafts

    def _untimed_blows(
        self, drafts: list[TaskDraft], kinds: list[tuple[Role, dict[str, str]]]
    ) -> list[TaskDraft]:
        """In a row for a heat, a blow with no times must not vanish without a word."""
        titles = next((titles for start, titles in kinds if start.stage == "DC"), {})
        timed = {draft.row for draft in drafts if draft.at_converter}
        untimed = [
            TaskDraft(row, titles, heat=heat, stage="DC")
            for row, heat in enumerate(self.texts(titles.get("heat")))
            if heat and row not in timed
        ]
        self._cancel(untimed, titles)
        return untimed

    def _note_untimed_casting(
        self, drafts: list[TaskDraft], kinds: list[tuple[Role, dict[str, str]]]
    ) -> None:
        if any(start.stage == CASTING for start, _ in kinds):
            cast = {draft.heat for draft in drafts if draft.stage == CASTING or draft.cancelled}
            if uncast := dict.fromkeys(d.heat for d in drafts if d.heat and d.heat not in cast):
                self.notes.append(f"No casting time is given for {listed(uncast, 8)}.")

    def _texts(self, title: str | None) -> list[str]:
        """With NULL and its kin as empty cells."""
        if title is None:
            return [""] * len(self.columns)
        cells = self.columns.texts(title)
        nulls = set(filter(is_not_yet, set(cells)))
        return ["" if cell in nulls else cell for cell in cells] if nulls else cells

    def _read_numbers(self) -> dict[str, list[float]]:
        fields = {t: role.field for role, t in self.layout.titles.items() if role.field in _AMOUNTS}
        cells = {title: self.texts(title) for title in (*fields, *self.layout.features)}
        numbers = self.columns.numbers_in(cells)
        for title, field in fields.items():
            gain = self._gain(title, field, numbers[title])
            numbers[title] = [
                _clock_minutes(cell) if ":" in cell and field.endswith("minutes") else value * gain
                for cell, value in zip(cells[title], numbers[title], strict=True)
            ]
        return numbers

    def _gain(self, title: str, field: str, values: list[float]) -> float:
        stated, known = unit_in(title, field), [value for value in values if value > 0]
        most, gain, unit = _SMALLER_UNIT.get(field, (math.inf, 1, ""))
        if stated is None and known and median(known) > most:
            self.notes.append(f"{quoted(title)} is taken to be in {unit}, by its size.")
            return gain
        return stated or 1

    def _stage_named(self, cell: str) -> str | None:
        return self._stages.get(fold(cell), self._stages.get(stage_word(cell), stage_of(cell)))

    def _name(self, drafts: list[TaskDraft], start: Role, titles: dict[str, str]) -> None:
        heats, casts, stages, machines = (
            self.texts(titles.get(field)) for field in ("heat", "cast", "stage", "machine")
        )
        # Merged cells leave a heat's name in its first row alone.
        merged = "stage" in titles and 2 * heats.count("") >= len(heats)
        by_machine = [] if "stage" in titles or start.stage else self._stages_by_machine(titles)
        heat, left_out = "", set()
        for draft in drafts:
            word, machine = stages[draft.row], machines[draft.row]
            heat = heats[draft.row] or (heat if merged else "")
            if "stage" in titles:
                stage = self._stage_of(word)
                machine = machine or (word if stage_word(word) != fold(word) else "")
            elif start.stage:
                word, stage = start.group, start.stage
            else:
                word, stage = machine, by_machine[draft.row]
            if stage is None:
                cause = _NO_STAGE(word=quoted(word)) if word else EMPTY_CELL()
                draft.reject("stage", cause)
            elif not stage:
                left_out.add(word)
            if machine and stage_word(word) in KINDRED and stage_word(word) not in fold(machine):
                machine = f"{word} {machine}"  # VD 1 is not RH 1
            draft.heat, draft.cast = heat, casts[draft.row]
            draft.stage, draft.machine = stage or "", machine
        if left_out:
            self.notes.append(f"Tasks at {listed(sorted(left_out))} are left out.")

    def _stages_by_machine(self, titles: dict[str, str]) -> list[str | None]:
        """Each row's stage, where no column gives it. An unknown machine must not share a blow."""
        heats, machines = (self.texts(titles.get(field)) for field in ("heat", "machine"))
        meaning = meaning_of(titles.get("machine", ""))
        configured = {fold(name) for pair in self._form.converters.items() for name in pair}
        stages = [self._stage_of(machine) for machine in machines]
        kinds = {(heat, stage_word(m)) for heat, m in zip(heats, machines, strict=True) if heat}
        only_converters = (meaning and meaning.role.stage) or (
            set(stages) == {None} and len(kinds) == len({heat for heat, _ in kinds})
        )
        for row, machine in enumerate(machines):
            if stages[row] is None and (only_converters or fold(machine) in configured):
                stages[row] = "DC"
        volumes = [self._numbers[title] for field, title in titles.items() if "oxygen" in field]
        draws_oxygen = [any(column[row] > 0 for column in volumes) for row in range(len(heats))]
        rows_of: dict[str | int, list[int]] = {}
        for row, heat in enumerate(heats):
            rows_of.setdefault(heat or row, []).append(row)
        unknown = set()
        for rows in rows_of.values():
            unnamed = [row for row in rows if stages[row] is None]
            if not any(stages[row] in BLOWING for row in rows):
                with_oxygen = [row for row in unnamed if draws_oxygen[row]]
                for row in with_oxygen or _of_one_short_name(unnamed, machines):
                    stages[row] = "DC"
            if any(stages[row] in BLOWING for row in rows):
                for row in unnamed:
                    if stages[row] is None and not draws_oxygen[row]:
                        stages[row] = ""
                        unknown.add(machines[row])
        if unknown:
            self.notes.append(
                f"The stage of {listed(sorted(unknown))} is not known; say which it is with "
                "--stage WORD=STAGE (live: heat_plan.stages)."
            )
        return stages

    def _measure(self, drafts: list[TaskDraft], titles: dict[str, str]) -> None:
        for field in (field for field in _AMOUNTS if field in titles):
            cells, values = self.texts(titles[field]), self._numbers[titles[field]]
            name = field.removeprefix("actual_")
            for draft in drafts:
                cell, value = cells[draft.row], values[draft.row]
                if value >= 0:
                    if not getattr(draft, name):
                        setattr(draft, name, int(value) if field == "visit" else value)
                elif field == "tonnes" and not self._form.oxygen_nm3_per_t:
                    continue  # nothing depends on it
                elif value < 0:
                    draft.reject(field, _NEGATIVE())
                elif cell:
                    draft.reject(field, NOT_A_NUMBER(cell=quoted(cell)))

    def _cancel(self, drafts: list[TaskDraft], titles: dict[str, str]) -> None:
        own = {fold(word) for word in self._form.cancelled}
        for field, says in (("status", says_cancelled), ("cancelled", says_yes)):
            cells = self.texts(titles.get(field))
            verdicts = {cell: fold(cell) in own or says(cell) for cell in set(cells)}
            for draft in drafts:
                draft.cancelled |= bool(verdicts[cells[draft.row]])
            unknown = sorted(cell for cell, verdict in verdicts.items() if verdict is None)
            note = (
                f"The status {listed(unknown, 8)} is not known, and such heats are kept; "
                "name any that means cancelled with --cancelled (live: heat_plan.cancelled)."
            )
            if unknown and note not in self.notes:
                self.notes.append(note)

    def _add_features(self, drafts: list[TaskDraft]) -> None:
        for title in self.layout.features:
            values = self._numbers[title]
            for draft in drafts:
                if not math.isnan(values[draft.row]):
                    draft.features[title] = values[draft.row]


def _of_one_short_name(rows: list[int], machines: list[str]) -> list[int]:
    """A heat's unknown machines, if they are all like `A`, `2#` or `B1`, and of one kind."""
    kinds = {stage_word(machines[row]) for row in rows}
    return rows if len(kinds) == 1 and len(kinds.pop()) < 2 else []


def _clock_minutes(cell: str) -> float:
    """0:30 is half an hour, and 16:30 a blow of 16 and a half minutes."""
    if not (match := _CLOCK_DURATION.fullmatch(cell)):
        return math.nan
    first, second, third = (int(part or 0) for part in match.groups())
    return 60 * first + second + third / 60 if match[3] or first < 4 else first + second / 60


def _bare(name: str) -> str:
    """A table library writes 1 as 1.0 once its column has an empty cell."""
    return match[1] if (match := re.fullmatch(r"(\d+)(\.0)?", plain(name))) else name


def _one_spelling(drafts: list[TaskDraft]) -> None:
    """`dc1` among `DC1`s would otherwise be a machine of its own, free to overlap the real one."""
    for field in ("heat", "cast", "machine"):
        usual: dict[str, str] = {}
        counts = Counter(getattr(draft, field) for draft in drafts).most_common()
        spelled = {
            name: usual.setdefault(plain(_bare(name)).casefold().strip("#"), _bare(name))
            for name, _ in counts
        }
        if any(name != own for name, own in spelled.items()):
            for draft in drafts:
                setattr(draft, field, spelled[getattr(draft, field)])
