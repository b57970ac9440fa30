"""A stretch of running, and its score by the weights. Flows are Nm³/h, volumes Nm³."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.conversion import per_hour, per_period
from oxyplan.plant.costing import cost
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.kinds.user import USER
from oxyplan.plant.liquid import VAPORISER
from oxyplan.plant.network import Plant
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.site import Site
from oxyplan.plant.stepping import Trajectory
from oxyplan.plant.translation import case_of, plant_of, tariff_of

SCORED_SECONDS = 8 * 3600


@dataclass(frozen=True)
class Demand:
    """What was drawn in each step of some whole periods. It has no gaps."""

    start: float
    step_seconds: float
    # By furnace, in the site's order, and by step. At rate 1.
    furnaces: Array
    # All that no rate applies to: the steel shop and the other users.
    fixed: Array

    def plant(self, site: Site, period_seconds: float) -> Plant:
        """The site's plant by the weights, with this demand and with liquid without limit."""
        steps = round(period_seconds / self.step_seconds)
        plant = _weighted_plant(site, self.start, period_seconds, len(self.fixed) // steps)
        flows = np.vstack([self.furnaces, self.fixed]).reshape(-1, plant.periods, steps)
        volumes = flows.mean(axis=2) * per_period(1, period_seconds)
        users = zip(plant.of_kind(FURNACE, USER), volumes, strict=True)
        return plant.with_units(replace(unit, demand=volume) for unit, volume in users)


@dataclass(frozen=True)
class RunResult:
    """One value for each step. The level is that at the step's end."""

    start: float
    step_seconds: float
    supply_nm3_h: Array
    level_nm3: Array
    vented_nm3: Array
    made_up_nm3: Array
    # All changes of the ASUs' setpoints, up and down, added together.
    load_moves_nm3_h: float

    @classmethod
    def of(cls, run: Trajectory, start: float, step_seconds: float) -> Self:
        loads = np.array(list(run.by_name(ASU).values())) * per_hour(1, step_seconds)
        holder = run.levels[HOLDER], run.vent[HOLDER], run.makeup(HOLDER)
        moves = float(np.abs(np.diff(loads)).sum())
        return cls(start, step_seconds, loads.sum(axis=0), *holder, moves)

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


def score(site: Site, result: RunResult) -> Score:
    """The realised objective, with the level taken at the end of each period."""
    seconds = site.plant.period_seconds
    steps = round(seconds / result.step_seconds)
    made, vented, made_up = (
        series.reshape(-1, steps).sum(axis=1)
        for series in (
            result.supply_nm3_h * per_period(1, result.step_seconds),
            result.vented_nm3,
            result.made_up_nm3,
        )
    )
    plant, nothing = _weighted_plant(site, result.start, seconds, len(made)), np.zeros(len(made))
    # By the weights, it does not matter which ASU made the oxygen.
    flows = {ASU: made / len(site.asus), VAPORISER: made_up}
    ledger = cost(
        Trajectory(
            plant,
            {unit: flows.get(unit.kind, nothing) for unit in plant.units},
            levels={HOLDER: result.level_nm3[steps - 1 :: steps]},
            vent={HOLDER: vented},
            short={HOLDER: nothing},
        )
    )
    shifts = result.seconds / SCORED_SECONDS
    return Score(
        objective=-ledger.total / shifts,
        load_moves_nm3_h=result.load_moves_nm3_h / shifts,
        made_nm3=ledger.amount(Cause.PRODUCTION),
        vented_nm3=ledger.amount(Cause.VENT),
        made_up_nm3=ledger.amount(Cause.MAKEUP),
    )


def _weighted_plant(site: Site, start: float, period_seconds: float, periods: int) -> Plant:
    """It may be far longer than a case can be."""
    plant = plant_of(case_of(site, period_seconds)).over(periods)
    tariff = tariff_of(site, (start + period_seconds * period for period in range(periods)))
    return plant.with_prices({Cause.PRODUCTION: plant.price(Cause.PRODUCTION) + (tariff or 0.0)})
