"""Proposing, approving and replacing plans, told as timelines."""

from datetime import datetime

import pytest

from oxyplan.errors import RefusedError
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.plant.case import Case
from oxyplan.plant.mode import Mode
from oxyplan.safety.lifecycle import TRIM_CANNOT_HOLD, WhatIf
from tests.support.rig import ADMIN, HOUR, MINUTE, MORNING, OPERATOR, PERIOD

LATE = MORNING + 7 * HOUR
# So that a slipping shop does not outdate a proposal in a test about something else.
TOLERANT = {"material_change": 1}


def test_nothing_is_written_until_a_plan_is_approved(rig):
    rig.run(2 * PERIOD)
    assert rig.plant.write_count == 0
    assert ("no_plan", "") in rig.alarms()

    plan = rig.approve()
    rig.run(PERIOD)

    assert plan.state == "active"
    assert {"ASU1", "ASU2"} <= rig.written()
    assert ("no_plan", "") not in rig.alarms()


def test_each_write_is_tied_to_its_plan_its_input_and_its_approver(rig):
    plan = rig.approve(OPERATOR._replace(name="operator2"))
    rig.run(2 * PERIOD)
    sent = rig.audit("write.sent")
    assert len(sent) == len(rig.audit("write.confirmed")) == rig.plant.write_count > 0
    assert {(entry.plan_id, entry.data["approver"]) for entry in sent} == {(plan.id, "operator2")}
    assert all(entry.data["inputs"]["level"] > 0 and entry.data["readings"] for entry in sent)


def test_a_setpoint_is_written_at_most_once_in_a_quiet_period(make_rig):
    rig = make_rig(control={"mode": "automatic"}, planning=TOLERANT)
    rig.run(HOUR, step_seconds=MINUTE)
    slots = [(time // PERIOD, key) for time, key, _ in rig.plant.writes]
    assert len(slots) == len(set(slots)) > 0


@pytest.mark.parametrize("seconds", [1, 20, 90])
def test_periods_that_begin_within_a_minute_are_planned_and_trimmed(make_rig, seconds):
    rig = make_rig(
        start=MORNING + 95,
        plant={"period_seconds": seconds, "horizon_periods": 120},
        control={"mode": "automatic"},
    )
    rig.run(4 * seconds, seconds)
    assert not {code for code, _ in rig.alarms()} & {"internal_error", "solver_failed", "no_plan"}
    assert rig.written() >= {"ASU1", "ASU2"}


def test_the_stored_case_reproduces_the_plan(rig):
    proposal = rig.ports.store.proposal(1)
    assert make_plan(Case.model_validate_json(proposal.case.model_dump_json())) == proposal.plan


def test_advisory_mode_advises_and_never_writes_not_even_a_heartbeat(make_rig):
    rig = make_rig(control={"mode": "advisory"})
    rig.approve()
    rig.run(HOUR)
    assert (rig.plant.write_count, rig.plant.tags()["heartbeat.counter"]) == (0, 0)
    assert all(loop.wanted for loop in rig.views.status.now().loops)


def test_the_next_shift_is_proposed_at_the_lead_time_and_starts_on_time(make_rig):
    rig = make_rig(start=LATE, planning=TOLERANT)
    first = rig.approve()
    rig.run(25 * MINUTE)
    assert rig.state.plans.versions(LATE + 9 * HOUR) == []
    rig.run(5 * MINUTE)
    (proposed,) = rig.state.plans.versions(LATE + 9 * HOUR)
    second = rig.actions.plans.approve(OPERATOR, proposed.id)
    assert (second.state, second.horizon.start, second.horizon.periods) == (
        "approved",
        LATE + HOUR,
        32,
    )
    rig.run(30 * MINUTE)
    assert [rig.state.plans.get(p.id).state for p in (first, second)] == ["expired", "active"]


def test_with_nothing_approved_by_the_shifts_start_the_setpoints_are_held(make_rig):
    rig = make_rig(start=LATE)
    rig.approve()
    rig.run(HOUR - 300)
    before = rig.plant.write_count
    rig.run(HOUR)
    assert rig.plant.write_count == before
    assert ("no_plan", "") in rig.alarms()


def test_a_site_may_keep_trimming_in_the_last_envelope_for_a_limited_time(make_rig):
    rig = make_rig(start=LATE, control={"unapproved_trim_minutes": 30})
    last = rig.approve()
    rig.run(2 * HOUR)
    after = [entry for entry in rig.audit("write.sent") if entry.time >= LATE + HOUR]
    assert {entry.plan_id for entry in after} == {last.id}
    assert max(entry.time for entry in after) < LATE + HOUR + 30 * MINUTE
    assert ("no_plan", "") in rig.alarms()


def test_an_outdated_plan_is_refused_and_then_superseded(rig):
    rig.plant.trip("ASU2")
    rig.link.publish()
    with pytest.raises(RefusedError, match="plan 1 is outdated: ASU2 is out"):
        rig.actions.plans.approve(OPERATOR, 1)
    rig.step(MINUTE)
    with pytest.raises(RefusedError, match=r"superseded \(plan 2 replaced it\)"):
        rig.actions.plans.approve(OPERATOR, 1)


def test_a_trip_brings_a_proposal_at_once_while_trim_raises_the_other_asu(rig):
    rig.approve()
    rig.run(PERIOD)
    rig.plant.trip("ASU2")
    load, writes = rig.setpoint("ASU1"), rig.plant.write_count
    rig.step(MINUTE)
    assert [plan.cause for plan in rig.waiting()] == ["ASU2 is out"]
    assert ("asu_out", "ASU2") in rig.alarms()
    rig.run(2 * PERIOD)
    assert rig.setpoint("ASU1") > load
    assert "ASU2" not in rig.written(writes)


def test_a_trip_stays_the_cause_while_its_proposal_is_brought_up_to_date(rig):
    rig.approve()
    rig.plant.trip("ASU2")
    rig.step(MINUTE)
    (first,) = rig.waiting()
    rig.plant.delay_heats(60)
    rig.run(2 * MINUTE, MINUTE)
    (second,) = rig.waiting()
    assert (second.id > first.id, second.cause) == (True, "ASU2 is out")


def test_a_loop_in_local_is_left_alone_and_planned_around(rig):
    rig.approve()
    rig.plant.set_remote("BF1", False)
    rate, writes = rig.setpoint("BF1"), rig.plant.write_count
    rig.step(MINUTE)
    assert rig.state.plans.proposal(rig.approve().id).plan.rates["BF1"] == pytest.approx(rate)
    rig.run(2 * PERIOD)
    assert "BF1" not in rig.written(writes)
    assert rig.controller("BF1") == "local"


def test_a_flapping_flag_does_not_flood_the_dispatcher(rig):
    rig.approve()
    for minute in range(30):
        rig.plant.set_remote("BF1", minute % 2 == 1)
        rig.step(MINUTE)
    assert 3 <= len(rig.audit("plan.proposed")) <= 6


def test_trim_follows_a_changed_heat_plan_with_no_new_proposal(make_rig):
    rig = make_rig(control={"rate_band": 1})
    rig.approve()
    before = rig.parts.trimmer.outlook.demand_nm3_h[1:5]
    rig.plant.delay_heats(30)
    rig.step(PERIOD)
    assert sum(rig.parts.trimmer.outlook.demand_nm3_h[:4]) < sum(before) - 50_000
    assert rig.waiting() == []


def test_with_trim_off_a_material_change_of_the_heat_plan_brings_a_proposal(make_rig):
    rig = make_rig(control={"trim": False})
    rig.approve()
    rig.plant.delay_heats(60)
    rig.step(MINUTE)
    assert "the heat plan changed" in rig.waiting()[0].cause


def test_an_envelope_that_cannot_hold_the_level_brings_a_proposal(make_rig):
    rig = make_rig(planning=TOLERANT)
    rig.approve()
    for asu in ("ASU1", "ASU2"):
        rig.actions.overrides.set(OPERATOR, asu, 60_000, 8 * 60, "saving power")
    rig.step(MINUTE)
    assert [plan.cause for plan in rig.waiting()] == [TRIM_CANNOT_HOLD()]
    assert ("loss_ahead", "") in rig.alarms()
    rig.approve()
    rig.run(45 * MINUTE)
    assert rig.waiting() == []


def test_a_rejected_plan_is_not_put_forward_again_at_once(make_rig):
    rig = make_rig(planning=TOLERANT)
    rig.actions.plans.reject(OPERATOR, 1, "not now")
    rig.run(30 * MINUTE)
    assert rig.waiting() == []
    rig.run(30 * MINUTE)
    assert len(rig.waiting()) == 1


def test_a_what_if_is_previewed_without_a_trace_and_waits_for_a_person(make_rig):
    rig = make_rig(control={"mode": "automatic"})
    what_if = WhatIf(schedule=5, asus_out=("ASU2",), risk=0.3)
    _, preview = rig.wait_for(rig.actions.plans.preview(OPERATOR, what_if, 1))
    assert (preview.plan.scenario, preview.case.risk) == ("5", 0.3)
    assert set(preview.plan.loads["ASU2"][1:]) == {0}
    assert len(rig.audit("plan.proposed")) == 1
    proposed = rig.wait_for(rig.actions.plans.propose(OPERATOR, what_if, 1))
    rig.step(MINUTE)
    assert rig.waiting() == [proposed]


@pytest.mark.parametrize("before", [Mode.ADVISORY, Mode.AUTOMATIC])
def test_no_approval_carries_over_into_supervised_mode(make_rig, before):
    rig = make_rig(control={"mode": before, "unapproved_trim_minutes": 480})
    if rig.waiting():
        rig.approve()
    rig.actions.switches.set_mode(ADMIN, Mode.SUPERVISED, "commissioning")
    writes = rig.plant.write_count
    rig.run(2 * PERIOD)
    assert rig.plant.write_count == writes
    assert [(e.actor, e.subject) for e in rig.audit("mode.changed")] == [("admin1", "supervised")]


def test_outages_and_the_tariff_reach_the_case_in_plant_time(make_rig):
    tariff = [{"start": "08:00", "price": 0.5}, {"start": "22:00", "price": 0.1}]
    rig = make_rig(plant={"time_zone": "Europe/Berlin"}, planning={"tariff": tariff})
    asus = [asu.model_dump(exclude_none=True) for asu in rig.config.asus]
    asus[0]["outages"] = [{"start": MORNING + HOUR, "end": MORNING + 2 * HOUR, "availability": 0.8}]
    rig.restart(asus=asus)
    rig.step()
    case = rig.state.plans.proposal(rig.waiting()[0].id).case
    assert case.period_labels[0] == "07:00"
    assert case.tariff[3:5] == (0.1, 0.5)
    assert case.asus[0].availability[3:9] == (1, 0.8, 0.8, 0.8, 0.8, 1)


def test_an_asu_is_down_in_time_for_a_derating_at_the_next_shift_s_start(make_rig):
    rig = make_rig(start=LATE - HOUR, control={"mode": "automatic"})
    asus = [asu.model_dump(exclude_none=True) for asu in rig.config.asus]
    asus[0]["outages"] = [{"start": LATE + HOUR, "end": LATE + 3 * HOUR, "availability": 0.8}]
    rig.restart(asus=asus)
    rig.run(2 * HOUR, PERIOD)
    assert rig.setpoint("ASU1") <= 0.8 * 80_000 + 1


@pytest.mark.parametrize(
    ("evening", "hours"), [("2026-03-28T22:00+01:00", 7), ("2026-10-24T22:00+02:00", 9)]
)
def test_a_daylight_saving_night_is_one_shift_with_every_period_in_control(
    make_rig, evening, hours
):
    start = datetime.fromisoformat(evening).timestamp()
    rig = make_rig(
        start=start,
        plant={"time_zone": "Europe/Berlin"},
        control={"mode": "automatic"},
        forecast={"retrain_hours": "2"},
    )
    rig.run(hours * HOUR, PERIOD)
    report = rig.views.reports.shift(start)
    assert (len(report.periods), report.coverage, report.finished) == (4 * hours, 1, True)
    assert report.service_factor == pytest.approx(1)
    assert rig.state.plans.active(rig.clock.now()).horizon.start == start + hours * HOUR
    assert len({entry.time for entry in rig.audit("forecast.trained")}) == 2


@pytest.mark.parametrize("mode", [Mode.AUTOMATIC, Mode.SUPERVISED])
def test_an_unapproved_what_if_is_never_approved_automatically_in_a_later_version(make_rig, mode):
    rig = make_rig(control={"mode": mode})
    rig.wait_for(rig.actions.plans.propose(OPERATOR, WhatIf(asus_out=("ASU2",)), None))
    rig.plant.set_remote("BF1", False)
    rig.step(MINUTE)
    rig.actions.switches.set_mode(ADMIN, Mode.AUTOMATIC, "test")
    rig.run(HOUR)
    plans = rig.state.plans.versions(MORNING + 8 * HOUR)
    assert len(plans) >= 3
    assert [plan.id for plan in plans if plan.what_if.asus_out and plan.decided_by] == []


def test_an_unapproved_what_if_does_not_steer_trim_in_the_last_envelope(make_rig):
    rig = make_rig(start=LATE, control={"unapproved_trim_minutes": 120})
    rig.approve()
    rig.run(HOUR)
    rig.wait_for(rig.actions.plans.propose(OPERATOR, WhatIf(asus_out=("ASU2",)), None))
    rig.run(PERIOD)
    outlook = rig.parts.trimmer.outlook
    assert outlook.steered
    assert min(outlook.setpoints["ASU2"]) >= 60_000 - 1


@pytest.mark.parametrize("availability", [0, 0.6])
def test_an_asu_that_is_due_out_and_still_runs_is_counted_held_and_alarmed(rig, availability):
    asus = [asu.model_dump(exclude_none=True) for asu in rig.config.asus]
    asus[1]["outages"] = [{"start": MORNING, "end": MORNING + HOUR, "availability": availability}]
    rig.restart(asus=asus)
    rig.step()
    rig.approve()
    assert rig.parts.trimmer.outlook.setpoints["ASU2"][0] == pytest.approx(rig.setpoint("ASU2"))
    assert "ASU2" not in rig.written() != set()
    assert ("outage_due", "ASU2") in rig.alarms()
