"""Takes out of an image what the other readings contradict, and marks what is not yet proven."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from oxyplan.messages import Phrase
from oxyplan.plant.liquid import TANK, TANK_LEVEL_KEY
from oxyplan.plant.loops import loops_of
from oxyplan.plant.signals import key_of
from oxyplan.plant.site import Site
from oxyplan.safety.image import Image
from oxyplan.safety.signal_validation.balance import BalanceCheck
from oxyplan.safety.signal_validation.level import LevelState
from oxyplan.safety.signal_validation.setpoints import SetpointCheck, SetpointState
from oxyplan.safety.signal_validation.stillness import (
    SLOWEST_TAG_SECONDS,
    Stillness,
    StillnessState,
)
from oxyplan.safety.signal_validation.tank import TankCheck, TankState
from oxyplan.safety.signal_validation.trips import TripState

_FROZEN = Phrase(
    "belief.frozen", "no flow or level changes any more, as when a controller is stopped"
)
_LEVEL_DOUBTS = {
    "jumped": Phrase("belief.level_jumped", "it has jumped further than the flows can explain"),
    "stuck": Phrase(
        "belief.level_stuck", "it stands still, though the flows say that it must move"
    ),
    "beyond_limits": Phrase(
        "belief.level_beyond_limits",
        "it is far beyond the holder's limits, and the flows do not show how it got there",
    ),
}
_COLLAPSED = Phrase(
    "belief.flow_collapsed",
    "it has collapsed, but the unit reports running and the level does not show a trip",
)
_LEAPT = Phrase(
    "belief.setpoint_leapt", "it has leapt in remote, further than oxyplan can have moved it"
)
_UNCHANGED = Phrase("belief.unchanged", "it has not changed for over {seconds:g} s")


class Doubt(NamedTuple):
    reason: str
    # How long the reading had been wrong when it was found out.
    seconds: float = 0.0


@dataclass
class ValidatorState:
    """What is kept over a restart. Each check's is by the key of the signal that it judges."""

    levels: dict[str, LevelState] = field(default_factory=dict)
    stillness: StillnessState = field(default_factory=StillnessState)
    trips: dict[str, TripState] = field(default_factory=dict)
    setpoints: dict[str, SetpointState] = field(default_factory=dict)
    tank: TankState = field(default_factory=TankState)

    def forget(self, key: str) -> None:
        for states in (self.levels, self.stillness.unchanged, self.trips, self.setpoints):
            states.pop(key, None)
        if key == TANK_LEVEL_KEY:
            self.tank = TankState()


class SignalValidator:
    def __init__(self, site: Site, state: ValidatorState | None = None) -> None:
        state = state or ValidatorState()
        self._signals = signals = site.signals
        self._enabled = site.control.cross_check
        self._limits = {key: s.frozen_seconds for key, s in signals.items() if s.frozen_seconds}
        self._balance = balance = BalanceCheck(site, state.levels, state.trips)
        continuous = site.asus, site.furnaces, site.users
        steady = [key_of(unit.name, "flow") for units in continuous for unit in units]
        self._stillness = Stillness(balance.measured, steady, self._limits, state.stillness)
        self.levels = balance.levels
        self.tank = TankCheck(site.liquid, state.tank) if site.liquid and self._enabled else None
        self.setpoints: dict[str, SetpointCheck] = {}
        for loop in loops_of(site).values():
            if self._enabled and loop.wired and not loop.choices:
                key, period = loop.setpoint_key, site.plant.period_seconds
                stored = state.setpoints.get(key, SetpointState())
                self.setpoints[key] = SetpointCheck(loop, signals[key], period, stored)
        self.doubts = self._doubts()

    @property
    def state(self) -> ValidatorState:
        return ValidatorState(
            {key: check.state for key, check in self.levels.items()},
            self._stillness.state,
            {key: check.state for key, check in self._balance.trips.items()},
            {key: check.state for key, check in self.setpoints.items()},
            self.tank.state if self.tank else TankState(),
        )

    @property
    def verdicts(self) -> object:
        """The part of the state that must be stored as soon as it changes."""
        loops = [(each.state.doubt, each.state.node_is_stale) for each in self.setpoints.values()]
        trips = [each.state.verdict for each in self._balance.trips.values()]
        probations = [each.state.probation for each in self.levels.values()]
        terms = [each and (each.least_seconds, each.must_move) for each in probations]
        return set(self.doubts), loops, trips, terms

    @property
    def untracked(self) -> set[str]:
        """The loops whose only node may have missed a move made in local."""
        checks = self.setpoints.values()
        return {check.loop.name for check in checks if check.state.doubt == "untracked"}

    @property
    def confirmable(self) -> set[str]:
        """The loops, headers and tank whose reading waits for evidence that a person can give."""
        keys = [key for key, check in self.setpoints.items() if check.state.doubt or check.unproven]
        keys += [key for key, check in self.levels.items() if check.doubt]
        if self.tank and self.tank.state.doubt:
            keys.append(TANK_LEVEL_KEY)
        return {self._signals[key].owner for key in keys}

    def confirm(self, name: str, value: float) -> None:
        if level := self.levels.get(key_of(name, "level")):
            level.trust(level.state.reading or 0.0)
        elif self.tank and name == TANK:
            self.tank.trust(self.tank.state.reading or 0.0)
        else:
            self.setpoints[key_of(name, "setpoint")].confirm(value)
        self.doubts = self._doubts()

    def note_write(self, key: str, value: float) -> None:
        if key in self.setpoints:
            self.setpoints[key].note_write(value)

    def resume_after(self, seconds: float) -> None:
        self._balance.resume_after(seconds)
        if self.tank:
            self.tank.update({}, seconds)
        for check in self.setpoints.values():
            check.age_doubt(seconds)

    def wrong_for_seconds(self) -> dict[str, float]:
        """The signals to keep out of totals, each with how long it was wrong unnoticed."""
        stale = {key: 0.0 for key, check in self.setpoints.items() if check.state.node_is_stale}
        return stale | {key: doubt.seconds for key, doubt in self.doubts.items()}

    def tripped(self, key: str) -> bool:
        check = self._balance.trips.get(key)
        return check is not None and check.state.verdict == "tripped"

    def update(self, values: Mapping[str, float], seconds: float, *, live: bool = False) -> None:
        """Call it once a cycle, with the time since the last call.

        `live` says that the source cannot be a stopped controller, and needs to prove nothing.
        """
        stillness, was_frozen = self._stillness, self._stillness.frozen
        stillness.update(values, seconds)
        if live and not stillness.alive:
            stillness.note_life()
        if was_frozen and not stillness.frozen:
            for key, level in self.levels.items():
                level.after_freeze(values.get(key))
        if self._enabled:
            self._cross_check({} if stillness.frozen else values, seconds, live=live)
        self.doubts = self._doubts()

    def apply(self, image: Image) -> Image:
        if image.link_fault:
            return image
        if self._enabled and self._stillness.frozen:
            frozen = dict.fromkeys([*image.values, *image.faults], _FROZEN())
            return replace(image, values={}, faults=frozen, link_fault=_FROZEN())
        doubted = {key: doubt.reason for key, doubt in self.doubts.items() if key in image.values}
        values = self._with_stand_ins({k: v for k, v in image.values.items() if k not in doubted})
        for key, check in self.setpoints.items():
            # What was read just before a write is newer than the last update.
            if check.leapt(values):
                doubted[key] = _LEAPT()
                del values[key]
            elif key in values:
                values[key] = check.in_use(values[key])
        faults = {**image.faults, **doubted}
        return replace(image, values=values, faults=faults, unproven=self._unproven())

    def _cross_check(self, readings: Mapping[str, float], seconds: float, *, live: bool) -> None:
        stillness, unchanged = self._stillness, self._unchanged()
        values = {key: value for key, value in readings.items() if key not in unchanged}
        self._balance.update(values, seconds)
        if self.tank:
            self.tank.update(values, seconds)
        for key, level in self.levels.items():
            if live and key in values:
                level.end_probation()
            if level.state.doubt == "stuck" and stillness.seconds() > SLOWEST_TAG_SECONDS:
                stillness.frozen = True
        for key, trip in self._balance.trips.items():
            if trip.state.verdict == "doubted":
                values.pop(key, None)
        witnesses = self._with_stand_ins(values)
        for check in self.setpoints.values():
            check.update(witnesses, seconds)

    def _unproven(self) -> frozenset[str]:
        if not self._enabled:
            return frozenset()
        if not self._stillness.alive:
            return frozenset(self._signals)
        keys = [key for key, check in self.setpoints.items() if check.unproven or check.state.doubt]
        return frozenset([*keys, *(key for key, level in self.levels.items() if not level.proven)])

    def _unchanged(self) -> dict[str, Doubt]:
        return {
            key: Doubt(_UNCHANGED(seconds=limit), seconds)
            for key, limit in self._limits.items()
            if (seconds := self._stillness.seconds(key)) > limit
        }

    def _doubts(self) -> dict[str, Doubt]:
        doubts, stillness = self._unchanged(), self._stillness
        if not self._enabled:
            return doubts
        if stillness.frozen:
            frozen = Doubt(_FROZEN(), stillness.seconds())
            return doubts | dict.fromkeys(self._balance.measured, frozen)
        for key, level in self.levels.items():
            if kind := level.doubt:
                seconds = stillness.seconds(key) if kind == "stuck" else 0.0
                doubts.setdefault(key, Doubt(_LEVEL_DOUBTS[kind](), seconds))
        if self.tank and (kind := self.tank.state.doubt):
            doubts.setdefault(TANK_LEVEL_KEY, Doubt(_LEVEL_DOUBTS[kind]()))
        for key, trip in self._balance.trips.items():
            if trip.state.verdict == "doubted":
                doubts[key] = Doubt(_COLLAPSED())
        for key, setpoint in self.setpoints.items():
            if setpoint.state.doubt == "leapt":
                doubts[key] = Doubt(_LEAPT())
        return doubts

    def _with_stand_ins(self, values: dict[str, float]) -> dict[str, float]:
        """The last trusted reading stands in for a wild one that awaits its verdict."""
        if not self._enabled:
            return values
        for key, level in self.levels.items():
            if key in values:
                values[key] = level.stand_in(values[key])
        if self.tank and TANK_LEVEL_KEY in values and self.tank.leapt(values[TANK_LEVEL_KEY]):
            values[TANK_LEVEL_KEY] = self.tank.state.trusted or 0.0
        for key, trip in self._balance.trips.items():
            stopped = values.get(trip.running_key) == 0 or trip.state.verdict == "tripped"
            if key in values and trip.collapsed(values[key]) and not stopped:
                values[key] = trip.state.last_flow or values[key]
        return values
