"""Readings that the control system calls good, and that the rest of the plant contradicts."""

from dataclasses import replace

import pytest

from oxyplan.errors import RefusedError
from tests.support.rig import MINUTE, OPERATOR, PERIOD, Rig

DOUBTS = {"link_down", "level_unknown", "signal_bad", "asu_out"}


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path, plant={"horizon_periods": 8}, control={"mode": "automatic"}) as rig:
        rig.step()
        rig.run(PERIOD - 20, 220)
        misread, true_tags = {}, rig.plant.tags
        rig.misread, rig.plant.tags = misread, lambda: true_tags() | misread
        yield rig


def doubts(rig):
    return {alarm for alarm in rig.alarms() if alarm[0] in DOUBTS}


def test_a_level_of_zero_across_a_periods_start_moves_nothing_and_books_no_loss(rig):
    rig.run(18, 1)
    writes, plans = rig.plant.write_count, len(rig.audit("plan.proposed"))
    rig.misread["holder.level"] = 0
    rig.run(5, 0.5)
    assert doubts(rig) == {("level_unknown", "")}
    assert rig.plant.write_count == writes
    rig.misread.clear()
    rig.run(PERIOD + MINUTE, 30)
    assert not doubts(rig)
    assert not rig.audit("alarm.raised")[-1].subject.startswith(("level_limit", "loss"))
    assert not any(period.lost_nm3 for period in rig.ports.store.periods(0, rig.clock.now()))
    assert len(rig.audit("plan.proposed")) == plans
    sent = [entry.data["readings"]["holder.level"] for entry in rig.audit("write.sent")]
    assert min(sent) > 10_000


def test_a_gauge_that_sinks_to_zero_in_small_steps_and_stays_there_is_not_believed(rig):
    level = rig.plant.tags()["holder.level"]
    for step in range(40, -1, -1):
        rig.misread["holder.level"] = level * step / 40
        rig.step(0.5)
    rig.run(2 * PERIOD, MINUTE)
    assert doubts(rig) == {("level_unknown", "")}
    assert "level_limit" not in {entry.subject for entry in rig.audit("alarm.raised")}


def test_a_flow_of_zero_for_a_second_is_no_trip(rig):
    entries = len(rig.audit())
    rig.misread["ASU1.flow"] = 0
    rig.run(1.5, 0.5)
    rig.misread.clear()
    rig.run(10, 0.5)
    assert rig.audit()[entries:] == []


def test_a_dead_flow_meter_is_told_from_a_trip_by_the_level(rig):
    rig.misread["ASU1.flow"] = 0
    rig.run(PERIOD, 10)
    assert doubts(rig) == {("signal_bad", "ASU1.flow")}

    rig.misread.clear()
    rig.run(MINUTE, 10)
    rig.misread["ASU2.running"] = True
    rig.plant.trip("ASU2")
    rig.run(3 * MINUTE, 10)
    assert ("asu_out", "ASU2") in doubts(rig)
    assert ("asu_out", "ASU1") not in doubts(rig)


@pytest.mark.parametrize("flag", [True, False])
def test_a_real_trip_is_alarmed_at_once_with_a_flag_and_in_two_seconds_without(rig, flag):
    rig.plant.spoil("ASU1.running", not flag)
    rig.plant.trip("ASU1")
    rig.run(0.5 if flag else 2, 0.5)
    assert ("asu_out", "ASU1") in rig.alarms()


@pytest.mark.parametrize(("step", "seconds"), [(1, 25), (MINUTE, 2 * PERIOD)])
def test_a_stopped_controller_is_alarmed_and_gets_no_write_and_no_heartbeat(rig, step, seconds):
    rig.run(30, 1)
    rig.actions.overrides.set(OPERATOR, "ASU1", 80_000, 600, "test")
    # At a long step only the balance tells, so the flows must be out of balance.
    rig.misread |= rig.plant.tags() | {
        f"{name}.flow": 0 for name in ("DP1", "DP2", "DC1", "DC2", "DC3")
    }
    del rig.misread["heartbeat.counter"]
    rig.run(seconds, step)
    assert ("link_down", "") in rig.alarms()
    assert "controller is stopped" in rig.views.status.now().link_fault
    writes, beat = rig.plant.write_count, rig.plant.tags()["heartbeat.counter"]
    with pytest.raises(RefusedError, match="controller is stopped"):
        rig.actions.overrides.set(OPERATOR, "ASU2", 80_000, 600, "test")
    rig.run(PERIOD)
    assert (rig.plant.write_count, rig.plant.tags()["heartbeat.counter"]) == (writes, beat)
    start = rig.service.calendar.period_start(rig.clock.now()) - PERIOD
    assert rig.ports.journal.mean("BF2.flow", start + 20, start + PERIOD).coverage < 0.1
    rig.misread.clear()
    rig.step(step)
    assert rig.views.status.now().link_fault is None


def test_a_frozen_tag_is_judged_by_its_arrival_and_not_by_its_source_time(tmp_path):
    level = {"node": "i=1", "unit": "%", "full_nm3": 60_000, "frozen_seconds": 60}
    with Rig(tmp_path, holder={"level": level}, control={"mode": "advisory"}) as rig:
        rig.plant.source_time = lambda key: rig.plant.now - 600
        rig.run(2 * MINUTE, 20)
        assert not doubts(rig)
        rig.plant.source_time = lambda key: rig.plant.now + 600
        rig.step(20)
        tags = rig.plant.tags
        frozen = {"holder.level": tags()["holder.level"]}
        rig.plant.tags = lambda: tags() | frozen
        rig.run(80, 20)
        assert "not changed for over 60 s" in rig.views.status.now().holder.level_nm3.fault


@pytest.mark.parametrize(("key", "share"), [("ASU1", 0.87), ("BF2", 0)])
def test_a_wrong_setpoint_reading_is_no_place_to_ramp_or_trim_from(rig, key, share):
    before, entries = rig.setpoint(key), len(rig.audit())
    rig.run(18, 2)
    rig.misread[f"{key}.setpoint"] = share * before
    rig.run(5, 0.5)
    assert doubts(rig) == {("signal_bad", f"{key}.setpoint")}
    rig.misread.clear()
    rig.run(5, 0.5)
    later = rig.audit()[entries:]
    sent = [e.data["before"] for e in later if (e.action, e.subject) == ("write.sent", key)]
    assert sent == [before]
    assert [e.subject for e in later if e.action == "alarm.raised"] == ["signal_bad"]


def test_a_wrong_setpoint_reading_just_before_a_write_stops_it(rig):
    read = rig.link.read

    async def misread(keys):
        return {
            key: sample._replace(value=62_000) if key == "ASU1.setpoint" else sample
            for key, sample in (await read(keys)).items()
        }

    rig.link.read, writes = misread, rig.plant.write_count
    rig.run(24, 2)
    assert ("write_refused", "ASU1") in rig.alarms()
    assert rig.written(writes) & {"ASU1", "ASU2"} == {"ASU2"}


def test_a_setpoint_that_the_control_system_really_moved_in_remote_is_soon_believed(rig):
    rig.plant.write("ASU1.setpoint", 66_000)
    rig.plant.write("BF2.setpoint", 0.9)
    rig.run(10, 5)
    assert doubts(rig) == {("signal_bad", "ASU1.setpoint"), ("signal_bad", "BF2.setpoint")}
    rig.run(MINUTE, 5)
    assert "BF2.setpoint" in rig.state.readings.image().values
    rig.run(10 * MINUTE, 30)
    assert not doubts(rig)


def test_values_that_come_some_seconds_after_a_reconnection_raise_no_alarm_each(rig):
    status, latest, entries = rig.link.status, rig.link.latest, len(rig.audit())
    rig.link.status = lambda: replace(status(), connected=False, changing_over=True)
    rig.step(1)
    rig.link.status, rig.link.latest = status, dict
    rig.run(4, 1)
    rig.link.latest = latest
    rig.plant.spoil("other.flow")
    rig.run(10, 2)
    raised = [entry.detail for entry in rig.audit()[entries:] if entry.action == "alarm.raised"]
    assert [detail.partition(" cannot")[0] for detail in raised] == ["The flow of other"]


def test_a_heartbeat_node_that_is_never_heard_holds_the_writes_aloud(rig):
    status, writes = rig.link.status, rig.plant.write_count
    rig.link.status = lambda: replace(status(), other_writer="unknown")
    rig.run(10, 5)
    assert ("heartbeat_failed", "") not in rig.alarms()
    rig.run(30, 5)
    assert ("heartbeat_failed", "") in rig.alarms()
    assert rig.plant.write_count == writes
    rig.link.status = status
    rig.run(2 * MINUTE, 10)
    assert ("heartbeat_failed", "") not in rig.alarms()
    assert rig.plant.write_count > writes
