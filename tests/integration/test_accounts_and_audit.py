"""Searching the audit trail, what it says of accounts and to whom, and passwords."""

import csv
import io
from datetime import UTC, datetime

from argon2 import PasswordHasher

from oxyplan.safety.audit import AuditEntry
from tests.integration.test_api import api  # noqa: F401 - a fixture
from tests.support.installation import PASSWORD

# ruff: noqa: F811

NEW_PASSWORD = "another made-up one"


def exported(api, role, **params):
    text = api("GET", "audit.csv", role, params=params).content.decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text)))


def test_the_trail_is_searched_paged_both_ways_and_exported_alike(api):
    for number in range(1, 10):
        who, plan = ("night.li" if number % 2 else "day.wu"), (7 if number > 6 else None)
        entry = AuditEntry(time=1000 * number, actor=who, action="x.y", detail=str(number))
        api.rig.ports.store.append(entry.model_copy(update={"plan_id": plan}))

    def found(**params):
        entries = api("GET", "audit", params={"action": "x.", **params}).json()
        return {int(entry["detail"]): entry["id"] for entry in entries}

    ids = found()
    assert list(found(limit=3, before=ids[7])) == [6, 5, 4]
    assert list(found(limit=3, after=ids[3])) == [6, 5, 4]
    start, end = (datetime.fromtimestamp(time, UTC).isoformat() for time in (3000, 8000))
    for search, numbers in (
        ({"actor": "Night"}, [9, 7, 5, 3, 1]),
        ({"actor": "%"}, []),
        ({"plan_id": 7}, [9, 8, 7]),
        ({"actor": "wu", "start": start, "end": end}, [6, 4]),
    ):
        assert list(found(**search)) == numbers
        rows = exported(api, "viewer", action="x.", **search)
        assert [int(row["detail"]) for row in rows] == numbers


def test_sign_outs_failures_lock_outs_and_old_roles_are_recorded_for_admins_alone(api):
    proof = {"X-CSRF-Token": api.sign_in().json()["csrf_token"]}
    api("DELETE", "session", None, proof)
    api.sign_in("a password in the wrong field", "")
    assert [api.sign_in("mes1", "wrong").status_code for _ in range(8)] == [401] * 5 + [429] * 3
    api("PATCH", "users/operator1", "admin", json={"role": "viewer"})

    changed, *entries = api("GET", "audit?limit=10", "admin").json()
    assert (changed["detail"], changed["data"]) == ("viewer", {"old_role": "operator"})
    assert [(entry["action"], entry["subject"]) for entry in reversed(entries)] == [
        ("session.issued", "operator1"),
        ("session.ended", "operator1"),
        ("session.failed", ""),
        *[("session.failed", "mes1")] * 5,
        ("session.locked_out", "mes1"),
    ]
    for role in ("viewer", "mes"):
        shown = api("GET", "audit", role).json() + exported(api, role)
        kinds = {entry["action"].split(".")[0] for entry in shown}
        assert ("plan" in kinds, kinds & {"user", "token", "session"}) == (True, set())
        assert api("GET", "audit?action=user.", role).json() == []


def test_anyone_changes_their_own_password_and_stays_signed_in_there_alone(api):
    elsewhere = {"Cookie": api.sign_in("viewer1").headers["set-cookie"].split(";")[0]}
    proof = {"X-CSRF-Token": api.sign_in("viewer1").json()["csrf_token"]}

    def change(current, new, headers=proof):
        return api("PUT", "session/password", None, headers, json={"current": current, "new": new})

    assert change(PASSWORD, NEW_PASSWORD, {}).status_code == 403
    assert change("a guess", NEW_PASSWORD).json()["detail"] == "the current password is wrong"
    assert "not counting spaces" in change(PASSWORD, " " * 10).json()["detail"]
    assert change(PASSWORD, NEW_PASSWORD).status_code == 204
    assert api("GET", "status", None).status_code == 200
    assert api("GET", "status", None, elsewhere).status_code == 401
    assert [api.sign_in("viewer1", p).status_code for p in (PASSWORD, NEW_PASSWORD)] == [401, 200]


def test_a_reset_keeps_tokens_unless_asked_and_an_older_password_still_works(api):
    def reset(**change):
        api("PATCH", "users/mes1", "admin", json=change)
        return [api("GET", "status", role).status_code for role in ("mes", "viewer")]

    assert reset(password=NEW_PASSWORD) == [200, 200]
    assert reset(password="short", revoke_tokens=True) == [200, 200]
    assert reset(password=NEW_PASSWORD, revoke_tokens=True) == [401, 200]

    api.users.run("UPDATE users SET password_hash = ?", PasswordHasher(1, 8, 1).hash(" " * 10))
    assert api.sign_in("viewer1", " " * 10).status_code == 200
