"""The steps of reading that a heat plan and a heat log share."""

from dataclasses import dataclass
from datetime import date, tzinfo

from oxyplan_adapters.files.heats.completion import Routes, complete_times
from oxyplan_adapters.files.heats.draft import TaskDraft
from oxyplan_adapters.files.heats.format import HeatFormat
from oxyplan_adapters.files.heats.layout import MAP_REMEDY, Layout, find_layout
from oxyplan_adapters.files.heats.machines import assign_casts, assign_machines, name_converters
from oxyplan_adapters.files.heats.task_cells import TaskCells
from oxyplan_adapters.files.heats.times import read_times
from oxyplan_adapters.files.heats.titles import meaning_of
from oxyplan_adapters.files.parsing.columns import Columns, Size, read_columns
from oxyplan_adapters.files.parsing.faults import AT
from oxyplan_adapters.files.parsing.source import Source
from oxyplan_adapters.files.parsing.text import fold


@dataclass(frozen=True)
class HeatSheet:
    columns: Columns
    layout: Layout
    # Whether times count from 1970, and not from the plan's own minute 0.
    dated: bool
    # Every task of every row, in the rows' order.
    drafts: list[TaskDraft]
    # Those that no later row replaces.
    latest: list[TaskDraft]
    notes: list[str]

    def fault_of(self, draft: TaskDraft) -> str:
        title, cause = draft.fault or ("", "")
        return AT(place=self.columns.place(draft.row, title), cause=cause)


def read_sheet(
    data: bytes, name: str, size: Size, form: HeatFormat, zone: tzinfo | None, day: date | None
) -> HeatSheet:
    source = Source(
        name,
        encoding_remedy="save as UTF-8, or give --encoding (live: heat_plan.encoding)",
        day_remedy="give --day-first or --month-first (live: heat_plan.day_first)",
        decimal_remedy="give the decimal mark with --decimal (live: heat_plan.decimal)",
    )
    mapped = {fold(title) for title in form.columns.values() if title}
    columns = read_columns(
        data,
        source,
        lambda title: fold(title) in mapped or meaning_of(title) is not None,
        f"a heat plan's columns, such as heat, stage and start; name them with {MAP_REMEDY}",
        size,
        encoding=form.encoding,
        decimal=form.decimal,
    )
    cells = TaskCells(columns, find_layout(columns, form.columns), form)
    drafts = cells.drafts()
    dated = read_times(cells, drafts, zone, form.day_first, day)
    complete_times(drafts, cells)
    tasks = Routes(drafts, cells, form).latest
    latest = [draft for draft in drafts if tasks[draft.heat][draft.stage, draft.visit] is draft]
    standing = [draft for draft in latest if not draft.fault and not draft.cancelled]
    name_converters(drafts, standing, form)
    assign_machines(standing, cells.notes)
    assign_casts(standing, cells.notes)
    for draft in drafts:
        last = tasks[draft.heat][draft.stage, draft.visit]
        draft.machine = draft.machine or last.machine or draft.stage
        draft.cast = draft.cast or last.cast or draft.heat
    return HeatSheet(columns, cells.layout, dated, drafts, latest, cells.notes)
