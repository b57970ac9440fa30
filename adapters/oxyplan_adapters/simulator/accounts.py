"""What the simulated plant has cost to run, by its own meters and none of oxyplan's sums."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from oxyplan_adapters.simulator.description import AsuSpec, PlantDescription, Prices

_HOUR = 3600.0
# Without it, noise alone would count a plant that is held at a floor as below it half the time.
_FLOOR_TOLERANCE = 0.005


class Step(NamedTuple):
    """What the meters say of one step."""

    start: float
    seconds: float
    flows_nm3_h: Mapping[str, float]
    furnace_rates: Mapping[str, float]
    tank_nm3: float
    level_rise_nm3: float = 0.0
    compressor_kw: float = 0.0
    asus_out: Collection[str] = ()


class Accounts:
    """Money, but where the name says otherwise. A part that is below zero is a gain."""

    def __init__(self, plant: PlantDescription) -> None:
        self._plant = plant
        # Of the ASUs, the liquefier and the compressors.
        self.power = self.power_kwh = 0.0
        self.compressor_kwh = self.compressor_starts = 0.0
        self.bought_oxygen = 0.0
        self.liquid_used = self.liquid_made = 0.0
        # At the price of liquid, which is the least that it can cost.
        self.shortage = 0.0
        # Against each furnace's own demand.
        self.furnaces = 0.0
        # Gas taken from the holder, at what it usually costs to make.
        self.holder = 0.0
        self.hours_below_floor = dict.fromkeys(plant.floors, 0.0)

    @property
    def cost(self) -> float:
        liquid = self.liquid_used + self.liquid_made + self.shortage
        running = self.power + liquid + self.furnaces + self.holder
        return running + self.bought_oxygen + self.compressor_starts

    def add(self, step: Step) -> None:
        hours = step.seconds / _HOUR
        self._add_power(step, hours)
        self._add_bought_oxygen(step, hours)
        self._add_liquid(step, hours)
        self._add_furnaces(step, hours)
        self._add_floors(step, hours)
        self.holder -= step.level_rise_nm3 * self._plant.prices.usual_gas

    def _add_power(self, step: Step, hours: float) -> None:
        plant, flows = self._plant, step.flows_nm3_h
        asu_kw = sum(_asu_kw(asu, flows[name]) for name, asu in plant.asus.items())
        liquefier_kw = plant.liquid.liquefier_kwh_per_nm3 * flows["liquefier"]
        kwh = (asu_kw + liquefier_kw + step.compressor_kw) * hours
        self.compressor_kwh += step.compressor_kw * hours
        self.power_kwh += kwh
        self.power += kwh * _power_price(plant.prices, step.start + step.seconds / 2)

    def _add_bought_oxygen(self, step: Step, hours: float) -> None:
        for name, asu in self._plant.asus.items():
            if asu.contract:
                # A supplier who cannot deliver is paid only for what he does.
                least = 0 if name in step.asus_out else asu.contract.take_or_pay_nm3_h
                paid_nm3 = max(step.flows_nm3_h[name], least) * hours
                self.bought_oxygen += asu.contract.price_per_nm3 * paid_nm3

    def _add_liquid(self, step: Step, hours: float) -> None:
        plant, prices = self._plant, self._plant.prices
        self.liquid_used += prices.liquid * step.flows_nm3_h["vaporiser"] * hours
        reserve_nm3 = plant.liquid.reserve_hours * max(a.max_nm3_h for a in plant.asus.values())
        # While the reserve is short, what is made need not be bought.
        worth = prices.liquid if step.tank_nm3 < reserve_nm3 else prices.liquid_credit
        self.liquid_made -= worth * step.flows_nm3_h["liquefier"] * hours

    def _add_furnaces(self, step: Step, hours: float) -> None:
        prices = self._plant.prices
        for name, rate in step.furnace_rates.items():
            extra_nm3 = step.flows_nm3_h[name] * (1 - 1 / rate) * hours
            worth = prices.furnace_extra_worth if rate > 1 else prices.furnace_worth
            self.furnaces -= extra_nm3 * worth

    def _add_floors(self, step: Step, hours: float) -> None:
        asus, flows = self._plant.asus, step.flows_nm3_h
        for gas, floor_nm3_h in self._plant.floors.items():
            made_nm3_h = sum(asu.yields.get(gas, 0) * flows[name] for name, asu in asus.items())
            if made_nm3_h < (1 - _FLOOR_TOLERANCE) * floor_nm3_h:
                self.hours_below_floor[gas] += hours


def _asu_kw(asu: AsuSpec, flow_nm3_h: float) -> float:
    """While it starts, an ASU draws the power of its lowest load."""
    if not asu.power or flow_nm3_h <= 0:
        return 0.0
    loads, powers = zip(*asu.power, strict=True)
    return float(np.interp(flow_nm3_h, loads, powers))


def _power_price(prices: Prices, time: float) -> float:
    hour = time / _HOUR % 24
    begun = [start for start in prices.power if start <= hour]
    return prices.power[max(begun or prices.power)]
