"""The plant as it is configured. It never changes while the service runs."""

from oxyplan.plant.horizon import Calendar
from oxyplan.plant.loops import loops_of
from oxyplan.plant.site import Site


class PlantSetup:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.period_seconds = site.plant.period_seconds
        self.calendar = Calendar(site.plant)
        self.loops = loops_of(site)
        self.inputs = {
            key: signal
            for key, signal in site.signals.items()
            if signal.role not in ("value", "counter", "display", "order")
        }
