"""How long the week's outlook takes for eight ASUs: python -m benchmarks.week_outlook"""

import time
from random import Random

from oxyplan.optimise.week.outlook import week_outlook
from oxyplan.optimise.week.problem import HOURS
from tests.support.weeks import flow_tag, week_of

ASUS = 8
DAY_PRICES = [0.06] * 7 + [0.11] * 10 + [0.16] * 4 + [0.11] * 2 + [0.06]


def random_week(seed, *, alike):
    """Demand falls by up to a half, for one to four days."""
    random, costs = Random(seed), {}
    for number in range(ASUS):
        size = 40_000 if alike else random.choice([20_000, 30_000, 40_000, 60_000])
        kwh = 0.5 if alike else random.uniform(0.46, 0.64)
        points = (0.75, 0.79), (0.9, 0.91), (1, 1)
        costs[f"ASU{number + 1}"] = {
            "power": [[size * load, size * kwh * power] for load, power in points],
            "start_cost": size / 8,
            "warm_start_cost": size / 2,
        }
    usual = 0.88 * sum(asu["power"][-1][0] for asu in costs.values())
    first, length, left = (
        random.randrange(6, 60),
        random.randrange(24, 96),
        random.uniform(0.5, 0.8),
    )
    demand = [usual * (left if first <= hour < first + length else 1) for hour in range(HOURS)]
    unit = {
        "max_nm3_h": 12_000,
        "ramp_nm3_h_per_min": 200,
        "kwh_per_nm3": 0.6,
        "flow": flow_tag("L"),
    }
    liquid = {"capacity_nm3": 2e6, "vaporiser_nm3_h": 60_000, "reserve_hours": 8, "liquefier": unit}
    return week_of(
        demand, costs, prices=DAY_PRICES * 7, liquid=liquid, holder_nm3=100_000, liquid_credit=0.08
    )


def main():
    print("| ASUs | seed | CPU s | wall s | stops | saved | proved |\n| --- |" + " --: |" * 6)
    for alike in (False, True):
        for seed in range(1, 5):
            week, cpu, wall = random_week(seed, alike=alike), time.process_time(), time.monotonic()
            outlook = week_outlook(week)
            print(
                f"| {'alike' if alike else 'mixed'} | {seed} | {time.process_time() - cpu:.1f} "
                f"| {time.monotonic() - wall:.1f} | {len(outlook.asu_stops)} "
                f"| {1 - outlook.cost / outlook.cost_without_stopping:.2%} | {outlook.proved} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
