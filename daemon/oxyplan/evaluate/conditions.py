"""What every controller meets alike: the demand, the outages, the prices and the starting state."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.conversion import SECONDS_PER_HOUR, per_period
from oxyplan.plant.economics import Economics
from oxyplan.plant.horizon import Calendar
from oxyplan.plant.kinds.user import CONVERTER, USER, metered_units, user
from oxyplan.plant.network import Plant, Unit
from oxyplan.plant.power_prices import PowerTariff, PriceSpan
from oxyplan.plant.site import Site
from oxyplan.plant.stepping import Amount
from oxyplan.plant.stops import PlannedStop
from oxyplan.plant.translation import case_of, plant_of, tariff_of, usual_tank_nm3

MINUTE = 60
# The holder's demand that passes no meter. The space keeps it apart from any configured name.
UNMETERED = " unmetered"
# Gas left in store is valued at the price of power in this time after the end.
_LATER_SECONDS = 3 * 3600


@dataclass(frozen=True)
class Conditions:
    """Each array has a value in Nm³/h for each step of some whole periods, and no gaps."""

    site: Site
    start: float
    # By consumer, with the furnaces at rate 1. It may also have UNMETERED.
    demand_nm3_h: Mapping[str, Array]
    # By unit: the most that it can give while it is out or derated, and infinity at other times.
    available_nm3_h: Mapping[str, Array] = field(default_factory=dict)
    # At the start, by header. One that is left out is at its usual level.
    levels: Mapping[str, float] = field(default_factory=dict)
    # At the start, by loop and in its own unit, as far as they are known.
    setpoints: Mapping[str, float] = field(default_factory=dict)
    # From a price file. Elsewhere the configured tariff holds.
    prices: tuple[PriceSpan, ...] = ()
    step_seconds: float = MINUTE

    @property
    def steps(self) -> int:
        return len(next(iter(self.demand_nm3_h.values())))

    @property
    def end(self) -> float:
        return self.start + self.steps * self.step_seconds

    @property
    def steps_a_period(self) -> int:
        return round(self.site.plant.period_seconds / self.step_seconds)

    @property
    def unmetered_nm3(self) -> float | None:
        flows = self.demand_nm3_h.get(UNMETERED)
        return None if flows is None else per_period(float(flows.sum()), self.step_seconds)

    def part(self, first: int, last: int, levels: Mapping[str, float]) -> Self:
        """The steps from `first` until `last`, from these levels and with any setpoints."""
        return replace(
            self,
            start=self.start + first * self.step_seconds,
            demand_nm3_h={name: flows[first:last] for name, flows in self.demand_nm3_h.items()},
            available_nm3_h={name: most[first:last] for name, most in self.available_nm3_h.items()},
            levels=levels,
            setpoints={},
        )

    def plant(self, step_seconds: float | None = None, *, by_weights: bool = False) -> Plant:
        """In steps of that length, which divides a period. It is in money if the site has prices.

        It may be far longer than a case can be.
        """
        site, seconds = self.site, step_seconds or self.step_seconds
        economics = None if by_weights else self._economics(seconds)
        case = case_of(site, seconds, tank_nm3=usual_tank_nm3(site), economics=economics)
        plant = plant_of(case).with_levels(self.levels)
        units = [unit for unit in plant.units if unit.kind not in (USER, CONVERTER)]
        units += metered_units(site)
        units += [user(USER, UNMETERED, [0.0])] * (UNMETERED in self.demand_nm3_h)
        plant = replace(plant, units=tuple(units)).over(round((self.end - self.start) / seconds))
        plant = plant.with_units(self._as_met(unit, seconds) for unit in plant.units)
        return plant.with_prices(self._prices(plant, round(site.plant.period_seconds / seconds)))

    def _as_met(self, unit: Unit, seconds: float) -> Unit:
        steps, volume = round(seconds / self.step_seconds), per_period(1, seconds)
        if unit.name in self.setpoints:
            unit = replace(unit, setpoint=self.setpoints[unit.name] * (unit.is_rate or volume))
        if unit.is_rate:
            flows = self.demand_nm3_h[unit.name].reshape(-1, steps)
            return replace(unit, demand=flows.mean(axis=1) * volume)
        if unit.name not in self.available_nm3_h:
            return unit
        most = self.available_nm3_h[unit.name].reshape(-1, steps) * volume
        mean = np.minimum(most, unit.high).mean(axis=1)
        return replace(unit, available=np.where(np.isinf(most).all(axis=1), np.inf, mean))

    def _prices(self, plant: Plant, steps: int) -> dict[Cause, Array]:
        if plant.currency:
            return {Cause.POWER: np.repeat(self._power_prices, steps)}
        tariff = np.repeat(tariff_of(self.site, self._period_starts) or 0.0, steps)
        is_period_end = np.arange(plant.periods) % steps == steps - 1
        return {
            Cause.PRODUCTION: plant.price(Cause.PRODUCTION)
            + (tariff if self.site.planning.tariff else 0.0),
            Cause.OFF_TARGET: plant.price(Cause.OFF_TARGET) * is_period_end,
        }

    def _economics(self, seconds: float) -> Economics | None:
        if (tariff := self._tariff) is None:
            return None
        later = tariff.mean(self.end, self.end + _LATER_SECONDS)
        return tariff.settings.for_case(seconds / SECONDS_PER_HOUR, [0.0], later)

    @cached_property
    def _tariff(self) -> PowerTariff | None:
        economics = self.site.economics
        return PowerTariff(economics, Calendar(self.site.plant), self.prices) if economics else None

    @cached_property
    def _power_prices(self) -> Array:
        tariff, seconds = self._tariff, self.site.plant.period_seconds
        assert tariff is not None
        return np.array([tariff.mean(start, start + seconds) for start in self._period_starts])

    @property
    def _period_starts(self) -> list[float]:
        return list(np.arange(self.start, self.end, self.site.plant.period_seconds).tolist())


def delivered(unit: Unit, setpoint: Amount, available: float) -> Amount:
    """The flow of a unit that may be out. One that comes back does so at its lowest load."""
    if available < unit.low:
        return available + 0 * setpoint
    return np.minimum(np.maximum(setpoint, unit.low), available)


def declared_availability(
    site: Site, stops: Iterable[PlannedStop], start: float, step_seconds: float, steps: int
) -> dict[str, Array]:
    """As `Conditions.available_nm3_h`, by the configured outages and these stops."""
    highest = {unit.name: unit.max_nm3_h for units in (site.asus, site.links) for unit in units}
    spans = [(s.unit, s.start, s.until, s.share) for s in stops if s.unit in highest]
    spans += [(a.name, o.start, o.end, o.availability) for a in site.asus for o in a.outages]
    starts, available = start + step_seconds * np.arange(steps), dict[str, Array]()
    for name, begin, end, share in spans:
        if share < 1 and (during := (starts + step_seconds > begin) & (starts < end)).any():
            most = available.setdefault(name, np.full(steps, np.inf))
            most[during] = np.minimum(most[during], share * highest[name])
    return available
