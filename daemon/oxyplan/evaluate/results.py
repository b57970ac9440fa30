"""The one ledger by which every run is judged. Flows are Nm³/h, and volumes Nm³."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from oxyplan.evaluate.conditions import Conditions
from oxyplan.evaluate.savings import account_of
from oxyplan.optimise.penalties import production_kwh_per_nm3
from oxyplan.plant.accounts import Account
from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.conversion import SECONDS_PER_HOUR, per_hour
from oxyplan.plant.costing import cost
from oxyplan.plant.floors import shortfalls
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.network import Plant
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.stepping import Trajectory

SCORED_SECONDS = 8 * 3600


@dataclass(frozen=True)
class RunResult:
    """One value for each step: the holder's level at its end, and the losses of all headers."""

    start: float
    step_seconds: float
    level_nm3: Array
    vented_nm3: Array
    made_up_nm3: Array

    @property
    def seconds(self) -> float:
        return self.step_seconds * len(self.level_nm3)


class Score(NamedTuple):
    # These two are means for 8 hours, and the rest are totals.
    objective: float
    load_moves_nm3_h: float
    made_nm3: float
    vented_nm3: float
    made_up_nm3: float

    @property
    def lost_nm3(self) -> float:
        return self.vented_nm3 + self.made_up_nm3


class HeaderLosses(NamedTuple):
    vented: float
    made_up: float
    # The part of `made_up` that liquid could not give.
    short: float


class CostsByCause(NamedTuple):
    """In money, for each period. Together they are the whole cost."""

    # To make, buy and compress the gas that was not vented.
    power: Array
    # To make the gas that was.
    venting: Array
    liquid: Array
    furnaces: Array
    delay: Array
    holder: Array

    @property
    def total(self) -> Array:
        return np.asarray(np.sum(self, axis=0))


@dataclass(frozen=True)
class Outcome:
    run_result: RunResult
    score: Score
    by_header: dict[str, HeaderLosses]
    # For each gas that has a floor.
    hours_below_floors: dict[str, float]
    # With prices.
    account: Account | None = None
    costs: CostsByCause | None = None
    heats_cast: int = 0

    @classmethod
    def of(
        cls,
        conditions: Conditions,
        run: Trajectory,
        load_moves_nm3_h: float | None = None,
        delay_minutes: float = 0.0,
    ) -> Self:
        """`run` is on `conditions.plant`, in steps of any length.

        Left out, the ASUs' moves are those of their mean flows from period to period.
        """
        seconds = (conditions.end - conditions.start) / run.plant.periods
        steps = round(conditions.site.plant.period_seconds / seconds)
        names = [header.name for header in run.plant.headers if not header.is_liquid]
        vented = np.sum([run.vent[name] for name in names], axis=0)
        made_up = np.sum([run.makeup(name) for name in names], axis=0)
        result = RunResult(conditions.start, seconds, run.levels[HOLDER].copy(), vented, made_up)
        if load_moves_nm3_h is None:
            load_moves_nm3_h = per_hour(_moves(run, steps), seconds)
        weighted = cost(replace(run, plant=conditions.plant(seconds, by_weights=True)))
        shifts = result.seconds / SCORED_SECONDS
        score = Score(
            objective=-weighted.total / shifts,
            load_moves_nm3_h=load_moves_nm3_h / shifts,
            made_nm3=float(run.total(ASU).sum()),
            vented_nm3=float(vented.sum()),
            made_up_nm3=float(made_up.sum()),
        )
        by_header = {name: _header_losses(run, name) for name in names}
        outcome = cls(result, score, by_header, _hours_below_floors(run, seconds))
        if run.plant.currency is None:
            return outcome
        account, costs = account_of(run, delay_minutes), _costs(run, delay_minutes, steps)
        return replace(outcome, account=account, costs=costs)


def gas_price(plant: Plant) -> Array:
    """In each period: the power for one more Nm³, from an ASU that is neither best nor worst."""
    kwh_per_nm3 = list(production_kwh_per_nm3(plant).values()) or [0.0]
    return plant.price(Cause.POWER) * float(np.mean(kwh_per_nm3))


def _header_losses(run: Trajectory, name: str) -> HeaderLosses:
    return HeaderLosses(
        *(float(x.sum()) for x in (run.vent[name], run.makeup(name), run.short[name]))
    )


def _hours_below_floors(run: Trajectory, step_seconds: float) -> dict[str, float]:
    lacking, hours = shortfalls(run.plant, run.setpoints), step_seconds / SECONDS_PER_HOUR
    return {gas: float(np.count_nonzero(lacking.get(gas, 0)) * hours) for gas in run.plant.floors}


def _moves(run: Trajectory, steps: int) -> float:
    """A trip and a return are no moves."""
    total = 0.0
    for asu in run.plant.of_kind(ASU):
        loads = run.setpoints[asu].reshape(-1, steps).mean(axis=1)
        runs = asu.highest(run.plant.periods).reshape(-1, steps).min(axis=1) >= asu.low
        total += float(np.abs(np.diff(loads))[runs[1:] & runs[:-1]].sum())
    return total


def _costs(run: Trajectory, delay_minutes: float, steps: int) -> CostsByCause:
    plant, amounts = run.plant, cost(run, delay_minutes).amounts

    def by_period(money: Array) -> Array:
        return np.asarray(money.reshape(-1, steps).sum(axis=1))

    paid = {cause: by_period(amount * plant.price(cause)) for cause, amount in amounts.items()}
    nothing = np.zeros(plant.periods // steps)

    def taken(*causes: Cause) -> Array:
        return sum((paid.pop(cause, nothing) for cause in causes), nothing)

    venting = by_period(amounts[Cause.VENT] * gas_price(plant))
    liquid = taken(Cause.MAKEUP, Cause.LIQUEFIED, Cause.OVERFLOW, Cause.REFILL)
    others = taken(Cause.FURNACES), taken(Cause.DELAY), taken(Cause.STORED)
    return CostsByCause(taken(*paid) - venting, venting, liquid, *others)
