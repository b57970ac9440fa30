"""Runs a controller that decides once a period on any plant whose time is stepped."""

from collections.abc import Callable, Mapping
from typing import Protocol

from oxyplan.plant.horizon import Calendar
from oxyplan.plant.signals import key_of
from oxyplan.plant.site import Site
from oxyplan.shop.heats import Key

# Gives setpoints by loop, from the plant's signals and each consumer's mean flow in the period
# that has just ended.
Policy = Callable[[Mapping[str, float], Mapping[str, float]], Mapping[str, float]]


class SteppedPlant(Protocol):
    """A simulated plant, or a recorded one."""

    @property
    def now(self) -> float: ...

    def advance(self, seconds: float) -> None: ...

    def readings(self) -> dict[str, float]:
        """By signal key. Flows are means over the last step."""

    def set_loop(self, owner: str, value: float) -> None: ...

    def follow(self, times: Mapping[Key, float]) -> None:
        """Tell the steel shop when to start each task."""


class PolicyDriver:
    """With no `drawn_nm3_h` from before the start, the policy first watches a period."""

    def __init__(
        self,
        site: Site,
        plant: SteppedPlant,
        policy: Policy,
        drawn_nm3_h: Mapping[str, float] | None = None,
    ) -> None:
        self._site, self._plant, self._policy = site, plant, policy
        self._calendar = Calendar(site.plant)
        self._meters = {name: key_of(name, "flow") for name in site.consumers}
        self._begin_period()
        self._last_period_nm3_h = drawn_nm3_h

    def advance(self, seconds: float) -> None:
        if self._last_period_nm3_h is not None:
            self._decide(self._last_period_nm3_h)
            self._last_period_nm3_h = None
        self._plant.advance(seconds)
        readings = self._plant.readings()
        self._seconds += seconds
        for name, key in self._meters.items():
            self._sums[name] += readings[key] * seconds
        if self._plant.now >= self._period_end:
            self._last_period_nm3_h = {n: total / self._seconds for n, total in self._sums.items()}
            self._begin_period()

    def _decide(self, drawn_nm3_h: Mapping[str, float]) -> None:
        for name, value in self._policy(self._plant.readings(), drawn_nm3_h).items():
            if key_of(name, "setpoint") in self._site.signals:
                self._plant.set_loop(name, value)

    def _begin_period(self) -> None:
        start = self._calendar.period_start(self._plant.now)
        self._period_end = start + self._site.plant.period_seconds
        self._sums, self._seconds = dict.fromkeys(self._meters, 0.0), 0.0
