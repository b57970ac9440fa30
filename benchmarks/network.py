"""What oxyplan costs on a works with two pressure levels, and whether it reports that truly.

    python -m benchmarks.network [small-1 small-2 works-1 advice-1] [--days 7]

A recording is run on its `two-level.toml`, and held against `costs.csv` and against accounts that
share no code with oxyplan. `works-SEED` is the simulated works, held against its own accounts and
the backtest's rivals. `advice-SEED` is a day of it, with the advice on its compressors ignored and
then followed.
"""

import argparse
import csv
import tomllib
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from oxyplan_adapters.backtest.backtest import repeatably
from oxyplan_adapters.backtest.reading import FileOptions, read_recording
from oxyplan_adapters.backtest.recorded import recorded_trial
from oxyplan_adapters.backtest.rivals import run_rivals
from oxyplan_adapters.backtest.service_run import run_service
from oxyplan_adapters.backtest.simulated import simulated_trial
from oxyplan_adapters.config.load import load_config
from oxyplan_adapters.simulator.works import WORKS
from tests.support.needs import SHARED_DATA

RECORDINGS = SHARED_DATA / "recordings"
DAY, HISTORY_DAYS, WEEK_DAYS = 86_400, 14, 7
# For gas left in the holder, as in costs.csv.
GAS_PRICE = 0.05


def own_accounts(folder, trial, writes, until):
    """The cost, all venting, that at low pressure, and the liquid, stepped minute by minute."""
    plant = tomllib.loads((folder / "two-level.toml").read_text())
    prices, holder = plant["economics"], plant["holder"]
    (compressor,), (valve,) = plant["compressors"], plant["letdowns"]
    first, due = trial.new_plant().readings(), sorted(writes, reverse=True)
    setpoints = {
        u["name"]: first[f"{u['name']}.setpoint"] for u in plant["asus"] + plant["furnaces"]
    }
    level = first["holder.level"]
    cost, vented, vented_low, liquid = GAS_PRICE * level, 0, 0, 0
    with (folder / "flows.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        time = datetime.fromisoformat(row["time"]).replace(tzinfo=UTC).timestamp()
        if not trial.start <= time < until:
            continue
        while due and due[-1].time <= time:
            write = due.pop()
            setpoints[write.loop] = write.value
        net, kw = {"LP": 0.0, "holder": 0.0}, 0.0
        for asu in plant["asus"]:
            load = setpoints[asu["name"]]
            net[asu.get("header", "holder")] += load
            kw += np.interp(load, *np.transpose(prices["asus"][asu["name"]]["power"]))
        for user in plant["furnaces"] + plant["users"] + plant["converters"]:
            rate, demand = setpoints.get(user["name"], 1), float(row[user["name"]])
            net[user.get("header", "holder")] -= rate * demand
            if worth := prices["furnaces"].get(user["name"]):
                cost += (1 - rate) * demand * worth["worth" if rate < 1 else "extra_worth"] / 60
        lifted = min(max(net["LP"], -valve["max_nm3_h"]), compressor["max_nm3_h"])
        kw += compressor["kwh_per_nm3"] * max(lifted, 0)
        bands = sorted(prices["power_prices"], key=lambda band: band["start"])
        band = [bands[-1], *(each for each in bands if each["start"] <= row["time"][-5:])][-1]
        cost += kw * band["per_kwh"] / 60
        left = (net["LP"] - lifted) / 60
        content = level + (net["holder"] + lifted) / 60
        level = min(max(content, holder["min_nm3"]), holder["max_nm3"])
        vented_low += max(left, 0)
        vented += max(left, 0) + max(content - level, 0)
        liquid += max(-left, 0) + max(level - content, 0)
    return cost + prices["liquid_price"] * liquid - GAS_PRICE * level, vented, vented_low, liquid


def last_period(trial):
    return trial.end - trial.site.plant.period_seconds


def print_shares(cost, controller, resolve, foresight):
    own, plain = ((controller - each) / (controller - foresight) for each in (cost, resolve))
    print(f"  level controller {controller:,.0f}, plain {resolve:,.0f}, foresight {foresight:,.0f}")
    print(f"  on the way to foresight: oxyplan {own:.1%}, the plain re-solve {plain:.1%}")


def print_agreement(served, whole, all_but_last):
    """The service's figure lacks the last period, which is still open."""
    backtest, live = served.outcome().account.cost, served.savings.actual.cost
    print(f"  the backtest reports {backtest / whole - 1:+.3%} of that,")
    print(f"  and the service's savings {live / all_but_last - 1:+.3%}; {len(served.plans)} plans")


def run_recording(name, days):
    folder = RECORDINGS / name
    config = load_config(folder / "two-level.toml")
    read = read_recording(config, folder / "flows.csv", folder / "heats.csv", FileOptions())
    start = read.recording.start + HISTORY_DAYS * DAY
    trial = recorded_trial(config, read.recording, start, start + days * DAY)
    served = run_service(trial, lambda: None)
    cost, vented, low, liquid = own_accounts(folder, trial, served.run.writes, trial.end)
    print(f"{name}: {cost:,.0f} EUR; {vented:,.0f} vented, {low:,.0f} at LP; {liquid:,.0f} liquid")
    print_agreement(
        served, cost, own_accounts(folder, trial, served.run.writes, last_period(trial))[0]
    )
    if days == WEEK_DAYS:
        with (RECORDINGS / "costs.csv").open() as file:
            rows = [r for r in csv.DictReader(file) if r["config"] == "two-level.toml"]
        print_shares(cost, *(float(row["cost"]) for row in rows if row["recording"] == name))


def with_a_lull(trial, *, follows):
    """The shop stands still for ten hours. A dispatcher may switch each compressor when due."""
    plant, services, taken = trial.new_plant(), [], []
    plant.simulated.delay_heats(600)

    def follow():
        looks = follows and plant.now % 300 == 60
        outlook = services[0].views.status.now().outlook if looks else None
        for advice in outlook.compressor_advice if outlook else ():
            if advice.start <= plant.now and advice not in taken:
                getattr(plant.simulated, f"{advice.action}_compressor")(advice.name)
                taken.append(advice)

    run_service(replace(trial, new_plant=lambda: plant), follow, services.append)
    return plant.simulated, taken


def run_advice(name, _):
    trial = simulated_trial(1, int(name.partition("-")[2]), WORKS, economics=True)
    for follows in (False, True):
        plant, taken = with_a_lull(trial, follows=follows)
        print(f"{name}: {plant.accounts.cost:,.0f} EUR, {plant.made_up_nm3:,.0f} Nm³ of liquid")
        print(*(f"  {advice.text}\n" for advice in taken), sep="", end="")


def run_works(name, days):
    trial = simulated_trial(days, int(name.partition("-")[2]), WORKS, economics=True)
    troubled, costs = trial.new_plant(), {}
    plant = troubled.simulated
    served = run_service(
        replace(trial, new_plant=lambda: troubled),
        lambda: costs.update({plant.now: plant.accounts.cost}),
    )
    cost = plant.accounts.cost
    print(f"{name}: {cost:,.0f} EUR; vented {plant.vented_nm3_by_header}; {plant.made_up_nm3:,.0f}")
    print_agreement(served, cost, costs[last_period(trial)])
    rivals, _ = run_rivals(trial, lambda: None)
    names = "level_controller", "plain_resolve", "foresight"
    print_shares(served.outcome().account.cost, *(rivals[each].account.cost for each in names))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["small-1", "small-2", "works-1", "advice-1"])
    parser.add_argument("--days", type=float, default=WEEK_DAYS)
    options = parser.parse_args()
    runs = {"works": run_works, "advice": run_advice}
    with repeatably():
        for name in options.cases:
            runs.get(name.partition("-")[0], run_recording)(name, options.days)


if __name__ == "__main__":
    main()
