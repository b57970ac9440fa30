"""The makespan search against a plain CP-SAT model with twice the time, and the cost of levelling.

Run with `python -m benchmarks.scheduler`; add `levelling` for that part alone. The authors' heat
plans are used where they are present.
"""

import sys
import time
import timeit
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from random import Random
from statistics import fmean, median

from ortools.sat.python import cp_model

from oxyplan.paper.makespan.live import follow, reschedule
from oxyplan.paper.makespan.scheduler import make_schedule
from oxyplan.plant.case import Asu, Case, Furnace, Gasholder, Scenario
from oxyplan.shop.advice import carry_forward, unchanged
from oxyplan.shop.demand import demand_curve
from oxyplan.shop.heats import CASTING, HeatPlan, queues, routes
from oxyplan.shop.retiming import retime
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.supply import Supply, periods_in_sight, supply_of
from oxyplan_adapters.cli.output import print_table, say
from oxyplan_adapters.files.heats import parse_heat_plan, read_heat_plan
from oxyplan_adapters.simulator.shop import Shop
from tests.support.needs import SHARED_DATA
from tests.support.shops import ORIGIN, generated_plan

_RULES = ShopRules()
_SECONDS = 10
# Makespan + waiting: proved at capacity 5, and a plain model's best in 20 s at capacity 4.
_REFERENCES = {"A": {5: 1188, 4: 2776}, "B": {5: 868, 4: 1053}, "C": {5: 776, 4: 776}}


def plain_model(plan: HeatPlan, capacity: int, seconds: float) -> int | None:
    """The rules as one would first write them, with no windows and no first schedule."""
    model = cp_model.CpModel()
    horizon = sum(task.minutes + task.transfer_minutes for task in plan.tasks)
    start = {task.key: model.new_int_var(0, horizon, "") for task in plan.tasks}
    makespan, waits = model.new_int_var(0, horizon, ""), []
    for route in routes(plan.tasks):
        model.add(makespan >= start[route[-1].key] + route[-1].minutes)
        for first, second in pairwise(route):
            ready = start[first.key] + first.minutes + first.transfer_minutes
            model.add(start[second.key] >= ready)
            waits.append(start[second.key] - ready)
    for first, second in (pair for queue in queues(plan.tasks) for pair in pairwise(queue)):
        gap = start[second.key] - start[first.key] - first.minutes
        if first.stage == CASTING:
            model.add(gap == 0 if first.cast == second.cast else gap >= _RULES.cast_setup_minutes)
        else:
            model.add(gap >= 0)
    blows = [task for task in plan.tasks if task.oxygen_nm3]
    intervals = [model.new_fixed_size_interval_var(start[t.key], t.minutes, "") for t in blows]
    model.add_cumulative(intervals, [1] * len(blows), capacity)
    model.minimize(makespan + sum(waits))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 2
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return round(solver.objective_value) if found else None


def compare(name: str, plan: HeatPlan, capacity: int, reference: int | None) -> list[str]:
    first = make_schedule(plan, _RULES, capacity, time_limit_s=0)
    wall, cpu = time.perf_counter(), time.process_time()
    best = make_schedule(plan, _RULES, capacity, time_limit_s=_SECONDS)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    total = best.makespan + best.waiting
    return [
        *(f"{name}, {capacity}", best.status, str(first.makespan + first.waiting), str(total)),
        *((str(reference), f"{total / reference:.3f}") if reference else ("none", "")),
        *(f"{wall:.2f}", f"{cpu:.2f}"),
    ]


def time_following() -> None:
    plan = generated_plan(1, casts=2, origin=ORIGIN)
    seconds = defaultdict(list)
    for _ in range(9):
        began = time.process_time()
        schedule = make_schedule(plan, _RULES, 4, time_limit_s=0)
        made = time.process_time()
        follow(schedule, plan, _RULES, now=ORIGIN + 3 * 3600)
        seconds["first"].append(made - began)
        seconds["follow"].append(time.process_time() - made)
    first, following = median(seconds["first"]), median(seconds["follow"])
    say(
        f"{len(plan.tasks)} tasks: a first schedule takes {first * 1e3:.0f} ms of CPU, "
        f"and following it {following * 1e3:.1f} ms ({following / first:.2f} of that)."
    )


def network(plan: HeatPlan, *, tripped: bool) -> Supply:
    """The simulated plant's, with the ASUs at the shift's mean demand."""
    periods = 32
    shop = demand_curve(unchanged(plan, now=ORIGIN), _RULES, ORIGIN, 900, periods)
    asu = {"min": 15_000, "max": 20_000, "ramp": 300, "load": (fmean(shop) + 12_000) / 2}
    case = Case(
        asus=(
            Asu(name="ASU1", **asu),
            Asu(name="ASU2", **asu, availability=(0,) * periods if tripped else None),
        ),
        gasholder=Gasholder(min=6_000, max=54_000, target=30_000, level=30_000),
        furnaces=(
            Furnace(name="BF", min_rate=0.8, max_rate=1.2, rate=1, demand=(10_400,) * periods),
        ),
        other=(1_600,) * periods,
        scenarios=(Scenario(name="own", demand=shop),),
    )
    return supply_of(case, ORIGIN, periods_in_sight(case))


def cpu_seconds(work: Callable[[], object]) -> float:
    return median(timeit.repeat(work, timer=time.process_time, number=1, repeat=5))


def time_levelling() -> None:
    plan = parse_heat_plan(Shop(ORIGIN, Random(1)).csv().encode(), "the simulated shop")
    first = cpu_seconds(
        partial(
            reschedule, plan, _RULES, 4, now=ORIGIN, free_from=ORIGIN, in_force=None, time_limit_s=0
        )
    )
    rows = []
    for name, capacity, tripped in [
        ("capacity 5", 5, False),
        ("capacity 4", 4, False),
        ("capacity 3, which delays casts", 3, False),
        ("capacity 4, an ASU out", 4, True),
    ]:
        supply = network(plan, tripped=tripped)
        make = partial(
            retime, plan, _RULES, capacity, supply, now=ORIGIN, in_force=None, may_ration=True
        )
        advice, seconds = make(), cpu_seconds(make)
        carrying = cpu_seconds(partial(carry_forward, advice, plan, _RULES, now=ORIGIN + 300))
        rows.append(
            [
                *(name, str(len(advice.late_casts())), f"{seconds * 1e3:.0f}"),
                *(f"{seconds / first:.1f}", f"{carrying * 1e3:.0f}"),
            ]
        )
    print_table(
        ["Levelled", "Late casts", "CPU ms", "Ratio to a first makespan schedule", "Carrying, ms"],
        rows,
        title=f"The simulated shop's {len(plan.tasks)} tasks; the target is 2,000 ms",
    )


def main() -> None:
    time_levelling()
    if "levelling" in sys.argv[1:]:
        return
    rows = []
    for name, references in _REFERENCES.items():
        if (path := SHARED_DATA / "heats" / f"{name}.csv").exists():
            plan = read_heat_plan(path)
            rows += (compare(name, plan, *reference) for reference in references.items())
    for seed, dp_share, capacity in [(1, 1, 4), (4, 1, 4), (2, 0.5, 3), (5, 0.75, 4)]:
        plan = generated_plan(seed, dp_share=dp_share)
        reference = plain_model(plan, capacity, 2 * _SECONDS)
        rows.append(compare(f"seed {seed}", plan, capacity, reference))
    print_table(
        ["Plan, capacity", "Status", "First", "Best", "Reference", "Ratio", "Wall s", "CPU s"],
        rows,
        title=f"Makespan + waiting, in minutes, with {_SECONDS} s",
        text_columns=2,
    )
    time_following()


if __name__ == "__main__":
    main()
