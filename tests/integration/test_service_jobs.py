"""Which job goes first, and what follows when one fails."""

import asyncio

import pytest

from oxyplan.errors import RefusedError
from oxyplan.safety.lifecycle import WhatIf
from tests.support.rig import HOUR, MINUTE, OPERATOR, PERIOD, Rig


def cycles(rig, count=4):
    for _ in range(count):
        rig.cycle(1)


def test_a_failed_trim_is_tried_again_within_its_period_and_ever_less_often(rig):
    rig.approve()
    worker = rig.ports.trim_worker
    worker.broken.add("run_trim")
    rig.step(PERIOD)
    worker.submitted.clear()
    rig.run(3 * MINUTE, step_seconds=5)
    assert len(worker.submitted) == 5  # after 5, 15, 35, 75 and 155 s
    assert ("solver_failed", "trim") in rig.alarms() and rig.parts.trimmer.outlook is None
    worker.broken.clear()
    rig.step(2 * MINUTE)
    assert ("solver_failed", "trim") not in rig.alarms() and rig.parts.trimmer.outlook


def test_a_plan_after_a_trip_interrupts_learning_which_then_starts_again(rig):
    rig.approve()
    rig.restart()
    worker = rig.ports.planning_worker
    worker.slow.add("run_training")
    trained = len(rig.audit("forecast.trained"))
    cycles(rig)
    rig.plant.trip("ASU2")
    cycles(rig)
    assert [plan.situation.out for plan in rig.waiting()] == [("ASU2",)]
    assert worker.submitted == ["run_training", "run_plan", "run_training"]
    worker.finish()
    cycles(rig, 1)
    assert len(rig.audit("forecast.trained")) > trained
    assert ("forecast_failed", "") not in rig.alarms()


def test_with_nothing_wrong_the_first_plan_waits_for_the_models(tmp_path):
    with Rig(tmp_path) as rig:
        rig.ports.planning_worker.slow.add("run_training")
        cycles(rig)
        assert not rig.waiting()
        rig.ports.planning_worker.finish()
        cycles(rig)
        assert rig.waiting()


def test_a_failed_training_is_tried_again_before_the_next_is_due(tmp_path):
    with Rig(tmp_path) as rig:
        rig.ports.planning_worker.broken.add("run_training")
        rig.step()
        assert ("forecast_failed", "") in rig.alarms() and rig.waiting()
        rig.ports.planning_worker.broken.clear()
        rig.step(10 * MINUTE)
        assert ("forecast_failed", "") not in rig.alarms()


def test_previews_never_hold_up_trim_or_a_plan_and_cannot_pile_up(rig):
    rig.approve()
    rig.run(2 * HOUR, HOUR)
    worker = rig.ports.planning_worker
    assert "run_retiming" in worker.submitted
    worker.slow.add("run_trims")

    async def trip_during_previews():
        previews = [
            asyncio.create_task(rig.actions.overrides.preview(OPERATOR, "ASU1", 70_000, 60)),
            asyncio.create_task(rig.actions.plans.preview(OPERATOR, WhatIf(risk=0.3))),
        ]
        await asyncio.sleep(0)
        with pytest.raises(RefusedError, match="other previews"):
            await rig.actions.plans.preview(OPERATOR, WhatIf())
        rig.plant.trip("ASU2")
        for _ in range(4):
            await rig.rehearsal.advance(1)
        assert rig.parts.trimmer.outlook.setpoints["ASU2"][0] == 0
        assert [plan.situation.out for plan in rig.waiting()] == [("ASU2",)]
        assert not any(preview.done() for preview in previews)
        worker.finish()
        return await asyncio.gather(*previews)

    override, (draft, _) = rig.wait_for(trip_during_previews())
    assert override.with_override.setpoints["ASU1"] != override.without.setpoints["ASU1"]
    assert draft.what_if.risk == 0.3
    assert set(rig.ports.trim_worker.submitted) == {"run_trim"}
