"""ASUs, continuous users and the holder. Each `run` returns the mean flow of its step."""

import math
from dataclasses import dataclass
from random import Random

from oxyplan_adapters.simulator.description import AsuSpec, HolderSpec

_ASU_LAG_SECONDS = 150.0
# A running column can move a few times faster than it is planned to; a starting one faster still.
_ASU_SLEW_IN_RAMPS = 5
_ASU_START_MINUTES = 30
_ASU_NOISE = 0.002
_DRIFT = 0.015
_DRIFT_SECONDS = 12 * 3600.0
_USER_NOISE = 0.01


def _noise(random: Random, share: float, seconds: float) -> float:
    """A factor near 1. `share` is its spread over a minute; longer steps average it out."""
    return 1 + random.gauss(0, share) * math.sqrt(60 / max(seconds, 60))


@dataclass
class Loop:
    """A setpoint in the control system."""

    setpoint: float
    remote: bool = True
    # While stuck, the loop shows new setpoints and goes on working to this one.
    stuck_at: float | None = None

    def target(self, low: float, high: float) -> float:
        return min(max(self.setpoint if self.stuck_at is None else self.stuck_at, low), high)


class Asu:
    def __init__(self, spec: AsuSpec, load_nm3_h: float, random: Random) -> None:
        self._spec = spec
        self.loop = Loop(load_nm3_h)
        self.running = True
        self._tripped = False
        self._load_nm3_h = load_nm3_h
        self._random = random

    def trip(self) -> None:
        self._tripped, self.running, self._load_nm3_h = True, False, 0.0

    def restart(self) -> None:
        self._tripped = False

    def run(self, seconds: float) -> float:
        if self._tripped:
            return 0.0
        spec = self._spec
        target = self.loop.target(spec.min_nm3_h, spec.max_nm3_h)
        if self.running:
            slew = _ASU_SLEW_IN_RAMPS * spec.ramp_nm3_h_per_min / 60
        else:
            slew = spec.min_nm3_h / _ASU_START_MINUTES / 60
        # At the slew limit while far from the target, then a first-order lag.
        error = target - self._load_nm3_h
        slewing = min(max(abs(error) / slew - _ASU_LAG_SECONDS, 0.0), seconds)
        rest = error - math.copysign(slew * slewing, error)
        decay = math.exp((slewing - seconds) / _ASU_LAG_SECONDS)
        shortfall = (error + rest) / 2 * slewing + rest * _ASU_LAG_SECONDS * (1 - decay)
        self._load_nm3_h = target - rest * decay
        self.running |= self._load_nm3_h >= 0.99 * spec.min_nm3_h
        return (target - shortfall / seconds) * _noise(self._random, _ASU_NOISE, seconds)


class User:
    """Draws its nominal flow, off by a drift that lasts for hours and by noise."""

    def __init__(self, nominal_nm3_h: float, random: Random, drift: float | None = None) -> None:
        self.nominal_nm3_h = nominal_nm3_h
        self.drift = random.gauss(0, _DRIFT) if drift is None else drift
        self._random = random

    def run(self, seconds: float) -> float:
        kept = math.exp(-seconds / _DRIFT_SECONDS)
        self.drift = kept * self.drift + self._random.gauss(0, _DRIFT * math.sqrt(1 - kept**2))
        return self.nominal_nm3_h * (1 + self.drift) * _noise(self._random, _USER_NOISE, seconds)


@dataclass
class Holder:
    spec: HolderSpec
    level_nm3: float
    vented_nm3: float = 0.0
    made_up_nm3: float = 0.0

    def take(self, volume_nm3: float) -> None:
        level = self.level_nm3 + volume_nm3
        self.vented_nm3 += max(level - self.spec.max_nm3, 0.0)
        self.made_up_nm3 += max(self.spec.min_nm3 - level, 0.0)
        self.level_nm3 = min(max(level, self.spec.min_nm3), self.spec.max_nm3)
