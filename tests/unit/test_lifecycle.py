from itertools import product

import pytest

from oxyplan.errors import RefusedError
from oxyplan.plant.horizon import Horizon
from oxyplan.safety.lifecycle import PlanRecord, PlanState, ReplanKey

PLAN = PlanRecord(
    id=7,
    horizon=Horizon(start=0, end=28_800, period_seconds=900),
    proposed_at=0,
    proposed_by="oxyplan",
    cause="it is due",
    situation=ReplanKey(),
)
ALLOWED = {
    "proposed": ["approved", "rejected", "superseded", "expired"],
    "approved": ["active", "superseded", "expired"],
    "active": ["superseded", "expired"],
}


@pytest.mark.parametrize(("before", "after"), list(product(PlanState, repeat=2)))
def test_a_plan_moves_only_along_the_arrows(before, after):
    plan = PLAN.model_copy(update={"state": before})
    if after in ALLOWED.get(before, []):
        assert plan.moved(after, 1, "operator1").state is after
    else:
        with pytest.raises(RefusedError, match=f"plan 7 cannot be {after}"):
            plan.moved(after, 1, "operator1")


def test_the_second_of_two_deciders_learns_what_the_first_did():
    rejected = PLAN.moved(PlanState.REJECTED, 1, "operator1", "furnace is hanging")
    with pytest.raises(RefusedError, match=r"operator1 rejected it \(furnace is hanging\)"):
        rejected.moved(PlanState.APPROVED, 1, "operator2")
