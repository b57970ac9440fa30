"""What the demo's first plan says holds, when it is approved and left alone."""

import pytest

from oxyplan_adapters.demo.rehearsal import import_past, rehearsal_config
from oxyplan_adapters.demo.run import HISTORY_DAYS, demo_plant, demo_tables
from tests.support.rig import HOUR, MINUTE, MORNING

# The service looks at the risk of a limit about this often, and a coarser step understates notice.
STEP, NOTICE = 150, 10 * MINUTE


@pytest.fixture
def approved_demo(make_rig, tmp_path):
    """The demo begins with whichever shift is running. Gives the rig and its first plan."""

    def begin(start):
        plant = demo_plant(start)
        import_past(rehearsal_config(tmp_path, **demo_tables()), plant, HISTORY_DAYS)
        rig = make_rig(simulated=plant, **demo_tables())
        plan = rig.views.plans.stored(rig.approve().id)
        assert "the chance that the holder touches a limit is" in plan.headline
        return rig, plan

    return begin


def notice_of_first_loss(rig, hours):
    """For how long the warning had stood before the step that lost oxygen. None if none did."""
    warnings = 0
    for _ in range(hours * HOUR // STEP):
        warnings = warnings + 1 if ("loss_ahead", "") in rig.alarms() else 0
        rig.step(STEP)
        if rig.plant.vented_nm3 + rig.plant.made_up_nm3:
            return (warnings - 1) * STEP
    return None


@pytest.mark.endurance("hours", short=2, full=4)
def test_the_morning_begins_with_no_loss(approved_demo, hours):
    rig, _ = approved_demo(MORNING)
    assert notice_of_first_loss(rig, hours) is None
    assert rig.plant.write_count > 4 * hours


def test_the_loss_that_follows_a_trip_is_warned_of_in_time(approved_demo):
    rig, _ = approved_demo(MORNING)
    assert ("loss_ahead", "") not in rig.alarms()
    rig.plant.trip("ASU2")
    notice = notice_of_first_loss(rig, 1)
    assert notice is not None and notice >= NOTICE


def test_the_evening_s_dear_power_draws_the_holder_to_no_limit_unforeseen(approved_demo):
    rig, plan = approved_demo(MORNING + 8 * HOUR)
    notice = notice_of_first_loss(rig, 8)
    assert notice is None or (notice >= NOTICE and plan.limit_chance >= 0.25)
    assert rig.plant.write_count > 32
