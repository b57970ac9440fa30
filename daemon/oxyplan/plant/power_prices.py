"""The price of power at any time: from a list where it has one, or else by the time of day."""

from bisect import bisect_right
from dataclasses import dataclass, field
from statistics import fmean

from oxyplan.plant.economics import EconomicsSettings
from oxyplan.plant.horizon import Calendar
from oxyplan.plant.power_bands import PowerPrice, band_price_at
from oxyplan.records import Instant, Record

# Markets change their prices no more often than this.
_PROBE_SECONDS = 300
_MOST_REMEMBERED = 2000


class PriceSpan(Record):
    start: Instant
    end: Instant
    per_kwh: PowerPrice


@dataclass(frozen=True)
class PowerTariff:
    settings: EconomicsSettings
    calendar: Calendar
    # In order, and with no overlap.
    listed: tuple[PriceSpan, ...] = ()
    # Each trim asks for the same times again.
    _probed: dict[float, float] = field(default_factory=dict, init=False, repr=False, compare=False)

    def listed_at(self, time: float) -> float | None:
        place = bisect_right(self.listed, time, key=lambda span: span.start) - 1
        return self.listed[place].per_kwh if place >= 0 and time < self.listed[place].end else None

    def at(self, time: float) -> float:
        """What a kWh costs the plant, grid fee included."""
        price, local = self.listed_at(time), self.calendar.local(time)
        if price is None:
            price = band_price_at(self.settings.power_prices, local)
        return price + band_price_at(self.settings.grid_fees, local)

    def mean(self, start: float, end: float) -> float:
        probes = max(1, round((end - start) / _PROBE_SECONDS))
        step = (end - start) / probes
        return fmean([self._probe(start + (probe + 0.5) * step) for probe in range(probes)])

    def _probe(self, time: float) -> float:
        if (price := self._probed.get(time)) is None:
            if len(self._probed) >= _MOST_REMEMBERED:
                self._probed.clear()
            price = self._probed[time] = self.at(time)
        return price
