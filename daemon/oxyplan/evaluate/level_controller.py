"""The controller that any control system can run, and so the rival to beat.

Once a period it sets the ASUs' total to the smoothed demand plus a gain on the level's error, and
may move the furnaces' rates with the level. It keeps to the same ranges and ramps as oxyplan.
Setpoints are by loop, in Nm³/h or as a rate.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple, Self

import numpy as np

from oxyplan.plant.charges import Cause
from oxyplan.plant.conversion import SECONDS_PER_HOUR
from oxyplan.plant.floors import with_lowest_loads
from oxyplan.plant.kinds.asu import ASU, evenly_shared
from oxyplan.plant.kinds.furnace import FURNACE, worth
from oxyplan.plant.kinds.links import COMPRESSOR, LETDOWN
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.plant.network import Unit
from oxyplan.plant.ramping import ramp_towards
from oxyplan.plant.signals import HOLDER, key_of
from oxyplan.plant.site import Site
from oxyplan.plant.stepping import Amount
from oxyplan.plant.translation import site_plant

# A full tank stops the liquefier.
_FULL_SHARE = 0.99


class Tuning(NamedTuple):
    """The default is the one that savings are estimated against, and that the demo runs."""

    smoothing_hours: float = 4.0
    # Nm³/h of load for each Nm³ that the level is below its target.
    gain_per_hour: float = 0.5
    # How far the rates rise above 1 when the level is half its working range above the target.
    # Rates that follow the level do worse in money, and so would flatter a saving.
    rate_gain: float = 0.0
    # The ASUs aim this share of the way from the target to the maximum. Liquid is dearer than
    # vented gas, so in money a high level pays.
    aim_share: float = 0.0


def resting_setpoints(site: Site, demand_nm3_h: float) -> dict[str, float]:
    """The ASUs share the demand, each rate is as near to 1 as it gets, and all else is at rest."""
    plant = site_plant(site)
    asus = plant.of_kind(ASU)
    resting = {u.name: min(max(float(u.is_rate), u.low), u.high) for u in plant.steered}
    loads = zip(asus, evenly_shared(asus, demand_nm3_h), strict=True)
    return resting | {asu.name: float(load) for asu, load in loads}


def live_setpoints(site: Site, readings: Mapping[str, float]) -> dict[str, float]:
    """Those that a plant's signals show. An ASU with none is at its flow, and others at rest."""
    resting = resting_setpoints(site, 0.0)
    resting |= {a.name: readings.get(key_of(a.name, "flow"), a.min_nm3_h) for a in site.asus}
    return {name: readings.get(key_of(name, "setpoint"), resting[name]) for name in resting}


class LevelController:
    """Given a tuning made of arrays, it runs as many controllers side by side."""

    def __init__(
        self,
        site: Site,
        setpoints: Mapping[str, Amount],
        tuning: Tuning | None = None,
        smoothed_nm3_h: float | None = None,
    ) -> None:
        self.plant, self.tuning = site_plant(site), tuning or Tuning()
        self._holder = self.plant.header(HOLDER)
        self._hours = site.plant.period_seconds / SECONDS_PER_HOUR
        self.setpoints = dict(setpoints)
        supply = sum(setpoints[asu.name] for asu in self.plant.of_kind(ASU))
        self.smoothed_nm3_h: Amount = supply if smoothed_nm3_h is None else smoothed_nm3_h

    @classmethod
    def taking_over(
        cls,
        site: Site,
        readings: Mapping[str, float],
        tuning: Tuning | None = None,
        smoothed_nm3_h: float | None = None,
    ) -> Self:
        return cls(site, live_setpoints(site, readings), tuning, smoothed_nm3_h)

    def respond(
        self, readings: Mapping[str, float], drawn_nm3_h: Mapping[str, float]
    ) -> dict[str, float]:
        """`move`, as a policy on a plant's signals."""
        keys = {header.name: key_of(header.name, "level") for header in self.plant.headers}
        out = {
            asu.name: readings[key_of(asu.name, "flow")]
            for asu in self.plant.of_kind(ASU)
            if not readings.get(key_of(asu.name, "running"), True)
        }
        levels = {name: readings[key] for name, key in keys.items() if key in readings}
        by_header: dict[str, float] = defaultdict(float)
        for unit in (unit for unit in self.plant.units if unit.is_rate):
            by_header[unit.source or HOLDER] += drawn_nm3_h[unit.name]
        compressors = (unit.name for unit in self.plant.of_kind(COMPRESSOR))
        stopped = [name for name in compressors if not readings.get(key_of(name, "running"), True)]
        moved = self.move(levels, by_header, out, stopped)
        return {name: float(value) for name, value in moved.items()}

    def move(
        self,
        levels: Mapping[str, Amount],
        drawn_nm3_h: Amount | Mapping[str, Amount],
        unavailable: Mapping[str, float] | None = None,
        stopped: Collection[str] = (),
    ) -> dict[str, Amount]:
        """One period's move. `drawn_nm3_h` is the mean of all demand over the period just ended.

        Given by header, it also keeps to the limits of the links, but for the `stopped` ones.
        `unavailable` has the flow of each ASU that is out, or held below its range. The others
        make up for it. A tank whose level is not known is left out of `levels`.
        """
        out, holders = unavailable or {}, [h for h in self.plant.holders if h.name in levels]
        excess_nm3 = sum(levels[holder.name] - holder.target for holder in holders)
        by_header = drawn_nm3_h if isinstance(drawn_nm3_h, Mapping) else {}
        drawn = sum(by_header.values()) if by_header else drawn_nm3_h
        kept = np.exp(-self._hours / self.tuning.smoothing_hours)
        self.smoothed_nm3_h = kept * self.smoothed_nm3_h + (1 - kept) * drawn
        above_aim = excess_nm3 - self.tuning.aim_share * sum(h.max - h.target for h in holders)
        total = self.smoothed_nm3_h - self.tuning.gain_per_hour * above_aim - sum(out.values())
        for liquefier in self.plant.of_kind(LIQUEFIER):
            total = total + self._move_liquefier(liquefier, levels)
        running = [asu for asu in self.plant.of_kind(ASU) if asu.name not in out]
        for asu in running:
            # One that comes back does so at its lowest load.
            self.setpoints[asu.name] = np.clip(self.setpoints[asu.name], asu.low, asu.high)
        above_floors = with_lowest_loads(self.plant, running, out)
        for asu, load in self._shared(above_floors, total, by_header, stopped).items():
            self._ramp(asu, load)
        for furnace in self.plant.of_kind(FURNACE):
            rate: Amount = 1 + self.tuning.rate_gain * excess_nm3 / sum(
                h.half_range for h in holders
            )
            if out:
                rate = np.where(self._is_cut_in_a_trip(furnace, levels[HOLDER]), furnace.low, rate)
            self._ramp(furnace, np.clip(rate, furnace.low, furnace.high))
        self.setpoints |= out
        return dict(self.setpoints)

    def _shared(
        self,
        asus: list[Unit],
        total: Amount,
        drawn_nm3_h: Mapping[str, Amount],
        stopped: Collection[str],
    ) -> dict[Unit, Amount]:
        """Evenly, but a header's ASUs keep near enough to its demand for its links to cope."""
        loads: dict[Unit, Amount] = dict(zip(asus, evenly_shared(asus, total), strict=True))
        links = [u for u in self.plant.of_kind(COMPRESSOR, LETDOWN) if u.name not in stopped]
        free = list(asus)
        for header in self.plant.headers if drawn_nm3_h else ():
            own = [asu for asu in asus if asu.destination == header.name]
            if own and not header.stores:
                drawn = drawn_nm3_h.get(header.name, 0.0)
                least = drawn - sum(link.high for link in links if link.destination == header.name)
                most = drawn + sum(link.high for link in links if link.source == header.name)
                made = np.clip(sum(loads[asu] for asu in own), least, most)
                loads |= zip(own, evenly_shared(own, made), strict=True)
                total = total - sum(loads[asu] for asu in own)
                free = [asu for asu in free if asu not in own]
        return loads | dict(zip(free, evenly_shared(free, total), strict=True))

    def _ramp(self, unit: Unit, goal: Amount) -> None:
        self.setpoints[unit.name] = ramp_towards(unit, self.setpoints[unit.name], goal, self._hours)

    def _is_cut_in_a_trip(self, furnace: Unit, level_nm3: Amount) -> Amount:
        """As operators would: with the holder low, they cut those worth less than liquid."""
        holder, liquid_price = self._holder, self.plant.price(Cause.MAKEUP)[0]
        is_low = level_nm3 < holder.min + (holder.target - holder.min) / 3
        return is_low & bool(self.plant.currency and worth(furnace) < liquid_price)

    def _move_liquefier(self, liquefier: Unit, levels: Mapping[str, Amount]) -> Amount:
        """It opens as the holder nears its top, or while the reserve is short, at its target.

        Returns what it takes for the reserve, which the ASUs must make on top.
        """
        holder, tank = self._holder, self.plant.header(liquefier.destination or "")
        if tank.name not in levels:
            self.setpoints[liquefier.name] = 0.0
            return 0.0
        refilling, band = levels[tank.name] < tank.reserve, (holder.max - holder.target) / 3
        opens_at = holder.target + np.where(refilling, -band, band)
        opening = np.clip((levels[HOLDER] - opens_at) / band, 0, 1)
        has_room = levels[tank.name] < _FULL_SHARE * tank.max
        self._ramp(liquefier, opening * liquefier.high * has_room)
        return self.setpoints[liquefier.name] * refilling
