"""Read a heat log: a heat plan in which a later row for a task replaces an earlier one."""

import math
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

from oxyplan.shop.heat_log import Revision
from oxyplan_adapters.files.heats.draft import TaskDraft
from oxyplan_adapters.files.heats.format import HeatFormat
from oxyplan_adapters.files.heats.reader import DEFAULT_FORMAT, task_of
from oxyplan_adapters.files.heats.sheet import read_sheet
from oxyplan_adapters.files.parsing.columns import Size
from oxyplan_adapters.files.parsing.limits import MAX_LOG_BYTES, MAX_LOG_ROWS
from oxyplan_adapters.files.parsing.text import counted, read_bytes

_MOST_BROKEN = 0.05


class HeatLog(NamedTuple):
    # In order of `issued`; with no such column, in the rows' order and with NaN for it.
    revisions: list[Revision]
    has_issued: bool
    # The field that each column was taken for; None if it is not used.
    columns: dict[str, str | None]
    notes: list[str]


def read_heat_log(
    path: Path, *, zone: tzinfo | None = None, form: HeatFormat = DEFAULT_FORMAT
) -> HeatLog:
    data = read_bytes(path, MAX_LOG_BYTES)
    sheet = read_sheet(data, str(path), Size(MAX_LOG_BYTES, MAX_LOG_ROWS), form, zone, None)
    if not sheet.dated:
        raise sheet.columns.source.error("a heat log needs dates and times, not minutes")
    has_issued = sheet.layout.has("issued")
    for draft in sheet.drafts:
        _check(draft, has_issued)
    if broken := [draft for draft in sheet.drafts if draft.fault]:
        count = counted(len(broken), "task")
        if len(broken) > max(1, _MOST_BROKEN * len(sheet.drafts)):
            title, cause = broken[0].fault or ("", "")
            raise sheet.columns.error(broken[0].row, title, f"{cause} ({count} cannot be read)")
        sheet.notes.append(f"Skipped {count}, such as {sheet.fault_of(broken[0])}.")
    revisions = [_revision(draft) for draft in sheet.drafts if not draft.fault]
    if has_issued:
        revisions.sort(key=lambda revision: revision.issued)
    return HeatLog(revisions, has_issued, sheet.layout.uses(sheet.columns), sheet.notes)


def _check(draft: TaskDraft, has_issued: bool) -> None:
    if draft.cancelled and draft.stage:
        draft.fault = None  # such a row need say no more than which task it is
    elif not draft.fault:
        task_of(draft, draft.start)
    if has_issued and "issued" not in draft.times:
        draft.reject("issued", "is no date and time")


def _revision(draft: TaskDraft) -> Revision:
    times = draft.times
    return Revision(
        issued=times.get("issued", math.nan),
        heat=draft.heat,
        cast=draft.cast,
        stage=draft.stage,
        machine=draft.machine,
        start=times.get("start", times.get("issued", 0.0)),
        minutes=int(draft.minutes or 1),
        oxygen_nm3=draft.oxygen_nm3 or 0.0,
        transfer_minutes=round(draft.transfer_minutes or 0),
        release=times.get("release"),
        actual_start=times.get("actual_start"),
        actual_end=times.get("actual_end"),
        cancelled=draft.cancelled,
        features=draft.features,
        visit=draft.visit,
    )
