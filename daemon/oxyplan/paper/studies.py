"""The paper's three studies, on the published model."""

from collections.abc import Callable
from itertools import product
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from oxyplan.optimise.plan.result import Plan
from oxyplan.paper.published import published_plan
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array
from oxyplan.plant.translation import holder_of
from oxyplan.records import Record

# Called with the work done and the total.
Progress = Callable[[float, float], None]

GRID = tuple(step / 20 for step in range(11))
SHIFTS = 1000
_RAMP_FACTORS = tuple(step / 6 for step in range(11))
# A case with no ramp at all is swept around this share of each ASU's maximum.
_USUAL_RAMP_SHARE = 0.015
_STARTING_FILLS = (0.25, 0.375, 0.5, 0.625, 0.75)
# Errors are cut off at the deviation, which is this many standard deviations.
_CUT_OFF = 2.0


class BudgetRow(Record):
    """`objective` is None where the model is infeasible, here and in the other rows."""

    risk: float
    budget_cap: float
    objective: float | None
    scenario: str | None


class RampRow(Record):
    # The mean over the ASUs, in Nm³ per period from one period to the next.
    ramp: float
    objective: float | None
    scenario: str | None


class RobustnessRow(Record):
    level: float
    plan: Literal["deterministic", "robust"]
    # Of the realised objective over the simulated shifts.
    mean: float | None = None
    sd: float | None = None
    mean_lost: float | None = None
    share_with_loss: float | None = None


def _published(case: Case, **changes: object) -> Plan:
    return published_plan(case.model_copy(update=changes))


def budget_study(case: Case, progress: Progress) -> list[BudgetRow]:
    rows: list[BudgetRow] = []
    for risk, cap in product(GRID, GRID):
        plan = _published(case, risk=risk, budget_cap=cap)
        rows.append(
            BudgetRow(risk=risk, budget_cap=cap, objective=plan.objective, scenario=plan.scenario)
        )
        progress(len(rows), len(GRID) ** 2)
    return rows


def ramp_study(case: Case, progress: Progress) -> list[RampRow]:
    """Every ASU's ramp is scaled alike, from nothing to five thirds of the case's."""
    ramps = np.array([asu.ramp for asu in case.asus])
    if not ramps.any():
        ramps = _USUAL_RAMP_SHARE * np.array([asu.max for asu in case.asus])
    rows: list[RampRow] = []
    for factor in _RAMP_FACTORS:
        scaled = (factor * ramps).round(9)
        asus = tuple(
            asu.model_copy(update={"ramp": ramp})
            for asu, ramp in zip(case.asus, scaled.tolist(), strict=True)
        )
        plan = _published(case, asus=asus)
        rows.append(RampRow(ramp=scaled.mean(), objective=plan.objective, scenario=plan.scenario))
        progress(len(rows), len(_RAMP_FACTORS))
    return rows


def robustness_study(case: Case, progress: Progress) -> list[RobustnessRow]:
    """Both plans meet the same simulated shifts, and a second run repeats them."""
    random, shape = np.random.default_rng(0), (2, SHIFTS, case.periods)
    draws = ndtri(random.uniform(ndtr(-_CUT_OFF), ndtr(_CUT_OFF), shape))
    factors = 1 + case.deviation * draws.mean(axis=0) / _CUT_OFF
    rows: list[RobustnessRow] = []
    for fill in _STARTING_FILLS:
        level = case.gasholder.min + fill * 2 * case.gasholder.half_range
        holder = case.gasholder.model_copy(update={"level": level})
        started = case.model_copy(update={"gasholder": holder})
        for name, deviation in (("deterministic", 0.0), ("robust", case.deviation)):
            plan = _published(started, deviation=deviation)
            figures = {} if plan.scenario is None else _simulate(started, plan, factors)
            rows.append(RobustnessRow.model_validate({"level": level, "plan": name, **figures}))
            progress(len(rows), 2 * len(_STARTING_FILLS))
    return rows


def _simulate(case: Case, plan: Plan, factors: Array) -> dict[str, float]:
    """`factors` is by shift and period. The level is clipped to its limits after each period."""
    supply, holder, weights = (
        np.sum(list(plan.loads.values()), axis=0),
        case.gasholder,
        case.weights,
    )
    level, (off_target, lost) = np.full(len(factors), holder.level), np.zeros((2, len(factors)))
    for surplus in (supply - factors * plan.demand).T:
        unbounded = level + surplus
        level = np.clip(unbounded, holder.min, holder.max)
        excess = np.abs(unbounded - level)
        lost += np.where(excess > holder_of(case).tolerance_nm3, excess, 0)
        off_target += np.abs(level - holder.target)
    objectives = (
        weights.production * supply.sum()
        - weights.deviation * off_target
        - weights.imbalance * lost
    )
    return {
        "mean": objectives.mean(),
        "sd": objectives.std(ddof=1),
        "mean_lost": lost.mean(),
        "share_with_loss": (lost > 0).mean(),
    }
