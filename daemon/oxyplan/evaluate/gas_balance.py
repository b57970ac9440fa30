"""A recorded plant's balance: what passed no meter, what was lost, and whether the meters agree."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from oxyplan.evaluate.conditions import Conditions
from oxyplan.plant.charges import Array
from oxyplan.plant.conversion import per_period
from oxyplan.plant.headers import vent_of
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.liquid import VAPORISER
from oxyplan.plant.meters import NEAR_LIMIT
from oxyplan.plant.network import Header, Plant, Unit
from oxyplan.plant.signals import HOLDER, key_of
from oxyplan.plant.stepping import Trajectory, run_plant

_SMOOTHING_SECONDS = 4 * 3600
# Shares of the time: gaps that can be bridged, and the least from which a balance can be had.
MOST_GAPS, _LEAST_BALANCED = 0.05, 0.25
# Shares of all that was made: an unmetered demand that is remarked on, and one beyond belief.
_LARGE_UNMETERED, _MOST_UNMETERED = 0.05, 0.25
# A loss meter is not believed if the balance differs by both these shares: of it, and of all made.
_MOST_OFF_METER, _MOST_OFF_MADE = 0.33, 0.005


class GasBalance:
    """Of all the gas headers together, in Nm³ for each step."""

    def __init__(
        self,
        conditions: Conditions,
        plant: Plant,
        meters: Mapping[str, Array],
        setpoints: Mapping[Unit, Array],
    ) -> None:
        self._conditions, self._meters = conditions, meters
        self._plant = plant
        self._volume = per_period(1, conditions.step_seconds)
        gas = [header for header in plant.headers if not header.is_liquid]
        self._made = float(sum(setpoints[asu].sum() for asu in plant.of_kind(ASU)))
        self._net = np.zeros(plant.periods)
        for unit, path in setpoints.items():
            self._net += path * unit.scale * sum(unit.feeds.get(each.name, 0) for each in gas)
        self._levels = {holder.name: self._level(holder) for holder in plant.holders}
        self._rise = np.sum([np.diff(level) for level in self._levels.values()], axis=0)
        # What each vent let out, and with the sign turned what the vaporiser gave. NaN is unknown.
        self._losses = {VAPORISER: -self._loss(VAPORISER, plant.header(HOLDER), -1)}
        self._losses |= {vent_of(h.name): self._loss(vent_of(h.name), h, 1) for h in plant.holders}
        if bare := [header.name for header in gas if not header.stores]:
            modelled = run_plant(plant, setpoints)
            for name in bare:
                vented = self._metered(vent_of(name))
                self._losses[vent_of(name)] = np.where(
                    np.isnan(vented), modelled.vent[name], vented
                )
                self._net += modelled.short[name]
        self._unexplained = self._net - np.sum(list(self._losses.values()), axis=0) - self._rise
        self._unmetered = self._smoothed()

    @property
    def unmetered_nm3_h(self) -> Array:
        return self._unmetered / self._volume

    def fault(self) -> str | None:
        """Why the losses cannot be told, if so."""
        for name, lost in self._losses.items():
            if (share := (np.isnan(lost) & np.isnan(self._rise)).mean()) > MOST_GAPS:
                when = "" if share == 1 else f" for {share:.0%} of the time"
                return f"there is neither the holder's level nor the {name}'s flow{when}"
        if np.isnan(self._unmetered).any():
            return "the holder is at a limit for most of the time, with no meter on its losses"
        if abs(share := self._unmetered.sum() / (self._made or 1.0)) > _MOST_UNMETERED:
            return (
                f"the meters leave {share:.0%} of the oxygen unexplained; "
                "check their units, and that every user has one"
            )
        return self._disagreement()

    def notes(self) -> tuple[str, ...]:
        notes = []
        for name in self._losses:
            if (share := np.isnan(self._metered(name)).mean()) > MOST_GAPS:
                when = "" if share == 1 else f" for {share:.0%} of the time"
                notes.append(
                    f"With no reading of the {name}{when}, the plant's own figure is what the "
                    "balance leaves over at a limit."
                )
        if np.isnan(self._rise).mean() > 1 - _LEAST_BALANCED:
            notes.append(
                "With no level, the plant is taken to have ended with the gas that it began with, "
                "and the unmetered demand to be steady."
            )
        if abs(share := self._unmetered.sum() / (self._made or 1.0)) > _LARGE_UNMETERED:
            notes.append(
                f"The meters leave {share:.0%} of the oxygen unexplained. Every controller must "
                "meet that too, but check the units and the list of users."
            )
        return tuple(notes)

    def as_metered(self, modelled: Trajectory) -> Trajectory:
        """The model's run, with all that a meter or the balance says in place of its own."""
        plant, losses = modelled.plant, self._completed_losses()
        vent = {h.name: losses.get(vent_of(h.name), modelled.vent[h.name]) for h in plant.headers}
        setpoints, levels = dict(modelled.setpoints), dict(modelled.levels)
        for unit in plant.automatic:
            passed = -losses[VAPORISER] if unit.name == VAPORISER else self._metered(unit.name)
            setpoints[unit] = np.where(np.isnan(passed), setpoints[unit], passed)
        for holder in plant.holders:
            levels[holder.name] = self._completed_level(holder, losses)
        short = {**modelled.short, HOLDER: np.zeros(plant.periods)}
        return Trajectory(plant, setpoints, levels, vent, short)

    def _metered(self, name: str) -> Array:
        return self._meters.get(name, np.full(self._plant.periods, np.nan)) * self._volume

    def _level(self, holder: Header) -> Array:
        level = np.full(self._plant.periods + 1, np.nan)
        recorded = self._meters.get(key_of(holder.name, "level"), level)
        level[: len(recorded)] = recorded
        return level

    def _is_clear_of(self, holder: Header, side: int) -> np.ndarray:
        """In each step, whether the level is known to be away from its top (1) or bottom (-1)."""
        limit, level = holder.max if side > 0 else holder.min, self._levels[holder.name]
        clear = side * (limit - level) > NEAR_LIMIT * (holder.max - holder.min)
        return np.asarray(clear[:-1] & clear[1:])

    def _loss(self, name: str, holder: Header, side: int) -> Array:
        metered = self._metered(name)
        return np.where(np.isnan(metered) & self._is_clear_of(holder, side), 0.0, metered)

    def _smoothed(self) -> Array:
        """Means over some hours each, so that their total is the balance's own."""
        unexplained, steps = self._unexplained, self._plant.periods
        if np.isnan(self._rise).mean() > 1 - _LEAST_BALANCED:
            steady = _mean_if_known(self._net - np.sum(list(self._losses.values()), axis=0))
            return np.full(steps, steady)
        blocks = max(1, round(steps * self._conditions.step_seconds / _SMOOTHING_SECONDS))
        smoothed = np.empty(steps)
        for first, end in pairwise(np.linspace(0, steps, blocks + 1).astype(int)):
            smoothed[first:end] = _mean_if_known(unexplained[first:end])
        return np.where(np.isnan(smoothed), _mean_if_known(unexplained), smoothed)

    def _disagreement(self) -> str | None:
        """A dead or mis-scaled loss meter shows as a balance that jumps whenever gas is lost."""
        sides = {vent_of(holder.name): (holder, 1) for holder in self._plant.holders}
        sides[VAPORISER] = self._plant.header(HOLDER), -1
        known, noise = ~np.isnan(self._unexplained), _MOST_OFF_MADE * self._made / len(self._net)
        losing = {
            name: known & (~self._is_clear_of(holder, side) | (side * self._losses[name] > noise))
            for name, (holder, side) in sides.items()
        }
        quiet = known & ~np.any(list(losing.values()), axis=0)
        if quiet.mean() < _LEAST_BALANCED:
            return None
        for name in (name for name in sides if name in self._meters):
            side, steps = sides[name][1], losing[name]
            metered = side * self._losses[name][steps].sum()
            more = side * (self._unexplained[steps] - self._unexplained[quiet].mean()).sum()
            if abs(more) > max(_MOST_OFF_METER * metered, _MOST_OFF_MADE * self._made):
                return (
                    f"the {name}'s meter gives {metered:z,.0f} Nm³ where the balance gives "
                    f"{max(0, metered + more):,.0f}; check its unit, or leave its column out"
                )
        return None

    def _completed_losses(self) -> dict[str, Array]:
        known = np.nansum(list(self._losses.values()), axis=0)
        left = np.nan_to_num(self._net - known - self._rise - self._unmetered)
        completed = {}
        for name, lost in self._losses.items():
            share = np.minimum(left, 0) if name == VAPORISER else np.maximum(left, 0)
            completed[name] = np.where(np.isnan(lost), share, lost)
            left = left - np.isnan(lost) * share
        return completed

    def _completed_level(self, holder: Header, losses: Mapping[str, Array]) -> Array:
        """At each step's end. Through a gap, the holder takes up the whole balance."""
        level = np.append(holder.level, self._levels[holder.name][1:])
        rise = self._net - np.sum(list(losses.values()), axis=0) - self._unmetered
        for at in np.flatnonzero(np.isnan(level)).tolist():
            level[at] = level[at - 1] + rise[at - 1] * (holder.name == HOLDER)
        return level[1:]


def _mean_if_known(values: Array) -> float:
    known = ~np.isnan(values)
    return float(values[known].mean()) if known.mean() >= _LEAST_BALANCED else np.nan
