"""The model's own plant, stepped through a recording's demand. A setpoint holds at once."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping

from oxyplan.evaluate.level_controller import resting_setpoints
from oxyplan.plant.conversion import SECONDS_PER_HOUR
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.network import Unit
from oxyplan.plant.signals import HOLDER, SCHEDULE, key_of
from oxyplan.plant.site import Site
from oxyplan.plant.stepping import step
from oxyplan.plant.translation import site_plant
from oxyplan.shop.heat_log import Revision
from oxyplan.shop.heats import Key
from oxyplan_adapters.backtest.recording import MINUTE, Recording
from oxyplan_adapters.backtest.trial import Totals


class RecordedPlant:
    def __init__(self, site: Site, recording: Recording, start: float) -> None:
        self.now = self._start = start
        self._plant, self._recording = site_plant(site), recording
        self._levels, self._totals = self._plant.levels, Totals(0.0, 0.0)
        self._demand = {name: flows.tolist() for name, flows in recording.demand(site).items()}
        day_before = recording.before(start).last_day_nm3_h(site)
        self._setpoints = resting_setpoints(site, sum(day_before.values()))
        self._setpoints[SCHEDULE] = float(site.steel_shop.capacities[0])
        last = recording.minute_of(start) - 1
        flows = {unit.name: flow for unit, flow in self._flows(max(last, 0)).items()}
        self._flows_nm3_h = flows if last >= 0 else flows | day_before
        self._log = recording.log or []
        self._issued = [row.issued for row in self._log]
        self._told = bisect_left(self._issued, start)

    @property
    def heats_cast(self) -> int:
        """Heats whose last listed task has ended since the start."""
        ends: dict[str, float] = {}
        for row in {row.key: row for row in self._log}.values():
            if not row.cancelled:
                ends[row.heat] = max(row.end, ends.get(row.heat, 0))
        return sum(self._start < end <= self.now for end in ends.values())

    def advance(self, seconds: float) -> None:
        """No further than the recording goes."""
        begin, end = self.now, min(self.now + seconds, self._recording.end)
        means = dict.fromkeys(self._demand, 0.0)
        while self.now < end:
            minute = self._recording.minute_of(self.now)
            until = min(end, self._recording.start + MINUTE * (minute + 1))
            flows, seconds = self._flows(minute), until - self.now
            after = step(self._plant, self._levels, flows, length=seconds / SECONDS_PER_HOUR)
            vented, made_up = self._totals
            self._totals = Totals(vented + after.vent[HOLDER], made_up + after.makeup(HOLDER))
            by_name = {unit.name: flow for unit, flow in flows.items()}
            for name in means:
                means[name] += by_name[name] * (seconds / (end - begin))
            self._levels, self._flows_nm3_h, self.now = after.levels, by_name | means, until

    def _flows(self, minute: int) -> dict[Unit, float]:
        return {
            unit: self._setpoints.get(unit.name, 1.0)
            * (self._demand[unit.name][minute] if unit.is_rate else 1.0)
            for unit in self._plant.units
            if not unit.is_automatic
        }

    def readings(self) -> dict[str, float]:
        values = {key_of(name, "flow"): flow for name, flow in self._flows_nm3_h.items()}
        for name, value in self._setpoints.items():
            values[key_of(name, "setpoint")], values[key_of(name, "remote")] = value, 1.0
        values |= {key_of(asu.name, "running"): 1.0 for asu in self._plant.of_kind(ASU)}
        return values | {key_of(name, "level"): level for name, level in self._levels.items()}

    def totals(self) -> Totals:
        return self._totals

    def set_loop(self, owner: str, value: float) -> None:
        self._setpoints[owner] = value

    def heat_news(self) -> list[Revision]:
        first, self._told = self._told, bisect_right(self._issued, self.now, self._told)
        return self._log[first : self._told]

    def follow(self, times: Mapping[Key, float]) -> None:
        """What is recorded has happened, whatever the advice."""
