"""What a backtest is run on, and the record of one policy's run on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from oxyplan.evaluate.policy import SteppedPlant
from oxyplan.evaluate.results import Demand, RunResult
from oxyplan.plant.signals import LEVEL_KEY, key_of
from oxyplan.plant.site import Site
from oxyplan.shop.heat_log import Revision
from oxyplan.shop.heats import Key
from oxyplan_adapters.backtest.recording import MINUTE, Recording


class Totals(NamedTuple):
    """Since the trial's start."""

    vented_nm3: float
    made_up_nm3: float


class Plant(SteppedPlant, Protocol):
    @property
    def heats_cast(self) -> int: ...

    def totals(self) -> Totals: ...

    def heat_news(self) -> list[Revision]:
        """What the shop has issued since the last call, or since the trial's start."""


@dataclass(frozen=True)
class Trial:
    site: Site
    # All that is known at the start.
    past: Recording
    start: float
    end: float
    # Each call gives a new plant, standing at the start, that will meet the same troubles.
    new_plant: Callable[[], Plant]
    shop_follows: bool = False
    as_operated: RunResult | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def minutes(self) -> int:
        return round((self.end - self.start) / MINUTE)


class Write(NamedTuple):
    time: float
    loop: str
    value: float


class Run:
    """A trial's plant, stepped a minute at a time, with a note of all that happens to it."""

    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        site = trial.site
        self.plant = trial.new_plant()
        self._readings = self.plant.readings()
        self.writes: list[Write] = []
        self._load_moves_nm3_h = 0.0
        self._asus = {asu.name: key_of(asu.name, "flow") for asu in site.asus}
        self._furnaces = [
            (key_of(f.name, "flow"), key_of(f.name, "setpoint")) for f in site.furnaces
        ]
        furnaces = {furnace.name for furnace in site.furnaces}
        self._fixed = [key_of(name, "flow") for name in site.consumers if name not in furnaces]
        self._minutes: list[tuple[float, ...]] = []

    @property
    def finished(self) -> bool:
        return len(self._minutes) >= self._trial.minutes

    @property
    def now(self) -> float:
        return self.plant.now

    def readings(self) -> dict[str, float]:
        return self._readings

    def follow(self, times: Mapping[Key, float]) -> None:
        self.plant.follow(times)

    def advance(self, seconds: float = MINUTE) -> None:
        assert seconds == MINUTE
        self.plant.advance(MINUTE)
        self._readings = readings = self.plant.readings()
        self._minutes.append(
            (
                sum(readings[key] for key in self._asus.values()),
                readings[LEVEL_KEY],
                *self.plant.totals(),
                sum(readings[key] for key in self._fixed),
                *(readings[flow] / readings.get(rate, 1.0) for flow, rate in self._furnaces),
            )
        )

    def set_loop(self, owner: str, value: float) -> None:
        key = key_of(owner, "setpoint")
        if owner in self._asus:
            self._load_moves_nm3_h += abs(value - self._readings[key])
        self.plant.set_loop(owner, value)
        self._readings = self._readings | {key: value}
        self.writes.append(Write(self.plant.now, owner, value))

    def run_result(self) -> RunResult:
        supply, level, vented, made_up = np.array(self._minutes).T[:4]
        vented, made_up = np.diff([vented, made_up], prepend=0)
        return RunResult(
            self._trial.start, MINUTE, supply, level, vented, made_up, self._load_moves_nm3_h
        )

    def demand(self) -> Demand:
        columns = np.array(self._minutes).T
        return Demand(self._trial.start, MINUTE, furnaces=columns[5:], fixed=columns[4])
