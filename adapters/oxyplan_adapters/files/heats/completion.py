"""What a file leaves out of its tasks: durations, names, visits, transfers and oxygen."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import groupby, pairwise
from statistics import median

from oxyplan.messages import Phrase
from oxyplan.shop.heats import CASTING, DAY_MINUTES, STAGE_TWICE
from oxyplan_adapters.files.heats.draft import TaskDraft, by_heat
from oxyplan_adapters.files.heats.format import HeatFormat
from oxyplan_adapters.files.heats.layout import MAP_REMEDY
from oxyplan_adapters.files.heats.task_cells import TaskCells
from oxyplan_adapters.files.parsing.faults import EMPTY_CELL
from oxyplan_adapters.files.parsing.text import counted

# Longer than any heat takes, so one of its dates is mistyped.
_LONGEST_TASK_SPAN_SECONDS = 7 * 86_400
_NO_OXYGEN = (
    "give --oxygen-per-heat, --oxygen-per-tonne or --column oxygen_nm3=TITLE "
    "(live: oxygen_nm3_per_heat, oxygen_nm3_per_t or columns, in [heat_plan])"
)

_BEFORE_START = Phrase("heats.before_start", "is before the start")
_FAR_FROM_START = Phrase("heats.far_from_start", "is over a week from the planned start")


def whole_minute(seconds: float) -> int:
    return math.floor(seconds / 60 + 0.5)


def complete_times(drafts: list[TaskDraft], cells: TaskCells) -> None:
    """Every draft gets a heat, a start and its minutes, or a fault."""
    for draft in drafts:
        _start_and_minutes(draft)
        if not draft.heat and "heat" in draft.titles:
            draft.reject("heat", EMPTY_CELL())
    _name_unnamed_heats([draft for draft in drafts if not draft.heat], cells)
    usual = _usual((d.stage, d.minutes) for d in drafts if not d.fault)
    unended = [d for d in drafts if d.minutes is None and not d.fault and not d.cancelled]
    for draft in unended:
        if "minutes" in draft.titles:
            draft.reject("minutes", EMPTY_CELL())
        elif draft.stage not in usual:
            cause = f"no {draft.stage} task has an end or minutes; name one with {MAP_REMEDY}"
            draft.reject("end", cause)
        draft.minutes = usual.get(draft.stage)
    if count := sum(not draft.fault for draft in unended):
        cells.notes.append(
            f"{counted(count, 'task')} with no end: the stage's usual time is taken."
        )


def _start_and_minutes(draft: TaskDraft) -> None:
    times = draft.times
    planned = "start" in times and "end" in times
    begin, end = ("start", "end") if planned else ("actual_start", "actual_end")
    if draft.minutes is None and begin in times and end in times:
        if times[end] < times[begin]:
            draft.reject(end, _BEFORE_START())
        draft.minutes = max(1, whole_minute(times[end]) - whole_minute(times[begin]))
    elif draft.minutes:
        draft.minutes = max(1, whole_minute(60 * draft.minutes))
    if "start" not in times and "actual_start" in times:
        times["start"] = times["actual_start"]
    if "start" not in times:
        draft.reject("start" if "start" in draft.titles else "actual_start", EMPTY_CELL())
    for field in ("actual_start", "actual_end"):
        if abs(times.get(field, draft.start) - draft.start) > _LONGEST_TASK_SPAN_SECONDS:
            draft.reject(field, _FAR_FROM_START())


def _name_unnamed_heats(drafts: list[TaskDraft], cells: TaskCells) -> None:
    """Names each by its start, which stays the same as rows come and go."""
    for row, group in groupby(drafts, lambda draft: draft.row):
        first, *others = group
        if first.fault or not 0 <= first.start < 2**33:
            name = cells.columns.place(row)
        else:
            name = f"{first.machine} {datetime.fromtimestamp(first.start, UTC):%y%m%d-%H%M}".strip()
        for draft in (first, *others):
            draft.heat = name


def _usual(amounts: Iterable[tuple[str, float | None]]) -> dict[str, float]:
    by_stage = defaultdict(list)
    for stage, amount in amounts:
        if amount:
            by_stage[stage].append(amount)
    return {stage: round(median(values)) for stage, values in by_stage.items()}


class Routes:
    """Takes in each heat's rows in the order in which they were issued."""

    def __init__(self, drafts: list[TaskDraft], cells: TaskCells, form: HeatFormat) -> None:
        self._form = form
        sound = [draft for draft in drafts if not draft.fault]
        self._usual_oxygen = _usual((d.stage, d.oxygen_nm3) for d in sound)
        self._transferring = {d.stage for d in sound if d.transfer_minutes}
        self._oxygen_from: Counter[str] = Counter()
        # The latest row for each task of each heat.
        self.latest: dict[str, dict[tuple[str, int], TaskDraft]] = defaultdict(dict)
        self._refuse_unknown_oxygen(sound, cells)
        in_order = sorted(drafts, key=lambda draft: draft.times.get("issued", 0))
        for _, issue in groupby(in_order, lambda draft: draft.times.get("issued")):
            for heat, rows in by_heat(list(issue)).items():
                self._revise(self.latest[heat], rows)
        for basis, count in self._oxygen_from.items():
            cells.notes.append(f"Oxygen for {counted(count, 'task')} is {basis}.")

    def _refuse_unknown_oxygen(self, drafts: list[TaskDraft], cells: TaskCells) -> None:
        blows = [draft for draft in drafts if draft.at_converter and not draft.cancelled]
        by_weight = self._form.oxygen_nm3_per_t and cells.layout.has("tonnes")
        given = cells.layout.has("oxygen_nm3") or any(draft.oxygen_nm3 for draft in blows)
        if blows and not (given or by_weight or self._form.oxygen_nm3_per_heat):
            raise cells.columns.header_error(f"no column gives the oxygen; {_NO_OXYGEN}")

    def _revise(self, known: dict[tuple[str, int], TaskDraft], rows: list[TaskDraft]) -> None:
        earlier = dict(known)
        for stage in {row.stage for row in rows}:
            visits = [row for row in rows if row.stage == stage]
            _number_visits(visits, [old for old in earlier.values() if old.stage == stage])
        known.update(((row.stage, row.visit), row) for row in rows)
        route = sorted((d for d in known.values() if not d.cancelled), key=lambda d: d.start)
        for draft, following in pairwise(route):
            stated = "transfer_minutes" in draft.titles and draft.stage not in self._transferring
            if draft.transfer_minutes is None and not stated:
                gap = whole_minute(following.start) - whole_minute(draft.end)
                draft.transfer_minutes = min(max(gap, 0), DAY_MINUTES)
        self._add_oxygen(route)

    def _add_oxygen(self, route: list[TaskDraft]) -> None:
        """Shares a whole heat's oxygen between its blows, by their minutes."""
        blows = [draft for draft in route if draft.at_converter and not draft.fault]
        wanting = [draft for draft in blows if draft.oxygen_nm3 is None]
        if not wanting:
            return
        per_t, total = self._form.oxygen_nm3_per_t, self._form.oxygen_nm3_per_heat
        basis = f"from {total or 0:,g} Nm³ for each heat"
        if per_t and (tonnes := next((d.tonnes for d in (*blows, *route) if d.tonnes), None)):
            total, basis = per_t * tonnes, f"from {per_t:g} Nm³/t"
        minutes = sum(draft.minutes or 1 for draft in blows)
        any_given = any(draft.oxygen_nm3 for draft in blows)
        for draft in wanting:
            if total and not any_given:
                draft.oxygen_nm3 = total * (draft.minutes or 1) / minutes
                self._oxygen_from[basis] += 1
            elif draft.stage in self._usual_oxygen:
                draft.oxygen_nm3 = self._usual_oxygen[draft.stage]
                self._oxygen_from["not given, and taken as the stage's usual"] += 1
            elif not any_given and not self._usual_oxygen.keys() & {"DP", "DC"}:
                draft.reject("oxygen_nm3", f"the oxygen is not known; {_NO_OXYGEN}")


def _number_visits(rows: list[TaskDraft], earlier: list[TaskDraft]) -> None:
    """Numbers a heat's visits to one stage, from rows issued together. A later row replaces one."""
    rows = [row for row in rows if not row.visit]
    if len(rows) == 1 and earlier:
        rows[0].visit = min(earlier, key=lambda old: abs(old.start - rows[0].start)).visit
        return
    before = None
    # A task that was cancelled and planned anew keeps its visit.
    for row in sorted(rows, key=lambda row: (row.cancelled, row.start)):
        if before is None:
            row.visit = 1
        elif row.cancelled or (_follows(row, before) and row.stage != CASTING):
            row.visit = before.visit + 1
        else:
            row.visit = before.visit
            if "issued" not in row.times and not _same(row, before):
                cause = STAGE_TWICE(heat=row.heat, stage=row.stage)
                row.fault = before.fault = row.fault or before.fault or ("", cause)
        before = row


def _follows(row: TaskDraft, before: TaskDraft) -> bool:
    """Minutes are rounded, so a repeated blow may seem to begin just before the first has ended."""
    return row.start > max(before.start, before.end - 61)


def _same(row: TaskDraft, other: TaskDraft) -> bool:
    return all(getattr(row, f) == getattr(other, f) for f in ("times", "machine", "oxygen_nm3"))
