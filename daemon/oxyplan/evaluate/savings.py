"""What a finished period cost, and what it would have cost under the level controller."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from oxyplan.plant.accounts import Account
from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.conversion import per_period
from oxyplan.plant.costing import cost
from oxyplan.plant.economics import Economics
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.kinds.user import USER
from oxyplan.plant.liquid import LIQUEFIER, TANK, VAPORISER
from oxyplan.plant.network import Plant, Unit
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.site import Site
from oxyplan.plant.stepping import Trajectory, run_plant
from oxyplan.plant.translation import case_of, plant_of, usual_tank_nm3


@dataclass(frozen=True)
class MeasuredPeriod:
    seconds: float
    # As they were really met, by loop: in Nm³/h, or as a rate.
    setpoints: Mapping[str, float]
    # The furnaces' demand at rate 1.
    base_nm3_h: Mapping[str, float]
    vented_nm3: float
    made_up_nm3: float
    first_level_nm3: float
    last_level_nm3: float
    tank_nm3: float | None


class PeriodComparison:
    """The other users' demand is what the balance shows, so leaks and meters' errors weigh on the
    plant and on its rival alike."""

    def __init__(self, site: Site, economics: Economics, period: MeasuredPeriod) -> None:
        self._seconds, tank_nm3 = period.seconds, period.tank_nm3
        case = case_of(site, period.seconds, tank_nm3=usual_tank_nm3(site), economics=economics)
        known = {HOLDER: period.first_level_nm3} | ({} if tank_nm3 is None else {TANK: tank_nm3})
        plant = plant_of(case).with_levels(known)
        plant = plant.with_units(
            replace(furnace, demand=self._volume(period.base_nm3_h[furnace.name]))
            for furnace in plant.of_kind(FURNACE)
        )
        setpoints = self._setpoints(plant, period.setpoints)
        given = sum(unit.feeds[HOLDER] * unit.scale * path for unit, path in setpoints.items())
        rise = period.last_level_nm3 - period.first_level_nm3
        drawn = np.array(given + period.made_up_nm3 - period.vented_nm3 - rise)
        self._plant = plant.with_units(replace(unit, demand=drawn) for unit in plant.of_kind(USER))
        self.actual = self._as_measured(period, setpoints)

    def run(self, setpoints: Mapping[str, float], level_nm3: float) -> Trajectory:
        """The period again, from another level and with other setpoints.

        The holder is balanced once, so a limit that is touched within the period costs nothing.
        """
        plant = self._plant.with_levels({HOLDER: level_nm3})
        return run_plant(plant, self._setpoints(plant, setpoints))

    def _as_measured(self, period: MeasuredPeriod, steered: Mapping[Unit, Array]) -> Trajectory:
        plant, made_up = self._plant, np.array([period.made_up_nm3])
        setpoints = {u: made_up if u.kind == VAPORISER else u.held(1) for u in plant.units}
        made = sum(steered[unit] for unit in plant.of_kind(LIQUEFIER))
        levels = {tank.name: tank.level + made - made_up for tank in plant.tanks}
        nothing = {header.name: np.zeros(1) for header in plant.headers}
        return Trajectory(
            plant,
            {**setpoints, **steered},
            levels={HOLDER: np.array([period.last_level_nm3]), **levels},
            vent=nothing | {HOLDER: np.array([period.vented_nm3])},
            short=nothing,
        )

    def _setpoints(self, plant: Plant, by_loop: Mapping[str, float]) -> dict[Unit, Array]:
        return {
            unit: np.array([value]) if unit.is_rate else self._volume(value)
            for unit in plant.steered
            for value in [by_loop[unit.name]]
        }

    def _volume(self, flow_nm3_h: float) -> Array:
        return np.array([per_period(flow_nm3_h, self._seconds)])


def account_of(run: Trajectory, delay_minutes: float = 0.0) -> Account:
    ledger = cost(run, delay_minutes)
    money = ledger.in_money()
    assert money is not None  # only a plant with prices keeps accounts
    return Account(
        power_kwh=money.power_kwh,
        vented_nm3=ledger.amount(Cause.VENT),
        liquid_used_nm3=ledger.amount(Cause.MAKEUP),
        liquid_made_nm3=ledger.amount(Cause.LIQUEFIED),
        cost=money.total,
        power_cost=money.power,
        liquid_cost=money.liquid,
        furnace_cost=money.furnaces,
        delay_cost=money.delay,
        holder_cost=money.holder,
    )
