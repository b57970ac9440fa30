from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oxyplan.paper.makespan.live import follow, reschedule
from oxyplan.shop.demand import demand_curve
from oxyplan.shop.heats import HeatPlan
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.schedule import Schedule
from tests.support.shops import ORIGIN, generated_plan, heat, plan_of, starts

RULES = ShopRules()
THREE = heat("A", 0), heat("B", 40), heat("C", 80)
ON_TIME = {"blow": {"actual_start": 0, "actual_end": 30}, "casting": {"actual_start": 40}}


def at(minute):
    return ORIGIN + 60 * minute


def planned(plan, now=0, free_from=None, in_force=None, capacity=2, rules=RULES, seconds=30):
    times = {"now": at(now), "free_from": at(now if free_from is None else free_from)}
    return reschedule(plan, rules, capacity, **times, in_force=in_force, time_limit_s=seconds)


def times(schedule):
    return {task.key: (task.start, task.end) for task in schedule.tasks}


def oxygen(schedule, first, last):
    return demand_curve(schedule, RULES, at(first), 60 * (last - first), 1)[0]


@pytest.fixture(scope="module")
def in_force():
    schedule = planned(plan_of(*THREE))
    assert starts(schedule, "DC") == {"A": 0, "B": 40, "C": 80}
    return schedule


def test_nothing_starts_before_the_horizon_and_the_makespan_counts_from_it():
    listed_later = plan_of(heat("A", 30), heat("B", 70), heat("C", 110))
    schedule = planned(listed_later, now=-30, free_from=20.5)
    assert starts(schedule, "DC") == {"A": 21, "B": 61, "C": 101}
    assert (schedule.makespan, schedule.waiting) == (160, 0)


def test_with_no_schedule_in_force_the_shop_runs_as_listed_until_the_horizon():
    schedule = planned(plan_of(*THREE), now=-30, free_from=20.5)
    assert starts(schedule, "DC") == {"A": 0, "B": 40, "C": 80}


def test_what_the_schedule_in_force_starts_before_the_horizon_is_kept(in_force):
    schedule = planned(plan_of(*THREE), now=10, free_from=60, in_force=in_force)
    assert times(schedule) == times(in_force)
    assert oxygen(schedule, 60, 70) == pytest.approx(3000)


def test_with_no_actual_times_and_no_schedule_the_file_says_what_has_run():
    schedule = planned(plan_of(heat("A", 3), heat("B", 44), heat("C", 200)), now=45)
    assert starts(schedule, "DC") == {"A": 3, "B": 44, "C": 84}


def test_a_task_that_overruns_lasts_until_now():
    schedule = planned(plan_of(heat("A", 0, blow={"actual_start": 0}), heat("B", 40)), now=55)
    assert times(schedule)["A", "DC"] == (0, 55)
    assert starts(schedule, "CC")["A"] == 65


def test_a_missing_end_is_no_overrun_once_the_heat_has_moved_on():
    started = heat("A", 0, blow={"actual_start": 0}, casting={"actual_start": 40})
    assert times(planned(plan_of(started), now=500)) == {
        ("A", "DC"): (0, 30),
        ("A", "CC"): (40, 80),
    }


def test_a_stage_that_was_never_reported_has_run_if_a_later_one_has():
    plan = plan_of(heat("A", 0, casting={"actual_start": 50}))
    assert starts(planned(plan, now=60), "DC") == {"A": 10}


def test_an_mes_that_reports_only_its_converters_leaves_no_backlog(in_force):
    blown = [
        heat(n, m, blow={"actual_start": m, "actual_end": m + 30}) for n, m in [("A", 0), ("B", 40)]
    ]
    followed = follow(in_force, plan_of(*blown, THREE[2]), RULES, now=at(79))
    assert times(followed) == times(in_force)


def test_a_cast_that_cannot_be_fed_in_time_waits_as_late_as_it_can():
    plan = plan_of(heat("A", 0, **ON_TIME), heat("B", 40), heat("C", 80, blow={"release": 105}))
    schedule = planned(plan, now=40)
    assert starts(schedule, "CC") == {"A": 40, "B": 80, "C": 145}
    assert schedule.waiting == 25
    assert schedule.notes == ("The caster must wait 25 min for heat C: slow or break the cast.",)


def test_a_running_cast_is_fed_before_a_cast_that_can_start_later():
    other = heat("X", 0, cast="K2", converter="DC2", caster="CC2", casting={"minutes": 400})
    schedule = planned(plan_of(heat("A", 0, **ON_TIME), heat("B", 40), other), now=40, capacity=1)
    assert starts(schedule, "DC") == {"A": 0, "B": 40, "X": 70}
    assert schedule.notes == ()


def test_a_wait_that_is_already_too_long_is_noted():
    plan = plan_of(heat("A", 0, blow=ON_TIME["blow"], casting={"start": 200}))
    schedule = planned(plan, now=100, rules=ShopRules(longest_wait_minutes=15))
    assert starts(schedule, "CC") == {"A": 100}
    assert "Heat A must wait 60 min for CC" in schedule.notes[0]


def test_overlaps_and_excess_in_the_past_are_noted_and_the_future_keeps_the_capacity():
    together = [heat(name, 0, blow={"actual_start": 0}, converter=f"D{name}") for name in "AB"]
    schedule = planned(plan_of(*together, heat("C", 5)), now=10, capacity=1)
    assert starts(schedule, "DC")["C"] >= 30
    assert "more oxygen tasks at once than the capacity (heat B)" in schedule.notes[0]


def test_finished_heats_add_nothing_to_makespan_or_waiting():
    done = heat("Z", -900, cast="K0", blow={"actual_start": -900}, casting={"actual_start": -500})
    with_past, without = planned(plan_of(done, *THREE)), planned(plan_of(*THREE))
    assert (with_past.makespan, with_past.waiting) == (without.makespan, without.waiting)


def test_following_changes_nothing_when_nothing_has_changed(in_force):
    for minute in (-5, 0, 41.3, 500):
        assert times(follow(in_force, plan_of(*THREE), RULES, now=at(minute))) == times(in_force)


def test_following_ignores_where_the_heat_plan_counts_its_minutes_from(in_force):
    plan = plan_of(heat("B", 0), heat("C", 40, blow={"release": 50}), origin=at(40))
    assert starts(follow(in_force, plan, RULES, now=at(45)), "DC") == {"A": 0, "B": 40, "C": 90}


def test_a_delay_is_pushed_downstream(in_force):
    plan = plan_of(heat("A", 0, blow={"actual_start": 15}), *THREE[1:])
    followed = follow(in_force, plan, RULES, now=at(20))
    assert starts(followed, "DC") == {"A": 15, "B": 45, "C": 80}
    assert starts(followed, "CC") == {"A": 55, "B": 95, "C": 135}


def test_a_report_may_be_a_moment_late_before_it_counts_as_a_delay(in_force):
    plan = plan_of(heat("A", 0, **ON_TIME), *THREE[1:])
    assert starts(follow(in_force, plan, RULES, now=at(41.5)), "DC")["B"] == 40
    assert starts(follow(in_force, plan, RULES, now=at(50)), "DC")["B"] == 50


def test_a_cancelled_heat_is_dropped_and_nothing_is_pulled_earlier(in_force):
    plan = plan_of(heat("A", 0, **ON_TIME), THREE[2])
    followed = follow(in_force, plan, RULES, now=at(45))
    assert starts(followed, "DC") == {"A": 0, "C": 80}


def test_a_new_heat_is_appended_just_in_time_and_oxygen_is_updated(in_force):
    plan = plan_of(*THREE[:2], heat("C", 80, blow={"oxygen_nm3": 100}), heat("D", 999))
    followed = follow(in_force, plan, RULES, now=at(0))
    assert starts(followed, "DC") == {"A": 0, "B": 40, "C": 80, "D": 120}
    assert oxygen(followed, 80, 120) == pytest.approx(100)


def test_a_heat_that_ran_and_left_the_plan_is_remembered_for_a_day(in_force):
    later = plan_of(heat("N", 2000, cast="K2"))
    followed = follow(in_force, later, RULES, now=at(200))
    assert oxygen(follow(followed, later, RULES, now=at(1400)), 0, 120) == pytest.approx(27000)
    assert starts(follow(followed, later, RULES, now=at(1700)), "DC") == {"N": 2000}


def test_heats_that_reuse_the_last_shifts_names_are_new_heats(in_force):
    for shift in (1, 2):
        plan = plan_of(*THREE, origin=at(480 * shift))
        in_force = planned(plan, 480 * shift - 30, 480 * shift, in_force)
        assert oxygen(in_force, 480 * shift, 480 * shift + 120) == pytest.approx(27000)
    assert oxygen(in_force, 0, 1440) == pytest.approx(3 * 27000)
    assert in_force.notes == ()


def test_a_lower_capacity_leaves_alone_what_starts_before_its_horizon():
    plan = generated_plan(1, dp_share=1, origin=ORIGIN)
    wide = planned(plan, capacity=5, seconds=0)
    narrow = planned(plan, now=200, free_from=260, in_force=wide, capacity=3, seconds=0)
    early = {key: span for key, span in times(wide).items() if span[0] < 260}
    assert early.items() <= times(narrow).items()
    stored = Schedule.model_validate_json(narrow.model_dump_json())
    assert times(follow(stored, plan, RULES, now=at(205))) == times(narrow)


def disorderly(plan, schedule, now, random):
    """Reports that are late, early, partial or missing, and heats that vanish or are held up."""
    gone = {task.heat for task in plan.tasks if random.random() < 0.02}
    due, tasks = times(schedule), []
    for task in (task for task in plan.tasks if task.heat not in gone):
        start = due[task.key][0] + random.randint(-20, 40)
        end = start + random.randint(0, 2 * task.minutes)
        changes = {"release": now + 90} if random.random() < 0.02 else {}
        if start < now and not task.reported and random.random() < 0.8:
            changes |= {"actual_start": start, "actual_end": end if end < now else None}
        tasks.append(task.model_copy(update=changes))
    return HeatPlan(tasks=tuple(tasks), origin=plan.origin)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([None, 150]), st.sampled_from([0, 0.05]))
def test_no_history_makes_the_shop_impossible_to_schedule(seed, longest_wait, seconds):
    random, rules = Random(seed), ShopRules(longest_wait_minutes=longest_wait)
    plan = generated_plan(seed, casters=3, heats_per_cast=3, casts=2, origin=ORIGIN)
    schedule = planned(plan, capacity=4, rules=rules, seconds=0)
    for now in range(50, 400, 70):
        plan = disorderly(plan, schedule, now, random)
        followed = follow(schedule, plan, rules, now=at(now))
        assert times(follow(followed, plan, rules, now=at(now))) == times(followed)
        capacity = random.randint(2, 4)
        schedule = planned(plan, now, now + 30, followed, capacity, rules, seconds)
        assert times(follow(schedule, plan, rules, now=at(now))) == times(schedule)
        begun = {task.key: task.actual_start for task in plan.tasks if task.reported}
        assert begun == {key: times(schedule)[key][0] for key in begun}
