"""Levelled schedules, held against the shop's own timetable and the independent checker."""

from random import Random

import numpy as np
import pytest

from oxyplan.plant.case import Asu, Case, Furnace, Gasholder, Scenario, Weights
from oxyplan.plant.tank import Liquefier, Liquid
from oxyplan.shop.advice import carry_forward, replace_advice, unchanged
from oxyplan.shop.checker import Rule, breaches
from oxyplan.shop.demand import demand_curve
from oxyplan.shop.heats import HeatPlan, Task
from oxyplan.shop.retiming import retime
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.supply import supply_of
from oxyplan_adapters.files.heats import parse_heat_plan
from oxyplan_adapters.simulator.shop import Shop
from tests.support.shops import ORIGIN, edited, heat, plan_of, starts

RULES = ShopRules()
PERIODS = 32


def network(load, *, ramp=0, level=30_000, out=False, **changes):
    """One ASU that gives the shop `load` Nm³ a period, and a second that may be out."""
    steady = (2_000.0,) * PERIODS
    spare = Asu(name="B", min=0, max=0, ramp=0, availability=(0,) * PERIODS if out else None)
    case = Case(
        asus=(Asu(name="A", min=0, max=2 * load + 2_000, ramp=ramp, load=load + 2_000), spare),
        gasholder=Gasholder(min=6_000, max=54_000, target=30_000, level=level),
        furnaces=(Furnace(name="F", min_rate=1, max_rate=1, rate=1, demand=steady),),
        other=(0,) * PERIODS,
        scenarios=(Scenario(name="none", demand=steady),),
        **changes,
    )
    return supply_of(case, ORIGIN, PERIODS)


def running_shop(seed):
    return parse_heat_plan(Shop(ORIGIN, Random(seed)).csv().encode(), "heats.csv")


def moves(schedule):
    return {t.key: t.start - t.own_start for t in schedule.tasks if not t.started}


def broken_rules(heats, schedule, rules=RULES):
    started = {task.key for task in schedule.tasks if task.started}
    return {b.rule for b in breaches(heats.tasks, rules, schedule, started) if not b.settled}


def off_target(schedule, load):
    surplus = load - np.array(demand_curve(schedule, RULES, ORIGIN, 900, PERIODS))
    return np.abs(surplus.cumsum()).mean()


def mean_draw(heats):
    return np.mean(demand_curve(unchanged(heats, now=ORIGIN), RULES, ORIGIN, 900, PERIODS))


def in_pairs():
    """Two converters that blow together once an hour, for heats with half an hour to spare."""
    return plan_of(
        *(
            heat(
                f"{side}{n}",
                30 + 60 * n,
                cast=side,
                converter=f"DC{side}",
                caster=f"CC{side}",
                casting={"start": 100 + 60 * n, "minutes": 60},
            )
            for n in range(8)
            for side in "AB"
        )
    )


@pytest.mark.parametrize(("seed", "capacity"), [(4, 5), (5, 4), (6, 4)])
def test_a_running_shop_is_levelled_within_its_rules_and_with_no_cast_moved(seed, capacity):
    heats = running_shop(seed)
    load = mean_draw(heats)
    schedule = retime(heats, RULES, capacity, network(load), now=ORIGIN, in_force=None)
    assert off_target(schedule, load) < 0.7 * off_target(unchanged(heats, now=ORIGIN), load)
    assert broken_rules(heats, schedule) == set()
    moved = [task for task in schedule.tasks if task.start != task.own_start]
    assert max(abs(task.start - task.own_start) for task in moved) == RULES.most_move_minutes
    assert "CC" not in {task.stage for task in moved}
    first = min(min(task.start, task.own_start) for task in moved)
    assert schedule.origin + 60 * first >= ORIGIN + 60 * RULES.notice_minutes
    assert schedule == retime(heats, RULES, capacity, network(load), now=ORIGIN, in_force=None)


def test_blows_that_come_together_are_spread_as_far_as_the_setting_allows():
    for most in (0, 4, 10):
        rules = ShopRules(most_move_minutes=most)
        schedule = retime(in_pairs(), rules, 2, network(4_500), now=ORIGIN, in_force=None)
        assert max(map(abs, moves(schedule).values())) == most


def test_the_longest_wait_holds_back_a_move():
    rules = ShopRules(longest_wait_minutes=33)
    schedule = retime(in_pairs(), rules, 2, network(4_500, level=50_000), now=ORIGIN, in_force=None)
    assert min(moves(schedule).values()) == -3


def test_a_timetable_that_is_level_already_is_left_as_it_is():
    heats = plan_of(*(heat(f"H{n}", 30 * n, cast=f"K{n}", caster=f"CC{n}") for n in range(16)))
    schedule = retime(heats, RULES, 2, network(4_500), now=ORIGIN, in_force=None)
    assert set(moves(schedule).values()) == {0}


def test_with_converter_tasks_alone_none_is_made_later_and_no_overlap_grows():
    random = Random(1)
    tasks = [
        Task(heat=f"H{c}.{n}", cast=f"K{c}", stage="DC", machine=f"DC{c}", minutes=30, **times)
        for c in range(3)
        for n in range(12)
        for times in [{"start": 40 * n - 60 + random.randint(-12, 12), "oxygen_nm3": 9_000}]
    ]
    tasks[0] = tasks[0].model_copy(update={"actual_start": -50})  # so those after it are overdue
    heats = HeatPlan(tasks=tuple(tasks), origin=ORIGIN)
    schedule = retime(heats, RULES, 3, network(11_000, level=54_000), now=ORIGIN, in_force=None)
    assert (min(moves(schedule).values()), max(moves(schedule).values())) == (-10, 0)
    assert (schedule.notes, schedule.late_casts()) == ((), {})

    def overlaps(timed):
        return {b.heat: b.minutes for b in breaches(tasks, RULES, timed) if b.rule == Rule.OVERLAP}

    listed = overlaps(unchanged(heats, now=ORIGIN))
    assert listed
    assert all(minutes <= listed[name] for name, minutes in overlaps(schedule).items())


def test_a_capacity_is_kept_by_small_moves_where_it_can_be():
    heats = plan_of(
        heat("A", 60, casting={"start": 130}),
        heat("B", 75, cast="K2", converter="DC2", caster="CC2", casting={"start": 140}),
    )
    schedule = retime(heats, RULES, 1, network(2_000), now=ORIGIN, in_force=None)
    assert broken_rules(heats, schedule) == set()
    assert schedule.late_casts() == {}
    assert max(map(abs, moves(schedule).values())) <= 10


def test_a_capacity_that_forces_a_delay_delays_the_cast_whole_and_by_no_more_than_it_must():
    heats = plan_of(
        heat("A", 5),
        heat("B", 20, cast="K2", converter="DC2", caster="CC2"),
        heat("C", 60, cast="K2", converter="DC2", caster="CC2"),
    )
    schedule = retime(heats, RULES, 1, network(2_000), now=ORIGIN, in_force=None)
    assert schedule.late_casts() == {"K2": 15}
    assert starts(schedule, "CC") == {"A": 45, "B": 75, "C": 115}
    assert broken_rules(heats, schedule) == set()


def test_a_running_cast_that_the_capacity_starves_is_noted():
    heats = plan_of(
        heat("A", -40, blow={"actual_start": -40}, casting={"actual_start": 0}),
        heat("B", 0),
        heat("C", -5, cast="K2", converter="DC2", caster="CC2", blow={"actual_start": -5}),
    )
    heats = edited(heats, {("A", "DC"): {"actual_end": -10}})
    schedule = retime(heats, RULES, 1, network(2_000), now=ORIGIN, in_force=None)
    assert broken_rules(heats, schedule) == {Rule.CAST}
    assert schedule.late_casts() == {"K1": 25}
    assert schedule.notes == ("The caster must wait 25 min for heat B: slow or break the cast.",)


@pytest.mark.parametrize(
    ("changes", "rationed"),
    [
        ({"out": True}, True),
        ({"out": False}, False),
        ({"out": True, "weights": Weights(delay=1e5)}, False),
        (
            {"weights": Weights(delay=1e4), "liquid": Liquid(capacity=1e6, level=0, vaporiser=1e4)},
            True,
        ),
    ],
    ids=["an ASU is out", "supply is merely low", "liquid is cheaper", "there is no liquid"],
)
def test_casts_are_held_back_only_for_a_shortage_that_costs_more(changes, rationed):
    supply = network(2_000, **changes)
    schedule = retime(in_pairs(), RULES, 2, supply, now=ORIGIN, in_force=None, may_ration=True)
    assert (schedule.rationed, bool(schedule.late_casts())) == (rationed, rationed)
    assert broken_rules(in_pairs(), schedule) <= {Rule.CAST}
    drawn = sum(demand_curve(schedule, RULES, ORIGIN, 900, 30))
    assert (drawn < 24_000 + 30 * 2_000 + 1_000) == rationed


@pytest.mark.parametrize(("held_at", "rationed"), [(2_500, True), (0, False)])
def test_what_the_liquefier_takes_is_not_there_for_the_shop(held_at, rationed):
    liquefier = Liquefier(max=2_500, ramp=2_500, load=held_at, fixed=(held_at,) * PERIODS)
    supply = network(4_500, liquid=Liquid(capacity=1e6, level=0, vaporiser=0, liquefier=liquefier))
    schedule = retime(in_pairs(), RULES, 2, supply, now=ORIGIN, in_force=None, may_ration=True)
    assert schedule.rationed == rationed


def test_casts_that_were_held_back_return_to_their_own_times_with_the_supply():
    short, whole = network(2_000, out=True), network(4_500)
    held = retime(in_pairs(), RULES, 2, short, now=ORIGIN, in_force=None, may_ration=True)
    echoed = edited(in_pairs(), {task.key: {"start": task.start} for task in held.tasks})
    held = carry_forward(held, echoed, RULES, now=ORIGIN)
    assert max(held.late_casts().values()) > 240
    assert retime(echoed, RULES, 2, whole, now=ORIGIN, in_force=held).late_casts() == {}


def test_a_held_back_cast_still_returns_after_the_shop_has_closed_its_gaps_and_added_a_heat():
    short, whole = network(2_000, out=True), network(4_500)
    held = retime(in_pairs(), RULES, 2, short, now=ORIGIN, in_force=None, may_ration=True)
    cast, delay = next(iter(held.late_casts().items()))
    own = {task.key: task.start for task in in_pairs().tasks}
    times = {t.key: own[t.key] + delay if t.cast == cast else t.start for t in held.tasks}
    assert times != {task.key: task.start for task in held.tasks}
    listed = edited(in_pairs(), {key: {"start": start} for key, start in times.items()})
    held = carry_forward(held, listed, RULES, now=ORIGIN)
    end = max(t.start + t.minutes for t in listed.tasks if t.cast == cast)
    machines = {"converter": f"DC{cast}", "caster": f"CC{cast}"}
    longer = plan_of(
        listed.tasks, heat("new", end - 70, cast=cast, casting={"start": end}, **machines)
    )
    held = carry_forward(held, longer, RULES, now=ORIGIN)
    back = retime(longer, RULES, 2, whole, now=ORIGIN, in_force=held)
    assert starts(back, "CC") == starts(in_pairs(), "CC") | {"new": end - delay}


def test_advice_that_the_mes_sends_back_as_its_own_plan_does_not_creep():
    heats, advice, full = in_pairs(), None, network(4_500, level=54_000)
    for _ in range(4):
        advice = retime(heats, RULES, 2, full, now=ORIGIN, in_force=advice)
        heats = edited(heats, {task.key: {"start": task.start} for task in advice.tasks})
        advice = carry_forward(advice, heats, RULES, now=ORIGIN)
    early = [new.start - old.start for old, new in zip(in_pairs().tasks, heats.tasks, strict=True)]
    assert min(early) == min(moves(advice).values()) == -10


def test_advice_that_has_been_given_stands_through_a_small_change_of_level():
    heats = running_shop(4)
    load = mean_draw(heats)
    given = retime(heats, RULES, 5, network(load, ramp=300), now=ORIGIN, in_force=None)
    nudged = network(load, ramp=300, level=30_500)
    assert moves(retime(heats, RULES, 5, nudged, now=ORIGIN, in_force=None)) != moves(given)
    assert moves(retime(heats, RULES, 5, nudged, now=ORIGIN, in_force=given)) == moves(given)


def test_advice_moves_with_its_task_but_gives_way_before_a_cast_is_late():
    advice = retime(in_pairs(), RULES, 2, network(4_500, level=8_000), now=ORIGIN, in_force=None)
    assert moves(advice)["A0", "DC"] == 10
    for delay, advised in ((5, 45), (25, 60), (40, 70)):
        revised = edited(in_pairs(), {("A0", "DC"): {"start": 30 + delay}})
        carried = carry_forward(advice, revised, RULES, now=ORIGIN)
        assert (starts(carried, "DC")["A0"], carried.late_casts()) == (advised, {})


def test_early_advice_is_taken_back_when_the_converter_is_still_busy():
    heats = plan_of(*(heat(f"H{n}", 20 + 40 * n) for n in range(8)))
    advice = retime(heats, RULES, 1, network(3_400, level=54_000), now=ORIGIN, in_force=None)
    assert starts(advice, "DC")["H1"] == 50
    running = edited(heats, {("H0", "DC"): {"actual_start": 24}})
    assert starts(carry_forward(advice, running, RULES, now=ORIGIN + 25 * 60), "DC")["H1"] == 54


def test_new_advice_that_comes_late_leaves_what_is_about_to_start():
    new = retime(in_pairs(), RULES, 2, network(4_500, level=8_000), now=ORIGIN, in_force=None)
    taken = replace_advice(new, None, in_pairs(), RULES, now=ORIGIN + 20 * 60)
    assert (moves(new)["A0", "DC"], moves(taken)["A0", "DC"]) == (10, 0)
    assert moves(new)["A1", "DC"] == moves(taken)["A1", "DC"] != 0


def test_times_that_the_mes_fetched_ahead_of_their_plan_are_not_moved_twice():
    new = retime(in_pairs(), RULES, 2, network(4_500, level=54_000), now=ORIGIN, in_force=None)
    echoed = edited(in_pairs(), {task.key: {"start": task.start} for task in new.tasks})
    taken = replace_advice(new, unchanged(echoed, now=ORIGIN), echoed, RULES, now=ORIGIN)
    assert (starts(taken, "DC"), moves(taken)) == (starts(new, "DC"), moves(new))


def test_a_last_task_that_the_shop_lists_at_its_early_advice_is_not_made_later_again():
    heats = plan_of(*(heat(f"H{n}", 30 + 40 * n)[:1] for n in range(8)))
    early = retime(heats, RULES, 1, network(3_400, level=54_000), now=ORIGIN, in_force=None)
    assert min(moves(early).values()) == -10
    listed = edited(heats, {task.key: {"start": task.start} for task in early.tasks})
    again = retime(listed, RULES, 1, network(3_400, level=6_000), now=ORIGIN, in_force=early)
    assert starts(again, "DC") == starts(early, "DC")
