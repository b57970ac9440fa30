"""The service's link to a plant in the same process, which reads and writes exact values."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from oxyplan.errors import PlantError, WithdrawnError
from oxyplan.evaluate.policy import SteppedPlant
from oxyplan.messages import Phrase
from oxyplan.plant.signals import HEARTBEAT_KEY, Quality, Sample, Signal
from oxyplan.plant.site import HEARTBEAT_WRAP
from oxyplan.ports import LinkStatus

_BAD_QUALITY = Phrase("simulator.bad_quality", "the plant reports bad quality")


class InProcessLink:
    """A flow is a mean over the plant's last step of `step_seconds`, and is dated from that step's
    start, so that totals come out true."""

    known_live = True

    def __init__(
        self,
        plant: SteppedPlant,
        signals: Mapping[str, Signal],
        sink: Callable[[Sequence[Sample]], None],
        step_seconds: float = 0.0,
    ) -> None:
        self._plant, self._signals, self._sink = plant, signals, sink
        self._step_seconds = step_seconds
        self._beats = 0
        self._latest: dict[str, Sample] = {}
        self._bad: set[str] = set()

    def publish(self) -> None:
        """Report what has changed, as a subscription does. Call it after every step."""
        changed = []
        for key, value in self._values(self._signals).items():
            last = self._latest.get(key)
            if last is None or last.value != value:
                changed.append(_sample(key, self._source_time(key), value))
                (self._bad.add if value is None else self._bad.discard)(key)
        if changed:
            self._latest = self._latest | {sample.key: sample for sample in changed}
            self._sink(changed)

    def status(self) -> LinkStatus:
        problems = {key: _BAD_QUALITY() for key in sorted(self._bad)}
        return LinkStatus(True, 0.0, problems=problems, known_live=self.known_live)

    def latest(self) -> Mapping[str, Sample]:
        return self._latest

    async def read(self, keys: Sequence[str]) -> Mapping[str, Sample]:
        now = self._plant.now
        return {key: _sample(key, now, value) for key, value in self._values(keys).items()}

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
        sent = self._send(key, value, low, high)
        self.publish()
        held = self._latest[key].value
        if held is None or abs(held - sent) > 1e-9 * abs(sent):
            raise PlantError(f"{key}: wrote {sent:g}, but read back {held}")
        return held

    async def beat(self, wanted: Callable[[], bool]) -> None:
        self._beats = self._beats % HEARTBEAT_WRAP + 1
        await self.write(HEARTBEAT_KEY, self._beats, 0, HEARTBEAT_WRAP, wanted)

    def _values(self, keys: Iterable[str]) -> Mapping[str, float | None]:
        """None is a bad reading."""
        readings = self._plant.readings()
        return {key: float(readings[key]) for key in keys if key in readings}

    def _source_time(self, key: str) -> float:
        return self._plant.now - self._step_seconds * (self._signals[key].role == "flow")

    def _send(self, key: str, value: float, low: float, high: float) -> float:
        """Returns the value as the plant got it."""
        value = min(max(value, low), high)
        self._plant.set_loop(self._signals[key].owner, value)
        return value


def _sample(key: str, time: float, value: float | None) -> Sample:
    return Sample(key, time, value, Quality.BAD if value is None else Quality.GOOD)
