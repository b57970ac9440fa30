"""Whether an ASU whose flow has collapsed has tripped, or its meter has failed."""

from dataclasses import dataclass
from typing import Literal

from oxyplan.plant.conversion import per_period
from oxyplan.plant.equipment import AsuSettings
from oxyplan.plant.headers import HolderSettings
from oxyplan.safety.signal_validation.level import NetFlow

# An ASU is out below this share of its minimum load.
OUT_SHARE = 0.5
# Just under four cycles: a dip of a second is over by then, and a trip is still alarmed in three.
_DIP_SECONDS = 1.9
# Shares of the holder's range: a shortfall that its gauge shows, the reach of vent and make-up,
# and a level at which no make-up can have passed unseen.
_TELLING, _NEAR_LIMIT, _WELL_ABOVE = 0.04, 0.02, 0.25


@dataclass
class TripState:
    """What is kept over a restart."""

    verdict: Literal["running", "dip", "doubted", "tripped"] = "running"
    last_flow: float | None = None


class TripCheck:
    def __init__(self, asu: AsuSettings, holder: HolderSettings, state: TripState) -> None:
        self.state = state
        self._asu = asu
        self._holder = holder
        self._collapsed_seconds = 0.0
        # Since the level was `_level_before`: what the ASU should have made, and the meters' sum.
        self._level_before: float | None = None
        self._missing_nm3 = self._metered_nm3 = 0.0

    def collapsed(self, flow: float) -> bool:
        return flow < OUT_SHARE * self._asu.min_nm3_h and self._asu.min_nm3_h > 0

    def update(
        self,
        flow: float | None,
        running: float | None,
        level: float | None,
        net: NetFlow,
        seconds: float,
    ) -> None:
        """`net` takes this ASU's meter at its word."""
        state = self.state
        if flow is None:
            self._weigh_from(level)
        elif not self.collapsed(flow):
            state.verdict, state.last_flow, self._collapsed_seconds = "running", flow, 0.0
            self._weigh_from(level)
        elif running == 0:
            state.verdict = "tripped"
            self._weigh_from(level)
        else:
            self._collapsed_seconds += seconds
            shown = self._level_shows(level, net, seconds)
            if state.verdict in ("doubted", "tripped"):
                state.verdict = shown or state.verdict
            elif self._collapsed_seconds < _DIP_SECONDS and state.last_flow is not None:
                state.verdict = "dip"
            else:
                state.verdict = shown or ("tripped" if running is None else "doubted")

    def _level_shows(
        self, level: float | None, net: NetFlow, seconds: float
    ) -> Literal["doubted", "tripped"] | None:
        """Whether the ASU's gas is really missing from the holder. None while it cannot be told."""
        holder, before = self._holder, self._level_before
        if level is None or before is None:
            self._weigh_from(level)
            return None
        self._missing_nm3 += per_period(self.state.last_flow or self._asu.min_nm3_h, seconds)
        self._metered_nm3 += per_period(net.known or 0.0, seconds)
        if self._missing_nm3 < _TELLING * holder.range_nm3:
            return None
        gas_arrives = level - before - self._metered_nm3 >= self._missing_nm3 / 2
        self._weigh_from(level)
        margin = _NEAR_LIMIT * holder.range_nm3
        if level <= holder.min_nm3 + margin:
            return "tripped"
        if net.known is None or level >= holder.max_nm3 - margin:
            return None
        if not gas_arrives:
            return "tripped"
        well_above = min(level, before) >= holder.min_nm3 + _WELL_ABOVE * holder.range_nm3
        return "doubted" if well_above else None

    def _weigh_from(self, level: float | None) -> None:
        self._level_before, self._missing_nm3, self._metered_nm3 = level, 0.0, 0.0
