"""What trim is measured against: perfect foresight above it, and a plain re-solve below it."""

import numpy as np
from scipy.optimize import linprog

from oxyplan.evaluate.replay import Actual
from oxyplan.optimise.plan.envelope import envelope_for
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array

# A setpoint's range, its largest step, and its live value if it has one. ASUs come first.
Actuator = tuple[float, float, float, float | None]


def foresight(case: Case, actual: Actual) -> float:
    """An upper bound for any policy: demand is known, and rates have their whole range."""
    actuators = _actuators(case, [(each.min_rate, each.max_rate) for each in case.furnaces])
    effects = _effects(case, [actual.furnaces[each.name] for each in case.furnaces])
    return max(
        _centre(case, case.gasholder.level, actuators, effects, np.add(steel, actual.other))[0]
        for steel in actual.scenarios.values()
    )


def plain_trim(case: Case, actual: Actual) -> tuple[float, float]:
    """Objective and lost oxygen of trusting the forecast anew each period, in the same envelope."""
    envelope = envelope_for(case, make_plan(case))
    actuators = _actuators(case, [(each.low, each.high) for each in envelope.rates.values()])
    expected = _effects(case, [each.demand for each in case.furnaces])
    real = _effects(case, [actual.furnaces[each.name] for each in case.furnaces])
    others = np.add(case.scenario_named(envelope.scenario).demand, case.other)
    real_others = np.add(actual.scenarios[envelope.scenario], actual.other)
    holder, weights = case.gasholder, case.weights
    level, objective, lost = holder.level, 0.0, 0.0
    for t in range(case.periods):
        _, setpoints = _centre(case, level, actuators, expected[:, t:], others[t:])
        actuators = [(*old[:3], new) for old, new in zip(actuators, setpoints, strict=True)]
        unbounded = level + setpoints @ real[:, t] - real_others[t]
        level = np.clip(unbounded, holder.min, holder.max)
        lost += abs(unbounded - level)
        objective += weights.production * setpoints[: len(case.asus)].sum()
        objective -= weights.deviation * abs(level - holder.target)
    return objective - weights.imbalance * lost, lost


def _actuators(case: Case, rate_ranges: list[tuple[float, float]]) -> list[Actuator]:
    furnaces = zip(case.furnaces, rate_ranges, strict=True)
    loads = [(asu.min, asu.max, asu.ramp, asu.load) for asu in case.asus]
    return loads + [(*limits, each.rate_step, each.rate) for each, limits in furnaces]


def _effects(case: Case, furnaces: list[tuple[float, ...]]) -> Array:
    """What one unit of each setpoint adds to the holder in each period."""
    return np.vstack([np.ones((len(case.asus), case.periods)), *-np.array(furnaces)])


def _centre(
    case: Case, level: float, actuators: list[Actuator], effects: Array, others: Array
) -> tuple[float, Array]:
    """The best objective for a known demand, and the first setpoints on the way to it.

    Columns are each setpoint's path, then level above target, level below it, vent and make-up.
    """
    holder, weights, (units, periods) = case.gasholder, case.weights, effects.shape
    one = np.eye(periods)
    change = one - np.eye(periods, k=-1)
    balance = np.hstack([*map(np.diag, effects), -change, change, -one, one])
    moves = np.kron(np.eye(units, units + 4), change[1:])
    steps = np.repeat([step for _, _, step, _ in actuators], periods - 1)
    rooms = holder.max - holder.target, holder.target - holder.min, np.inf, np.inf
    ranges = [each[:2] for each in actuators] + [(0, room) for room in rooms]
    bounds = np.repeat(np.array(ranges, float), periods, axis=0)
    for unit, (low, high, step, live) in enumerate(actuators):
        if live is not None:
            # A setpoint that starts out of range has to return at full speed.
            reach = step * np.arange(1, periods + 1)[:, None]
            bounds[unit * periods :][:periods] = np.clip([low, high], live - reach, live + reach)
    costs = [-weights.production] * len(case.asus) + [0] * len(case.furnaces)
    costs += [weights.deviation] * 2 + [weights.imbalance] * 2
    best = linprog(
        np.repeat(costs, periods),
        A_ub=np.vstack([moves, -moves]),
        b_ub=np.tile(steps, 2),
        A_eq=balance,
        b_eq=others - one[0] * (level - holder.target),
        bounds=bounds,
    )
    return -best.fun, best.x[: units * periods : periods]
