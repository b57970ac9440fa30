"""Weeks of plant time through the whole service: trim against the fixed plan, and memory.

    python -m benchmarks.months compare [DAYS]
    python -m benchmarks.months memory [DAYS]

The plant is simulated and linked directly; the state files and worker processes are the real ones.
Heats are held back about twice a day, and an ASU trips once in every 30 days for three hours.
"""

import sys
import tempfile
from collections import Counter
from itertools import pairwise
from pathlib import Path
from random import Random
from statistics import fmean

from benchmarks.processes import memory_megabytes
from oxyplan_adapters.demo.rehearsal import import_past
from oxyplan_adapters.simulator.plant import SimulatedPlant
from tests.support.rig import HOUR, MORNING, PERIOD, Rig

DAY = 24 * HOUR
PERIODS_A_DAY = DAY // PERIOD
TRIP_PERIOD, TRIP_PERIODS, TRIP_AFTERMATH = 14 * PERIODS_A_DAY + 10, 12, 32
SEARCH_SECONDS = 0.5


def periods(days, trim):
    """Yields the rig after each period. The same troubles come at the same times in every run."""
    chance = Random(1)
    with tempfile.TemporaryDirectory() as folder:
        settings = {
            "control": {"mode": "automatic", "trim": trim},
            "steel_shop": {"time_limit_seconds": SEARCH_SECONDS},
        }
        with Rig(
            Path(folder), simulated=SimulatedPlant(MORNING, seed=1), inline=False, **settings
        ) as rig:
            import_past(rig.config, rig.plant, 30)
            rig.step()
            for period in range(days * PERIODS_A_DAY):
                since_trip = period % (30 * PERIODS_A_DAY) - TRIP_PERIOD
                if since_trip == 0:
                    rig.plant.trip("ASU2")
                if since_trip == TRIP_PERIODS:
                    rig.plant.restart("ASU2")
                if chance.random() < 2 / PERIODS_A_DAY:
                    rig.plant.delay_heats(chance.uniform(5, 25))
                rig.run(PERIOD)
                yield rig, 0 <= since_trip < TRIP_AFTERMATH


def run(days, trim):
    lost, levels, loads, lossy_shifts, lost_before = Counter(), [], [], set(), 0.0
    for period, (rig, tripped) in enumerate(periods(days, trim)):
        plant = rig.plant
        lost_now = plant.vented_nm3 + plant.made_up_nm3 - lost_before
        lost_before += lost_now
        lost[tripped] += lost_now
        if lost_now and not tripped:
            lossy_shifts.add(period // 32)
        levels.append(plant.level_nm3)
        loads.append(rig.setpoint("ASU1"))
        if period + 1 == days * PERIODS_A_DAY:
            forecasts = weekly_forecasts(rig, days)
            causes = Counter(entry.detail.split(":")[0] for entry in rig.audit("plan.proposed"))
            alarms = Counter(entry.subject for entry in rig.audit("alarm.raised"))
    off_target = sum(abs(level - 30_000) for level in levels)
    move = fmean(abs(after - before) for before, after in pairwise(loads))
    objective = plant.produced_nm3 - 2 * off_target - 20 * lost_before
    print(f"\n{'trim' if trim else 'fixed plan'}, {days} days")
    print(f"  realised objective per shift      {objective / (3 * days):12,.0f}")
    print(f"  lost oxygen, apart from the trip  {lost[False]:12,.0f} Nm³")
    print(f"  shifts in which that happened     {len(lossy_shifts):12} of {3 * days}")
    print(f"  lost oxygen, 8 h from the trip    {lost[True]:12,.0f} Nm³")
    print(f"  mean distance from the target     {off_target / len(levels):12,.0f} Nm³")
    print(f"  ASU1's mean move in a period      {move:12,.0f} Nm³/h")
    print(f"  BF1's base forecast, by week      {forecasts}")
    print(f"  plans: {dict(causes)}\n  alarms: {dict(alarms)}")


def weekly_forecasts(rig, days):
    """Were the applied rate not divided out, these would climb by that rate with every shift."""
    weeks = []
    for start in range(0, days, 7):
        plans = rig.context.store.plans(MORNING + start * DAY, MORNING + (start + 7) * DAY)
        proposals = [rig.context.store.proposal(plan.id) for plan in plans]
        flow = fmean(proposal.forecasts["BF1"].mean_nm3_h for proposal in proposals)
        weeks.append(f"{flow:,.0f} at rate {fmean(p.plan.rates['BF1'] for p in proposals):.2f}")
    return "; ".join(weeks)


def memory(days):
    print("day  service MB  with workers MB (proportional set size)")
    for period, _ in enumerate(periods(days, trim=True), start=1):
        day, rest = divmod(period, PERIODS_A_DAY)
        if not rest and (day == 1 or day % 10 == 0):
            own, workers = memory_megabytes()
            print(f"{day:3}  {own:10.0f}  {own + workers:15.0f}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["memory"]:
        memory(int(sys.argv[2]) if sys.argv[2:] else 90)
    else:
        for trimming in (True, False):
            run(int(sys.argv[2]) if sys.argv[2:] else 30, trimming)
