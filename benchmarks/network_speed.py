"""CPU time of a plan and a trim for 4 headers, 8 ASUs and 8 compressors, over 32 periods.

python -m benchmarks.network_speed
"""

import time
from statistics import median

import numpy as np
from threadpoolctl import threadpool_limits

from oxyplan.optimise.plan.envelope import envelope_for
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.optimise.trim.records import Observed, SwitchRules, TrimState
from oxyplan.optimise.trim.trim import trim
from oxyplan.plant.case import Case

PERIODS, SEEDS = 32, 10
STORE = {"min": 6_000, "max": 54_000, "target": 30_000, "level": 30_000}
# The headers with whether each stores gas, the compressors' ends, and the valves'.
LAYOUTS = {
    "two low-pressure headers and two spheres": (
        {"LP1": False, "LP2": False, "HP": True},
        [("LP1", "holder")] * 4 + [("LP2", "HP")] * 4,
        [("holder", "LP1"), ("HP", "LP2")],
    ),
    "every header stores, and all are joined": (
        {"LP1": True, "LP2": True, "HP": True},
        [("LP1", "holder"), ("LP1", "HP"), ("LP2", "holder"), ("LP2", "HP")] * 2,
        [("holder", "LP1"), ("holder", "LP2"), ("HP", "holder")],
    ),
}


def large_case(layout, seed):
    stores, compressors, valves = LAYOUTS[layout]
    random = np.random.default_rng(seed)

    def around(mean, spread):
        return (mean * random.uniform(1 - spread, 1 + spread, PERIODS)).tolist()

    def link(name, ends, most):
        return {"name": name, "source": ends[0], "destination": ends[1], "max": most}

    places = ["LP1"] * 3 + ["LP2"] * 3 + ["holder", "HP"]
    asu = {"min": 4_000, "max": 6_500, "ramp": 300, "load": 5_200}
    furnace = {"min_rate": 0.8, "max_rate": 1.2, "rate": 1}
    return Case(
        asus=[asu | {"name": f"ASU{n}", "header": place} for n, place in enumerate(places)],
        gasholder=STORE,
        furnaces=[
            furnace | {"name": f"BF{n}", "header": place, "demand": around(4_500, 0.03)}
            for n, place in enumerate(["LP1", "LP2"] * 2)
        ],
        other=around(1_000, 0.05),
        scenarios=[{"name": name, "demand": around(22_000, 0.4)} for name in "AB"],
        headers=[
            {
                "name": name,
                "gasholder": STORE if is_store else None,
                "shop_share": (name == "HP") / 2,
            }
            for name, is_store in stores.items()
        ],
        compressors=[
            link(f"OC{n}", ends, 2_500) | {"min": 1_800, "kwh_per_nm3": 0.14 + 0.003 * n}
            for n, ends in enumerate(compressors)
        ],
        letdowns=[link(f"PRV{n}", ends, 5_000) for n, ends in enumerate(valves)],
        economics={
            "currency": "EUR",
            "liquid_price": 0.3,
            "cast_delay_per_minute": 50,
            "power_price": around(0.09, 0.3),
            "furnaces": {f"BF{n}": {"worth": 0.15, "extra_worth": 0.02} for n in range(4)},
            "asu_power": {f"ASU{n}": [[4_000, 2_000], [6_500, 3_000 + 40 * n]] for n in range(8)},
        },
    )


def seconds_for(case):
    """The trim also works out a new plan's gain, and the advice on all eight compressors."""
    began = time.process_time()
    plan = make_plan(case)
    planned = time.process_time()
    state = TrimState(
        period=0,
        level=case.gasholder.level,
        loads={asu.name: asu.load for asu in case.asus},
        rates={furnace.name: furnace.rate for furnace in case.furnaces},
        observed=Observed(furnaces={each.name: () for each in case.furnaces}, other=(), steel=()),
    )
    rules = {each.name: SwitchRules(True, 0, 4, 20) for each in case.compressors}
    trim(case, envelope_for(case, plan), state, rate_band=0.1, switch_rules=rules)
    return planned - began, time.process_time() - planned


def main():
    print("| layout | plan, median | longest | trim, median | longest |")
    for layout in LAYOUTS:
        plans, trims = zip(*(seconds_for(large_case(layout, s)) for s in range(SEEDS)), strict=True)
        figures = median(plans), max(plans), median(trims), max(trims)
        print(f"| {layout} |", *(f"{each:.2f} s |" for each in figures))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
