import pytest

from oxyplan.optimise.plan.envelope import envelope_for
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.optimise.plan.reachability import PlanOffset, limit_out_of_reach
from tests.support.cases import PERIODS, asu, furnace, plain_case


@pytest.mark.parametrize(("fixed", "limit"), [(None, None), ([0] * PERIODS, "maximum")])
def test_a_liquefier_that_is_free_can_keep_a_plan_within_reach(fixed, limit):
    liquefier = {"max": 3000, "ramp": 3000, "load": 0, "fixed": fixed}
    case = plain_case(
        asus=[asu("ASU1", ramp=0), asu("ASU2", ramp=0)],
        furnaces=[furnace(min_rate=1, max_rate=1)],
        liquid={"capacity": 1e6, "level": 0, "vaporiser": 0, "liquefier": liquefier},
    )
    plan, lull = make_plan(case), [-3000] * PERIODS
    now = PlanOffset(0, 1, 0, {"ASU1": 72_000, "ASU2": 72_000, "BF1": 1, "liquefier": 0}, lull)
    assert limit_out_of_reach(case, plan, envelope_for(case, plan), now, trimmed=True) == limit
