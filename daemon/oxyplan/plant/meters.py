"""Which meters count in which header's balance, and what the links with no meter must pass."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from oxyplan.plant.headers import VENT, vent_of
from oxyplan.plant.network import Header, Unit
from oxyplan.plant.signals import key_of
from oxyplan.plant.site import Site
from oxyplan.plant.stepping import Step, step
from oxyplan.plant.translation import site_plant

# Within this share of the working range from a limit, the vent or the make-up may be open.
NEAR_LIMIT = 0.02
# Hours. So short a step that a header away from its limits reaches none.
_INSTANT = 1e-4


class Meter(NamedTuple):
    name: str
    kind: str
    # What each gas header gets for one Nm³ of its flow.
    feeds: Mapping[str, float]

    @property
    def key(self) -> str:
        return key_of(self.name, "flow")


class Meters:
    """Flows are in Nm³/h, by the name of their meter, and levels in Nm³, by header."""

    def __init__(self, site: Site) -> None:
        self.plant = plant = site_plant(site)
        self.headers = [header for header in plant.headers if not header.is_liquid]
        self.links = [unit for unit in plant.automatic if len(self._gas_feeds(unit)) > 1]
        candidates = [Meter(unit.name, unit.kind, self._gas_feeds(unit)) for unit in plant.units]
        candidates += [Meter(vent_of(name), VENT, {name: -1}) for name in site.vents]
        self.by_name = {meter.name: meter for meter in candidates if meter.key in site.signals}
        self.unmetered_links = [link for link in self.links if link.name not in self.by_name]

    def link_flows(
        self, flows: Mapping[str, float], levels: Mapping[str, float], stopped: Collection[str] = ()
    ) -> dict[str, float]:
        """Of each link: what its meter says, or else what it must pass."""
        known = {link.name: flows[link.name] for link in self.links if link.name in self.by_name}
        if not self.unmetered_links:
            return known
        passed = self._step(flows, levels, self.unmetered_links, stopped).passed
        inferred = {link.name: passed.get(link, 0.0) / _INSTANT for link in self.unmetered_links}
        return known | inferred

    def net(
        self, flows: Mapping[str, float], levels: Mapping[str, float], stopped: Collection[str] = ()
    ) -> dict[str, float]:
        """Into each header, but for what passes a vent or a vaporiser that has no meter."""
        net = self._metered_net(flows)
        if self.unmetered_links:
            passed = self.link_flows(flows, levels, stopped)
            for link in self.unmetered_links:
                for header, share in link.feeds.items():
                    net[header] += share * passed[link.name]
        return net

    def overflow(
        self, flows: Mapping[str, float], levels: Mapping[str, float], stopped: Collection[str] = ()
    ) -> dict[str, float]:
        """For each header that stores nothing: the surplus that its links cannot take.

        Below zero, it is the deficit that they cannot cover.
        """
        passing = {link.name for link in self.links}
        units = {
            n: f for n, f in flows.items() if n not in passing and self.by_name[n].kind != VENT
        }
        after = self._step(units, levels, self.links, stopped)
        bare = (header.name for header in self.headers if not header.stores)
        return {name: (after.vent[name] - after.short[name]) / _INSTANT for name in bare}

    def _metered_net(self, flows: Mapping[str, float]) -> dict[str, float]:
        net = {header.name: 0.0 for header in self.headers}
        for name, flow in flows.items():
            for header, share in self.by_name[name].feeds.items():
                net[header] += share * flow
        return net

    def _step(
        self,
        flows: Mapping[str, float],
        levels: Mapping[str, float],
        links: list[Unit],
        stopped: Collection[str],
    ) -> Step:
        net = self._metered_net(flows)
        content = {
            header.name: _snapped(header, levels.get(header.name, header.target))
            + net[header.name] * _INSTANT
            for header in self.headers
        }
        running = tuple(link for link in links if link.name not in stopped)
        plant = replace(self.plant, headers=tuple(self.headers), units=running)
        return step(plant, content, {}, length=_INSTANT)

    def _gas_feeds(self, unit: Unit) -> dict[str, float]:
        return {h.name: unit.feeds[h.name] for h in self.headers if h.name in unit.feeds}


def _snapped(header: Header, level: float) -> float:
    """No gauge reads a limit exactly."""
    margin = NEAR_LIMIT * (header.max - header.min)
    if level >= header.max - margin:
        return header.max
    return header.min if level <= header.min + margin else level
