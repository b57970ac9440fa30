"""state.db locked, full, fed what it cannot hold, and grown old."""

import json
import os
import sqlite3
from contextlib import closing, contextmanager

import pytest

from oxyplan.errors import InputError, NotFoundError, StorageError
from oxyplan.safety.audit import AuditEntry
from oxyplan.service.state.recorder import StoredRecord
from oxyplan_adapters.clocks import SteppedClock
from oxyplan_adapters.serving import state_retention
from oxyplan_adapters.sqlite.state.sessions import Sessions
from oxyplan_adapters.sqlite.state.users import Users
from tests.integration.test_api import api  # noqa: F401
from tests.support.installation import PASSWORD
from tests.support.rig import HOUR, MINUTE, MORNING, OPERATOR, PERIOD, Rig

DAY = 24 * HOUR


@contextmanager
def locked(rig):
    path = rig.config.storage.directory / "state.db"
    with closing(sqlite3.connect(path, isolation_level=None)) as other_program:
        other_program.execute("BEGIN IMMEDIATE")
        yield


@contextmanager
def full(*files):
    for file in files:
        file.run("CREATE TABLE IF NOT EXISTS filler (data)")
    for file in files:
        file.run(f"PRAGMA max_page_count = {file.run('PRAGMA page_count')[0][0]}")
    with pytest.raises(StorageError, match="full"):
        while True:
            files[0].append(AuditEntry(time=0, actor="x", action="filler"))
    yield
    for file in files:
        file.run("PRAGMA max_page_count = 1000000")


def patience_ms(file):
    return file.run("PRAGMA busy_timeout")[0][0]


def test_a_lock_is_waited_for_once_and_then_holds_up_neither_cycle_nor_stop(rig):
    rig.approve()
    with locked(rig):
        rig.step(PERIOD)
        assert ("storage_failed", "state") in rig.alarms()
        assert patience_ms(rig.ports.store) == 0
        rig.actions.switches.stop(OPERATOR, "state.db is locked")
        assert rig.views.status.now().stopped_by == "operator1"
    rig.step(MINUTE)
    assert [entry.actor for entry in rig.audit("writing.stopped")] == ["operator1"]
    assert ("storage_failed", "state") not in rig.alarms()
    rig.state.recorder.record()
    assert 0 < patience_ms(rig.ports.store) <= 1000


def test_a_stop_that_could_not_be_stored_outlasts_a_restart_until_someone_resumes(rig):
    with locked(rig):
        rig.actions.switches.stop(OPERATOR, "state.db is locked")
    rig.restart()
    assert rig.state.switches.stopped_by == "operator1"
    rig.actions.switches.resume(OPERATOR, "all clear")
    rig.restart()
    assert rig.state.switches.stopped_by is None


@pytest.mark.parametrize("fault", ["full", "locked"])
def test_a_dispatcher_can_sign_in_and_stop_whatever_ails_the_file(api, fault):  # noqa: F811
    rig = api.rig
    with locked(rig) if fault == "locked" else full(rig.ports.store, api.users):
        proof = {"X-CSRF-Token": api.sign_in().json()["csrf_token"]}
        assert api("POST", "stop", None, proof).status_code == 204
        assert api("GET", "status", None).json()["stopped_by"] == "operator1"
    assert api("GET", "status", None).status_code == 200
    assert [entry.actor for entry in rig.audit("session.issued")] == ["operator1"]


def test_a_session_that_is_not_stored_still_ends_with_a_sign_out_or_a_new_password(api):  # noqa: F811
    with locked(api.rig):
        first, second = api.sign_in(), api.sign_in()
        cookies = [{"Cookie": each.headers["set-cookie"].split(";")[0]} for each in (first, second)]
        api("DELETE", "session", None, cookies[0] | {"X-CSRF-Token": first.json()["csrf_token"]})
        assert [api("GET", "status", None, each).status_code for each in cookies] == [401, 200]
    api.users.set_password("operator1", PASSWORD + "2", "test")
    for _ in range(2):
        assert [api("GET", "status", None, each).status_code for each in cookies] == [401, 401]


@pytest.fixture
def users():
    with closing(Users(None)) as users:
        users.add(*OPERATOR, None, "test")
        yield users


def test_a_session_lapses_only_when_it_is_not_used(users):
    clock = SteppedClock(MORNING)
    sessions = Sessions(users, 13, clock)
    key = sessions.open(OPERATOR)
    for _ in range(2):
        clock.advance(12 * HOUR)
        assert sessions.use(key) == OPERATOR
    assert users.run("SELECT expires FROM keys") == [(MORNING + 37 * HOUR,)]
    clock.advance(13.1 * HOUR)
    assert sessions.use(key) is None


def test_a_clock_that_steps_signs_nobody_out(users):
    clock = SteppedClock(MORNING)
    sessions = Sessions(users, 13, clock)
    key = sessions.open(OPERATOR)
    for step in (20 * DAY, -20 * DAY):
        clock.step(step)
        assert sessions.use(key) == OPERATOR
    assert sessions.expiry(key) == MORNING + 13 * HOUR


def test_a_session_counts_again_after_a_start_with_a_wrong_clock(users):
    clock = SteppedClock(MORNING)
    key = Sessions(users, 13, clock).open(OPERATOR)
    clock.step(20 * DAY)
    restarted = Sessions(users, 13, clock)
    assert restarted.use(key) is None
    restarted.open(OPERATOR)
    clock.step(-20 * DAY)
    assert restarted.use(key) == OPERATOR


def test_a_heat_file_saved_before_1970_is_refused_with_an_alarm_and_harms_no_start(rig):
    good = rig.state.heats.last_good
    os.utime(rig.config.heat_plan.file, (-DAY, -DAY))
    for _ in range(3):
        rig.wait_for(rig.assembly.heat_feed.poll())
    assert any(
        "before 1970" in alarm.message for alarm in rig.state.alarms.listed() if alarm.active
    )
    rig.restart()
    assert rig.state.heats.last_good == good


def test_such_a_heat_plan_stored_by_the_first_release_does_not_stop_a_start(rig):
    document = json.loads(rig.ports.store.get("heat plan")) | {"at": "1969-12-31T00:00:00+00:00"}
    rig.ports.store.put("heat plan", json.dumps(document))
    rig.restart()
    rig.step()
    assert rig.state.heats.current(rig.clock.now())


@pytest.mark.parametrize("save", [StoredRecord.save, StoredRecord.save_anyway])
@pytest.mark.parametrize("change", [{"time": -1.0}, {"time": 1e18}, {"actor": "\udc80"}])
def test_nothing_is_stored_that_cannot_be_read_back(tmp_path, save, change):
    with Rig(tmp_path) as rig:
        default = AuditEntry(time=0, actor="x", action="x")
        record = StoredRecord(rig.state.recorder, "example", default)
        with pytest.raises(InputError, match="cannot be stored"):
            save(record, **change)
        assert (record.value, rig.ports.store.get("example")) == (default, None)


def test_an_audit_entry_keeps_its_message_s_code(rig):
    assert rig.audit("plan.proposed")[0].detail.code == "plan.cause.no_plan"


def test_old_routine_is_deleted_and_what_people_decided_stays(rig):
    unseen = rig.waiting()[0]
    rig.plant.trip("ASU2")
    rig.step(MINUTE)
    approved = rig.approve()
    rig.actions.overrides.set(OPERATOR, "BF1", 0.9, 5, "hanging burden")
    rig.run(PERIOD)
    decisions = [e for e in rig.audit() if e.actor == "operator1" or "override" in e.action]
    rig.restart(down_seconds=100 * DAY, storage={"state_days": 90})
    store, now = rig.ports.store, rig.clock.now()
    rig.state.plans.advance(now)

    with store.transaction():
        store.update_plan(store.plan(approved.id).model_copy(update={"id": 500}))
        store.append(AuditEntry(time=now, actor="oxyplan", action="recent"))
    with closing(state_retention(rig.config, rig.clock)) as retention:
        retention.prune()
        assert rig.audit("write.sent"), "the clock alone is no proof that so long has passed"
        rig.clock.advance(7 * DAY)
        for _ in range(3):
            retention.prune()

    assert [entry for entry in rig.audit() if entry.time < now] == decisions
    assert len(rig.audit("recent")) == 1
    assert rig.views.plans.stored(approved.id).record.decided_by == "operator1"
    with pytest.raises(NotFoundError, match="no longer kept"):
        rig.views.plans.stored(unseen.id)
    report = rig.views.reports.shift(MORNING)
    assert (report.counts_complete, len(report.overrides), len(report.periods)) == (False, 1, 1)
    for entry in (decisions[0], rig.audit("recent")[0]):
        with pytest.raises(StorageError, match="append-only"):
            store.run("DELETE FROM audit WHERE id = ?", entry.id)


def test_a_wrong_clock_erases_no_state_even_across_restarts(rig):
    rig.assembly.users.add_key("digest", "operator1", "session", "", rig.clock.now() + HOUR)
    store, clock = rig.ports.store, rig.clock

    def counts():
        tables = "routine_audit", "heat_log", "keys"
        return [store.run(f"SELECT count(*) FROM {table}")[0][0] for table in tables]

    before = counts()
    assert all(before)
    for step in (3650 * DAY, 0, 0):
        with closing(state_retention(rig.config, clock)) as retention:
            clock.step(step)
            clock.advance(MINUTE)
            retention.prune()
        assert counts() == before
    clock.step(-3650 * DAY)
    with closing(state_retention(rig.config, clock)) as retention:
        clock.advance(121 * DAY)
        retention.prune()
    assert counts() == [before[0], 0, 0]
