"""Withdrawing the plan that is approved for the next shift."""

import pytest

from oxyplan.errors import RefusedError
from oxyplan.safety.lifecycle import WhatIf
from tests.support.rig import OPERATOR


def test_a_withdrawn_plan_never_starts_and_another_is_proposed(rig):
    plans = rig.actions.plans
    rig.approve()
    coming = rig.wait_for(plans.propose(OPERATOR, WhatIf(), None, "next"))
    for plan_id in (1, coming.id):  # one is in force, and the other only proposed
        with pytest.raises(RefusedError, match="only an approved plan that has not started"):
            plans.withdraw(OPERATOR, plan_id, "no")
    plans.approve(OPERATOR, coming.id)
    ended = plans.withdraw(OPERATOR, coming.id, "ASU2 stays on")
    assert ended.closed_because == f"{OPERATOR.name} withdrew it (ASU2 stays on)"
    assert [(e.actor, e.plan_id) for e in rig.audit("plan.withdrawn")] == [(OPERATOR.name, 2)]

    rig.restart(down_seconds=coming.horizon.start - rig.plant.now - 600)
    rig.run(900)
    status = rig.views.status.now()
    assert (status.active_plan, status.approved_plans) == (None, ())
    assert [entry.plan.horizon.end for entry in status.waiting] == [coming.horizon.end]
