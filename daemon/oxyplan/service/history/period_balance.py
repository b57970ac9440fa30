"""One finished period's balance of each header, from the journal: what was lost, and what is left
unexplained."""

from collections.abc import Mapping
from typing import NamedTuple

from oxyplan.plant.conversion import per_period
from oxyplan.plant.headers import vent_of
from oxyplan.plant.liquid import VAPORISER
from oxyplan.plant.meters import NEAR_LIMIT, Meters
from oxyplan.plant.network import Header
from oxyplan.plant.series import LEAST_COVERAGE
from oxyplan.plant.signals import HOLDER, key_of
from oxyplan.ports import Journal

_LEVEL_PROBES = 15


class Levels(NamedTuple):
    first: float | None
    last: float | None
    # At any time in the period.
    lowest: float | None
    highest: float | None


class HeaderBalance(NamedTuple):
    vented_nm3: float
    # All that it lacked, with `short_nm3`.
    made_up_nm3: float
    # None where a loss with no meter cannot be told apart from it.
    unexplained_nm3: float | None
    # What no liquid made up, so that its users went without.
    short_nm3: float = 0.0


def covered_mean(journal: Journal, key: str, start: float, end: float) -> float | None:
    mean = journal.mean(key, start, end)
    return mean.value if mean.coverage >= LEAST_COVERAGE else None


def levels_of(journal: Journal, header: str, start: float, end: float) -> Levels:
    key = key_of(header, "level")

    def at(time: float) -> float | None:
        # The value that holds from this instant, or failing that the one that held up to it.
        after = covered_mean(journal, key, time, time + 0.001)
        return covered_mean(journal, key, time - 1, time) if after is None else after

    last = at(end)
    each_second = [
        level for level in (*journal.trend(key, start, end, 1), last) if level is not None
    ]
    return Levels(at(start), last, min(each_second, default=None), max(each_second, default=None))


class PeriodBalance:
    """`flows` are the meters' means, and `levels` those of the headers that store gas.

    `headers` is None unless the levels and all flows but the vents' and the vaporiser's are known.
    """

    def __init__(
        self,
        meters: Meters,
        journal: Journal,
        span: tuple[float, float],
        flows: Mapping[str, float | None],
        levels: Mapping[str, Levels],
        stopped: list[str],
        meter_error_nm3_h: float,
    ) -> None:
        self._journal, self._span, self._levels = journal, span, levels
        self._meter_error_nm3 = self._volume(meter_error_nm3_h)
        self._flows = {name: flow for name, flow in flows.items() if flow is not None}
        self.headers: dict[str, HeaderBalance] | None = None
        self.link_flows: dict[str, float] = {}
        optional = {VAPORISER, *(vent_of(header.name) for header in meters.headers)}
        ends = {name: (each.first, each.last) for name, each in levels.items()}
        if flows.keys() - self._flows.keys() - optional or any(None in e for e in ends.values()):
            return
        middle = {name: ((first or 0) + (last or 0)) / 2 for name, (first, last) in ends.items()}
        self.link_flows = meters.link_flows(self._flows, middle, stopped)
        net = meters.net(self._flows, middle, stopped)
        overflow = meters.overflow(self._flows, middle, stopped) if len(net) > len(levels) else {}
        vaporised = meters.by_name[VAPORISER].feeds if VAPORISER in self._flows else {}
        self.headers = {
            header.name: self._balance(
                header,
                self._volume(net[header.name]),
                self._volume(overflow.get(header.name, 0.0)),
                VAPORISER if header.name in vaporised else None,
            )
            for header in meters.headers
        }

    def _balance(
        self, header: Header, net_nm3: float, overflow_nm3: float, makeup_meter: str | None
    ) -> HeaderBalance:
        vent, makeup = self._flows.get(vent_of(header.name)), self._flows.get(makeup_meter or "")
        vented, made_up = self._volume(vent or 0.0), self._volume(makeup or 0.0)
        if not header.stores:
            unmetered = min(overflow_nm3, 0.0) if vent is not None else overflow_nm3
            # A valve's meter may show that it went on drawing from a store below its minimum.
            unmetered = max(unmetered, min(net_nm3, 0.0))
            return self._with_shortage(
                header,
                HeaderBalance(vented + max(unmetered, 0), max(-unmetered, 0), net_nm3 - unmetered),
            )
        levels = self._levels[header.name]
        left = net_nm3 - ((levels.last or 0.0) - (levels.first or 0.0))
        if (vent if left > 0 else makeup) is None and left and self._was_at_limit(header, left):
            balance = HeaderBalance(vented + max(left, 0.0), made_up + max(-left, 0.0), None)
            return self._with_shortage(header, balance)
        # A vaporiser that keeps up holds the level at its minimum.
        drained = (levels.lowest or 0.0) < header.min - NEAR_LIMIT * (header.max - header.min)
        if drained and -left > self._meter_error_nm3:
            return HeaderBalance(vented, made_up - left, None, short_nm3=-left)
        return HeaderBalance(vented, made_up, left)

    def _with_shortage(self, header: Header, balance: HeaderBalance) -> HeaderBalance:
        """Liquid makes up the holder alone."""
        is_short = header.name != HOLDER and balance.made_up_nm3 > self._meter_error_nm3
        return balance._replace(short_nm3=balance.made_up_nm3 if is_short else 0.0)

    def _was_at_limit(self, header: Header, surplus_nm3: float) -> bool:
        """With no meter, vent or make-up at a limit is what the balance leaves over."""
        start, end = self._span
        trend = self._journal.trend(
            key_of(header.name, "level"), start, end, (end - start) / _LEVEL_PROBES
        )
        levels = [each for each in (*trend, self._levels[header.name].last) if each is not None]
        margin = NEAR_LIMIT * (header.max - header.min)
        if surplus_nm3 > 0:
            return max(levels) >= header.max - margin
        return min(levels) <= header.min + margin

    def _volume(self, flow_nm3_h: float) -> float:
        return per_period(flow_nm3_h, self._span[1] - self._span[0])
