"""Read a heat plan. A heat that cannot be read is set aside, and the others stand."""

from datetime import date, tzinfo
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

from pydantic import ValidationError

from oxyplan.limits import MAX_DOCUMENT_BYTES, MAX_TASKS
from oxyplan.messages import Phrase
from oxyplan.records import describe
from oxyplan.shop.heats import CASTING, HeatPlan, SetAside, Task, deadlocked, route_fault
from oxyplan_adapters.files.heats.completion import whole_minute
from oxyplan_adapters.files.heats.draft import TaskDraft, by_heat
from oxyplan_adapters.files.heats.format import HeatFormat
from oxyplan_adapters.files.heats.sheet import HeatSheet, read_sheet
from oxyplan_adapters.files.parsing.columns import DOCUMENT
from oxyplan_adapters.files.parsing.text import listed, quoted, read_bytes

DEFAULT_FORMAT = HeatFormat()
# A date this far from the plan's others has its year mistyped.
_FARTHEST_SECONDS = 300 * 86_400
_TIMES = ("start", "release", "actual_start", "actual_end")

_NO_TASKS = Phrase("heats.no_tasks", "no row below the header holds a task")
_UNCAST = Phrase(
    "heats.uncast", "heat {heat} alone has no {stage} task; the file may be half written"
)
_FAR_DATE = Phrase("heats.far_date", "is about a year or more from the plan's other times")
_DEADLOCK = Phrase(
    "heats.deadlock", "the order of `start` on the machines contradicts the order of its stages"
)
_MOSTLY_BROKEN = Phrase(
    "heats.mostly_broken", "{cause} ({faulty:,} of {heats:,} heats cannot be read)"
)


class HeatReading(NamedTuple):
    plan: HeatPlan
    # The field that each column was taken for; None if it is not used.
    columns: dict[str, str | None]
    # All that was assumed or left out, but for the heats set aside.
    notes: list[str]

    def account(self) -> list[str]:
        """How the file was understood, in sentences."""
        used = {title: field for title, field in self.columns.items() if field}
        meanings = (t if t == field else f"{quoted(t)} as {field}" for t, field in used.items())
        unused = [title for title in self.columns if title not in used]
        return [
            f"Columns read: {', '.join(meanings)}.",
            *([f"Columns not used: {listed(unused, 100)}."] if unused else []),
            *self.notes,
        ]


def read_heat_plan(
    path: Path, *, zone: tzinfo | None = None, form: HeatFormat = DEFAULT_FORMAT
) -> HeatPlan:
    return read_heats(path, zone=zone, form=form).plan


def parse_heat_plan(
    data: bytes, name: str, *, zone: tzinfo | None = None, form: HeatFormat = DEFAULT_FORMAT
) -> HeatPlan:
    return parse_heats(data, name, zone=zone, form=form).plan


def read_heats(
    path: Path, *, zone: tzinfo | None, form: HeatFormat, day: date | None = None
) -> HeatReading:
    data = read_bytes(path, MAX_DOCUMENT_BYTES)
    return parse_heats(data, str(path), zone=zone, form=form, day=day)


def parse_heats(
    data: bytes, name: str, *, zone: tzinfo | None, form: HeatFormat, day: date | None = None
) -> HeatReading:
    """`day` is the date of times of day that have none."""
    sheet = read_sheet(data, name, DOCUMENT, form, zone, day)
    count = len(sheet.latest if sheet.layout.has("issued") else sheet.drafts)
    if count > MAX_TASKS:
        raise sheet.columns.source.error(f"has {count:,} tasks, over the limit of {MAX_TASKS:,}")
    _refuse_half_written(sheet)
    heats = _going_ahead(sheet)
    if sheet.dated:
        _reject_far_dates([draft for drafts in heats.values() for draft in drafts])
    plan = _plan(sheet, heats)
    return HeatReading(plan, sheet.layout.uses(sheet.columns), sheet.notes)


def _refuse_half_written(sheet: HeatSheet) -> None:
    if not sheet.drafts:
        raise sheet.columns.header_error(_NO_TASKS())
    if not sheet.layout.has("stage") or sheet.layout.has("issued"):
        return
    heats, last = by_heat(sheet.drafts), sheet.drafts[-1]
    uncast = {h for h, own in heats.items() if not any(d.stage == CASTING for d in own)}
    if uncast == {last.heat} and len(heats) > 1 and not last.fault and not last.cancelled:
        cause = _UNCAST(heat=quoted(last.heat), stage=CASTING)
        raise sheet.columns.error(last.row, "", cause)


def _going_ahead(sheet: HeatSheet) -> dict[str, list[TaskDraft]]:
    """Drops cancelled tasks, and whole heats whose blows are all cancelled."""
    heats, cancelled = {}, []
    for heat, drafts in by_heat(sheet.latest).items():
        if all(d.cancelled for d in [d for d in drafts if d.at_converter] or drafts):
            cancelled.append(heat)
        else:
            heats[heat] = [draft for draft in drafts if not draft.cancelled]
    if cancelled:
        sheet.notes.append(f"Cancelled, and left out: {listed(cancelled, 8)}.")
    return heats


def _reject_far_dates(drafts: list[TaskDraft]) -> None:
    if starts := [draft.start for draft in drafts if not draft.fault]:
        middle = median_low(starts)
        for draft in drafts:
            if abs(draft.start - middle) > _FARTHEST_SECONDS:
                draft.reject("start", _FAR_DATE())


def _plan(sheet: HeatSheet, heats: dict[str, list[TaskDraft]]) -> HeatPlan:
    sound = [d for drafts in heats.values() if not any(d.fault for d in drafts) for d in drafts]
    times = [d.times[field] for d in sound for field in _TIMES if field in d.times]
    times = times or [draft.start for draft in sheet.latest]
    origin = min(times) // 60 * 60 if sheet.dated else None
    tasks = {draft: task for draft in sound if (task := task_of(draft, origin or 0))}
    for drafts in heats.values():
        if all(d in tasks for d in drafts) and (fault := route_fault([tasks[d] for d in drafts])):
            drafts[-1].reject("", fault)
    while True:
        faulty = {d.heat: d for drafts in heats.values() for d in reversed(drafts) if d.fault}
        _refuse_if_mostly_broken(sheet, list(faulty.values()), len(heats))
        kept = [tasks[d] for d in sheet.latest if d in tasks and d.heat not in faulty]
        if not (stuck := deadlocked(kept)):
            break
        for heat in stuck:
            cause = _DEADLOCK()
            heats[heat][0].reject("", cause)
    set_aside = [SetAside(heat=heat[:100], cause=sheet.fault_of(d)) for heat, d in faulty.items()]
    try:
        return HeatPlan(tasks=tuple(kept), origin=origin, set_aside=tuple(set_aside))
    except ValidationError as error:
        raise sheet.columns.source.error(describe(error)) from None


def _refuse_if_mostly_broken(sheet: HeatSheet, faulty: list[TaskDraft], heats: int) -> None:
    """If most heats are broken, the file is misunderstood, and the last good plan should stand."""
    if 2 * len(faulty) > heats:
        title, cause = faulty[0].fault or ("", "")
        if heats > 1:
            cause = _MOSTLY_BROKEN(cause=cause, faulty=len(faulty), heats=heats)
        raise sheet.columns.error(faulty[0].row, title, cause)


def task_of(draft: TaskDraft, origin: float) -> Task | None:
    """None, with the draft rejected, if the core does not accept it."""
    times = {f: whole_minute(draft.times[f] - origin) for f in _TIMES if f in draft.times}
    names = {
        field: getattr(draft, field) for field in ("heat", "cast", "stage", "machine", "visit")
    }
    amounts = {
        "minutes": draft.minutes,
        "transfer_minutes": round(draft.transfer_minutes or 0),
        "oxygen_nm3": draft.oxygen_nm3 or 0,
    }
    try:
        return Task.model_validate({**names, **times, **amounts, "features": draft.features})
    except ValidationError as error:
        draft.reject("", describe(error))
        return None
