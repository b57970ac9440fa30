"""The simulated plant: physics alone, with no network and no clock."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import TypeVar

import numpy as np

from oxyplan.errors import NotFoundError, PlantError
from oxyplan.plant.series import Series
from oxyplan.plant.signals import HEARTBEAT_KEY, HOLDER, LEVEL_KEY, SCHEDULE, STEEL_SHOP
from oxyplan_adapters.opcua.numbers import as_type
from oxyplan_adapters.simulator.accounts import Accounts, Step
from oxyplan_adapters.simulator.by_hand import Operator
from oxyplan_adapters.simulator.description import PlantDescription
from oxyplan_adapters.simulator.equipment import Asu, Holder, Loop, User
from oxyplan_adapters.simulator.liquid import LiquidPlant
from oxyplan_adapters.simulator.low_pressure import Compressor, LowPressureHeader
from oxyplan_adapters.simulator.paper import PAPER
from oxyplan_adapters.simulator.shop import Blow, ListedTask, Shop

_WRITES_KEPT = 10_000
_HISTORY_SECONDS = 900
_HOUR = 3600.0

Unit = TypeVar("Unit")


class SimulatedPlant:
    """`furnace_bias` is a share that the furnaces draw beyond what their history suggests.

    With `liquid` it has a tank and a liquefier, and keeps `accounts`. Without, liquid has no limit.
    """

    def __init__(
        self,
        start: float,
        description: PlantDescription = PAPER,
        *,
        seed: int = 0,
        level_nm3: float | None = None,
        heat_plan_csv: str | None = None,
        furnace_bias: float = 0.0,
        real_slips: bool = False,
        liquid: bool = False,
    ) -> None:
        self.description = description
        self.now = start
        self.produced_nm3 = 0.0
        self.writes: deque[tuple[float, str, float]] = deque(maxlen=_WRITES_KEPT)
        self.write_count = 0
        self.spoiled: set[str] = set()
        self._start, self._seed, self._furnace_bias = start, seed, furnace_bias
        holder, shop = description.holder, description.shop
        self._holder = Holder(holder, holder.target_nm3 if level_nm3 is None else level_nm3)
        self._shop = Shop(
            start, self._random("shop"), heat_plan_csv, real_slips=real_slips, spec=shop
        )
        users = {**description.furnaces, **description.users}
        self._users = {n: User(user.nominal_nm3_h, self._random(n)) for n, user in users.items()}
        self._first_drifts = {name: user.drift for name, user in self._users.items()}
        self._shares = dict.fromkeys(description.furnaces, 1.0)
        self._heartbeat = 0.0
        self._step_start = start - 1

        self._asus: dict[str, Asu] = {}
        self.operators: dict[str, Operator] = {}
        self._loops: dict[str, Loop] = {}
        self._flows_nm3_h: dict[str, float] = {}
        for name, asu in description.asus.items():
            self._install_asu(name, asu.initial_nm3_h, self._random(name))
        self._loops |= {name: Loop(1.0) for name in description.steered_furnaces}
        if shop.takes_schedule:
            self._loops[SCHEDULE] = Loop(shop.capacities[0])
        supply = dict(self._flows_nm3_h)
        demand = {name: user.nominal_nm3_h for name, user in users.items()}
        self._flows_nm3_h |= demand | dict.fromkeys(shop.converters, 0.0)

        self._low_pressure: LowPressureHeader | None = None
        self._compressors: dict[str, Compressor] = {}
        if description.low_pressure:
            self._low_pressure = LowPressureHeader(description.low_pressure)
            self._compressors = self._low_pressure.compressors
            # A step of no length, so that its meters agree with the others from the start.
            self._surplus_at_holder(supply, demand, 0.0)
        self.liquid: LiquidPlant | None = None
        self.accounts = Accounts(description)
        if liquid:
            self._install_liquid()

    def _install_asu(self, name: str, load_nm3_h: float, random: Random) -> None:
        spec = self.description.asus[name]
        self._asus[name], self._flows_nm3_h[name] = Asu(spec, load_nm3_h, random), load_nm3_h
        if spec.by_hand:
            self.operators[name] = Operator(name, spec, spec.by_hand, load_nm3_h)
        else:
            self._loops[name] = self._asus[name].loop

    def _install_liquid(self) -> None:
        self.liquid = LiquidPlant(self.description.liquid)
        self._loops["liquefier"] = self.liquid.loop
        self._flows_nm3_h |= dict.fromkeys(("liquefier", "vaporiser", "vent"), 0.0)

    def _random(self, purpose: str) -> Random:
        # A stream each, so that what is written to one unit does not change another's luck.
        return Random(f"{self._seed} {purpose}")

    @property
    def level_nm3(self) -> float:
        return self._holder.level_nm3

    @property
    def vented_nm3(self) -> float:
        return sum(self.vented_nm3_by_header.values())

    @property
    def vented_nm3_by_header(self) -> dict[str, float]:
        low, vented = self._low_pressure, {HOLDER: self._holder.vented_nm3}
        return vented | {low.spec.name: low.vented_nm3} if low else vented

    @property
    def shortage_nm3(self) -> float:
        return sum(part.shortage_nm3 for part in (self.liquid, self._low_pressure) if part)

    @property
    def loop_owners(self) -> list[str]:
        return list(self._loops)

    @property
    def made_up_nm3(self) -> float:
        return self._holder.made_up_nm3

    def advance(self, seconds: float) -> None:
        if seconds <= 0:
            return
        end, before, shop = self.now + seconds, replace(self._holder), self.description.shop
        for name, operator in self.operators.items():
            self._asus[name].loop.setpoint = operator.run(self.now, seconds)
        supply = {name: asu.run(seconds) for name, asu in self._asus.items()}
        self.produced_nm3 += sum(supply.values()) * seconds / _HOUR
        rates = self._furnace_rates()
        demand = self._draw(rates, seconds)
        if shop.takes_schedule:
            self._shop.set_capacity(round(self._loops[SCHEDULE].target(1, len(shop.converters))))
        blows = self._shop.run(end)
        self._balance(self._surplus_at_holder(supply, demand, seconds) / _HOUR, blows, end)
        self._flows_nm3_h = supply | demand | _mean_flows(shop.converters, blows, seconds)
        if self.liquid:
            self._meter_and_book(self.liquid, before, rates, seconds)
        self._step_start, self.now = self.now, end

    def _furnace_rates(self) -> dict[str, float]:
        return {
            name: self._loops[name].target(spec.min_rate, spec.max_rate) if spec.adjustable else 1.0
            for name, spec in self.description.furnaces.items()
        }

    def _draw(self, rates: Mapping[str, float], seconds: float) -> dict[str, float]:
        """Run every user but the converters."""
        demand = {name: user.run(seconds) for name, user in self._users.items()}
        for name, rate in rates.items():
            demand[name] *= rate * (1 + self._furnace_bias) * self._shares[name]
        if self.liquid:
            demand["liquefier"] = self.liquid.liquefy(seconds)
        return demand

    def _surplus_at_holder(
        self, supply: Mapping[str, float], demand: Mapping[str, float], seconds: float
    ) -> float:
        """In Nm³/h, before the converters. Of the low-pressure side, only what is passed on."""
        surplus = sum(supply.values()) - sum(demand.values())
        if not (low := self._low_pressure):
            return surplus
        units = self.description.units_on(low.spec.name)
        at_low = sum(supply.get(name, 0.0) - demand.get(name, 0.0) for name in units)
        return surplus - at_low + low.balance(at_low, seconds)

    def _meter_and_book(
        self, liquid: LiquidPlant, before: Holder, rates: Mapping[str, float], seconds: float
    ) -> None:
        holder, flows = self._holder, self._flows_nm3_h
        flows["vent"] = (holder.vented_nm3 - before.vented_nm3) * _HOUR / seconds
        flows["vaporiser"] = (holder.made_up_nm3 - before.made_up_nm3) * _HOUR / seconds
        self.accounts.shortage = self.description.prices.liquid * self.shortage_nm3
        step = Step(
            self.now,
            seconds,
            flows,
            rates,
            liquid.tank_nm3,
            level_rise_nm3=holder.level_nm3 - before.level_nm3,
            compressor_kw=self._low_pressure.compressor_kw if self._low_pressure else 0.0,
            asus_out=[name for name, asu in self._asus.items() if not asu.running],
        )
        self.accounts.add(step)

    def _balance(self, surplus_nm3_s: float, blows: Sequence[Blow], end: float) -> None:
        """From one blow's edge to the next, since the holder may touch a limit within a step."""
        edges = [(blow.start, -blow.nm3_per_second) for blow in blows]
        edges += [(blow.end, blow.nm3_per_second) for blow in blows]
        time = self.now
        for edge, change in [*sorted(edges), (end, 0.0)]:
            if edge > time:
                if self.liquid:
                    self.liquid.balance(self._holder, surplus_nm3_s * (edge - time), edge - time)
                else:
                    self._holder.take(surplus_nm3_s * (edge - time))
                time = edge
            surplus_nm3_s += change

    def readings(self) -> dict[str, float]:
        """Each signal in Nm³/h, Nm³ or as a ratio. Flows are means over the last step."""
        flows = self._flows_nm3_h | (self._low_pressure.flows_nm3_h if self._low_pressure else {})
        values = {f"{name}.flow": flow for name, flow in flows.items()}
        values |= {LEVEL_KEY: self.level_nm3, HEARTBEAT_KEY: self._heartbeat}
        for name, loop in self._loops.items():
            values[f"{name}.setpoint"], values[f"{name}.remote"] = loop.setpoint, loop.remote
        for name, machine in self._machines.items():
            values[f"{name}.running"] = machine.running
        if self.liquid:
            values["liquid tank.level"] = self.liquid.tank_nm3
        return values

    def tags(self) -> dict[str, float]:
        """Each tag's raw value, as its node holds it."""
        values = self.readings()
        return {
            key: as_type((values[key] - tag.zero) / tag.worth, tag.type_name)
            for key, tag in self.description.tags.items()
            if key in values
        }

    def source_time(self, key: str) -> float:
        """A step's mean flow holds from the step's start, so that holding it gives true totals."""
        return self._step_start if key.endswith(".flow") else self.now

    def write(self, key: str, raw: float) -> None:
        """A loop in local logs the write and keeps its own setpoint."""
        if not self.description.takes_write(key) or not math.isfinite(raw):
            raise PlantError(f"the simulated plant does not take {raw} for {key}")
        if key == HEARTBEAT_KEY:
            self._heartbeat = raw
            return
        self.writes.append((self.now, key, raw))
        self.write_count += 1
        self.set_loop(key.partition(".")[0], raw * self.description.tags[key].worth)

    def set_loop(self, owner: str, value: float) -> None:
        loop = self._loop(owner)
        if loop.remote:
            loop.setpoint = value

    def settle(self, loads_nm3_h: Mapping[str, float]) -> None:
        """Start afresh from here: the holder at its target, and each ASU steady at its load."""
        holder = self.description.holder
        self._holder, self.produced_nm3 = Holder(holder, holder.target_nm3), 0.0
        self.accounts = Accounts(self.description)
        if self._low_pressure:
            self._low_pressure.vented_nm3 = self._low_pressure.shortage_nm3 = 0.0
        if self.liquid:
            self._install_liquid()
        for name, load in loads_nm3_h.items():
            self._install_asu(name, load, self._random(f"settled {name}"))

    def _loop(self, owner: str) -> Loop:
        return _find(self._loops, "loop", owner)

    @property
    def _machines(self) -> dict[str, Asu | Compressor]:
        return {**self._asus, **self._compressors}

    def trip(self, machine: str) -> None:
        _find(self._machines, "ASU or compressor", machine).trip()

    def restart(self, machine: str) -> None:
        """End a trip. An ASU shows as running once at its minimum load, in about half an hour."""
        _find(self._machines, "ASU or compressor", machine).restart()

    def stop_compressor(self, name: str) -> None:
        _find(self._compressors, "compressor", name).stop()

    def start_compressor(self, name: str) -> None:
        compressor = _find(self._compressors, "compressor", name)
        if compressor.start():
            self.accounts.compressor_starts += compressor.spec.start_cost

    def order(self, asu: str, load_nm3_h: float, start: float = -math.inf) -> float:
        """Ask an ASU's operator for a load, from `start` at the soonest. Returns when he begins."""
        return _find(self.operators, "ASU run by hand", asu).take(load_nm3_h, self.now, start)

    def miss_orders(self, asu: str, missed: bool = True) -> None:
        """Its operator agrees to new orders, and never carries them out."""
        _find(self.operators, "ASU run by hand", asu).misses_orders = missed

    def reduce(self, furnace: str, share: float) -> None:
        """From now on the furnace draws this share of its demand. 0 is a stop, and 1 ends one."""
        _find(self._shares, "furnace", furnace)
        self._shares[furnace] = share

    def set_remote(self, owner: str, remote: bool) -> None:
        self._loop(owner).remote = remote

    def move(self, owner: str, value: float) -> None:
        """An operator takes the loop into local and sets it, in Nm³/h or as a ratio."""
        loop = self._loop(owner)
        loop.remote, loop.setpoint = False, value

    def stick(self, owner: str, stuck: bool = True) -> None:
        """The loop goes on taking setpoints, and stops following them."""
        loop = self._loop(owner)
        loop.stuck_at = loop.target(-math.inf, math.inf) if stuck else None

    def spoil(self, key: str, bad: bool = True) -> None:
        _find(self.readings(), "tag", key)
        self.spoiled = self.spoiled | {key} if bad else self.spoiled - {key}

    def delay_heats(self, minutes: float) -> None:
        """Hold back every heat that has not begun. The heat plan shows it as release times."""
        self._shop.delay(round(minutes))

    def delay_cast(self, minutes: float) -> str | None:
        """Start the next cast late, with all that follows it on its caster, and name it."""
        return self._shop.delay_cast(round(minutes))

    def cancel_heat(self) -> str | None:
        """Strike out the next heat to begin, and name it."""
        return self._shop.cancel()

    def follow(self, times: Mapping[tuple[str, str], float]) -> None:
        """Start each (heat, stage) at its time, or as soon after as the shop can."""
        self._shop.follow(times)

    def heat_plan_csv(self) -> str:
        return self._shop.csv()

    def heat_plan_changes(self) -> tuple[list[ListedTask], list[ListedTask]]:
        """Since the last call: the rows that are new or differ, and those that were struck out."""
        return self._shop.changes()

    @property
    def heat_plan_revision(self) -> int:
        return self._shop.revision

    def history(self, days: float) -> dict[str, Series]:
        """Base flows in Nm³/h, for each quarter of an hour from its start, up to `start`."""
        steps = round(days * 24 * _HOUR / _HISTORY_SECONDS)
        last = self._start // _HISTORY_SECONDS * _HISTORY_SECONDS
        times = last - _HISTORY_SECONDS * np.arange(steps, 0, -1, dtype=np.float64)
        flows = {}
        for name, user in self._users.items():
            # Drift looks the same in both directions, so run back from where the plant starts.
            past = User(user.nominal_nm3_h, self._random(f"past {name}"), self._first_drifts[name])
            flows[name] = [past.run(_HISTORY_SECONDS) for _ in range(steps)][::-1]
        spec = self.description.shop
        shop = Shop(last - steps * _HISTORY_SECONDS, self._random("past shop"), spec=spec)
        quarters = (shop.run(time + _HISTORY_SECONDS) for time in times.tolist())
        flows[STEEL_SHOP] = [
            sum(_mean_flows(spec.converters, blows, _HISTORY_SECONDS).values())
            for blows in quarters
        ]
        return {name: Series(times, np.array(values)) for name, values in flows.items()}


def _find(units: Mapping[str, Unit], kind: str, name: str) -> Unit:
    if name not in units:
        raise NotFoundError(f"the simulated plant has no {kind} {name}")
    return units[name]


def _mean_flows(
    converters: Sequence[str], blows: Sequence[Blow], seconds: float
) -> dict[str, float]:
    flows = dict.fromkeys(converters, 0.0)
    for blow in blows:
        flows[blow.converter] += blow.nm3_per_second * _HOUR * ((blow.end - blow.start) / seconds)
    return flows
