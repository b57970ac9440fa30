"""Writes examples/recording from the simulated plant: python -m examples.generate_recording

A level controller that moves the ASUs in steps of 1,000 Nm³/h stands in for the plant's operators.
A leak passes no meter, and ASU2 trips once.
"""

from pathlib import Path

import numpy as np

from oxyplan.evaluate.level_controller import LevelController
from oxyplan.evaluate.policy import PolicyDriver
from oxyplan.plant.signals import HOLDER, LEVEL_KEY, key_of
from oxyplan_adapters.backtest.recording import DAY_MINUTES, MINUTE, Recording
from oxyplan_adapters.backtest.simulated import START, TroubledPlant, simulator_site
from oxyplan_adapters.simulator.site import economics_table
from tests.support.recordings import converters_log, save

DAYS = 6
STEP_NM3_H, LEAK_NM3_H = 1000, 800
TRIP_MINUTE, TRIP_MINUTES = 4 * DAY_MINUTES + 9 * 60 + 20, 45


def operated_recording():
    site, plant = simulator_site(), TroubledPlant(START, 0, real_slips=True)
    controller, asus = LevelController.taking_over(site, plant.readings()), site.asus

    def operators(readings, drawn):
        loads = controller.respond(readings, drawn)
        return {asu.name: STEP_NM3_H * round(loads[asu.name] / STEP_NM3_H) for asu in asus}

    driver, rows = PolicyDriver(site, plant, operators), []
    metered = [*site.consumers, *(asu.name for asu in asus)]
    for minute in range(DAYS * DAY_MINUTES):
        if minute == TRIP_MINUTE:
            plant.simulated.trip("ASU2")
        if minute == TRIP_MINUTE + TRIP_MINUTES:
            plant.simulated.restart("ASU2")
        level = plant.readings()[LEVEL_KEY]
        driver.advance(MINUTE)
        readings, lost = plant.readings(), plant.losses()
        flows = (readings[key_of(name, "flow")] for name in metered)
        rows.append([*flows, level, 60 * lost.vented[HOLDER], 60 * lost.vaporised])
    names = [*metered, LEVEL_KEY, "vent", "vaporiser"]
    meters = dict(zip(names, np.array(rows).T.round(), strict=True))
    meters["other"] -= LEAK_NM3_H
    demand = {name: meters.pop(name) for name in site.consumers}
    return Recording(START, demand, converters_log(plant.heat_news()), meters)


if __name__ == "__main__":
    prices = {key: value for key, value in economics_table().items() if key != "liquid_credit"}
    save(operated_recording(), Path(__file__).parent / "recording", economics=prices)
