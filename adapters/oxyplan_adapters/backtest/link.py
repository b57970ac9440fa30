"""The service's link to a trial's plant, with no network."""

from collections.abc import Callable, Mapping, Sequence

from oxyplan.errors import WithdrawnError
from oxyplan.plant.signals import Quality, Sample, Signal
from oxyplan.ports import Journal, LinkStatus
from oxyplan_adapters.backtest.recording import MINUTE
from oxyplan_adapters.backtest.trial import Run

_CONNECTED = LinkStatus(connected=True, silent_seconds=0.0, known_live=True)


class RunLink:
    def __init__(self, run: Run, signals: Mapping[str, Signal], journal: Journal) -> None:
        self._run = run
        self._signals = signals
        self._journal = journal
        self._latest: dict[str, Sample] = {}

    def publish(self) -> None:
        """A minute's mean flow is dated from that minute's start, so that totals come out true."""
        now, changed = self._run.plant.now, []
        for key, value in self._run.readings.items():
            signal, last = self._signals.get(key), self._latest.get(key)
            if signal and (last is None or last.value != value):
                time = now - MINUTE if signal.role == "flow" else now
                self._latest[key] = Sample(key, time, float(value), Quality.GOOD)
                changed.append(self._latest[key])
        self._journal.add(changed)

    def status(self) -> LinkStatus:
        return _CONNECTED

    def latest(self) -> Mapping[str, Sample]:
        return self._latest

    async def read(self, keys: Sequence[str]) -> Mapping[str, Sample]:
        return {key: self._latest[key]._replace(time=self._run.plant.now) for key in keys}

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
        value = min(max(value, low), high)
        self._run.write(self._signals[key].owner, value)
        self.publish()
        return value

    async def beat(self, wanted: Callable[[], bool]) -> None:
        """A trial's plant has no watchdog."""
