"""Which units are running, in remote and following, and where each loop stands."""

from oxyplan.messages import Phrase
from oxyplan.plant.loops import Loop
from oxyplan.plant.mode import Mode
from oxyplan.plant.signals import key_of
from oxyplan.ports import Clock
from oxyplan.safety.alarms import Code
from oxyplan.safety.following import CatchUp, FlowFollowing
from oxyplan.safety.image import Image
from oxyplan.safety.signal_validation.trips import OUT_SHARE
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.alarm_board import AlarmBoard
from oxyplan.service.state.compressors import CompressorStatus
from oxyplan.service.state.fallback import Fallback
from oxyplan.service.state.readings import Readings
from oxyplan.service.state.recorder import Recorder
from oxyplan.service.state.switches import Switches

# An ASU that was out is back above this share of its minimum load.
_BACK_SHARE = 0.7

_OUT = Phrase("unit.out", "{name} is out.")
_LOCAL = Phrase("unit.local", "{name} is in local control.")
_NOT_FOLLOWING = Phrase("unit.astray", "{name} does not follow its setpoint.")
_UNCONFIRMED = Phrase(
    "unit.unconfirmed",
    "{name} may have been moved in local, and its setpoint tag would not show it. "
    "Nothing is written to it.",
)


class UnitStatus:
    """A signal that cannot be trusted changes nothing: what was last known stands."""

    def __init__(
        self,
        setup: PlantSetup,
        clock: Clock,
        readings: Readings,
        alarms: AlarmBoard,
        switches: Switches,
        recorder: Recorder,
    ) -> None:
        self._setup = setup
        self._clock = clock
        self._readings = readings
        self._alarms = alarms
        self._switches = switches
        self._fallback = Fallback(setup, clock, alarms)
        self._known: dict[str, float] = {}
        # The alarms are stored, so they carry these facts over a restart.
        self.out, self.local = (
            {name for name in setup.loops if alarms.is_active(code, name)}
            for code in (Code.ASU_OUT, Code.LOOP_LOCAL)
        )
        self.local &= {name for name, loop in setup.loops.items() if loop.wired}
        self.compressors = CompressorStatus(setup, clock, recorder, alarms)
        self.out |= self.compressors.tripped
        self._following = {
            name: FlowFollowing(
                loop,
                setup.period_seconds,
                setup.site.control.follow_minutes * 60,
                failing=alarms.is_active(Code.NOT_FOLLOWING, name),
            )
            for name, loop in setup.loops.items()
            if loop.wired and loop.follow_margin is not None
        }

    @property
    def not_following(self) -> set[str]:
        return {name for name, following in self._following.items() if following.failing}

    @property
    def catching_up(self) -> dict[str, CatchUp]:
        """Units whose flow is on its way to a far setpoint, as after a restart."""
        return {
            name: following.catch_up
            for name, following in self._following.items()
            if following.catch_up and not following.failing
        }

    @property
    def unconfirmed(self) -> set[str]:
        """Loops with no readback that may have been moved unseen."""
        return self._readings.validator.untracked

    @property
    def unreachable(self) -> set[str]:
        """Loops that not even an override can move."""
        return self.local | self.unconfirmed

    @property
    def held(self) -> set[str]:
        """Loops that a plan may not move. In advisory mode, only ASUs that are run by hand."""
        if self._switches.mode is Mode.ADVISORY:
            return self._setup.by_hand.keys() - self.out
        unwired = {name for name, loop in self._setup.loops.items() if not loop.wired}
        return (unwired | self.unreachable | self.not_following) - self.out

    def position(self, loop: Loop) -> float | None:
        """Where the loop is now: its setpoint, or its flow where that is the truth."""
        setpoint = self._known.get(loop.setpoint_key)
        if loop.follow_margin is not None:
            flow = self._known.get(loop.flow_key)
            obeys = self._switches.mode is not Mode.ADVISORY and loop.name not in (
                self.held | self.out | self.catching_up.keys()
            )
            if flow is not None and (setpoint is None or not obeys):
                return max(0.0, flow)
        return 1.0 if loop.kind == "furnace" and not loop.wired else setpoint

    def update(self, image: Image) -> None:
        self._known |= image.values
        self.compressors.update(image)
        for name in self.compressors.running:
            _mark(self.out, name, name in self.compressors.tripped)
        self._watch_remote(image)
        for loop in self._setup.loops.values():
            was_out = loop.name in self.out
            if loop.kind == "asu":
                self._watch_running(loop, image)
            if loop.name in self._following:
                self._watch_following(loop, image, was_out=was_out)
            self._report(loop.name)

    def _watch_remote(self, image: Image) -> None:
        read = {
            n: x.remote_key for n, x in self._setup.loops.items() if x.remote_key in image.values
        }
        for name, key in read.items():
            _mark(self.local, name, image.values[key] != 1)
        self._fallback.watch(read, self.local, writing=not self._switches.ban)

    def _watch_running(self, loop: Loop, image: Image) -> None:
        flow = image.values.get(loop.flow_key)
        running = image.values.get(key_of(loop.name, "running"))
        share = _BACK_SHARE if loop.name in self.out else OUT_SHARE
        if running == 0:
            self.out.add(loop.name)
        elif flow is not None:
            _mark(self.out, loop.name, loop.low > 0 and flow < share * loop.low)

    def _watch_following(self, loop: Loop, image: Image, *, was_out: bool) -> None:
        following = self._following[loop.name]
        flow, setpoint = image.values.get(loop.flow_key), image.values.get(loop.setpoint_key)
        if loop.name in self.out | self.unreachable or self._switches.mode is Mode.ADVISORY:
            following.reset()
        elif flow is not None and setpoint is not None:
            following.update(flow, setpoint, self._clock.monotonic(), restarted=was_out)

    def _report(self, name: str) -> None:
        writing = self._switches.mode is not Mode.ADVISORY
        for code, holds, phrase in (
            (Code.ASU_OUT, name in self.out, _OUT),
            (Code.LOOP_LOCAL, writing and name in self.local, _LOCAL),
            (Code.NOT_FOLLOWING, name in self.not_following, _NOT_FOLLOWING),
            (
                Code.SETPOINT_UNCONFIRMED,
                writing and name in self.unconfirmed - self.local - self.out,
                _UNCONFIRMED,
            ),
        ):
            self._alarms.set(code, phrase(name=name) if holds else None, name)


def _mark(names: set[str], name: str, holds: bool) -> None:
    if holds:
        names.add(name)
    else:
        names.discard(name)
