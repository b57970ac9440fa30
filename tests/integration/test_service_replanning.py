"""A plan's life has no dead end, and no late job undoes a decision."""

import pytest

from oxyplan.errors import RefusedError
from oxyplan.plant.signals import LEVEL_KEY
from oxyplan.records import iso
from oxyplan.safety.lifecycle import WhatIf
from oxyplan_adapters.files.heats.reader import parse_heat_plan
from tests.integration.test_api import api  # noqa: F401
from tests.support.rig import HOUR, MINUTE, MORNING, OPERATOR

NEXT_SHIFT = MORNING + 8 * HOUR
ASU2_OUT = WhatIf(asus_out=("ASU2",))
TOLERANT = {"material_change": 1}


def approvable(rig):
    return [w.plan for w in rig.views.status.now().waiting if not w.outdated]


def ask(rig, what_if=None, **options):
    return rig.wait_for(rig.actions.plans.propose(OPERATOR, what_if or WhatIf(), **options))


def send_heats(rig, casts, oxygen_nm3=12_000):
    """One heat for each letter of `casts`, all on one caster."""
    rows = ["heat,cast,stage,machine,start,minutes,transfer_minutes,oxygen_nm3"]
    for number, cast in enumerate(casts):
        rows.append(f"H{number},{cast},DC,DC1,{40 * number},30,5,{oxygen_nm3}")
        rows.append(f"H{number},{cast},CC,CC1,{40 * number + 35},40,0,0")
    rig.actions.heats.receive(OPERATOR, parse_heat_plan("\n".join([*rows, ""]).encode(), "heats"))
    rig.step(MINUTE)


@pytest.mark.parametrize("restart", [False, True])
def test_a_mended_heat_plan_is_taken_up_and_its_alarm_clears(make_rig, restart):
    rig = make_rig(heat_plan={"file": None}, planning=TOLERANT)
    send_heats(rig, "AABAA")
    rig.approve()
    send_heats(rig, "AABAA", oxygen_nm3=12_001)
    assert ("heat_plan_broken", "schedule") in rig.alarms()
    assert rig.waiting() == []
    if restart:
        rig.restart()

    send_heats(rig, "AAAAA")

    assert ("heat_plan_broken", "schedule") not in rig.alarms()
    assert rig.state.plans.proposal(rig.approve().id).chosen_schedule


def test_after_rejecting_the_next_shift_s_plan_another_can_be_asked_for(api):  # noqa: F811
    def ask_for(horizon, **more):
        return api("POST", "plans", json={"horizon": horizon, **more})

    rejected = ask_for("next").json()["id"]
    assert api("POST", f"plans/{rejected}/reject", json={"reason": "wrong heats"}).is_success
    plan = api("POST", f"plans/{ask_for('next').json()['id']}/approve").json()
    assert (plan["state"], plan["horizon"]["start"]) == ("approved", iso(NEXT_SHIFT))
    mismatch = ask_for("running", based_on=plan["id"])
    assert (mismatch.status_code, mismatch.json()["detail"]) == (
        422,
        f"plan {plan['id']} is not for the running shift",
    )


def test_a_shift_whose_plan_was_rejected_beforehand_starts_with_a_new_proposal(make_rig):
    rig = make_rig(start=NEXT_SHIFT - 10 * MINUTE, planning=TOLERANT)
    rejected = rig.state.plans.versions(NEXT_SHIFT + 8 * HOUR)[-1]
    rig.actions.plans.reject(OPERATOR, rejected.id, "wrong heats")
    rig.run(10 * MINUTE)
    assert [plan.horizon.start for plan in approvable(rig)] == [NEXT_SHIFT]


def test_a_plan_asked_for_hours_ahead_is_kept_up_to_date(rig):
    ask(rig, horizon="next")
    rig.plant.trip("ASU2")
    rig.run(20, step_seconds=5)
    assert {plan.horizon.end for plan in approvable(rig)} == {NEXT_SHIFT, NEXT_SHIFT + 8 * HOUR}


def test_in_automatic_mode_a_forgotten_request_does_not_leave_a_shift_unplanned(make_rig):
    rig = make_rig(start=NEXT_SHIFT - 35 * MINUTE, control={"mode": "automatic"}, planning=TOLERANT)
    ask(rig, WhatIf(risk=0.3), horizon="next")
    rig.run(35 * MINUTE)
    assert rig.state.plans.active(rig.clock.now()).what_if == WhatIf()


@pytest.mark.parametrize("minute", [0, 14])
def test_in_an_upset_a_plan_can_be_approved_seconds_after_things_settle(rig, minute):
    rig.approve()
    rig.step(minute * MINUTE)
    rig.plant.trip("ASU2")
    for loop in ("BF1", "BF2", "ASU1"):
        rig.step(2)
        rig.plant.set_remote(loop, False)
    rig.run(10, step_seconds=1)
    plan = rig.approve()
    assert (plan.situation.out, plan.situation.held) == (("ASU2",), ("ASU1", "BF1", "BF2"))


def test_a_plan_that_events_overtook_is_never_put_forward(rig):
    rig.approve()
    worker = rig.ports.planning_worker
    worker.slow.add("run_plan")
    rig.plant.trip("ASU2")
    rig.cycle(1)
    rig.cycle(1)
    assert rig.service.planning
    rig.plant.set_remote("BF1", False)
    rig.cycle(1)
    worker.slow.clear()
    worker.finish()
    rig.step(1)
    assert [(plan.id, plan.situation.held) for plan in approvable(rig)] == [(2, ("BF1",))]


@pytest.mark.parametrize("changes", [7, 8])
def test_a_flapping_flag_leaves_a_plan_to_approve_whichever_way_it_settles(rig, changes):
    for change in range(changes):
        rig.plant.set_remote("BF1", change % 2 == 1)
        rig.step(20)
    assert rig.approve().state == "active"


def test_a_late_job_does_not_replace_a_plan_that_was_approved_meanwhile(make_rig):
    rig = make_rig(control={"mode": "automatic"})
    declared, worker = ask(rig, ASU2_OUT), rig.ports.planning_worker
    worker.slow.add("run_plan")
    for remote in (False, True):
        rig.plant.set_remote("BF1", remote)
        rig.cycle(1)
        rig.cycle(1)
    assert rig.service.planning
    rig.actions.plans.approve(OPERATOR, declared.id)
    rig.plant.set_remote("BF1", False)
    rig.cycle(1)
    worker.slow.clear()
    worker.finish()
    rig.run(20, step_seconds=5)
    assert rig.state.plans.active(rig.clock.now()).what_if == ASU2_OUT


def test_a_plan_that_can_no_longer_keep_its_promise_is_refused_and_replaced(make_rig):
    rig = make_rig(heat_plan={"file": None}, planning=TOLERANT)
    (first,) = rig.waiting()
    plan = rig.state.plans.proposal(first.id).plan
    assert sum(plan.vent) + sum(plan.makeup) == pytest.approx(0, abs=1)
    rig.plant.settle({"ASU1": 60_000, "ASU2": 60_000})
    rig.plant.advance(MINUTE)
    rig.clock.advance(MINUTE)
    rig.link.publish()
    # Setpoints that leap are trusted once their flows are seen to follow.
    rig.state.readings.cycle_image()
    assert abs(rig.plant.readings()[LEVEL_KEY] - rig.config.holder.target_nm3) < 5_000

    with pytest.raises(RefusedError, match="can no longer keep the holder above its minimum"):
        rig.actions.plans.approve(OPERATOR, first.id)

    rig.step(1)
    assert rig.state.plans.proposal(rig.approve().id).plan.status == "best_effort"
