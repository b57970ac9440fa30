"""The plant as it is configured. It never changes while the service runs."""

from oxyplan.plant.horizon import Calendar
from oxyplan.plant.loops import loops_of
from oxyplan.plant.meters import Meters
from oxyplan.plant.signals import key_of
from oxyplan.plant.site import Site
from oxyplan.safety.image import Image


class PlantSetup:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.period_seconds = site.plant.period_seconds
        self.calendar = Calendar(site.plant)
        self.loops = loops_of(site)
        self.by_hand = {asu.name: asu.by_hand for asu in site.asus if asu.by_hand}
        # Orders are then all that moves the plant, and each is confirmed on its own.
        self.only_by_hand = bool(self.by_hand) and not any(x.wired for x in self.loops.values())
        self.meters = Meters(site)
        self.level_keys = {name: key_of(name, "level") for name in site.holders}
        self.inputs = {
            key: signal
            for key, signal in site.signals.items()
            if signal.role not in ("value", "counter", "display", "order")
        }

    def levels(self, image: Image) -> dict[str, float] | None:
        """Of each header that stores gas. None if one cannot be trusted."""
        keys = self.level_keys.items()
        levels = {name: image.values[key] for name, key in keys if key in image.values}
        return levels if len(levels) == len(keys) else None

    def flows(self, image: Image) -> dict[str, float]:
        """By meter, those that can be trusted."""
        meters, values = self.meters.by_name.items(), image.values
        return {name: values[each.key] for name, each in meters if each.key in values}

    def stopped_links(self, image: Image) -> list[str]:
        names = (each.name for each in self.site.compressors)
        return [name for name in names if image.values.get(key_of(name, "running")) == 0]
