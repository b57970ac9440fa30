"""The oxygen balance: what becomes of each header, given the units' flows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.network import Plant, Setpoints, Steering, Unit

# A number, or an array of them to step several trials side by side.
Amount = Any


class Step(NamedTuple):
    """In Nm³, by header. Levels are at the step's end."""

    levels: dict[str, Amount]
    vent: dict[str, Amount]
    short: dict[str, Amount]
    # What each unit that steers itself has passed.
    passed: dict[Unit, Amount]

    def makeup(self, header: str) -> Amount:
        given = (volume for unit, volume in self.passed.items() if makes_up(unit, header))
        return sum(given, self.short[header])


@dataclass(frozen=True)
class Trajectory:
    """A plant's run through all its periods, be it stepped, solved for or measured."""

    plant: Plant
    # Of every unit.
    setpoints: Setpoints
    # By header. Levels are at each period's end.
    levels: Mapping[str, Array]
    vent: Mapping[str, Array]
    short: Mapping[str, Array]

    def by_name(self, kind: str, periods: int | None = None) -> dict[str, tuple[float, ...]]:
        """The setpoints of one kind of unit, as records hold them: never a solver's minus zero."""
        units = self.plant.of_kind(kind)
        return {unit.name: tuple((self.setpoints[unit][:periods] + 0.0).tolist()) for unit in units}

    def total(self, kind: str) -> Array:
        """The flow of all units of one kind."""
        return self._flow_of(self.plant.of_kind(kind))

    @property
    def demand(self) -> Array:
        return self._flow_of([unit for unit in self.plant.units if unit.is_rate])

    def makeup(self, header: str) -> Array:
        """All that it lacked at its minimum, whether liquid gave that or not."""
        givers = [unit for unit in self.plant.automatic if makes_up(unit, header)]
        return self._flow_of(givers) + self.short[header]

    @property
    def lost_nm3(self) -> float:
        names = [header.name for header in self.plant.headers if not header.is_liquid]
        return float(sum(self.vent[name].sum() + self.makeup(name).sum() for name in names))

    def surplus(self, header: str) -> Array:
        """What it gained in each period, before it vented or was made up."""
        level = np.append(self.plant.header(header).level, self.levels[header])
        return np.diff(level) + self.vent[header] - self.makeup(header)

    def _flow_of(self, units: list[Unit]) -> Array:
        flows = (self.setpoints[unit] * unit.scale for unit in units)
        return sum(flows, np.zeros(self.plant.periods))


def makes_up(unit: Unit, header: str) -> bool:
    return unit.destination == header and unit.charge(Cause.MAKEUP) is not None


def step(
    plant: Plant,
    levels: Mapping[str, Amount],
    flows: Mapping[Unit, Amount],
    *,
    period: int = 0,
    length: float = 1.0,
) -> Step:
    """Run the plant on from these levels for `length` periods, with the limits of `period`.

    `flows` is per period, and has each unit that does not steer itself.
    """
    content = {
        header.name: _clip(levels[header.name] - header.boil_off * length, 0.0, np.inf)
        if header.boil_off
        else levels[header.name]
        for header in plant.headers
    }
    for unit, flow in flows.items():
        _pass(content, unit, flow * length)
    passed = _run_automatic_units(plant, content, period, length)
    after = Step({}, {}, {}, passed)
    for header in plant.headers:
        name = header.name
        after.levels[name] = _clip(content[name], header.min, header.max)
        after.vent[name] = _clip(content[name] - header.max, 0.0, np.inf)
        after.short[name] = _clip(header.min - content[name], 0.0, np.inf)
    return after


def _run_automatic_units(
    plant: Plant, content: dict[str, Amount], period: int, length: float
) -> dict[Unit, Amount]:
    passed: dict[Unit, Amount] = dict.fromkeys(plant.automatic, 0.0)
    room: dict[Unit, Amount] = {unit: unit.capacity(period) * length for unit in passed}
    for bank in _settling_order(plant):
        capacities = [unit.capacity(period) for unit in bank]
        wanted, whole = _called_for(plant, content, room, bank[0]), sum(capacities)
        for unit, capacity in zip(bank, capacities, strict=True):
            share = 1.0 if capacity == whole else capacity / whole
            more = _clip(share * wanted, 0.0, room[unit])
            passed[unit], room[unit] = passed[unit] + more, room[unit] - more
            _pass(content, unit, more)
    return passed


@lru_cache(maxsize=8)
def _settling_order(plant: Plant) -> list[list[Unit]]:
    """From the lowest pressure up, since a header's balance rests only on those below it.

    A valve's source may get its gas only later, so deficits are then covered once more. Liquid
    comes last.
    """
    liquid, rising = {None, *(tank.name for tank in plant.tanks)}, TopologicalSorter[str | None]()
    by_header: dict[str | None, list[list[Unit]]] = {}
    for bank in (bank for bank in plant.banks if bank[0].source not in liquid):
        for unit in bank:
            ends = unit.source, unit.destination
            low, high = ends if unit.steering is Steering.TAKES_SURPLUS else ends[::-1]
            rising.add(high, low)
        by_header.setdefault(low, []).append(bank)
    links = [bank for header in rising.static_order() for bank in by_header.get(header, ())]
    valves = [bank for bank in links if bank[0].steering is Steering.COVERS_DEFICIT]
    return links + valves + [bank for bank in plant.banks if bank[0].source in liquid]


def _called_for(
    plant: Plant, content: Mapping[str, Amount], room: Mapping[Unit, Amount], unit: Unit
) -> Amount:
    source = plant.header(unit.source) if unit.source else None
    if source and unit.steering is Steering.TAKES_SURPLUS:
        return content[source.name] - source.max
    destination = plant.header(unit.destination or "")
    lacking = destination.min - content[destination.name]
    if source is None:
        return lacking
    return _clip(lacking, 0.0, _can_give(plant, content, room, (destination.name, source.name)))


def _can_give(
    plant: Plant, content: Mapping[str, Amount], room: Mapping[Unit, Amount], path: tuple[str, ...]
) -> Amount:
    """The most that the last header of the path can pass down it, with what valves let into it.

    One that liquid makes up gives whatever is drawn, and is the one to go short.
    """
    header = plant.header(path[-1])
    spare = content[header.name] - header.min
    for unit in plant.automatic:
        if unit.steering is Steering.COVERS_DEFICIT and unit.destination == header.name:
            if unit.source is None or plant.header(unit.source).is_liquid:
                return np.inf
            if unit.source not in path:
                upstream = _can_give(plant, content, room, (*path, unit.source))
                spare = spare + _clip(upstream, 0.0, room[unit])
    return _clip(spare, 0.0, np.inf)


def _pass(content: dict[str, Amount], unit: Unit, volume: Amount) -> None:
    for header, share in unit.feeds.items():
        content[header] = content[header] + share * volume


def _clip(value: Amount, low: float, high: Amount) -> Amount:
    """On plain numbers, NumPy would take most of a step's time."""
    if isinstance(value, np.ndarray) or isinstance(high, np.ndarray):
        return np.minimum(np.maximum(value, low), high)
    return low if value <= low else high if value > high else value


def levels_before(
    plant: Plant,
    levels: Mapping[str, float],
    flows: Mapping[Unit, float],
    *,
    period: int = 0,
    length: float,
) -> dict[str, float]:
    """Where each holder stood `length` periods ago, had these flows held, and nothing been lost."""
    after = step(plant, {**plant.levels, **levels}, flows, period=period, length=length)
    return {
        name: max(0.0, 2 * level - (after.levels[name] + after.vent[name] - after.makeup(name)))
        for name, level in levels.items()
    }


def run_plant(plant: Plant, setpoints: Setpoints) -> Trajectory:
    """Step through all periods. A unit that is given no setpoints stays where it stands."""
    paths = {
        unit: setpoints[unit] if unit in setpoints else unit.held(plant.periods)
        for unit in plant.units
        if not unit.is_automatic
    }
    flows = np.array([path * unit.scale for unit, path in paths.items()]).T
    levels, rows = plant.levels, []
    for period, row in enumerate(flows.tolist()):
        after = step(plant, levels, dict(zip(paths, row, strict=True)), period=period)
        rows.append([value for part in after for value in part.values()])
        levels = after.levels
    columns = iter(np.array(rows, float).T)
    run = Trajectory(plant, paths, *({name: next(columns) for name in levels} for _ in range(3)))
    paths |= {unit: next(columns) for unit in plant.automatic}
    _drop_rounding(run)
    return run


def _drop_rounding(run: Trajectory) -> None:
    """A level that is at a limit is exactly there, and a solver's rounding is no loss."""
    for header in run.plant.headers:
        level, tolerance = run.levels[header.name], header.tolerance_nm3
        for limit in (header.min, header.max):
            level[np.abs(level - limit) < 1e-3 * tolerance] = limit
        arrivals = (run.setpoints[u] for u in run.plant.automatic if u.destination == header.name)
        for volumes in (run.vent[header.name], run.short[header.name], *arrivals):
            volumes[volumes <= tolerance] = 0
