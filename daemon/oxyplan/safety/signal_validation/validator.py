"""Takes out of an image what the other readings contradict, and marks what is not yet proven."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from oxyplan.messages import Phrase
from oxyplan.plant.liquid import VAPORISER
from oxyplan.plant.loops import loops_of
from oxyplan.plant.signals import HOLDER, LEVEL_KEY, key_of
from oxyplan.plant.site import Site
from oxyplan.safety.image import Image
from oxyplan.safety.signal_validation.level import LevelCheck, LevelDoubt, LevelState, NetFlow
from oxyplan.safety.signal_validation.setpoints import SetpointCheck, SetpointState
from oxyplan.safety.signal_validation.stillness import (
    SLOWEST_TAG_SECONDS,
    Stillness,
    StillnessState,
)
from oxyplan.safety.signal_validation.trips import TripCheck, TripState

# A level that has not proven itself by now is alarmed, so that no hold is silent.
_PROVING_SECONDS = 2 * SLOWEST_TAG_SECONDS
# A vaporiser at this share of its capacity cannot keep up.
_FLAT_OUT = 0.9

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
    """What is kept over a restart. Units' states are by the key of the signal that they judge."""

    level: LevelState = field(default_factory=LevelState)
    stillness: StillnessState = field(default_factory=StillnessState)
    trips: dict[str, TripState] = field(default_factory=dict)
    setpoints: dict[str, SetpointState] = field(default_factory=dict)

    def forget(self, key: str) -> None:
        if key == LEVEL_KEY:
            self.level = LevelState()
        for states in (self.stillness.unchanged, self.trips, self.setpoints):
            states.pop(key, None)


class SignalValidator:
    def __init__(self, site: Site, state: ValidatorState | None = None) -> None:
        state = state or ValidatorState()
        self._signals = signals = site.signals
        self._enabled = site.control.cross_check
        self._signs = {key_of(name, "flow"): 1 for name in site.inflows}
        self._signs |= {key_of(name, "flow"): -1 for name in site.outflows}
        self._flat_out_nm3_h = site.liquid and _FLAT_OUT * site.liquid.vaporiser_nm3_h
        self._limits = {key: s.frozen_seconds for key, s in signals.items() if s.frozen_seconds}
        continuous = site.asus, site.furnaces, site.users
        steady = [key_of(unit.name, "flow") for units in continuous for unit in units]
        self._stillness = Stillness(
            [LEVEL_KEY, *self._signs], steady, self._limits, state.stillness
        )
        usual = signals[LEVEL_KEY].usual or (0.0, site.holder.max_nm3)
        capacity = sum(asu.max_nm3_h for asu in site.asus)
        self.level = LevelCheck(site.holder, usual, capacity, state.level)
        self._trips = {
            (key := key_of(asu.name, "flow")): TripCheck(
                asu, site.holder, state.trips.get(key, TripState())
            )
            for asu in site.asus
        }
        self.setpoints = {
            (key := loop.setpoint_key): SetpointCheck(
                loop,
                signals[key],
                site.plant.period_seconds,
                state.setpoints.get(key, SetpointState()),
            )
            for loop in loops_of(site).values()
            if loop.wired and not loop.choices and self._enabled
        }
        self._unproven_seconds = 0.0
        self.doubts = self._doubts()

    @property
    def state(self) -> ValidatorState:
        return ValidatorState(
            self.level.state,
            self._stillness.state,
            {key: check.state for key, check in self._trips.items()},
            {key: check.state for key, check in self.setpoints.items()},
        )

    @property
    def verdicts(self) -> object:
        """Whatever must be stored as soon as it changes."""
        loops = [(each.state.doubt, each.state.node_is_stale) for each in self.setpoints.values()]
        return set(self.doubts), loops, [each.state.verdict for each in self._trips.values()]

    @property
    def untracked(self) -> set[str]:
        """The loops whose only node may have missed a move made in local."""
        checks = self.setpoints.values()
        return {check.loop.name for check in checks if check.state.doubt == "untracked"}

    @property
    def confirmable(self) -> set[str]:
        """The loops, and the holder, whose reading waits for evidence that a person can give."""
        checks = self.setpoints.values()
        names = {check.loop.name for check in checks if check.state.doubt or check.unproven}
        return names | {HOLDER} if self._level_doubt() else names

    def confirm(self, name: str, value: float) -> None:
        if name == HOLDER:
            self.level.trust(self.level.state.reading or 0.0)
        else:
            self.setpoints[key_of(name, "setpoint")].confirm(value)
        self.doubts = self._doubts()

    def note_write(self, key: str, value: float) -> None:
        if key in self.setpoints:
            self.setpoints[key].note_write(value)

    def resume_after(self, seconds: float) -> None:
        """For this long before the start, nothing was seen."""
        self.level.resume_after(self._net({}, {}), seconds)

    def wrong_for_seconds(self) -> dict[str, float]:
        """The signals to keep out of totals, each with how long it was wrong unnoticed."""
        stale = {key: 0.0 for key, check in self.setpoints.items() if check.state.node_is_stale}
        return stale | {key: doubt.seconds for key, doubt in self.doubts.items()}

    def update(self, values: Mapping[str, float], seconds: float, *, live: bool = False) -> None:
        """Call it once a cycle, with the time since the last call.

        `live` says that the source cannot be a stopped controller, and needs to prove nothing.
        """
        stillness, was_frozen = self._stillness, self._stillness.frozen
        stillness.update(values, seconds)
        if live and not stillness.alive:
            stillness.note_life()
        if was_frozen and not stillness.frozen:
            self.level.after_freeze(values.get(LEVEL_KEY))
        if self._enabled:
            unchanged = self._unchanged()
            usable = {} if stillness.frozen else {k: values[k] for k in values.keys() - unchanged}
            was_waiting = self.level.on_probation
            self._weigh_balance(usable, seconds)
            self.level.proven |= live and LEVEL_KEY in usable
            waiting = was_waiting and self.level.on_probation
            self._unproven_seconds = self._unproven_seconds + seconds if waiting else 0.0
            self.doubts = self._doubts()
            witnesses = self._trusted(usable, keep=self.setpoints)
            for check in self.setpoints.values():
                check.update(witnesses, seconds)
        self.doubts = self._doubts()

    def tripped(self, key: str) -> bool:
        return key in self._trips and self._trips[key].state.verdict == "tripped"

    def apply(self, image: Image) -> Image:
        if image.link_fault:
            return image
        if self._enabled and self._stillness.frozen:
            frozen = dict.fromkeys([*image.values, *image.faults], _FROZEN())
            return replace(image, values={}, faults=frozen, link_fault=_FROZEN())
        doubted = {key: doubt.reason for key, doubt in self.doubts.items() if key in image.values}
        values = self._trusted(image.values)
        for key, check in self.setpoints.items():
            # What was read just before a write is newer than the last update.
            if check.leapt(values):
                doubted[key] = _LEAPT()
                del values[key]
            elif key in values:
                values[key] = check.in_use(values[key])
        faults = {**image.faults, **doubted}
        return replace(image, values=values, faults=faults, unproven=self._unproven())

    def _unproven(self) -> frozenset[str]:
        if not self._enabled:
            return frozenset()
        if not self._stillness.alive:
            return frozenset(self._signals)
        keys = [k for k, check in self.setpoints.items() if check.unproven or check.state.doubt]
        return frozenset(keys if self.level.proven else [*keys, LEVEL_KEY])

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
            return doubts | dict.fromkeys([LEVEL_KEY, *self._signs], frozen)
        if kind := self._level_doubt():
            seconds = stillness.seconds(LEVEL_KEY) if kind == "stuck" else 0.0
            doubts.setdefault(LEVEL_KEY, Doubt(_LEVEL_DOUBTS[kind](), seconds))
        for key, trip in self._trips.items():
            if trip.state.verdict == "doubted":
                doubts[key] = Doubt(_COLLAPSED())
        for key, setpoint in self.setpoints.items():
            if setpoint.state.doubt == "leapt":
                doubts[key] = Doubt(_LEAPT())
        return doubts

    def _level_doubt(self) -> LevelDoubt | None:
        overdue = self._unproven_seconds > _PROVING_SECONDS and not self.level.proven
        return self.level.state.doubt or ("stuck" if overdue else None)

    def _trusted(
        self, readings: Mapping[str, float], keep: Mapping[str, object] | None = None
    ) -> dict[str, float]:
        """Without the doubted ones, and with a stand-in for a wild one that awaits its verdict."""
        values = {k: v for k, v in readings.items() if k not in self.doubts or k in (keep or ())}
        if not self._enabled:
            return values
        if LEVEL_KEY in values:
            values[LEVEL_KEY] = self.level.stand_in(values[LEVEL_KEY])
        for key, check in self._trips.items():
            stopped = values.get(self._running_key(key)) == 0 or check.state.verdict == "tripped"
            if key in values and check.collapsed(values[key]) and not stopped:
                values[key] = check.state.last_flow or values[key]
        return values

    def _weigh_balance(self, values: Mapping[str, float], seconds: float) -> None:
        level, stillness = self.level, self._stillness
        unsure = {
            key: (0.0, check.state.last_flow or self._signals[key].high)
            for key, check in self._trips.items()
            if key in values and check.collapsed(values[key])
            if values.get(self._running_key(key)) != 0
        }
        make_up = values.get(key_of(VAPORISER, "flow"), 0.0)
        short = bool(self._flat_out_nm3_h and make_up >= self._flat_out_nm3_h)
        level.update(values.get(LEVEL_KEY), self._net(values, unsure), seconds, short_of_gas=short)
        stillness.frozen |= (
            level.state.doubt == "stuck" and stillness.seconds() > SLOWEST_TAG_SECONDS
        )
        trusted = None if level.state.doubt else values.get(LEVEL_KEY)
        metered = self._net(values, {})
        for key, check in self._trips.items():
            check.update(
                values.get(key), values.get(self._running_key(key)), trusted, metered, seconds
            )

    def _running_key(self, flow_key: str) -> str:
        return key_of(self._signals[flow_key].owner, "running")

    def _net(self, values: Mapping[str, float], unsure: dict[str, tuple[float, float]]) -> NetFlow:
        low = high = 0.0
        for key, sign in self._signs.items():
            if key in values and key not in unsure:
                least = most = values[key]
            else:
                least, most = unsure.get(key) or (0.0, self._signals[key].high)
            low += least if sign > 0 else -most
            high += most if sign > 0 else -least
        return NetFlow(low, high)
