"""The overrides of a shift, each with when it really ended."""

from collections.abc import Iterable
from datetime import datetime

from oxyplan.messages import Phrase
from oxyplan.plant.horizon import Calendar, Horizon
from oxyplan.records import iso
from oxyplan.safety.audit import AuditEntry

_ENDINGS = {
    "override.released": Phrase(
        "report.override.released", "Released by {who} at {time}. It was set as: {order}"
    ),
    "override.set": Phrase(
        "report.override.replaced", "Replaced by {who} at {time}. It was set as: {order}"
    ),
    "override.expired": Phrase(
        "report.override.ended", "Ended by {who} at {time}. It was set as: {order}"
    ),
}


def overrides_during(
    horizon: Horizon, entries: Iterable[AuditEntry], calendar: Calendar
) -> tuple[AuditEntry, ...]:
    """`entries` are the audit trail's on overrides, oldest first, from before to after it."""
    settings: list[AuditEntry] = []
    standing: dict[str, int] = {}
    for entry in entries:
        index = standing.pop(entry.subject, None)
        if index is not None and entry.time < _until(settings[index]):
            settings[index] = _cut_short(settings[index], entry, calendar)
        if entry.action == "override.set":
            standing[entry.subject] = len(settings)
            settings.append(entry)
    return tuple(
        entry
        for entry in settings
        if horizon.covers(entry.time) or entry.time < horizon.start < _until(entry)
    )


def _until(setting: AuditEntry) -> float:
    return datetime.fromisoformat(setting.data["until"]).timestamp()


def _cut_short(setting: AuditEntry, ending: AuditEntry, calendar: Calendar) -> AuditEntry:
    words = _ENDINGS[ending.action]
    detail = words(who=ending.actor, time=calendar.label(ending.time), order=setting.detail)
    facts = {
        "until": iso(ending.time),
        "set_until": setting.data["until"],
        "ended_by": ending.actor,
    }
    return setting.model_copy(update={"detail": detail, "data": setting.data | facts})
