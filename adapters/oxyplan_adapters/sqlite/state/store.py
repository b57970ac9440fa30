"""The service's own records, in state.db."""

import json
import logging
import zlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from oxyplan.errors import NotFoundError
from oxyplan.messages import Phrase
from oxyplan.plant.periods import PeriodRecord
from oxyplan.plant.reviews import ShiftReview
from oxyplan.safety.audit import AUTOMATIC, SERVICE, AuditEntry, AuditSearch
from oxyplan.safety.lifecycle import PlanRecord
from oxyplan.safety.proposal import Proposal
from oxyplan.shop.heat_log import Revision
from oxyplan_adapters.sqlite.state.file import StateFile

log = logging.getLogger(__name__)

# An empty file takes no space, so its name says who it was.
_STOP_NOTE = "stopped-by-"
_LOG_HEAT = f"INSERT INTO heat_log VALUES ({', '.join('?' * len(Revision._fields))})"

# Heat plans come from a program, and sign-ins would bury the decisions.
_BY_PEOPLE = (
    f"AND actor NOT IN ('{SERVICE}', '{AUTOMATIC}')"
    " AND action NOT IN ('heats.received', 'session.issued', 'session.ended', 'link.issued')"
)
_NOT_ACCOUNTS = (
    "AND substr(action, 1, instr(action, '.')) NOT IN ('user.', 'token.', 'session.', 'link.')"
)
# Up to this span, the index of times finds entries sooner than a walk back from the newest.
_SHORT_SPAN_SECONDS = 7 * 86_400
_NO_PLAN = Phrase("plan.unknown", "there is no plan {id}")
_NO_LONGER_KEPT = Phrase("plan.no_longer_kept", "the details of plan {id} are no longer kept")


class SqliteStore(StateFile):
    _CHECKPOINTS = True

    def get(self, key: str) -> str | None:
        rows = self.read("SELECT document FROM documents WHERE key = ?", key)
        return str(rows[0][0]) if rows else None

    def put(self, key: str, document: str) -> None:
        self.run("INSERT OR REPLACE INTO documents VALUES (?, ?)", key, document)

    def note_stop(self, actor: str | None) -> None:
        try:
            for note in self._stop_notes():
                note.unlink()
            if actor and self._directory:
                (self._directory / f"{_STOP_NOTE}{quote(actor, safe='')}").touch()
        except OSError as error:
            log.error("the note of a stop cannot be changed: %s", error)

    def noted_stop(self) -> str | None:
        names = (note.name.removeprefix(_STOP_NOTE) for note in self._stop_notes())
        return next(map(unquote, names), None)

    def next_plan_id(self) -> int:
        return int(self.run("SELECT coalesce(max(id), 0) + 1 FROM plans")[0][0])

    def add_plan(self, record: PlanRecord, proposal: Proposal) -> None:
        packed = zlib.compress(proposal.stored_json().encode())
        with self.transaction():
            self.run("INSERT INTO proposals VALUES (?, ?)", record.id, packed)
            self.update_plan(record)

    def update_plan(self, record: PlanRecord) -> None:
        self.run(
            "INSERT OR REPLACE INTO plans VALUES (?, ?, ?, ?)",
            record.id,
            record.horizon.end,
            record.is_open,
            record.stored_json(),
        )

    def plan(self, plan_id: int) -> PlanRecord | None:
        return next(iter(self._plans("id = ?", plan_id)), None)

    def proposal(self, plan_id: int) -> Proposal:
        rows = self.read("SELECT zlib_json FROM proposals WHERE plan_id = ?", plan_id)
        if not rows and self.plan(plan_id):
            raise NotFoundError(_NO_LONGER_KEPT(id=plan_id))
        if not rows:
            raise NotFoundError(_NO_PLAN(id=plan_id))
        return Proposal.model_validate_json(zlib.decompress(rows[0][0]))

    def open_plans(self) -> list[PlanRecord]:
        return self._plans("is_open")

    def plans(self, start: float, end: float) -> list[PlanRecord]:
        return self._plans("horizon_end > ? AND horizon_end <= ?", start, end)

    def audit(
        self,
        start: float,
        end: float,
        *,
        action: str = "",
        before: int | None = None,
        limit: int,
        people: bool = False,
        search: AuditSearch | None = None,
    ) -> list[AuditEntry]:
        actor, plan_id, after, accounts = search or AuditSearch()
        index = "INDEXED BY audit_by_people" if people else "NOT INDEXED"
        if end - start <= _SHORT_SPAN_SECONDS:
            index = "INDEXED BY audit_by_time"
        rows = self.read(
            f"SELECT * FROM audit {index}"
            " WHERE time >= ? AND time < ? AND instr(action, ?) = 1 AND id < ?"
            " AND id > ? AND instr(lower(actor), ?) AND plan_id IS coalesce(?, plan_id)"
            f" {_BY_PEOPLE if people else ''} {'' if accounts else _NOT_ACCOUNTS}"
            f" ORDER BY id {'DESC' if after is None else 'ASC'} LIMIT ?",
            *(start, end, action, 2**63 - 1 if before is None else before),
            *(after or 0, actor.lower(), plan_id, limit),
        )
        return [_entry(*row) for row in (rows if after is None else reversed(rows))]

    def save_period(self, record: PeriodRecord) -> None:
        self.run("INSERT OR REPLACE INTO periods VALUES (?, ?)", record.start, record.stored_json())

    def periods(self, start: float, end: float) -> list[PeriodRecord]:
        rows = self.read(
            "SELECT record FROM periods WHERE start >= ? AND start < ? ORDER BY start", start, end
        )
        return [PeriodRecord.model_validate_json(record) for (record,) in rows]

    def save_review(self, review: ShiftReview) -> None:
        self.run("INSERT OR REPLACE INTO reviews VALUES (?, ?)", review.start, review.stored_json())

    def reviews(self, start: float, end: float) -> list[ShiftReview]:
        rows = self.read(
            "SELECT record FROM reviews WHERE start >= ? AND start < ? ORDER BY start", start, end
        )
        return [ShiftReview.model_validate_json(record) for (record,) in rows]

    def log_heats(self, revisions: Sequence[Revision]) -> None:
        with self.transaction():
            for *head, features, visit in revisions:
                self.run(_LOG_HEAT, *head, json.dumps(features) if features else None, visit)

    def heat_log(self, start: float, end: float) -> list[Revision]:
        rows = self.run(
            "SELECT * FROM heat_log WHERE issued >= ? AND issued <= ? ORDER BY issued, rowid",
            start,
            end,
        )
        return [
            Revision._make((*head, bool(cancelled), _features(features), visit))
            for *head, cancelled, features, visit in rows
        ]

    def _stop_notes(self) -> list[Path]:
        return list(self._directory.glob(f"{_STOP_NOTE}*")) if self._directory else []

    def _plans(self, condition: str, *values: float) -> list[PlanRecord]:
        rows = self.read(f"SELECT record FROM plans WHERE {condition} ORDER BY id", *values)
        return [PlanRecord.model_validate_json(record) for (record,) in rows]


def _entry(*row: Any) -> AuditEntry:
    *head, english, plan_id, data, message = row
    values = *head, json.loads(message) if message else english, plan_id, json.loads(data)
    return AuditEntry(**dict(zip(AuditEntry.model_fields, values, strict=True)))


@lru_cache(maxsize=1024)
def _features(document: str | None) -> dict[str, float]:
    """All revisions of a heat have the same ones."""
    return dict(json.loads(document or "{}"))
