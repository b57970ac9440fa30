"""The warning that the meters and the level have disagreed for hours."""

import numpy as np

from oxyplan.messages import Message, Phrase
from oxyplan.plant.periods import PeriodRecord
from oxyplan.safety.alarms import Code
from oxyplan.safety.signal_validation.imbalance import Floats, likely_meter, onset
from oxyplan.service.state.state import Part, State

# Shares of the ASUs' capacity. Sound meters are within about one per cent each.
_WARNS_AT, _CLEARS_AT = 0.025, 0.015
# The imbalance is judged over the first, and meters are compared over the second.
_JUDGED_PERIODS, _COMPARED_PERIODS = 8, 24
# Of the judged periods. At a limit with no vent or make-up meter, the balance is not known.
_LEAST_KNOWN = 5

_MISSING = Phrase(
    "alarm.meters_disagree.missing",
    "The meters show about {flow:flow} more coming in than the level bears out.{suspect}",
)
_EXTRA = Phrase(
    "alarm.meters_disagree.extra",
    "The meters show about {flow:flow} more going out than the level bears out.{suspect}",
)
_SUSPECT = Phrase("alarm.meters_disagree.suspect", " The likely cause is the meter of {name}.")


class BalanceChecks(Part):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._capacity_nm3_h = sum(asu.max_nm3_h for asu in state.setup.site.asus)
        self._checked: PeriodRecord | None = None

    def check(self, latest: PeriodRecord | None) -> None:
        """Once a period. Where the balance is not known, the alarm stays as it is."""
        if latest is self._checked or latest is None or not self._setup.site.control.cross_check:
            return
        self._checked = latest
        recent = self._imbalance(latest.end, _JUDGED_PERIODS)
        known = recent[~np.isnan(recent)]
        if len(known) < _LEAST_KNOWN:
            return
        warned = self._state.alarms.is_active(Code.METERS_DISAGREE)
        mean = float(known.mean())
        if warned and abs(mean) < _CLEARS_AT * self._capacity_nm3_h:
            self._state.alarms.set(Code.METERS_DISAGREE, None)
        # Without its worst two periods, so that one upset is not taken for a lasting fault.
        lasting = np.sort(known * np.sign(mean))[:-2].mean()
        if not warned and lasting > _WARNS_AT * self._capacity_nm3_h:
            self._state.alarms.set(Code.METERS_DISAGREE, self._message(latest.end))

    def _message(self, end: float) -> Message:
        imbalance = self._imbalance(end, _COMPARED_PERIODS)
        since = max(onset(imbalance), _COMPARED_PERIODS - _JUDGED_PERIODS)
        flow = float(np.nanmean(imbalance[since:]))
        name = likely_meter(imbalance, self._inflows(end))
        phrase = _MISSING if flow > 0 else _EXTRA
        return phrase(flow=abs(flow), suspect=_SUSPECT(name=name) if name else "")

    def _imbalance(self, end: float, periods: int) -> Floats:
        seconds = self._setup.period_seconds
        stored = {p.start: p for p in self._state.store.periods(end - periods * seconds, end)}
        records = (stored.get(end - back * seconds) for back in range(periods, 0, -1))
        return np.array([record and record.unexplained_nm3_h for record in records], dtype=float)

    def _inflows(self, end: float) -> dict[str, Floats]:
        seconds = self._setup.period_seconds

        def trend(key: str) -> Floats:
            means = self._state.journal.trend(key, end - _COMPARED_PERIODS * seconds, end, seconds)
            return np.array(means, dtype=float)

        inflows = {}
        for name, meter in self._setup.meters.by_name.items():
            flow, loop = trend(meter.key), self._setup.loops.get(name)
            if loop and loop.wired:
                setpoint = trend(loop.setpoint_key)
                flow = flow - setpoint if loop.is_flow else flow / np.maximum(setpoint, loop.low)
            inflows[name] = flow * sum(meter.feeds.values())
        return inflows
