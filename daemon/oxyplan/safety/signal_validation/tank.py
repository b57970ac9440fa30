"""Whether the liquid tank's level moves as it can. Tankers fill and empty it with no meter."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from oxyplan.plant.conversion import per_period
from oxyplan.plant.liquid import LIQUEFIER, TANK_LEVEL_KEY, VAPORISER, LiquidSettings
from oxyplan.plant.signals import key_of

# Shares of the tank's capacity.
_NOISE = 0.002  # a gauge at rest stays within this, and one tanker's load moves it further
_EMPTY = 0.02  # a dead gauge reads less than this
_JUMP = 0.05  # noise and late tags explain this much
_CLEAR_MOVE = 0.1  # no gauge can miss this much
# A working gauge shows a move to within this share of it.
_TRACKING_ERROR = 0.25
# About 85 t/h: the pumps of several tankers at once.
_TANKERS_NM3_H = 60_000.0


@dataclass
class TankState:
    """What is kept over a restart."""

    reading: float | None = None
    doubt: Literal["jumped", "stuck"] | None = None
    trusted: float | None = None
    # Since the trusted reading last changed.
    unchanged_seconds: float = 0.0
    # Where the trusted reading came to rest, and the volume that the meters have added since.
    resting_at: float = 0.0
    metered_nm3: float = 0.0


class TankCheck:
    def __init__(self, liquid: LiquidSettings, state: TankState) -> None:
        self.state = state
        self._noise_nm3 = _NOISE * liquid.capacity_nm3
        self._empty_nm3 = _EMPTY * liquid.capacity_nm3
        self._jump_nm3 = _JUMP * liquid.capacity_nm3
        self._clear_move_nm3 = _CLEAR_MOVE * liquid.capacity_nm3
        liquefier_nm3_h = liquid.liquefier.max_nm3_h if liquid.liquefier else 0.0
        self._fastest_nm3_h = _TANKERS_NM3_H + max(liquid.vaporiser_nm3_h, liquefier_nm3_h)
        # While in doubt: a reading, and the metered volume at that time.
        self._mark: tuple[float, float] | None = None

    def update(self, values: Mapping[str, float], seconds: float) -> None:
        state, level = self.state, values.get(TANK_LEVEL_KEY)
        made, drawn = (values.get(key_of(name, "flow"), 0.0) for name in (LIQUEFIER, VAPORISER))
        state.metered_nm3 += per_period(made - drawn, seconds)
        state.unchanged_seconds += seconds
        if level is None:
            self._mark = None
            return
        if state.trusted is None:
            self.trust(level)
        elif state.doubt:
            if self._is_back(level) or self._has_followed(level):
                self.trust(level)
        elif self.leapt(level):
            state.doubt = "jumped"
        elif abs(level - state.resting_at) > self._noise_nm3:
            self.trust(level)
        elif abs(state.metered_nm3) > self._clear_move_nm3:
            state.doubt = "stuck"
        elif level != state.trusted:
            state.trusted, state.unchanged_seconds = level, 0.0
        state.reading = level

    def leapt(self, level: float) -> bool:
        """A leap to empty is never believed, however long it had: a dead gauge reads the same."""
        state = self.state
        if state.trusted is None:
            return False
        seconds = state.unchanged_seconds if level > self._empty_nm3 else 0.0
        reach = self._jump_nm3 + per_period(self._fastest_nm3_h, seconds)
        return abs(level - state.trusted) > reach + abs(state.metered_nm3)

    def matches(self, level: float) -> bool:
        reading = self.state.reading
        return reading is not None and abs(level - reading) <= self._jump_nm3

    def trust(self, level: float) -> None:
        state, self._mark = self.state, None
        state.doubt, state.trusted, state.resting_at = None, level, level
        state.unchanged_seconds = state.metered_nm3 = 0.0

    def _is_back(self, level: float) -> bool:
        """The gauge must come to the balance. The balance coming to the gauge is chance."""
        state = self.state
        moved = abs(level - (state.reading or 0.0)) > self._jump_nm3 / 2
        return moved and abs(level - state.resting_at - state.metered_nm3) <= self._jump_nm3

    def _has_followed(self, level: float) -> bool:
        metered = self.state.metered_nm3
        before, metered_before = self._mark = self._mark or (level, metered)
        if abs(metered - metered_before) < self._jump_nm3:
            return False
        self._mark = level, metered
        return abs((level - before) / (metered - metered_before) - 1) <= _TRACKING_ERROR
