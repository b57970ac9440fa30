"""The planner against the direct dualised MILP, and its growth with the horizon.

python -m benchmarks.planner
"""

import logging
import math
import multiprocessing
import resource
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.shifts import SHARED_DATA, generated_case
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.paper.published import published_plan
from oxyplan.plant.case import Case
from oxyplan_adapters.cli.output import print_table, say
from oxyplan_adapters.files.cases import read_case

ROUNDS = 9
HORIZONS = (32, 96, 160, 320)


def seconds_for(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare(name: str, case: Case) -> list[str]:
    """The forms take turns, so that a busy moment slows them all alike."""
    from tests.support.direct_model import direct_optimum

    forms = (
        partial(direct_optimum, case, "highs"),
        partial(direct_optimum, case, "gurobi"),
        lambda: published_plan(case).objective,
        lambda: make_plan(case).objective,
    )
    *optima, _ = (form() for form in forms)
    if not all(math.isclose(optima[0], other, rel_tol=1e-6) for other in optima):
        raise SystemExit(f"{name}: the optima differ: {optima}")
    rounds = [[seconds_for(form) for form in forms] for _ in range(ROUNDS)]
    highs, gurobi, *ours = map(statistics.median, zip(*rounds, strict=True))
    direct = [f"{1000 * each:.0f}" for each in (highs, gurobi)]
    return [
        name,
        *direct,
        *(f"{1000 * each:.1f} ({min(highs, gurobi) / each:.1f}×)" for each in ours),
    ]


def large_plan(periods: int) -> list[str]:
    """Runs in a fresh process, so that the first plan is cold and the peak memory is its own."""
    case = generated_case(seed=1, periods=periods, asus=8, furnaces=6, scenarios=10)
    models = make_plan, make_plan, published_plan
    times = [seconds_for(partial(m, case, time_limit_s=120)) for m in models]
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [str(periods), *(f"{each:.2f}" for each in times), f"{peak_mb:.0f}"]


def main() -> None:
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    # Before this process grows: on Linux a child's peak memory starts from its parent's.
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        growth = list(pool.map(large_plan, HORIZONS))
    say("8 ASUs, 6 furnaces and 10 scenarios, in seconds")
    print_table(
        ["Periods", "Operating, cold", "Operating, warm", "Published, cold", "Peak MB"], growth
    )
    cases = {path.stem: read_case(path) for path in sorted(SHARED_DATA.glob("cases/*.json"))}
    cases["generated"] = generated_case(seed=0)
    say("One warm plan at the paper's size, in ms, and its speed against the faster direct MILP")
    print_table(
        ["Case", "Direct, HiGHS", "Direct, Gurobi", "Published", "Operating"],
        [compare(name, case) for name, case in cases.items()],
    )


if __name__ == "__main__":
    main()
