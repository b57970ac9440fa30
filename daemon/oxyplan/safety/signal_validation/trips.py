"""Whether an ASU whose flow has collapsed has tripped, or its meter has failed."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from oxyplan.plant.conversion import per_period
from oxyplan.plant.equipment import AsuSettings
from oxyplan.plant.signals import key_of
from oxyplan.safety.signal_validation.stillness import GAP_SECONDS

# An ASU is out below this share of its minimum load.
OUT_SHARE = 0.5
# Just under four cycles: a dip of a second is over by then, and a trip is still alarmed in three.
_DIP_SECONDS = 1.9
# Shares of the holder's range: a shortfall that its gauge shows, the reach of vent and make-up,
# and a level at which no make-up can have passed unseen.
_TELLING, _NEAR_LIMIT, _WELL_ABOVE = 0.04, 0.02, 0.25


class Stock(NamedTuple):
    """The gas in all headers, and how full the emptiest and the fullest of them are."""

    volume_nm3: float
    lowest_fill: float
    highest_fill: float


@dataclass
class TripState:
    """What is kept over a restart."""

    verdict: Literal["running", "dip", "doubted", "tripped"] = "running"
    last_flow: float | None = None


class TripCheck:
    def __init__(self, asu: AsuSettings, range_nm3: float, state: TripState) -> None:
        self.state = state
        self._asu = asu
        self._range_nm3 = range_nm3
        self.running_key = key_of(asu.name, "running")
        # A flow that is already low after a start or a gap is no dip.
        self._collapsed_seconds, self._unseen_seconds = _DIP_SECONDS, 0.0
        # Since the stock was `_before`: what the ASU should have made, and the meters' sum.
        self._before: Stock | None = None
        self._missing_nm3 = self._metered_nm3 = 0.0

    def collapsed(self, flow: float) -> bool:
        return flow < OUT_SHARE * self._asu.min_nm3_h and self._asu.min_nm3_h > 0

    def update(
        self,
        flow: float | None,
        running: float | None,
        stock: Stock | None,
        net_nm3_h: float | None,
        seconds: float,
    ) -> None:
        """`net_nm3_h` is the net flow into all headers, with this ASU's flow as its meter reads."""
        state = self.state
        self._unseen_seconds = self._unseen_seconds + seconds if flow is None else 0.0
        if self._unseen_seconds >= GAP_SECONDS:
            self._collapsed_seconds = _DIP_SECONDS
        if flow is None:
            self._weigh_from(stock)
        elif not self.collapsed(flow):
            state.verdict, state.last_flow, self._collapsed_seconds = "running", flow, 0.0
            self._weigh_from(stock)
        elif running == 0:
            state.verdict = "tripped"
            self._weigh_from(stock)
        else:
            self._collapsed_seconds += seconds
            shown = self._stock_shows(stock, net_nm3_h, seconds)
            if state.verdict in ("doubted", "tripped"):
                state.verdict = shown or state.verdict
            elif self._collapsed_seconds < _DIP_SECONDS:
                state.verdict = "dip"
            else:
                state.verdict = shown or ("tripped" if running is None else "doubted")

    def _stock_shows(
        self, stock: Stock | None, net_nm3_h: float | None, seconds: float
    ) -> Literal["doubted", "tripped"] | None:
        """Whether the ASU's gas is really missing. None while that cannot be told."""
        before = self._before
        if stock is None or before is None:
            self._weigh_from(stock)
            return None
        self._missing_nm3 += per_period(self.state.last_flow or self._asu.min_nm3_h, seconds)
        self._metered_nm3 += per_period(net_nm3_h or 0.0, seconds)
        if self._missing_nm3 < _TELLING * self._range_nm3:
            return None
        unexplained_nm3 = stock.volume_nm3 - before.volume_nm3 - self._metered_nm3
        gas_arrives = unexplained_nm3 >= self._missing_nm3 / 2
        self._weigh_from(stock)
        if stock.lowest_fill <= _NEAR_LIMIT:
            return "tripped"
        if net_nm3_h is None or stock.highest_fill >= 1 - _NEAR_LIMIT:
            return None
        if not gas_arrives:
            return "tripped"
        return "doubted" if min(stock.lowest_fill, before.lowest_fill) >= _WELL_ABOVE else None

    def _weigh_from(self, stock: Stock | None) -> None:
        self._before, self._missing_nm3, self._metered_nm3 = stock, 0.0, 0.0
