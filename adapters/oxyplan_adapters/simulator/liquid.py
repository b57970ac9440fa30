"""The simulated tank, vaporiser and liquefier."""

import math

from oxyplan_adapters.simulator.description import LiquidSpec
from oxyplan_adapters.simulator.equipment import Holder, Loop

_LIQUEFIER_LAG_SECONDS = 120.0
_HOUR = 3600.0


class LiquidPlant:
    def __init__(self, spec: LiquidSpec) -> None:
        self._spec = spec
        self.loop = Loop(0.0)
        self.tank_nm3 = spec.initial_nm3
        self.liquefied_nm3 = 0.0
        # Demand that went unmet, with the holder drained and the vaporiser flat out.
        self.shortage_nm3 = 0.0
        self._load_nm3_h = 0.0

    def liquefy(self, seconds: float) -> float:
        """The mean flow of the step. The liquefier stops itself when the tank is full."""
        spec = self._spec
        boil_off_nm3_h = spec.boil_off_per_day * spec.tank_nm3 / 24
        self.tank_nm3 = max(0.0, self.tank_nm3 - boil_off_nm3_h * seconds / _HOUR)
        target = self.loop.target(0, spec.liquefier_nm3_h)
        error, decay = self._load_nm3_h - target, math.exp(-seconds / _LIQUEFIER_LAG_SECONDS)
        self._load_nm3_h = target + error * decay
        mean = target + error * (1 - decay) * _LIQUEFIER_LAG_SECONDS / seconds
        made = min(mean * seconds / _HOUR, spec.tank_nm3 - self.tank_nm3)
        self.tank_nm3 += made
        self.liquefied_nm3 += made
        return made * _HOUR / seconds

    def balance(self, holder: Holder, volume_nm3: float, seconds: float) -> None:
        """What the vaporiser cannot give drains the holder below its minimum, and then is short."""
        limits, level = holder.spec, holder.level_nm3 + volume_nm3
        most = min(self._spec.vaporiser_nm3_h * seconds / _HOUR, self.tank_nm3)
        given = min(max(limits.min_nm3 - level, 0.0), most)
        self.tank_nm3 -= given
        holder.made_up_nm3 += given
        holder.vented_nm3 += max(level - limits.max_nm3, 0.0)
        self.shortage_nm3 += max(limits.exhausted_nm3 - (level + given), 0.0)
        holder.level_nm3 = min(max(level + given, limits.exhausted_nm3), limits.max_nm3)
