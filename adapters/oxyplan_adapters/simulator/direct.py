"""A link to the simulated plant with no network, for simulations of months."""

from collections.abc import Callable, Mapping, Sequence

from oxyplan.errors import PlantError, WithdrawnError
from oxyplan.messages import Phrase
from oxyplan.plant.signals import HEARTBEAT_KEY, Quality, Sample, Signal
from oxyplan.plant.site import HEARTBEAT_WRAP
from oxyplan.ports import LinkStatus
from oxyplan_adapters.opcua.numbers import raw_to_write
from oxyplan_adapters.simulator.plant import SimulatedPlant

_BAD_QUALITY = Phrase("simulator.bad_quality", "the plant reports bad quality")


class DirectLink:
    known_live = True

    def __init__(
        self,
        plant: SimulatedPlant,
        signals: Mapping[str, Signal],
        sink: Callable[[Sequence[Sample]], None],
    ) -> None:
        self._plant = plant
        self._signals = signals
        self._sink = sink
        self._beats = 0
        self._latest: dict[str, Sample] = {}

    def publish(self) -> None:
        """Report what has changed, as a subscription does. Call it after every `advance`."""
        changed = []
        for key, sample in self._sample(list(self._signals)).items():
            last = self._latest.get(key)
            if last is None or (last.value, last.quality) != (sample.value, sample.quality):
                changed.append(sample)
                self._latest[key] = sample
        if changed:
            self._sink(changed)

    def status(self) -> LinkStatus:
        bad = [key for key, sample in self._latest.items() if sample.quality is Quality.BAD]
        problems = dict.fromkeys(bad, _BAD_QUALITY())
        return LinkStatus(True, 0.0, problems=problems, known_live=self.known_live)

    def latest(self) -> Mapping[str, Sample]:
        return dict(self._latest)

    async def read(self, keys: Sequence[str]) -> Mapping[str, Sample]:
        now = self._plant.now
        return {key: sample._replace(time=now) for key, sample in self._sample(keys).items()}

    async def write(
        self,
        key: str,
        value: float,
        low: float,
        high: float,
        wanted: Callable[[], bool] = lambda: True,
    ) -> float:
        if not wanted():
            raise WithdrawnError(f"{key}: no longer wanted")
        signal, type_name = self._signal(key), self._plant.description.tags[key].type_name
        raw = raw_to_write(signal.written, type_name, value, low, high)
        self._plant.write(key, raw)
        self.publish()
        sent, held = signal.from_tag(raw), self._latest[key].value
        if held is None or abs(held - sent) > 1e-9 * abs(sent):
            raise PlantError(f"{key}: wrote {sent:g}, but read back {held}")
        return held

    async def beat(self, wanted: Callable[[], bool]) -> None:
        self._beats = self._beats % HEARTBEAT_WRAP + 1
        await self.write(HEARTBEAT_KEY, self._beats, 0, HEARTBEAT_WRAP, wanted)

    def _signal(self, key: str) -> Signal:
        if key not in self._signals or key not in self._plant.description.tags:
            raise PlantError(f"no tag is configured for {key}")
        return self._signals[key]

    def _sample(self, keys: Sequence[str]) -> dict[str, Sample]:
        plant, tags, samples = self._plant, self._plant.tags(), {}
        for key in keys:
            time = plant.source_time(key)
            if key in plant.spoiled or key not in tags:
                samples[key] = Sample(key, time, None, Quality.BAD)
            else:
                samples[key] = Sample(
                    key, time, self._signal(key).from_tag(tags[key]), Quality.GOOD
                )
        return samples
