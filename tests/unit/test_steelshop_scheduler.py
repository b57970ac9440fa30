from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from oxyplan.errors import InputError, SolverError
from oxyplan.paper.makespan import scheduler
from oxyplan.paper.makespan.anneal import Annealer
from oxyplan.paper.makespan.construct import first_schedule
from oxyplan.paper.makespan.scheduler import make_schedule
from oxyplan.paper.makespan.windows import Network
from oxyplan.shop.checker import breaches
from oxyplan.shop.heats import HeatPlan, Task
from oxyplan.shop.problem import timing_problem
from oxyplan.shop.rules import ShopRules
from oxyplan_adapters.files.heats import read_heat_plan
from tests.support.needs import shared
from tests.support.shops import generated_plan, heat, plan_of, starts

RULES = ShopRules()
SIDE_BY_SIDE = plan_of(heat("A", 0), heat("B", 0, cast="K2", converter="DC2", caster="CC2"))


def total(schedule):
    return schedule.makespan + schedule.waiting


def network_of(plan, capacity, rules=RULES):
    return Network(
        timing_problem(plan.tasks, rules, capacity, {}, {t.key: 0 for t in plan.tasks}, 0)
    )


def test_heats_of_a_cast_are_cast_with_no_gap_and_blown_just_in_time():
    schedule = make_schedule(plan_of(heat("A", 0), heat("B", 1)), RULES, 1)
    assert starts(schedule, "DC") == {"A": 0, "B": 40}
    assert starts(schedule, "CC") == {"A": 40, "B": 80}
    assert (schedule.status, schedule.makespan, schedule.waiting) == ("optimal", 120, 0)


def test_a_new_cast_waits_for_its_setup():
    plan = plan_of(heat("A", 0), heat("B", 1, cast="K2"))
    assert starts(make_schedule(plan, RULES, 1), "CC")["B"] == 140
    assert starts(make_schedule(plan, ShopRules(cast_setup_minutes=5), 1), "CC")["B"] == 85


def test_the_capacity_keeps_blows_apart():
    assert sorted(starts(make_schedule(SIDE_BY_SIDE, RULES, 1), "DC").values()) == [0, 30]
    assert sorted(starts(make_schedule(SIDE_BY_SIDE, RULES, 2), "DC").values()) == [0, 0]


def test_a_late_release_holds_back_the_whole_cast():
    schedule = make_schedule(plan_of(heat("A", 0), heat("B", 1, blow={"release": 100})), RULES, 1)
    assert starts(schedule, "DC") == {"A": 60, "B": 100}


def test_a_task_that_has_started_stays_where_it_is():
    plan = plan_of(heat("A", 0, blow={"actual_start": 7, "actual_end": 50}), heat("B", 1))
    schedule = make_schedule(plan, RULES, 1)
    assert (schedule.tasks[0].start, schedule.tasks[0].end) == (7, 50)
    assert starts(schedule, "CC") == {"A": 60, "B": 100}


def test_the_order_of_rows_does_not_matter():
    plan = generated_plan(3, casters=2, heats_per_cast=4)
    backwards = HeatPlan(tasks=plan.tasks[::-1])
    assert total(make_schedule(backwards, RULES, 5)) == total(make_schedule(plan, RULES, 5))


def test_a_plan_with_no_heats_gives_an_empty_schedule():
    schedule = make_schedule(HeatPlan(tasks=()), RULES, 1)
    assert (schedule.tasks, schedule.makespan) == ((), 0)


@pytest.mark.parametrize("capacity", [1, 3, 4])
def test_there_is_a_valid_schedule_with_no_time_to_search(capacity):
    plan = generated_plan(capacity, casts=2)
    schedule = make_schedule(plan, RULES, capacity, time_limit_s=0)
    assert schedule.status == "feasible"
    assert breaches(plan.tasks, RULES, schedule) == []


def test_the_windows_come_from_a_forward_and_a_backward_pass():
    windows = network_of(SIDE_BY_SIDE, 1).windows([0, 40, 30, 70])
    assert windows == [range(0, 31), range(40, 71)] * 2


@pytest.mark.parametrize(("name", "optimum"), [("A", 1188), ("B", 868), ("C", 776)])
def test_the_authors_heat_plans_reach_their_proved_optima(name, optimum):
    plan = read_heat_plan(shared(f"heats/{name}.csv"))
    schedule = make_schedule(plan, RULES, 5, time_limit_s=60)
    assert (schedule.status, total(schedule)) == ("optimal", optimum)


def test_annealing_improves_on_the_first_schedule_and_keeps_every_rule(monkeypatch):
    plan, rules = generated_plan(1, heats_per_cast=6), ShopRules(longest_wait_minutes=120)
    first = make_schedule(plan, rules, 3, time_limit_s=0)
    network = network_of(plan, 3, rules)
    known, moves = first_schedule(network, []), iter(range(2000))
    annealer = Annealer(network.problem, network.windows(known), known)
    annealer.run(0, 1, lambda: next(moves) > 1500)
    monkeypatch.setattr(scheduler, "first_schedule", lambda *_: annealer.best)
    assert total(make_schedule(plan, rules, 3, time_limit_s=0)) < total(first)


def test_a_schedule_that_fails_the_check_is_never_returned(monkeypatch):
    monkeypatch.setattr(scheduler, "first_schedule", lambda *_: [0, 40, 0, 40])
    with pytest.raises(SolverError, match=r"failed its check.*heat B at DC"):
        make_schedule(SIDE_BY_SIDE, RULES, 1, time_limit_s=0)


@st.composite
def tiny_plans(draw):
    short = st.integers(1, 3)
    heats = []
    for number in range(3):
        caster = draw(st.sampled_from(["CC1", "CC2"]))
        blow = {"minutes": draw(short), "transfer_minutes": draw(st.integers(0, 1))}
        heats.append(
            heat(
                f"H{number}",
                number,
                cast=caster + str(number >= 2 and draw(st.booleans())),
                converter=draw(st.sampled_from(["DC1", "DC2", "DC3"])),
                caster=caster,
                blow=blow | {"release": draw(st.integers(0, 2))},
                casting={"minutes": draw(short)},
            )
        )
    return plan_of(*heats)


def best_by_enumeration(plan, rules, capacity):
    """Every start of every blow, with every wait that is allowed."""
    blows, castings = plan.tasks[::2], plan.tasks[1::2]
    totals = []
    for begins in product(*(range(blow.release, 14) for blow in blows)):
        held = [
            (blow.machine, minute)
            for blow, begin in zip(blows, begins, strict=True)
            for minute in range(begin, begin + blow.minutes)
        ]
        minutes = [minute for _, minute in held]
        if max(map(minutes.count, minutes)) > capacity or any(
            blows[i].machine == blows[j].machine and begins[j] < begins[i] + blows[i].minutes
            for i, j in [(0, 1), (0, 2), (1, 2)]
        ):
            continue
        for waits in product(range(rules.longest_wait_minutes + 1), repeat=3):
            last = {}
            for blow, casting, begin, wait in zip(blows, castings, begins, waits, strict=True):
                start = begin + blow.minutes + blow.transfer_minutes + wait
                cast, end = last.get(casting.machine, (None, -99))
                if start != end if cast == casting.cast else start < end + rules.cast_setup_minutes:
                    break
                last[casting.machine] = casting.cast, start + casting.minutes
            else:
                totals.append(max(end for _, end in last.values()) + sum(waits))
    return min(totals, default=None)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(tiny_plans(), st.integers(1, 2), st.integers(0, 1))
def test_both_engines_find_what_trying_every_timing_finds(plan, capacity, longest_wait):
    rules = ShopRules(cast_setup_minutes=2, longest_wait_minutes=longest_wait)
    expected = best_by_enumeration(plan, rules, capacity)
    for engine in ("cpsat", "milp"):
        if expected is None:
            with pytest.raises(InputError, match="heats H"):
                make_schedule(plan, rules, capacity, engine=engine)
        else:
            assert total(make_schedule(plan, rules, capacity, engine=engine)) == expected


@pytest.mark.parametrize(("seed", "solver"), [(1, "highs"), (3, "gurobi")])
def test_the_milp_agrees_with_cp_sat_where_the_capacity_binds(seed, solver):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    plan = generated_plan(seed, casters=3, heats_per_cast=2, pace=5)
    by_cpsat = make_schedule(plan, RULES, 2, time_limit_s=120)
    by_milp = make_schedule(plan, RULES, 2, time_limit_s=120, engine="milp", solver=solver)
    assert by_cpsat.status == by_milp.status == "optimal"
    assert total(by_milp) == total(by_cpsat) > total(make_schedule(plan, RULES, 5))


def test_a_milp_that_is_too_large_is_refused_before_it_is_built():
    with pytest.raises(InputError, match=r"binaries.*use the engine cpsat"):
        make_schedule(generated_plan(1), RULES, 1, engine="milp")


def test_heats_that_cannot_keep_their_order_within_the_longest_wait_are_named():
    crossed = heat("A", 0, casting={"start": 99}), heat("B", 1), heat("C", 200, cast="K2")
    with pytest.raises(InputError, match=r"heats A, B cannot keep their order.* 10 min short"):
        make_schedule(plan_of(*crossed), ShopRules(longest_wait_minutes=60), 2)


def test_heats_that_need_more_than_the_capacity_are_named():
    quick = {"casting": {"minutes": 5}, "cast": "K2"}
    plan = plan_of(
        heat("A", 0),
        heat("B", 100, **quick),
        heat("C", 101, converter="DC2", **quick),
        heat("D", 200, cast="K3"),
    )
    rules = ShopRules(longest_wait_minutes=10)
    assert make_schedule(plan, rules, 2).status == "optimal"
    with pytest.raises(InputError, match=r"^heats B, C cannot all get their oxygen at capacity 1"):
        make_schedule(plan, rules, 1, time_limit_s=0)


def test_where_no_first_schedule_can_be_built_the_engine_finds_one(monkeypatch):
    monkeypatch.setattr(scheduler, "first_schedule", lambda *_: None)
    running = heat("A", 0, blow={"actual_start": 0})
    plan = plan_of(running, heat("B", 1, cast="K2", converter="DC2", caster="CC2"))
    assert starts(make_schedule(plan, RULES, 1, time_limit_s=0), "DC")["B"] >= 30
    assert starts(make_schedule(plan, RULES, 1), "DC") == {"A": 0, "B": 30}


def test_a_cast_with_another_in_its_middle_is_refused():
    plan = plan_of(heat("A", 0), heat("B", 1, cast="K2"), heat("C", 2))
    with pytest.raises(InputError, match="cast K1 is split on CC1, by heat B between A and C"):
        make_schedule(plan, RULES, 1)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"minutes": 0}, "heat A at DC: minutes must be"),
        ({"minutes": 2000}, "heat A at DC: minutes must be"),
        ({"transfer_minutes": -1}, "heat A at DC: transfer_minutes"),
        ({"oxygen_nm3": 6e30}, "heat A at DC: oxygen_nm3"),
        ({"release": 10**12}, "heat A at DC: times must be"),
        ({"actual_start": 9, "actual_end": 8}, "heat A at DC: actual_end is before"),
        ({"stage": "CCM"}, "heat A at CCM: the stage must be one of DP, DC"),
        ({"stage": "CC"}, "heat A has two CC tasks"),
        ({"cast": "K2"}, "heat A is in two casts"),
    ],
)
def test_a_faulty_task_is_refused_by_its_heat(changes, cause):
    blow, casting = heat("A", 0)
    with pytest.raises(ValidationError, match=cause):
        HeatPlan(tasks=(Task(**blow.model_dump() | changes), casting))


def test_too_many_tasks_are_refused():
    with pytest.raises(ValidationError, match="over the limit of 5,000"):
        plan_of(*(heat(f"H{number}", number) for number in range(2501)))
