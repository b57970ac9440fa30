"""Which compressors run, since when, and whether one that stands still has tripped."""

import math
from collections.abc import Sequence

from oxyplan.messages import Phrase
from oxyplan.plant.signals import key_of
from oxyplan.plant.stops import PlannedStop, lowest_share
from oxyplan.ports import Clock
from oxyplan.records import Instant, Record
from oxyplan.safety.alarms import Code
from oxyplan.safety.image import Image
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.alarm_board import AlarmBoard
from oxyplan.service.state.recorder import Recorder, StoredRecord

# A stop this long after it was last called for is still taken to be meant.
_CALLED_FOR_SECONDS = 1800

_OUT = Phrase("compressor.out", "{name} has stopped, though no stop was planned or advised.")


class _Machine(Record):
    running: bool
    # None if it has been so since it was first seen.
    since: Instant | None = None
    tripped: bool = False


class _Machines(Record):
    """Stored, so that least run and rest times hold over a restart."""

    by_name: dict[str, _Machine] = {}  # noqa: RUF012 - pydantic copies defaults


class CompressorStatus:
    """Only those with a `running` tag. One that cannot be trusted changes nothing."""

    def __init__(
        self, setup: PlantSetup, clock: Clock, recorder: Recorder, alarms: AlarmBoard
    ) -> None:
        self._clock = clock
        self._alarms = alarms
        self._names = [each.name for each in setup.site.compressors if each.running]
        self._stored = StoredRecord(recorder, "compressors", _Machines())
        self._stop_called_for: dict[str, float] = {}

    @property
    def _machines(self) -> dict[str, _Machine]:
        known = self._stored.value.by_name
        return {name: known[name] for name in self._names if name in known}

    @property
    def running(self) -> dict[str, bool]:
        return {name: machine.running for name, machine in self._machines.items()}

    @property
    def stopped(self) -> set[str]:
        return {name for name, runs in self.running.items() if not runs}

    @property
    def tripped(self) -> set[str]:
        return {name for name, machine in self._machines.items() if machine.tripped}

    def switched_at(self, name: str) -> float:
        machine = self._machines.get(name)
        return -math.inf if machine is None or machine.since is None else machine.since

    def note_planned(self, stops: Sequence[PlannedStop]) -> None:
        """A machine is often stopped a little ahead of its time. A stop also explains a trip."""
        now = self._clock.now()
        for name, machine in self._machines.items():
            if lowest_share(stops, name, now, now + _CALLED_FOR_SECONDS) < 1:
                self.expect_stop(name)
                if machine.tripped:
                    self._switched(name, machine.since, running=False, tripped=False)

    def expect_stop(self, name: str) -> None:
        """A stop has been advised or planned for now, so it will raise no alarm."""
        self._stop_called_for[name] = self._clock.now()

    def update(self, image: Image) -> None:
        for name in self._names:
            flag, known = image.values.get(key_of(name, "running")), self._machines.get(name)
            if flag is not None and (known is None or known.running != bool(flag)):
                # One that stands still when it is first seen is a spare.
                waited = abs(image.now - self._stop_called_for.get(name, -math.inf))
                tripped = bool(known) and not flag and waited > _CALLED_FOR_SECONDS
                since = image.now if known else None
                self._switched(name, since, running=bool(flag), tripped=tripped)
            message = _OUT(name=name) if name in self.tripped else None
            self._alarms.set(Code.ASU_OUT, message, name)

    def _switched(self, name: str, at: float | None, *, running: bool, tripped: bool) -> None:
        machine = _Machine(running=running, since=at, tripped=tripped)
        self._stored.save_anyway(by_name=self._machines | {name: machine})
