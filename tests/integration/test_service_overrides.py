"""The dispatcher's last word."""

from itertools import pairwise

import pytest

from oxyplan.errors import InputError, NotFoundError, RefusedError
from oxyplan.plant.mode import Mode
from oxyplan.ports import LinkStatus
from tests.support.rig import ADMIN, HOUR, MINUTE, OPERATOR, PERIOD, Rig


def test_an_override_acts_at_once_with_no_plan_and_ramps_to_its_value(rig):
    start = rig.setpoint("ASU1")
    rig.actions.overrides.set(OPERATOR, "ASU1", start + 3000, 120, "cold box test")
    rig.step()
    path = [rig.setpoint("ASU1")]
    for _ in range(3):
        rig.run(PERIOD)
        path.append(rig.setpoint("ASU1"))
    assert path == pytest.approx([start + 1200, start + 2400, start + 3000, start + 3000])
    assert rig.written() == {"ASU1"}


def test_repeating_an_override_gains_no_extra_ramp(rig):
    start = rig.setpoint("ASU1")
    for _ in range(4):
        rig.actions.overrides.set(OPERATOR, "ASU1", 80_000, 60, "faster")
        rig.step(MINUTE)
    assert rig.setpoint("ASU1") == pytest.approx(start + 1200)


def test_the_preview_is_what_the_plant_is_then_planned_around(rig):
    rig.approve()
    rig.run(PERIOD)  # by then the shop has taken the plan's advice into its own times
    free = rig.parts.trimmer.outlook
    preview = rig.wait_for(rig.actions.overrides.preview(OPERATOR, "ASU1", 66_000, 480))
    assert rig.state.overrides.in_force(rig.clock.now()) == {}
    rig.actions.overrides.set(OPERATOR, "ASU1", 66_000, 480, "compressor is hot")
    rig.step()
    outlook = rig.parts.trimmer.outlook
    assert outlook.level_nm3 == pytest.approx(preview.with_override.level_nm3)
    assert free.level_nm3 == pytest.approx(preview.without.level_nm3)
    assert outlook.setpoints["ASU1"][-1] == pytest.approx(66_000)
    assert sum(outlook.setpoints["ASU2"]) > sum(free.setpoints["ASU2"])


@pytest.mark.parametrize("ending", ["override.released", "override.expired"])
def test_the_plan_takes_a_loop_back_without_a_bump(rig, ending):
    rig.approve()
    rig.actions.overrides.set(OPERATOR, "BF1", 0.8, 90, "hanging burden")
    rig.run(80 * MINUTE)
    if ending == "override.released":
        rig.state.overrides.release("BF1", "operator1")
    rig.run(HOUR)
    rates = [raw / 10_000 for _, key, raw in rig.plant.writes if key == "BF1.setpoint"]
    assert min(rates) < 0.93 < rates[-1]
    assert max(abs(b - a) for a, b in pairwise(rates)) <= 0.02 + 1e-9
    assert [entry.action for entry in rig.audit("override")] == ["override.set", ending]


def test_overriding_the_schedule_changes_the_number_and_the_task_times(rig):
    rig.approve()
    other = 9 - round(rig.setpoint("schedule"))
    rig.actions.overrides.set(OPERATOR, "schedule", other, 60, "crane is down")
    rig.step()
    assert (
        rig.setpoint("schedule") == rig.state.schedules.in_force(rig.clock.now()).capacity == other
    )


@pytest.mark.parametrize(
    ("loop", "value", "minutes", "error", "words"),
    [
        ("ASU1", 18_000, 60, InputError, "60,000 Nm³/h to 80,000 Nm³/h"),
        ("ASU1", float("nan"), 60, InputError, "must be"),
        ("BF1", 105, 60, InputError, "0.800 to 1.200"),
        ("schedule", 4.5, 60, InputError, "5 or 4"),
        ("BF1", 1.0, 100_000, InputError, "at most 24 h"),
        ("BF9", 1.0, 60, NotFoundError, "ASU1, ASU2, BF1"),
    ],
)
def test_a_bad_override_is_refused_with_what_is_allowed(rig, loop, value, minutes, error, words):
    with pytest.raises(error, match=words):
        rig.actions.overrides.set(OPERATOR, loop, value, minutes, "test")


def test_an_override_that_could_not_act_is_refused(rig):
    rig.plant.set_remote("BF1", False)
    rig.step(MINUTE)
    with pytest.raises(RefusedError, match="local"):
        rig.actions.overrides.set(OPERATOR, "BF1", 1.1, 60, "test")
    rig.actions.switches.set_mode(OPERATOR, Mode.ADVISORY, "test")
    with pytest.raises(RefusedError, match="advisory"):
        rig.actions.overrides.set(OPERATOR, "BF2", 1.1, 60, "test")


def test_one_action_stops_setpoints_overrides_and_the_heartbeat(rig):
    rig.approve()
    rig.actions.overrides.set(OPERATOR, "ASU1", 80_000, 600, "test")
    rig.state.switches.stop("operator1", "alarm in the cold box")
    before = rig.plant.write_count, rig.plant.tags()["heartbeat.counter"]
    rig.run(HOUR)
    assert (rig.plant.write_count, rig.plant.tags()["heartbeat.counter"]) == before
    rig.state.switches.resume("operator1", "all clear")
    rig.step()
    assert "ASU1" in rig.written(before[0])


def test_a_step_at_a_period_s_end_is_not_followed_by_another_a_second_later(rig):
    rig.step(PERIOD - 1)
    start = rig.setpoint("ASU1")
    rig.actions.overrides.set(OPERATOR, "ASU1", 80_000, 60, "test")
    rig.step()
    rig.restart()
    rig.step(1)
    assert rig.setpoint("ASU1") == pytest.approx(start + 1200)
    rig.step(PERIOD)
    assert rig.setpoint("ASU1") == pytest.approx(start + 2400)


def test_a_schedule_override_with_no_plan_never_passes_on_a_later_proposal_s_times(rig):
    rig.actions.overrides.set(OPERATOR, "schedule", 4, 240, "crane is down")
    rig.run(2 * HOUR)
    assert rig.waiting()[0].id > 1
    assert rig.state.schedules.choice.plan_id == 1


def test_a_stop_that_comes_while_a_write_is_on_its_way_withdraws_it(rig, monkeypatch):
    write = rig.link.write

    async def stopped_meanwhile(*arguments):
        rig.state.switches.stop("operator2", "now")
        return await write(*arguments)

    monkeypatch.setattr(rig.link, "write", stopped_meanwhile)
    rig.actions.overrides.set(OPERATOR, "ASU1", 80_000, 60, "test")
    rig.step()
    assert rig.plant.write_count == 0
    assert [entry.action for entry in rig.audit("write.")] == ["write.sent", "write.withdrawn"]


def test_release_takes_away_only_the_override_that_was_shown(tmp_path):
    with Rig(tmp_path, plant={"horizon_periods": 4}) as rig:
        rig.step()
        shown = rig.actions.overrides.set(OPERATOR, "BF1", 0.9, 60, "first")
        newer = rig.actions.overrides.set(ADMIN, "BF1", 0.85, 60, "the furnace hangs")
        with pytest.raises(RefusedError, match="admin1 has since set another"):
            rig.actions.overrides.release(OPERATOR, "BF1", shown.id)
        assert rig.state.overrides.in_force(rig.clock.now()) == {"BF1": newer}
        rig.actions.overrides.release(OPERATOR, "BF1", newer.id)
        assert rig.state.overrides.in_force(rig.clock.now()) == {}


def test_an_override_that_cannot_be_written_now_is_refused(tmp_path):
    with Rig(tmp_path, plant={"horizon_periods": 4}) as rig:
        rig.plant.spoil("BF1.setpoint")
        rig.step()
        with pytest.raises(RefusedError, match="bad quality"):
            rig.actions.overrides.set(OPERATOR, "BF1", 0.9, 60, "test")
        rig.link.status = lambda: LinkStatus(connected=False, silent_seconds=0)
        with pytest.raises(RefusedError, match="no connection"):
            rig.actions.overrides.set(OPERATOR, "BF2", 0.9, 60, "test")
