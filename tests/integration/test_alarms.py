"""The alarm list, on the whole service."""

import pytest

from oxyplan.errors import InputError, RefusedError
from oxyplan.messages import code_of
from oxyplan.safety.alarms import Code
from tests.support.rig import HOUR, MINUTE, OPERATOR


class Listener:
    def __init__(self, rig):
        self.heard = []
        rig.state.alarms._notifier = self

    def notify(self, alarm, event):
        self.heard.append((event, alarm.code.value, alarm.subject))


@pytest.fixture
def rig(make_rig):
    # These tests move the level at a stroke, which the cross-check would not believe.
    rig = make_rig(control={"cross_check": False})
    rig.approve()
    rig.step(MINUTE)
    rig.actions.alarms.acknowledge_all(OPERATOR)
    return rig


def listed(rig, code):
    return [alarm for alarm in rig.state.alarms.listed() if alarm.code == code]


def sounding(rig):
    alarms = rig.state.alarms.listed()
    return [(a.code.value, a.subject) for a in alarms if not (a.muted or a.acknowledged_by)]


def put_level(rig, limit):
    rig.plant._holder.level_nm3 = getattr(rig.config.holder, limit)
    rig.step(1)


@pytest.mark.parametrize("between", [["target_nm3"], []])
def test_an_unacknowledged_full_holder_stays_listed_when_an_empty_one_follows(rig, between):
    for limit in ("max_nm3", *between, "min_nm3"):
        put_level(rig, limit)
    rig.restart()
    rig.step()
    states = [(code_of(alarm.message), alarm.active) for alarm in listed(rig, "level_limit")]
    assert states == [("alarm.empty", True), ("alarm.full", False)]


def test_acknowledging_a_full_holder_does_not_answer_for_an_empty_one(rig):
    put_level(rig, "max_nm3")
    rig.actions.alarms.acknowledge_all(OPERATOR)
    put_level(rig, "min_nm3")
    assert ("level_limit", "") in sounding(rig)


def test_an_alarm_that_comes_and_goes_is_listed_once_with_its_count(rig):
    for remote in (False, True, False, True, False):
        rig.plant.set_remote("BF1", remote)
        rig.step(1)
    assert [(alarm.active, alarm.repeats) for alarm in listed(rig, "loop_local")] == [(True, 2)]


def test_a_dead_gauge_ends_the_forecast_of_a_loss_but_a_flicker_does_not(rig):
    rig.plant.trip("ASU2")
    rig.step(MINUTE)
    [ahead] = listed(rig, "loss_ahead")
    assert sounding(rig) == [("asu_out", "ASU2")]
    for bad in (True, False):
        rig.plant.spoil("holder.level", bad)
        rig.step(2)
    assert [(alarm.id, alarm.active) for alarm in listed(rig, "loss_ahead")] == [(ahead.id, True)]
    rig.plant.spoil("holder.level")
    rig.step(MINUTE)
    assert ("level_unknown", "") in rig.alarms() and ("loss_ahead", "") not in rig.alarms()


def test_a_gauge_that_dies_at_a_limit_leaves_that_alarm_standing_and_says_so(rig):
    put_level(rig, "min_nm3")
    rig.plant.spoil("holder.level")
    rig.step(MINUTE)
    [alarm] = listed(rig, "level_limit")
    assert alarm.active and alarm.message.endswith("as last read.")


def test_a_stop_gives_one_alarm_and_the_loops_that_it_left_in_local_give_one_more(rig):
    webhook = Listener(rig)
    rig.actions.switches.stop(OPERATOR, "test")
    rig.step()
    for loop in ("ASU1", "ASU2", "BF1"):
        rig.plant.set_remote(loop, False)
    rig.step(5)
    assert len(listed(rig, "loop_local")) == 3
    assert sounding(rig) == [("writing_stopped", "")]
    assert webhook.heard == [("raised", "writing_stopped", "")]

    rig.actions.switches.resume(OPERATOR, "test")
    rig.step(1)
    local = [alarm for alarm in sounding(rig) if alarm[0] == "loop_local"]
    assert local == [("loop_local", "ASU1")]
    assert webhook.heard.count(("raised", "loop_local", "ASU1")) == 1
    rig.actions.alarms.acknowledge_all(OPERATOR)
    rig.plant.set_remote("ASU1", True)
    rig.step(1)
    first, second = listed(rig, "loop_local")
    assert (first.subject, first.caused_by, second.caused_by) == ("ASU2", None, first.id)
    assert first.acknowledged_by


def test_an_older_alarm_is_not_put_down_to_a_later_cause(rig):
    rig.plant.set_remote("BF1", False)
    rig.step(1)
    rig.step(2 * MINUTE)
    rig.actions.switches.stop(OPERATOR, "test")
    rig.step()
    assert {("loop_local", "BF1"), ("writing_stopped", "")} <= set(sounding(rig))


def test_a_unit_whose_signals_all_fail_gives_one_alarm_and_another_unit_its_own(rig):
    for key in ("ASU1.flow", "ASU1.setpoint", "ASU1.remote", "BF1.flow"):
        rig.plant.spoil(key)
    rig.step(1)
    units = [subject[:-5] for code, subject in sounding(rig) if code == "signal_bad"]
    assert (len(listed(rig, "signal_bad")), sorted(units)) == (4, ["ASU1", "BF1"])


def test_an_effect_that_was_noticed_first_joins_its_cause_and_sounds_again_if_it_outlives_it(rig):
    alarms = rig.state.alarms
    alarms.set(Code.WRITE_FAILED, "no answer", "BF1")
    alarms.set(Code.LINK_DOWN, "no answer")
    assert sounding(rig) == [("link_down", "")]
    rig.actions.alarms.acknowledge_all(OPERATOR)
    alarms.set(Code.LINK_DOWN, None)
    alarms.advance()
    assert sounding(rig) == [("write_failed", "BF1")]


def test_acknowledging_those_on_the_screen_leaves_a_newer_alarm_sounding(rig):
    rig.plant.set_remote("BF1", False)
    rig.step(1)
    seen = [alarm.id for alarm in rig.state.alarms.listed()]
    rig.plant.spoil("other.flow")
    rig.step(1)
    rig.actions.alarms.acknowledge_all(OPERATOR, [*seen, 999])
    assert sounding(rig) == [("signal_bad", "other.flow")]


def test_a_shelved_alarm_is_quiet_however_often_it_returns_until_its_time_is_up(rig):
    rig.plant.set_remote("BF1", False)
    rig.step(1)
    rig.actions.alarms.shelve(OPERATOR, listed(rig, "loop_local")[0].id, 10, "fitters at work")
    rig.restart()
    webhook = Listener(rig)
    for remote in (True, False, True, False):
        rig.plant.set_remote("BF1", remote)
        rig.step(MINUTE)
        assert ("loop_local", "BF1") not in sounding(rig)
    assert ("raised", "loop_local", "BF1") not in webhook.heard
    assert "BF1" in rig.state.units.local
    rig.step(7 * MINUTE)
    assert ("loop_local", "BF1") in sounding(rig)
    assert webhook.heard.count(("raised", "loop_local", "BF1")) == 1
    [entry] = rig.audit("alarm.shelved")
    assert entry.actor == OPERATOR.name and entry.detail.endswith("10 min: fitters at work")


def test_shelving_has_limits_and_covers_only_what_was_shelved(rig):
    put_level(rig, "max_nm3")
    [full] = listed(rig, "level_limit")
    with pytest.raises(InputError, match="60 min at most"):
        rig.actions.alarms.shelve(OPERATOR, full.id, 61, "known")
    with pytest.raises(RefusedError, match="not shelved"):
        rig.actions.alarms.unshelve(OPERATOR, full.id)
    rig.actions.alarms.shelve(OPERATOR, full.id, 60, "known")
    put_level(rig, "min_nm3")
    assert ("level_limit", "") in sounding(rig)
    rig.clock.step(-5 * HOUR)
    rig.step()
    assert full.id not in [alarm.id for alarm in rig.state.alarms.listed()]
