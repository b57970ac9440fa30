"""Finds the level controller's best tuning for a known demand, by running many side by side."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from oxyplan.evaluate.level_controller import LevelController, Tuning
from oxyplan.evaluate.results import Demand, RunResult, score
from oxyplan.plant.charges import Array
from oxyplan.plant.conversion import SECONDS_PER_HOUR
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.kinds.user import USER, user
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.site import Site
from oxyplan.plant.stepping import step

TUNINGS = tuple(
    Tuning(*values)
    for values in product((0.5, 1, 2, 4, 8, 24), (0.125, 0.25, 0.5, 1, 2), (0, 0.1, 0.2, 0.4))
)


def best_tuning(
    site: Site, demand: Demand, start: Mapping[str, float], tunings: Sequence[Tuning] = TUNINGS
) -> tuple[Tuning, RunResult]:
    """The one that scores best on this very demand, and how it fares in each period."""
    seconds = site.plant.period_seconds
    figures = _run(site, demand, start, tunings).T
    results = [
        RunResult(demand.start, seconds, supply, level, vented, made_up, float(moves.sum()))
        for supply, level, vented, made_up, moves in figures
    ]
    return max(zip(tunings, results, strict=True), key=lambda each: score(site, each[1]).objective)


def _run(
    site: Site, demand: Demand, start: Mapping[str, float], tunings: Sequence[Tuning]
) -> Array:
    """By period; then supply, level, vent, make-up and the ASUs' moves; then tuning."""
    controller = LevelController(site, start, Tuning(*np.array(tunings, float).T))
    plant, others = controller.plant, user(USER, "all others", [0.0])
    asus, furnaces = plant.of_kind(ASU), plant.of_kind(FURNACE)
    steps = round(site.plant.period_seconds / demand.step_seconds)
    hours = demand.step_seconds / SECONDS_PER_HOUR
    levels, drawn, before = plant.levels, controller.smoothed_nm3_h, start
    figures = np.zeros((len(demand.fixed) // steps, 5, len(tunings)))
    for period, (supply, level, vented, made_up, moves) in enumerate(figures):
        setpoints = controller.move(levels, drawn)
        flows = {unit: setpoints[unit.name] for unit in plant.steered if not unit.is_rate}
        minutes = slice(period * steps, (period + 1) * steps)
        rates = np.array([setpoints[unit.name] for unit in furnaces]).reshape(-1, len(tunings))
        draws = demand.fixed[minutes, None] + demand.furnaces[:, minutes].T @ rates
        for draw in draws:
            after = step(plant, levels, flows | {others: draw}, length=hours)
            levels = after.levels
            vented += after.vent[HOLDER]
            made_up += after.makeup(HOLDER)
        supply += sum(flows[asu] for asu in asus)
        level += levels[HOLDER]
        moves += sum(np.abs(setpoints[asu.name] - before[asu.name]) for asu in asus)
        drawn, before = draws.mean(axis=0), setpoints
    return figures
