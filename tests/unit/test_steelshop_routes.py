import pytest
from pydantic import ValidationError

from oxyplan.paper.makespan.live import follow
from oxyplan.paper.makespan.scheduler import make_schedule
from oxyplan.shop.heats import HeatPlan, Task, routes
from oxyplan.shop.rules import ShopRules


def task(step, start, machine="1", heat="A"):
    stage, _, visit = step.partition("#")
    names = {"heat": heat, "cast": heat, "stage": stage, "machine": machine}
    return Task(**names, visit=int(visit or 1), start=start, minutes=30)


@pytest.mark.parametrize(
    ("starts", "route"),
    [
        ({"DC": 0, "LF": 80, "RH": 40, "CC": 120}, "DC RH LF CC"),
        ({"DC": 0, "LF": 40, "RH": 80, "LF#2": 120, "CC": 160}, "DC LF RH LF#2 CC"),
        ({"DC": 0, "LF": 40, "DC#2": 80, "CC": 120}, "DC LF DC#2 CC"),
        # Places in each machine's queue, not times.
        ({"DC": 3, "LF": 2, "RH": 1, "CC": 4}, "DC LF RH CC"),
        # Only the delayed blow has been moved.
        ({"DC": 200, "LF": 80, "RH": 40, "CC": 120}, "DC RH LF CC"),
    ],
)
def test_a_heat_is_scheduled_along_the_route_that_its_times_give(starts, route):
    plan = HeatPlan(tasks=tuple(task(step, start) for step, start in starts.items()))
    assert [t.step for t in routes(plan.tasks)[0]] == route.split()
    schedule = make_schedule(plan, ShopRules(), 1, time_limit_s=0)
    assert [t.step for t in sorted(schedule.tasks, key=lambda t: t.start)] == route.split()


def test_a_second_visit_is_remembered_once_the_heat_plan_drops_it():
    other = task("DC", 300, heat="B")
    plan = HeatPlan(tasks=(task("LF", 0), task("LF#2", 40), other))
    schedule = make_schedule(plan, ShopRules(), 1, time_limit_s=0)
    followed = follow(schedule, HeatPlan(tasks=(other,)), ShopRules(), now=45 * 60)
    assert {t.step for t in followed.tasks if t.heat == "A"} == {"LF", "LF#2"}


@pytest.mark.parametrize(("stage", "makespan"), [("CC", 30), ("LF", 30), ("DP", 60)])
def test_only_the_converter_stages_share_a_machine_of_one_name(stage, makespan):
    plan = HeatPlan(tasks=(task(stage, 0), task("DC", 1, heat="B")))
    assert make_schedule(plan, ShopRules(), 2, time_limit_s=0).makespan == makespan


def test_an_order_on_a_converter_that_the_route_cannot_follow_is_refused():
    with pytest.raises(ValidationError, match="contradicts the order of stages of heat A"):
        HeatPlan(tasks=(task("DP", 2), task("DC", 1)))
