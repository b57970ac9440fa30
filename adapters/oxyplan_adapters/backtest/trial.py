"""What a backtest is run on, and the record of one policy's run on it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from oxyplan.evaluate.conditions import MINUTE, Conditions
from oxyplan.evaluate.operated import Operated
from oxyplan.evaluate.policy import SteppedPlant
from oxyplan.evaluate.results import Outcome
from oxyplan.plant.conversion import per_period
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.liquid import VAPORISER
from oxyplan.plant.power_prices import PriceSpan
from oxyplan.plant.signals import key_of
from oxyplan.plant.site import Site
from oxyplan.plant.stepping import Trajectory
from oxyplan.plant.stops import PlannedStop
from oxyplan.plant.translation import site_plant
from oxyplan.shop.heat_log import Revision
from oxyplan.shop.heats import Key
from oxyplan_adapters.backtest.recording import Recording


class StepLosses(NamedTuple):
    """In Nm³, and by header."""

    vented: Mapping[str, float]
    short: Mapping[str, float]
    vaporised: float


class Plant(SteppedPlant, Protocol):
    @property
    def heats_cast(self) -> int: ...

    def losses(self) -> StepLosses:
        """In the last step."""

    def pass_on(self, asu: str, load_nm3_h: float, start: float) -> bool:
        """Give an order to the ASU's own operator. False if the plant has none."""

    def heat_news(self) -> list[Revision]:
        """What the shop has issued since the last call, or since the trial's start."""


class DeclaredStop(NamedTuple):
    declared_at: float
    stop: PlannedStop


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
    # Of a recording. On the simulated plant, each run finds out its own conditions.
    operated: Operated | None = None
    # The whole heat log of a recording.
    log: Sequence[Revision] = ()
    stops: Sequence[DeclaredStop] = ()
    prices: tuple[PriceSpan, ...] = ()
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
        self._trial, self._model = trial, site_plant(trial.site)
        self.plant = trial.new_plant()
        self._first = self._readings = self.plant.readings()
        self.writes: list[Write] = []
        self._load_moves_nm3_h = 0.0
        self._asus = [asu.name for asu in self._model.of_kind(ASU)]
        self._headers = [header.name for header in self._model.headers]
        # The signals to note, each with the value that stands in if the plant has no such tag.
        self._noted = {key_of(name, "level"): 0.0 for name in self._headers}
        for unit in self._model.units:
            if unit in self._model.steered and unit.is_rate:
                self._noted[key_of(unit.name, "setpoint")] = 1.0
            if not (unit.is_rate and trial.operated):
                self._noted[key_of(unit.name, "flow")] = 0.0
            if not (unit.is_rate or trial.operated):
                self._noted[key_of(unit.name, "running")] = 1.0
        self._rows = np.empty((trial.minutes, len(self._noted) + 2 * len(self._headers) + 1))
        self._minutes = 0

    @property
    def finished(self) -> bool:
        return self._minutes >= self._trial.minutes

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
        vented, short, vaporised = self.plant.losses()
        self._rows[self._minutes] = [
            *[readings.get(key, otherwise) for key, otherwise in self._noted.items()],
            *[lost.get(name, 0.0) for lost in (vented, short) for name in self._headers],
            vaporised,
        ]
        self._minutes += 1

    def set_loop(self, owner: str, value: float) -> None:
        key, readings = key_of(owner, "setpoint"), self._readings
        if owner in self._asus and readings.get(key_of(owner, "running"), True):
            self._load_moves_nm3_h += abs(value - readings.get(key, value))
        self.plant.set_loop(owner, value)
        self._readings = readings | {key: value}
        self.writes.append(Write(self.plant.now, owner, value))

    def conditions(self) -> Conditions:
        """What a finished run has met."""
        trial = self._trial
        if trial.operated:
            return trial.operated.conditions
        noted = dict(zip(self._noted, self._rows.T, strict=False))
        demand, available = {}, {}
        for unit in self._model.units:
            flows = noted[key_of(unit.name, "flow")]
            if unit.is_rate:
                demand[unit.name] = flows / noted.get(key_of(unit.name, "setpoint"), 1.0)
            elif not (running := noted[key_of(unit.name, "running")]).all():
                available[unit.name] = np.where(running, np.inf, np.minimum(flows, unit.low / 2))
        keys = {name: key_of(name, "level") for name in self._headers}
        levels = {name: self._first[key] for name, key in keys.items() if key in self._first}
        return Conditions(trial.site, trial.start, demand, available, levels, prices=trial.prices)

    def trajectory(self, conditions: Conditions) -> Trajectory:
        plant, columns = conditions.plant(), iter(self._rows.T)
        noted = dict(zip(self._noted, columns, strict=False))
        vent, short = (dict(zip(self._headers, columns, strict=False)) for _ in range(2))
        ones = np.ones(plant.periods)
        setpoints = {
            unit: noted.get(key_of(unit.name, "setpoint"), ones)
            if unit.is_rate
            else noted[key_of(unit.name, "flow")] * per_period(1, MINUTE)
            for unit in plant.units
        }
        setpoints |= dict.fromkeys(plant.of_kind(VAPORISER), next(columns))
        levels = {name: noted[key_of(name, "level")] for name in self._headers}
        return Trajectory(plant, setpoints, levels, vent, short)

    def outcome(self, delay_minutes: float = 0.0) -> Outcome:
        conditions = self.conditions()
        run = self.trajectory(conditions)
        outcome = Outcome.of(conditions, run, self._load_moves_nm3_h, delay_minutes)
        return replace(outcome, heats_cast=self.plant.heats_cast)
