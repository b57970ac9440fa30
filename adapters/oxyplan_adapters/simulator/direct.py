"""A link to the simulated plant's tags with no network, for simulations of months."""

from collections.abc import Iterable, Mapping

from oxyplan.errors import PlantError
from oxyplan.plant.signals import Signal
from oxyplan_adapters.harness.link import InProcessLink
from oxyplan_adapters.opcua.numbers import raw_to_write
from oxyplan_adapters.simulator.plant import SimulatedPlant


class DirectLink(InProcessLink):
    """Values pass through each tag's own type and scale, and a tag may be spoiled."""

    _plant: SimulatedPlant

    def _values(self, keys: Iterable[str]) -> Mapping[str, float | None]:
        tags, spoiled = self._plant.tags(), self._plant.spoiled
        return {
            key: None
            if key in spoiled or key not in tags
            else self._signal(key).from_tag(tags[key])
            for key in keys
        }

    def _source_time(self, key: str) -> float:
        return self._plant.source_time(key)

    def _send(self, key: str, value: float, low: float, high: float) -> float:
        signal, type_name = self._signal(key), self._plant.description.tags[key].type_name
        raw = raw_to_write(signal.written, type_name, value, low, high)
        self._plant.write(key, raw)
        return signal.from_tag(raw)

    def _signal(self, key: str) -> Signal:
        if key not in self._signals or key not in self._plant.description.tags:
            raise PlantError(f"no tag is configured for {key}")
        return self._signals[key]
