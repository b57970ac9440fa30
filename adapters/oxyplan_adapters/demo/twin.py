"""A second simulated plant with the same luck as the demo's, run by a level controller."""

from oxyplan.evaluate.level_controller import LevelController
from oxyplan.plant.horizon import Calendar
from oxyplan.plant.signals import key_of
from oxyplan.plant.site import Site
from oxyplan_adapters.simulator.plant import SimulatedPlant


class LevelControlledTwin:
    """Its steel shop keeps its own times, since a level controller gives no advice."""

    def __init__(self, site: Site, plant: SimulatedPlant) -> None:
        self.plant = plant
        self._calendar = Calendar(site.plant)
        self._meters = [key_of(name, "flow") for name in site.consumers]
        self._controller = LevelController.taking_over(site, plant.readings())
        self._drawn = self._seconds = 0.0

    def advance(self, seconds: float) -> None:
        period = self._calendar.period_start(self.plant.now)
        self.plant.advance(seconds)
        readings = self.plant.readings()
        self._drawn += sum(readings[key] for key in self._meters) * seconds
        self._seconds += seconds
        if self._calendar.period_start(self.plant.now) != period:
            setpoints = self._controller.respond(readings, self._drawn / self._seconds)
            for name, value in setpoints.items():
                self.plant.set_loop(name, value)
            self._drawn = self._seconds = 0.0
