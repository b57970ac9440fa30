"""The model's own plant, stepped through a recording's demand. A setpoint holds at once."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import replace

from oxyplan.evaluate.conditions import MINUTE, UNMETERED, Conditions, delivered
from oxyplan.evaluate.level_controller import resting_setpoints
from oxyplan.plant.conversion import SECONDS_PER_HOUR
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.kinds.links import COMPRESSOR
from oxyplan.plant.kinds.user import USER, user
from oxyplan.plant.liquid import VAPORISER
from oxyplan.plant.network import Unit
from oxyplan.plant.signals import SCHEDULE, key_of
from oxyplan.plant.stepping import Step, step
from oxyplan.plant.translation import site_plant
from oxyplan.shop.heat_log import Revision
from oxyplan.shop.heats import Key
from oxyplan_adapters.backtest.recording import Recording
from oxyplan_adapters.backtest.trial import StepLosses


class RecordedPlant:
    """`recording` gives it its heat log, and the flows that it shows before its first step."""

    def __init__(self, conditions: Conditions, recording: Recording) -> None:
        site, self._conditions = conditions.site, conditions
        self.now = conditions.start
        plant, available = site_plant(site), conditions.available_nm3_h
        units = [replace(unit, available=available.get(unit.name)) for unit in plant.units]
        units += [user(USER, UNMETERED, [0.0])] * (UNMETERED in conditions.demand_nm3_h)
        self._plant = plant = replace(plant, units=tuple(units))
        self._levels = {**plant.levels, **conditions.levels}
        past = recording.before(conditions.start)
        resting = resting_setpoints(site, sum(past.last_day_nm3_h(site).values()))
        self._setpoints = {**resting, **conditions.setpoints}
        self._setpoints[SCHEDULE] = float(site.shop_capacities()[0])
        self._gas_headers = site.header_names
        self._machines = plant.of_kind(ASU, COMPRESSOR)
        self._out: set[Unit] = set()
        self._vented_nm3 = self._made_up_nm3 = 0.0
        self._step = step(plant, self._levels, self._flows(0), length=1e-6)
        self._flows_nm3_h = self._metered(self._flows(0), self._step, 1e-6) | {
            name: flow * self._setpoints.get(name, 1.0)
            for name, flow in past.last_minute_nm3_h(site).items()
        }
        self._log = recording.log or []
        self._issued = [row.issued for row in self._log]
        self._told = bisect_left(self._issued, conditions.start)

    @property
    def heats_cast(self) -> int:
        """Heats whose last listed task has ended since the start."""
        ends: dict[str, float] = {}
        for row in {row.key: row for row in self._log}.values():
            if not row.cancelled:
                ends[row.heat] = max(row.end, ends.get(row.heat, 0))
        return sum(self._conditions.start < end <= self.now for end in ends.values())

    def advance(self, seconds: float) -> None:
        """No further than the recording goes."""
        start, begin = self._conditions.start, self.now
        end, means = min(begin + seconds, self._conditions.end), dict[str, float]()
        while self.now < end:
            minute = int((self.now - start) // MINUTE)
            until = min(end, start + MINUTE * (minute + 1))
            flows, hours = self._flows(minute), (until - self.now) / SECONDS_PER_HOUR
            self._step = step(self._plant, self._levels, flows, period=minute, length=hours)
            self._flows_nm3_h = self._metered(flows, self._step, hours)
            if (share := (until - self.now) / (end - begin)) < 1:
                for name in self._conditions.demand_nm3_h:
                    means[name] = means.get(name, 0.0) + self._flows_nm3_h[name] * share
            self._vented_nm3 += sum(self._step.vent[name] for name in self._gas_headers)
            self._made_up_nm3 += sum(map(self._step.makeup, self._gas_headers))
            self._levels, self.now = self._step.levels, until
        self._flows_nm3_h |= means

    def _flows(self, minute: int) -> dict[Unit, float]:
        """An ASU that was out comes back at its minimum, which is then its setpoint."""
        out = {u for u in self._machines if u.capacity(minute) < u.low or not u.capacity(minute)}
        self._setpoints |= {asu.name: asu.low for asu in self._out - out if asu.kind == ASU}
        self._out, demand, flows = out, self._conditions.demand_nm3_h, {}
        for unit in self._plant.units:
            setpoint = self._setpoints.get(unit.name, 1.0)
            if unit.is_rate:
                flows[unit] = setpoint * demand[unit.name].item(minute)
            elif unit.is_automatic:
                continue
            elif unit.available is None:
                flows[unit] = setpoint
            else:
                flows[unit] = float(delivered(unit, setpoint, unit.capacity(minute)))
        return flows

    def _metered(self, flows: Mapping[Unit, float], after: Step, hours: float) -> dict[str, float]:
        passed = {unit.name: float(volume / hours) for unit, volume in after.passed.items()}
        return {unit.name: flow for unit, flow in flows.items()} | passed

    def readings(self) -> dict[str, float]:
        values = {key_of(name, "flow"): flow for name, flow in self._flows_nm3_h.items()}
        for name, value in self._setpoints.items():
            values[key_of(name, "setpoint")], values[key_of(name, "remote")] = value, 1.0
        values |= {key_of(u.name, "running"): float(u not in self._out) for u in self._machines}
        return values | {key_of(name, "level"): level for name, level in self._levels.items()}

    def totals(self) -> tuple[float, float]:
        """The Nm³ vented and made up since the start."""
        return self._vented_nm3, self._made_up_nm3

    def losses(self) -> StepLosses:
        last = self._step
        vaporised = sum(volume for unit, volume in last.passed.items() if unit.kind == VAPORISER)
        return StepLosses(last.vent, last.short, vaporised)

    def set_loop(self, owner: str, value: float) -> None:
        self._setpoints[owner] = value

    def pass_on(self, asu: str, load_nm3_h: float, start: float) -> bool:
        return False

    def heat_news(self) -> list[Revision]:
        first, self._told = self._told, bisect_right(self._issued, self.now, self._told)
        return self._log[first : self._told]

    def follow(self, times: Mapping[Key, float]) -> None:
        """What is recorded has happened, whatever the advice."""
