"""What a finished period cost, and what it would have cost under the level controller."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from oxyplan.plant.accounts import Account
from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.conversion import per_period
from oxyplan.plant.costing import cost
from oxyplan.plant.economics import Economics
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.kinds.links import COMPRESSOR, LETDOWN
from oxyplan.plant.kinds.user import USER, user
from oxyplan.plant.liquid import LIQUEFIER, TANK, VAPORISER
from oxyplan.plant.network import Plant, Unit
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.site import Site
from oxyplan.plant.stepping import Trajectory, run_plant
from oxyplan.plant.translation import case_of, plant_of, usual_tank_nm3


class MeasuredHeader(NamedTuple):
    """One that stores nothing has levels of zero."""

    vented_nm3: float
    made_up_nm3: float
    first_level_nm3: float
    last_level_nm3: float


@dataclass(frozen=True)
class MeasuredPeriod:
    seconds: float
    # As they were really met, by loop: in Nm³/h, or as a rate.
    setpoints: Mapping[str, float]
    # The furnaces' demand at rate 1.
    base_nm3_h: Mapping[str, float]
    headers: Mapping[str, MeasuredHeader]
    tank_nm3: float | None
    # Through each compressor and let-down valve, and the compressors that stood still.
    links_nm3_h: Mapping[str, float]
    stopped: Collection[str]

    @property
    def first_levels(self) -> dict[str, float]:
        return {name: header.first_level_nm3 for name, header in self.headers.items()}


class PeriodComparison:
    """The other users' demand is what each header's balance shows, so leaks and meters' errors
    weigh on the plant and on its rival alike. So does a compressor that stands still."""

    def __init__(self, site: Site, economics: Economics, period: MeasuredPeriod) -> None:
        self._seconds, tank_nm3 = period.seconds, period.tank_nm3
        case = case_of(site, period.seconds, tank_nm3=usual_tank_nm3(site), economics=economics)
        known = period.first_levels | ({} if tank_nm3 is None else {TANK: tank_nm3})
        plant = plant_of(case).with_levels(known)
        furnaces = [
            replace(furnace, demand=self._volume(period.base_nm3_h[furnace.name]))
            for furnace in plant.of_kind(FURNACE)
        ]
        stopped = [u for u in plant.of_kind(COMPRESSOR) if u.name in period.stopped]
        plant = plant.with_units([*furnaces, *(replace(u, available=np.zeros(1)) for u in stopped)])
        flows = self._setpoints(plant, period.setpoints) | {
            link: self._volume(period.links_nm3_h[link.name])
            for link in plant.of_kind(COMPRESSOR, LETDOWN)
        }
        users = []
        for name, (vented, made_up, first, last) in period.headers.items():
            given = sum(u.feeds.get(name, 0) * u.scale * path for u, path in flows.items())
            drawn = np.ravel(given + made_up - vented - (last - first))
            users.append(user(USER, name, drawn, shares={name: 1}))
        metered = (unit for unit in plant.units if unit.kind != USER)
        self._plant = replace(plant, units=(*metered, *users))
        self.actual = self._as_measured(period, flows)

    def run(self, setpoints: Mapping[str, float], levels: Mapping[str, float]) -> Trajectory:
        """The period again, from other levels and with other setpoints.

        Each header is balanced once, so a limit that is touched within the period costs nothing.
        """
        plant = self._plant.with_levels(levels)
        return run_plant(plant, self._setpoints(plant, setpoints))

    def _as_measured(self, period: MeasuredPeriod, flows: Mapping[Unit, Array]) -> Trajectory:
        plant, nothing = self._plant, {header.name: np.zeros(1) for header in self._plant.headers}
        vent, short, _, levels = (
            nothing | {name: np.array([each[part]]) for name, each in period.headers.items()}
            for part in range(len(MeasuredHeader._fields))
        )
        # Liquid makes up the holder. What another header lacks, its users go without.
        made_up, short[HOLDER] = short[HOLDER], nothing[HOLDER]
        setpoints = {u: made_up if u.kind == VAPORISER else u.held(1) for u in plant.units}
        made = sum(flows[unit] for unit in plant.of_kind(LIQUEFIER))
        levels |= {tank.name: tank.level + made - made_up for tank in plant.tanks}
        return Trajectory(plant, {**setpoints, **flows}, levels, vent, short)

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
        bought_cost=money.bought,
    )
