"""Checks each level, and each ASU whose flow has collapsed, against the meters' balance."""

from collections.abc import Mapping

from oxyplan.plant.liquid import VAPORISER
from oxyplan.plant.meters import Meters
from oxyplan.plant.signals import HOLDER, key_of
from oxyplan.plant.site import Site
from oxyplan.safety.signal_validation.level import LevelCheck, LevelState, NetFlow
from oxyplan.safety.signal_validation.trips import Stock, TripCheck, TripState

# A vaporiser at this share of its capacity cannot keep up.
_FLAT_OUT = 0.9


class BalanceCheck:
    """Its checks and their states are keyed by the signal that they judge."""

    def __init__(
        self, site: Site, levels: Mapping[str, LevelState], trips: Mapping[str, TripState]
    ) -> None:
        self._signals, self._holders = site.signals, site.holders
        self._meters = Meters(site)
        self._flow_keys = {name: meter.key for name, meter in self._meters.by_name.items()}
        self._flags = {each.name: key_of(each.name, "running") for each in site.compressors}
        self._flat_out_nm3_h = site.liquid and _FLAT_OUT * site.liquid.vaporiser_nm3_h
        self._range_nm3 = sum(holder.range_nm3 for holder in site.holders.values())
        capacity = sum(asu.max_nm3_h for asu in site.asus)
        self.levels: dict[str, LevelCheck] = {}
        for name, holder in site.holders.items():
            key = key_of(name, "level")
            usual = site.signals[key].usual or (0.0, holder.max_nm3)
            self.levels[key] = LevelCheck(holder, usual, capacity, levels.get(key, LevelState()))
        self.trips: dict[str, TripCheck] = {}
        for asu in site.asus:
            key = key_of(asu.name, "flow")
            self.trips[key] = TripCheck(asu, self._range_nm3, trips.get(key, TripState()))

    @property
    def measured(self) -> list[str]:
        return [*self.levels, *self._flow_keys.values()]

    def update(self, values: Mapping[str, float], seconds: float) -> None:
        unsure = {
            key: check.state.last_flow or self._signals[key].high
            for key, check in self.trips.items()
            if key in values and check.collapsed(values[key]) and values.get(check.running_key) != 0
        }
        nets = self._nets(values, unsure)
        make_up = values.get(key_of(VAPORISER, "flow"), 0.0)
        short = bool(self._flat_out_nm3_h and make_up >= self._flat_out_nm3_h)
        for name, (key, check) in zip(self._holders, self.levels.items(), strict=True):
            drained = short and name == HOLDER
            check.update(values.get(key), nets[name], seconds, short_of_gas=drained)
        stock, metered = self._stock(values), self._nets(values, {}) if unsure else nets
        known = [net.low for net in metered.values() if net.known is not None]
        total = sum(known) if len(known) == len(metered) else None
        for key, trip in self.trips.items():
            trip.update(values.get(key), values.get(trip.running_key), stock, total, seconds)

    def resume_after(self, seconds: float) -> None:
        """Allow for `seconds` before the start in which no reading was seen."""
        nets = self._nets({}, {})
        for name, check in zip(self._holders, self.levels.values(), strict=True):
            check.resume_after(nets[name], seconds)

    def _stock(self, values: Mapping[str, float]) -> Stock | None:
        levels = [values[k] for k, c in self.levels.items() if k in values and not c.state.doubt]
        if len(levels) < len(self.levels):
            return None
        pairs = zip(levels, self._holders.values(), strict=True)
        fills = [(level - holder.min_nm3) / holder.range_nm3 for level, holder in pairs]
        return Stock(sum(levels), min(fills), max(fills))

    def _nets(self, values: Mapping[str, float], unsure: Mapping[str, float]) -> dict[str, NetFlow]:
        """Each header's net flow. A missing or `unsure` flow may be from zero to its maximum."""
        meters = self._meters
        flows = {
            n: values[k] for n, k in self._flow_keys.items() if k in values and k not in unsure
        }
        levels = {
            n: values[k] for n, k in zip(self._holders, self.levels, strict=True) if k in values
        }
        stopped = [name for name, flag in self._flags.items() if values.get(flag) == 0]
        if len(flows) == len(self._flow_keys):
            return {name: NetFlow(n, n) for name, n in meters.net(flows, levels, stopped).items()}
        most = {
            name: unsure.get(key) or self._signals[key].high
            for name, key in self._flow_keys.items()
            if name not in flows
        }

        def bound(header: str, sign: int) -> float:
            def pushes(name: str) -> bool:
                feeds = meters.by_name[name].feeds
                return sign * feeds.get(header, sum(feeds.values())) > 0

            extreme = {name: flow if pushes(name) else 0.0 for name, flow in most.items()}
            return meters.net(flows | extreme, levels, stopped)[header]

        return {h.name: NetFlow(bound(h.name, -1), bound(h.name, 1)) for h in meters.headers}
