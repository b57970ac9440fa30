import pytest

from oxyplan.shop.checker import Rule, breaches
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.schedule import Schedule, TimedTask
from tests.support.shops import heat, plan_of

RULES = ShopRules(longest_wait_minutes=100)
PLAN = plan_of(
    heat("A", 0),
    heat("B", 1),
    heat("C", 2, cast="K2", converter="DC2", blow={"release": 15}),
)
GOOD = {"A": (0, 100), "B": (70, 140), "C": (130, 240)}


def timed(capacity=1, **changes):
    times = [start for pair in (GOOD | changes).values() for start in pair]
    names = {"heat", "cast", "stage", "machine", "oxygen_nm3"}
    tasks = tuple(
        TimedTask(**task.model_dump(include=names), start=start, end=start + task.minutes)
        for task, start in zip(PLAN.tasks, times, strict=True)
    )
    return Schedule(capacity=capacity, status="feasible", makespan=0, waiting=0, tasks=tasks)


def broken(schedule):
    return [(breach.rule, breach.heat) for breach in breaches(PLAN.tasks, RULES, schedule)]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, []),
        ({"A": (-1, 99), "B": (70, 139)}, [(Rule.RELEASE, "A")]),
        ({"C": (14, 240), "capacity": 2}, [(Rule.RELEASE, "C"), (Rule.WAIT, "C")]),
        ({"C": (201, 240)}, [(Rule.TRANSFER, "C")]),
        ({"C": (130, 271)}, [(Rule.WAIT, "C")]),
        ({"B": (29, 140), "capacity": 2}, [(Rule.OVERLAP, "B")]),
        ({"A": (40, 100), "B": (0, 140)}, [(Rule.ORDER, "A")]),
        ({"B": (70, 141), "C": (130, 241)}, [(Rule.CAST, "B")]),
        ({"C": (130, 239)}, [(Rule.SETUP, "C")]),
        ({"B": (71, 140), "C": (100, 240)}, [(Rule.CAPACITY, "C")]),
        ({"C": (100, 240)}, []),
    ],
)
def test_each_rule_is_checked_to_the_minute(changes, expected):
    assert broken(timed(**changes)) == expected


def test_a_task_that_is_missing_doubled_or_altered_is_found():
    schedule = timed()
    first, *rest = schedule.tasks
    altered = [first.model_copy(update=change) for change in ({"end": 29}, {"machine": "DC9"})]
    for tasks in (rest, [first, first, *rest], *([task, *rest] for task in altered)):
        assert broken(schedule.model_copy(update={"tasks": tuple(tasks)})) == [(Rule.PLAN, "A")]


def test_only_a_breach_among_fixed_tasks_is_settled():
    schedule = timed(B=(29, 140), capacity=2)
    for fixed, settled in [({("A", "DC")}, False), ({("A", "DC"), ("B", "DC")}, True)]:
        [breach] = breaches(PLAN.tasks, RULES, schedule, fixed)
        assert breach.settled == settled
