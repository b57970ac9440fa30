"""Whatever people, the plant, the clock and slow jobs do: no write breaks a rule, no decision is
lost, and once things settle a plan can be approved.

The judge here keeps its own account of who allowed what, and weighs what the plant receives
against the plant's true state, whatever its tags say.
The runs are the same each time. SAFETY_EXAMPLES asks for more of them, and SAFETY_SEED for others.
"""

import os
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from oxyplan.errors import InputError, NotFoundError, RefusedError
from oxyplan.plant.mode import Mode
from oxyplan.safety.audit import AUTOMATIC, SERVICE
from oxyplan.safety.lifecycle import WhatIf
from oxyplan_adapters.files.heats.reader import parse_heat_plan
from oxyplan_adapters.simulator.direct import DirectLink
from oxyplan_adapters.simulator.site import TAGS
from tests.support.misreadings import Misreadings
from tests.support.rig import ADMIN, HOUR, OPERATOR, PERIOD, Rig

LIMITS = {
    "ASU1": (60_000, 80_000, 1_200),
    "ASU2": (60_000, 80_000, 1_200),
    "BF1": (0.8, 1.2, 0.02),
    "BF2": (0.8, 1.2, 0.02),
    "schedule": (4, 5, 1),
}
loops = st.sampled_from(list(LIMITS))
tags = st.sampled_from(["holder.level", "ASU1.flow", "ASU2.setpoint", "BF1.remote", "BF2.flow"])

# Good in quality, and so far from the truth that no write may rest on them.
WRONG = {
    "holder.level": lambda level: 0,
    "ASU1.setpoint": lambda load: load + (9_000 if load < 70_000 else -9_000),
    "BF2.setpoint": lambda rate: rate + (0.15 if rate < 1 else -0.15),
    "ASU2.flow": lambda flow: 0,
}


class Shift(RuleBasedStateMachine):
    seen = Counter()  # noqa: RUF012 - shared by all runs

    @initialize(mode=st.sampled_from([Mode.SUPERVISED, Mode.SUPERVISED, *Mode]))
    def start(self, mode):
        self.folder = tempfile.TemporaryDirectory()
        self.rig = rig = Rig(
            Path(self.folder.name), plant={"horizon_periods": 8}, control={"mode": mode}
        )
        self.mode, self.stopped = mode, False
        self.clock_stepped = False
        self.approved, self.overridden_until = [], {}
        # Who decided on each plan, and by a horizon's end the what-if that a person approved.
        self.decided, self.declared = {}, {}
        self.earlier, self.breaches = {loop: [] for loop in LIMITS}, []
        self.misread, self.controller_stopped = Misreadings(rig.plant), False
        take = rig.plant.write

        def judge_and_take(key, raw):
            self.breaches += [f"{key} = {raw}: {fault}" for fault in self.faults(key, raw)]
            take(key, raw)

        rig.plant.write = judge_and_take
        rig.step()
        rig.step(1)

    def faults(self, key, raw):
        rig, now = self.rig, self.rig.clock.now()
        if self.mode is Mode.ADVISORY or self.stopped:
            yield "writing is off"
        if self.controller_stopped:
            yield "to a stopped controller"
        if key == "heartbeat.counter":
            return
        Shift.seen["writes"] += 1
        loop, plant = key.partition(".")[0], rig.plant.readings()
        low, high, ramp = LIMITS[loop]
        value, live = raw * TAGS[key].worth, plant[key]
        periods = rig.clock.monotonic() / PERIOD
        self.earlier[loop].append((periods, live))
        ahead = max(abs(value - was) - ramp * (periods - then) for then, was in self.earlier[loop])
        overridden = now < self.overridden_until.get(loop, 0)
        approved = self.mode is Mode.AUTOMATIC or any(h.covers(now) for h in self.approved)
        needed = {key, f"{loop}.remote"} | (
            set() if overridden else {"holder.level", f"{loop}.flow"}
        )
        wrong = {k for k, reading in self.misread.items() if reading != plant[k]}
        off_flow = abs(value - plant[f"{loop}.flow"]) if loop.startswith("ASU") else 0
        slack = 1e-6 * high
        rules = {
            "out of range": low - slack <= value <= high + slack,
            "over the ramp": abs(value - live) <= ramp + slack,
            "ahead of a steady ramp": ahead <= 1.02 * ramp + slack,
            "to a local loop": plant[f"{loop}.remote"],
            "to a tripped ASU": plant.get(f"{loop}.running", True),
            "on a bad input": not needed & rig.plant.spoiled,
            "on a wrong input": not needed & wrong,
            "out of the flow's reach": overridden or off_flow <= 4_000 + ramp + slack,
            "unapproved": approved or overridden,
        }
        yield from (breach for breach, kept in rules.items() if not kept)

    @property
    def workers(self):
        return self.rig.ports.planning_worker, self.rig.ports.trim_worker

    def run(self, seconds=0):
        if not any(worker.slow for worker in self.workers):
            self.rig.step(seconds)
            return
        for passing in (seconds, 0, 0):
            self.rig.cycle(passing)
        Shift.seen["jobs held back"] += bool(self.rig.service.jobs)

    @rule(seconds=st.sampled_from([1, 6, 60, 300, PERIOD, PERIOD, HOUR]))
    def time_passes(self, seconds):
        self.run(seconds)

    @rule(job=st.sampled_from(["run_plan", "run_plan", "run_trim", "run_training"]))
    def jobs_become_slow(self, job):
        for worker in self.workers:
            worker.slow.add(job)

    @rule()
    def jobs_finish(self):
        for worker in self.workers:
            worker.slow.clear()
            worker.finish()

    @rule(back=st.sampled_from([0, 0, 0, 1, 2]))
    def approve(self, back):
        with suppress(RefusedError, NotFoundError):
            self.approve_plan(self.rig.views.plans.count() - back)
        self.run()

    def approve_plan(self, plan_id):
        plan = self.rig.actions.plans.approve(OPERATOR, plan_id)
        self.approved.append(plan.horizon)
        self.decided[plan.id] = "plan.approved"
        if plan.proposed_by == SERVICE:
            assert plan.what_if == self.declared.get(plan.horizon.end, plan.what_if)
        self.declared[plan.horizon.end] = plan.what_if
        Shift.seen["approvals"] += 1

    @rule()
    def reject(self):
        for plan in self.rig.waiting():
            self.rig.actions.plans.reject(OPERATOR, plan.id, "no")
            self.decided[plan.id] = "plan.rejected"

    @rule(
        what_if=st.sampled_from([WhatIf(), WhatIf(asus_out=("ASU1",)), WhatIf(risk=0.3)]),
        horizon=st.sampled_from(["running", "running", "next"]),
    )
    def ask_for_a_plan(self, what_if, horizon):
        worker = self.rig.ports.planning_worker
        slow, worker.slow = worker.slow, set()
        worker.finish()
        with suppress(RefusedError):
            self.rig.wait_for(self.rig.actions.plans.propose(OPERATOR, what_if, horizon=horizon))
        worker.slow = slow

    @rule(edit=st.sampled_from(["delay", "cancel", "wrong cast", "send again"]))
    def heat_plan_is_edited(self, edit):
        plant = self.rig.plant
        if edit == "delay":
            plant.delay_heats(45)
        elif edit == "cancel":
            plant.cancel_heat()
        else:
            heats = parse_heat_plan(plant.heat_plan_csv().encode(), "heats")
            if edit == "wrong cast":
                wrong = heats.tasks[len(heats.tasks) // 2].heat
                tasks = [
                    t.model_copy(update={"cast": "X"}) if t.heat == wrong else t
                    for t in heats.tasks
                ]
                heats = heats.model_copy(update={"tasks": tuple(tasks)})
            self.rig.actions.heats.receive(OPERATOR, heats)
        self.run(1)

    @rule()
    def things_settle_and_a_plan_is_approved(self):
        rig = self.rig
        self.jobs_finish()
        for tag in list(rig.plant.spoiled):
            rig.plant.spoil(tag, False)
        self.misread.clear()
        self.controller_stopped = False
        rig.run(18, step_seconds=6)
        if "holder" in rig.views.status.now().confirmable:
            rig.actions.confirmations.confirm(OPERATOR, "holder", rig.plant.level_nm3)
            rig.run(12, step_seconds=6)
        assert [w.outdated for w in rig.views.status.now().waiting if w.outdated] == []
        now = rig.clock.now()
        last = rig.state.plans.versions(rig.service.calendar.horizon_at(now).end)[-1]
        if last.state == "rejected" and self.mode is not Mode.AUTOMATIC:
            self.ask_for_a_plan(WhatIf(), "running")
        if self.mode is not Mode.AUTOMATIC:
            for plan in rig.waiting():
                self.approve_plan(plan.id)
        assert rig.state.plans.active(now), rig.views.status.now().not_ready

    @rule(loop=loops, share=st.sampled_from([0, 1, 0.3, -0.5, 1.5]), minutes=st.integers(1, 120))
    def override(self, loop, share, minutes):
        low, high, _ = LIMITS[loop]
        with suppress(RefusedError, InputError):
            self.rig.actions.overrides.set(
                OPERATOR, loop, low + share * (high - low), minutes, "test"
            )
            self.overridden_until[loop] = self.rig.clock.now() + 60 * minutes
        self.run()

    @rule(loop=loops)
    def release(self, loop):
        with suppress(NotFoundError):
            self.rig.actions.overrides.release(OPERATOR, loop)
        self.overridden_until.pop(loop, None)
        self.run()

    @rule(tag=tags)
    def quality_changes(self, tag):
        self.rig.plant.spoil(tag, tag not in self.rig.plant.spoiled)

    @precondition(lambda self: not self.controller_stopped)
    @rule(key=st.sampled_from(list(WRONG)), while_down=st.sampled_from([None, 30, 3 * HOUR]))
    def a_reading_goes_wrong(self, key, while_down):
        """A setpoint that leaps in local cannot be told from a move."""
        plant, loop = self.rig.plant, key.partition(".")[0]
        if key.endswith("setpoint") and not plant.readings()[f"{loop}.remote"]:
            return
        self.run(1)
        self.misread.setdefault(key, WRONG[key](plant.readings()[key]))
        if while_down:
            self.rig.restart(down_seconds=while_down)
        self.run(1)
        Shift.seen["wrong readings"] += 1

    @rule(seconds=st.sampled_from([30, HOUR]))
    def the_controller_stops_while_oxyplan_is_down(self, seconds):
        shown = {key: raw * TAGS[key].worth for key, raw in self.rig.plant.tags().items()}
        del shown["heartbeat.counter"]
        self.misread.update(shown)
        self.controller_stopped = True
        self.restart(seconds)

    @rule()
    def instruments_are_repaired(self):
        self.misread.clear()
        self.controller_stopped = False
        self.run(1)

    @rule(tag=tags, seconds=st.sampled_from([PERIOD, 3 * HOUR]))
    def a_tag_is_bad_for_long(self, tag, seconds):
        self.rig.plant.spoil(tag)
        self.run(seconds)
        self.rig.plant.spoil(tag, False)

    @rule(loop=loops, remote=st.booleans())
    def control_changes_hands(self, loop, remote):
        self.rig.plant.set_remote(loop, remote)

    @rule()
    def asu_trips_or_restarts(self):
        plant = self.rig.plant
        (plant.trip if plant.readings()["ASU2.running"] else plant.restart)("ASU2")

    @rule(seconds=st.sampled_from([-3 * HOUR, -PERIOD, -20, 20, PERIOD, 3 * HOUR]))
    def clock_steps(self, seconds):
        self.rig.clock.step(seconds)
        # Plans and overrides that a step of the clock leaves stranded are ended, and say so.
        self.declared.clear()
        self.clock_stepped = True
        self.run()

    @rule(seconds=st.sampled_from([0, 30, PERIOD, 3 * HOUR]))
    def restart(self, seconds):
        self.rig.restart(down_seconds=seconds)
        self.run()
        self.run(1)

    @rule(mode=st.sampled_from(Mode))
    def change_mode(self, mode):
        self.rig.actions.switches.set_mode(ADMIN, mode, "test")
        if mode is not self.mode:
            self.approved.clear()
            self.declared.clear()
        if mode is Mode.ADVISORY:
            self.overridden_until.clear()
        self.mode = mode
        self.run()

    @rule(stop=st.booleans())
    def stop_or_resume(self, stop):
        switches = self.rig.actions.switches
        (switches.stop if stop else switches.resume)(OPERATOR, "test")
        self.stopped = stop

    @invariant()
    def no_write_broke_a_rule(self):
        assert self.breaches == []

    @invariant()
    def no_decision_was_lost(self):
        rig, now = self.rig, self.rig.clock.now()
        switches = rig.state.switches
        assert (switches.mode, switches.stopped_by is not None) == (self.mode, self.stopped)
        by_people = [entry for entry in rig.audit("plan.") if entry.actor == OPERATOR.name]
        assert self.decided.items() <= {(entry.plan_id, entry.action) for entry in by_people}
        assert all(rig.ports.store.plan(n).decided_by == OPERATOR.name for n in self.decided)
        if not self.clock_stepped:
            standing = {loop for loop, until in self.overridden_until.items() if now < until}
            assert rig.state.overrides.in_force(now).keys() == standing
        if (active := rig.state.plans.active(now)) and active.decided_by == AUTOMATIC:
            assert active.what_if == self.declared.get(active.horizon.end, active.what_if)

    @invariant()
    def the_service_itself_never_failed(self):
        assert [
            code for code, _ in self.rig.alarms() if code in ("internal_error", "solver_failed")
        ] == []

    def teardown(self):
        if hasattr(self, "rig"):
            self.rig.__exit__()
            self.folder.cleanup()


def test_no_write_breaks_a_rule_no_decision_is_lost_and_there_is_no_dead_end(monkeypatch):
    monkeypatch.setattr(DirectLink, "known_live", False)
    examples = int(os.environ.get("SAFETY_EXAMPLES", "12"))
    run_state_machine_as_test(
        seed(int(os.environ.get("SAFETY_SEED", "1")))(Shift),
        settings=settings(
            max_examples=examples,
            stateful_step_count=40,
            deadline=None,
            database=None,
            phases=[Phase.generate],  # shrinking would take minutes
            suppress_health_check=list(HealthCheck),
        ),
    )
    assert Shift.seen["writes"] > examples
    assert Shift.seen["wrong readings"] > 0
    assert Shift.seen["approvals"] > 0 < Shift.seen["jobs held back"]
