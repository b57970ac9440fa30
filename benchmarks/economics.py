"""Planning in money against the weights and the level controller, by the simulator's accounts.

python -m benchmarks.economics [--days 7] [--seed 1] [--weeks ordinary ...] [--policies money ...]
"""

import argparse
import gc
import sys
from collections import Counter
from dataclasses import replace
from itertools import product

from threadpoolctl import threadpool_limits

from oxyplan.shop.heats import CASTING
from oxyplan_adapters.backtest.announcements import DISPATCHER
from oxyplan_adapters.backtest.rivals import conditions_of, run_level_controller, tuned_for
from oxyplan_adapters.backtest.service_run import run_service
from oxyplan_adapters.backtest.simulated import START, simulated_trial

HOUR, DAY = 3600, 86_400
WEEKS = ("ordinary", "stop", "trip")
POLICIES = ("money", "weights", "controller")
PARTS = "power", "liquid_used", "liquid_made", "furnaces"
TITLES = "cost", *PARTS, "delay", "vented_nm3", "short_nm3", "heats"
FAILURES = "solver_failed", "heat_plan_broken", "internal_error", "write_refused"


def upset_of(week, days):
    """When it begins and ends. BF1 stops for two days of a whole week, and ASU2 for ten hours."""
    begin = START + days / 7 * 2 * DAY // HOUR * HOUR + 7 * 60 * (week == "trip")
    return begin, begin + (days / 7 * 2 * DAY if week == "stop" else 10 * HOUR)


def with_upset(trial, week, days):
    begin, end = upset_of(week, days)

    def new_plant():
        plant = trial.new_plant()
        advance, simulated = plant.advance, plant.simulated

        def advance_with_upset(seconds):
            upset = begin <= plant.now < end
            if week == "stop":
                simulated.reduce("BF1", 0 if upset else 1)
            if week == "trip":
                (simulated.trip if upset else simulated.restart)("ASU2")
            advance(seconds)

        plant.advance = advance_with_upset
        note_castings(plant)
        return plant

    return replace(trial, new_plant=new_plant)


def note_castings(plant):
    """Keep in `plant.castings` each heat's task on the caster, as it was last listed."""
    changes, plant.castings = plant.simulated.heat_plan_changes, {}

    def noted_changes():
        changed, struck_out = changes()
        plant.castings |= {task.heat: task for task in changed if task.stage == CASTING}
        return changed, struck_out

    plant.simulated.heat_plan_changes = noted_changes


def minutes_late(plant, own_times):
    """Summed over the casts, each by its latest heat, against a shop that was left alone.

    Any change of times soon deals out other orders. From there on no heat has a counterpart, and
    only the number of heats can be compared.
    """
    late = Counter()
    for heat, own in sorted(own_times.items()):
        task = plant.castings.get(heat)
        if task is None or (task.machine, task.features) != (own.machine, own.features):
            break
        late[own.cast] = max(late[own.cast], task.start - own.start)
    return late.total() / 60


def left_alone(trial):
    plant = trial.new_plant()
    while plant.now < trial.end:
        plant.advance(60)
    return plant


def run_oxyplan(trial, week, days):
    """The furnace's stop is declared beforehand. The trip comes unannounced."""

    def declare(service):
        service.actions.stops.declare(DISPATCHER, "BF1", *upset_of(week, days), 0, "repair")

    served = run_service(trial, lambda: None, declare if week == "stop" else None)
    raised = [event.subject for event in served.alarm_events if event.action == "alarm.raised"]
    note = f"{len(served.plans)} plans; alarms {dict(Counter(map(str, raised)))}"
    for event in served.alarm_events:
        if event.action == "alarm.raised" and event.subject in FAILURES:
            print(event.detail, file=sys.stderr)
    return served.run.plant, note


def run(policy, trial, week, days):
    if policy == "controller":
        tuning = tuned_for(trial, conditions_of(trial))
        return run_level_controller(trial, tuning).plant, f"tuning {tuple(tuning)}"
    if policy == "weights":
        trial = replace(trial, site=trial.site.model_copy(update={"economics": None}))
    return run_oxyplan(trial, week, days)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=7)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--weeks", nargs="+", choices=WEEKS, default=WEEKS)
    parser.add_argument("--policies", nargs="+", choices=POLICIES, default=POLICIES)
    options = parser.parse_args()
    calm = simulated_trial(options.days, options.seed, economics=True)
    own_times = left_alone(with_upset(calm, "ordinary", options.days)).castings
    delay_price = calm.site.economics.cast_delay_per_minute
    print("| week | policy |", *(f"{title.replace('_', ' ')} |" for title in TITLES), "|")
    for week, policy in product(options.weeks, options.policies):
        plant, note = run(policy, with_upset(calm, week, options.days), week, options.days)
        simulated, delay = plant.simulated, delay_price * minutes_late(plant, own_times)
        books = simulated.accounts
        figures = books.cost + delay, *(getattr(books, part) for part in PARTS), delay
        figures += simulated.vented_nm3, simulated.liquid.shortage_nm3, plant.heats_cast
        print(f"| {week} | {policy} |", *(f"{x:,.0f} |" for x in figures), note, "|", flush=True)


if __name__ == "__main__":
    gc.set_threshold(50_000)
    with threadpool_limits(1):
        main()
