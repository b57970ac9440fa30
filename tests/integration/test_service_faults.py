"""What the service does when the plant, a solver, the disk or the clock misbehaves."""

import sqlite3

import pytest

from oxyplan.errors import PlantError, SolverError, StorageError
from oxyplan.plant.mode import Mode
from oxyplan.service.planning import plan_job, training_job
from oxyplan_adapters.demo.rehearsal import import_past
from tests.support.rig import ADMIN, HOUR, MINUTE, MORNING, OPERATOR, PERIOD


def heartbeat(rig):
    return rig.plant.tags()["heartbeat.counter"]


def test_a_bad_level_holds_every_setpoint_until_it_is_good_again(rig):
    rig.approve()
    rig.plant.spoil("holder.level")
    writes = rig.plant.write_count
    rig.run(2 * PERIOD)
    assert rig.plant.write_count == writes
    assert ("level_unknown", "") in rig.alarms()
    assert rig.views.status.now().not_ready == ("the level cannot be trusted",)
    rig.plant.spoil("holder.level", False)
    rig.run(PERIOD)
    assert rig.plant.write_count > writes


def test_one_bad_tag_holds_only_its_own_loop_and_leaves_a_gap_not_a_zero(rig):
    rig.approve()
    rig.plant.spoil("BF1.flow")
    writes = rig.plant.write_count
    rig.run(3 * PERIOD)
    assert "BF1" not in rig.written(writes) != set()
    last = rig.ports.store.periods(0, rig.clock.now())[-1]
    assert (last.base_nm3_h["BF1"], last.demand_nm3_h) == (None, None)
    assert last.base_nm3_h["BF2"] > 0


def test_a_failed_write_is_alarmed_and_recorded_and_the_others_stand(rig, monkeypatch):
    take = rig.plant.write

    def refuse_one(key, raw):
        if key == "ASU1.setpoint":
            raise PlantError("BadUserAccessDenied")
        take(key, raw)

    monkeypatch.setattr(rig.plant, "write", refuse_one)
    load = rig.setpoint("ASU1")
    rig.actions.overrides.set(OPERATOR, "ASU1", 80_000, 600, "test")
    rig.actions.overrides.set(OPERATOR, "ASU2", 80_000, 600, "test")
    rig.run(10 * MINUTE, MINUTE)
    assert rig.written() == {"ASU2"}
    assert [entry.subject for entry in rig.audit("write.failed")] == ["ASU1"]
    assert ("write_failed", "ASU1") in rig.alarms()
    monkeypatch.undo()
    rig.run(5 * MINUTE)
    assert rig.setpoint("ASU1") == pytest.approx(load + 1200)
    assert ("write_failed", "ASU1") not in rig.alarms()


def test_a_loop_that_goes_local_between_two_notifications_is_not_written(rig):
    rig.actions.overrides.set(OPERATOR, "ASU1", 80_000, 60, "test")
    rig.plant.set_remote("ASU1", False)
    rig.wait_for(rig.service.cycle())
    assert rig.plant.write_count == 0
    assert "local" in rig.audit("write.refused")[0].detail


def test_an_asu_that_does_not_follow_is_detected(rig):
    rig.plant.stick("ASU1")
    rig.actions.overrides.set(OPERATOR, "ASU1", 80_000, 600, "test")
    rig.run(45 * MINUTE)
    assert ("not_following", "ASU1") not in rig.alarms()
    rig.run(45 * MINUTE)
    assert ("not_following", "ASU1") in rig.alarms()


def test_when_trim_fails_the_plan_in_force_is_written_with_an_alarm(rig):
    rig.ports.trim_worker.broken.add("run_trim")
    planned = rig.state.plans.proposal(rig.approve().id).setpoints()["ASU1"]
    rig.run(PERIOD)
    assert rig.setpoint("ASU1") == pytest.approx(planned[1])
    assert ("solver_failed", "trim") in rig.alarms()


def test_when_planning_fails_the_plan_in_force_stays_and_planning_is_tried_again(rig):
    plan = rig.approve()
    rig.ports.planning_worker.broken.add("run_plan")
    rig.plant.set_remote("BF1", False)
    rig.step(MINUTE)
    assert ("solver_failed", "plan") in rig.alarms()
    assert rig.state.plans.active(rig.clock.now()).id == plan.id
    rig.ports.planning_worker.broken.clear()
    rig.run(5 * MINUTE)
    assert len(rig.waiting()) == 1
    assert ("solver_failed", "plan") not in rig.alarms()


def test_gurobi_without_a_licence_falls_back_to_highs_with_an_alarm(make_rig, monkeypatch):
    solve = plan_job.make_plan

    def unlicensed(case, *, solver, **options):
        if solver == "gurobi":
            raise SolverError("Gurobi has no licence")
        return solve(case, solver=solver, **options)

    monkeypatch.setattr(plan_job, "make_plan", unlicensed)
    rig = make_rig(planning={"solver": "gurobi"})
    assert rig.state.plans.proposal(1).plan.solver == "highs"
    assert ("solver_failed", "plan") in rig.alarms()


def test_models_survive_a_restart_and_a_failed_fit(rig, monkeypatch):
    methods = {f.method for f in rig.state.plans.proposal(1).forecasts.values()}
    assert methods == {"nominal flow (no history)"}
    import_past(rig.config, rig.plant, 30)
    rig.restart()
    rig.step()

    def diverge(*_, **__):
        raise SolverError("the fit diverged")

    monkeypatch.setattr(training_job, "retrain", diverge)
    rig.restart()
    rig.plant.trip("ASU1")
    rig.step(MINUTE)
    assert rig.state.plans.proposal(2).forecasts["BF1"].method == "Gaussian process"
    assert ("forecast_failed", "") in rig.alarms()


def test_the_history_holds_base_demand_with_the_applied_rate_divided_out(rig):
    rig.actions.overrides.set(OPERATOR, "BF1", 1.2, 600, "test")
    rig.run(4 * HOUR, PERIOD)
    history = rig.ports.journal.history("BF1", 0, rig.clock.now())
    assert rig.setpoint("BF1") == pytest.approx(1.2)
    assert history.values[-4:].mean() == pytest.approx(history.values[:4].mean(), rel=0.05)


def test_on_a_full_disk_nothing_unrecorded_is_written_and_the_stop_still_works(rig):
    rig.approve()
    store = rig.ports.store
    store.run("CREATE TABLE filler (data)")
    store.run(f"PRAGMA max_page_count = {store.run('PRAGMA page_count')[0][0]}")
    with pytest.raises(StorageError, match="full"):
        for size in range(10_000):
            rig.state.recorder.record(rig.state.recorder.entry("filler", detail="x" * size))
    rig.run(HOUR, MINUTE)
    beat = heartbeat(rig)
    rig.run(HOUR, MINUTE)
    assert rig.plant.write_count == len(rig.audit("write.sent"))
    assert heartbeat(rig) == beat
    assert ("storage_failed", "state") in rig.alarms()

    rig.state.switches.stop("operator1", "disk is full")
    store.run("PRAGMA max_page_count = 1000000")
    rig.step(MINUTE)
    rig.restart()
    assert rig.state.switches.stopped_by == "operator1"


def test_the_heartbeat_stops_when_the_cycle_is_stuck_or_failing(rig, monkeypatch):
    beat = heartbeat(rig)
    rig.clock.advance(MINUTE)
    rig.wait_for(rig.service.beat())
    assert heartbeat(rig) == beat > 0
    monkeypatch.setattr(rig.parts.trimmer, "advance", lambda _: 1 / 0)
    rig.step(MINUTE)
    assert heartbeat(rig) == beat
    assert ("internal_error", "control") in rig.alarms()
    monkeypatch.undo()
    rig.step(MINUTE)
    assert heartbeat(rig) > beat


@pytest.mark.parametrize("jump", [PERIOD, -PERIOD, 86_400, -86_400])
def test_a_clock_step_is_alarmed_grants_no_extra_ramp_and_control_returns(make_rig, jump):
    rig = make_rig(control={"mode": "automatic"})
    rig.run(HOUR - 300)
    load = rig.setpoint("ASU1")
    rig.actions.overrides.set(OPERATOR, "ASU1", 60_000, 600, "test")
    rig.run(300)
    moved = rig.setpoint("ASU1")
    rig.clock.step(jump)
    rig.step(MINUTE)
    assert ("clock_stepped", "") in rig.alarms()
    assert moved < load
    assert moved - rig.setpoint("ASU1") <= 80 + 24 + 1e-6  # the minute that passed, and jitter
    rig.run(2 * PERIOD)
    assert rig.controller("ASU2") == "plan"


def test_mode_plan_override_and_alarms_survive_a_restart(rig):
    plan = rig.approve()
    rig.actions.switches.set_mode(ADMIN, Mode.AUTOMATIC, "commissioned")
    override = rig.actions.overrides.set(OPERATOR, "BF2", 0.9, 120, "test")
    rig.plant.spoil("other.flow")
    rig.step(MINUTE)
    alarm = next(a for a in rig.state.alarms.listed() if a.code == "signal_bad")
    alarm = rig.state.alarms.acknowledge(alarm.id, "operator1")
    rig.restart(down_seconds=MINUTE)
    rig.step()
    status = rig.views.status.now()
    assert (status.mode, status.active_plan.id) == ("automatic", plan.id)
    assert rig.state.overrides.in_force(rig.clock.now()) == {"BF2": override}
    assert alarm in status.alarms


def test_a_missed_horizon_is_planned_on_start_and_no_old_setpoint_is_replayed(rig):
    old = rig.approve()
    writes = rig.plant.write_count
    rig.restart(down_seconds=10 * HOUR)
    rig.step()
    assert rig.state.plans.get(old.id).state == "expired"
    assert rig.waiting()[0].horizon.periods == 24
    assert rig.plant.write_count == writes


def test_an_edited_mode_or_limit_takes_effect_and_ends_the_plan_in_force(rig):
    plan = rig.approve()
    rig.restart(holder={"max_nm3": 50_000})
    assert rig.state.plans.get(plan.id).closed_because == "the configuration changed"
    rig.restart(control={"mode": "advisory"})
    assert rig.state.switches.mode is Mode.ADVISORY
    assert rig.audit("mode.changed")[0].actor == "configuration file"


@pytest.mark.parametrize("statement", ["DELETE FROM audit", "UPDATE audit SET actor = 'x'"])
def test_the_audit_trail_cannot_be_rewritten(rig, statement):
    connection = sqlite3.connect(rig.config.storage.directory / "state.db")
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        connection.execute(statement)
    connection.close()


def test_when_trim_fails_after_a_trip_the_old_plan_does_not_undo_the_response(rig):
    rig.approve()
    rig.plant.trip("ASU2")
    rig.run(3 * PERIOD)
    rig.ports.trim_worker.broken.add("run_trim")
    writes = rig.plant.write_count
    rig.run(2 * PERIOD)
    assert rig.plant.write_count == writes
    assert ("solver_failed", "trim") in rig.alarms()


def test_alarms_about_what_has_left_the_configuration_clear(rig):
    rig.plant.set_remote("BF1", False)
    rig.step(MINUTE)
    rig.actions.heats.report_file(OPERATOR, "it is half written")
    assert {("loop_local", "BF1"), ("heat_plan_broken", "file")} <= rig.alarms()
    furnaces = [f.model_dump(exclude={"setpoint", "remote"}) for f in rig.config.furnaces]
    rig.restart(furnaces=furnaces, heat_plan={"file": None})
    rig.step(MINUTE)
    assert not {("loop_local", "BF1"), ("heat_plan_broken", "file")} & rig.alarms()
    assert rig.controller("BF1") == "not wired"


def test_a_retraining_that_fell_due_during_a_stall_runs_late_and_a_failed_one_blocks_none(rig):
    def runs():
        return len({entry.time for entry in rig.audit("forecast.trained")})

    rig.step(7 * HOUR + 20 * MINUTE)
    assert runs() == 2
    rig.ports.planning_worker.broken.add("run_training")
    rig.step(8 * HOUR)
    assert (runs(), ("forecast_failed", "") in rig.alarms()) == (2, True)
    rig.ports.planning_worker.broken.clear()
    rig.step(8 * HOUR)
    assert (runs(), ("forecast_failed", "") in rig.alarms()) == (3, False)


def test_a_waiting_plan_is_replaced_when_the_clock_steps_back_to_before_its_start(make_rig):
    rig = make_rig(start=MORNING + PERIOD + MINUTE, plant={"horizon_periods": 4})
    rig.clock.step(-2 * MINUTE)
    rig.step()
    rig.approve()
    assert rig.state.plans.active(rig.clock.now())
