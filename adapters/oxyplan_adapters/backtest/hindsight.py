"""Dates each fact of a heat log by when it can have been known."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from oxyplan.shop.heat_log import Revision
from oxyplan.shop.heats import Key

KNOWN_AHEAD_HOURS = 12
# An MES rounds its times, and its clock is not quite the historian's.
_SLACK_SECONDS = 60

_FLATTERS = (
    "The heat log has no `issued` column, so each heat's final planned times are taken as known "
    f"{KNOWN_AHEAD_HOURS} hours ahead. A real plan keeps changing, so this flatters the result of "
    "oxyplan and of the plain re-solve."
)


def without_hindsight(rows: Sequence[Revision], dated: bool) -> tuple[list[Revision], list[str]]:
    """The log in order of issue, and notes. `dated`: the rows say when they were issued."""
    notes = []
    if not dated:
        rows, notes = list(_known_ahead(rows)), [_FLATTERS]
    elif early := sum(bool(_still_to_come(row)) for row in rows):
        notes.append(
            f"{early:,} rows of the heat log give an actual time later than their `issued`. "
            "Each such time is held back until it has passed."
        )
    by_task: dict[Key, list[Revision]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.issued):
        by_task[row.key].append(row)
    log = [revision for revisions in by_task.values() for revision in _as_time_passes(revisions)]
    return sorted(log, key=lambda row: row.issued), notes


def perfect_plan(log: Sequence[Revision]) -> list[Revision]:
    """Each task is known hours ahead at the times that it really had. None is cancelled."""
    rows = []
    for row in {row.key: row for row in log}.values():
        start = row.actual_start or row.start
        minutes = max(1, round((row.end - start) / 60))
        rows += [row._replace(start=start, minutes=minutes, release=None)] * (not row.cancelled)
    return without_hindsight(rows, dated=False)[0]


def _known_ahead(rows: Sequence[Revision]) -> Iterator[Revision]:
    """A cancelled heat stays in the plan until the moment at which it should have begun."""
    begins: dict[str, float] = {}
    for row in rows:
        begins[row.heat] = min(row.start, begins.get(row.heat, row.start))
    for row in rows:
        yield row._replace(issued=begins[row.heat] - KNOWN_AHEAD_HOURS * 3600, cancelled=False)
        if row.cancelled:
            yield row._replace(issued=begins[row.heat])


def _as_time_passes(revisions: Sequence[Revision]) -> Iterator[Revision]:
    replaced_at = [*(row.issued for row in revisions[1:]), float("inf")]
    for row, until in zip(revisions, replaced_at, strict=True):
        if not (to_come := _still_to_come(row)):
            yield row
            continue
        for now in (row.issued, *(time for time in to_come if time < until)):
            yield row._replace(
                issued=now,
                actual_start=_if_past(row.actual_start, now),
                actual_end=_if_past(row.actual_end, now),
            )


def _still_to_come(row: Revision) -> list[float]:
    times = row.actual_start, row.actual_end
    return [time for time in times if time is not None and _if_past(time, row.issued) is None]


def _if_past(time: float | None, now: float) -> float | None:
    return time if time is not None and time < now + _SLACK_SECONDS else None
