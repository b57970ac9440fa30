"""Keeps a program's compressors and let-down valves to what the plant's own will do.

A program may run them at will. The plant's run only while their header stands at its limit, and
a header's compressors and valves never together.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oxyplan.optimise.builder import PlantProgram
from oxyplan.optimise.solvers import Solver
from oxyplan.plant.buffering import links_that_hold
from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.kinds.links import COMPRESSOR, LETDOWN
from oxyplan.plant.network import Header, Plant, Setpoints, Steering, Unit
from oxyplan.plant.stepping import Trajectory, makes_up, run_plant

_Periods = NDArray[np.bool_]


def price_links(built: PlantProgram) -> None:
    """The plant vents nothing to spare a compressor's power, nor burns power that is paid for."""
    plant, power = built.plant, built.plant.price(Cause.POWER)
    steepest = {
        unit: charge.convex_pieces()[-1][1]
        for unit in plant.of_kind(COMPRESSOR)
        if (charge := unit.charge(Cause.POWER))
    }
    for header in {unit.source for unit in steepest if unit.source}:
        kwh = max(kwh for unit, kwh in steepest.items() if unit.source == header)
        built.program.charge(built.vent[header], kwh * np.maximum(power, 0))
    for valve in plant.of_kind(LETDOWN):
        kwh = max(steepest.values(), default=0.0)
        built.program.charge(built.setpoints[valve], kwh * np.maximum(-power, 0))


class _Junction(NamedTuple):
    """A header whose links must not be left to the program.

    A pattern says which may run in each period: 1 its compressors, -1 its valves, and 0 neither.
    """

    header: Header
    compressors: list[Unit]
    # With the vaporiser, which opens last.
    valves: list[Unit]

    def pattern(self, run: Trajectory) -> Array:
        out, into = self._flows(run)
        pattern = np.sign(out - into)
        return pattern if self.header.stores else np.where(pattern < 0, -1.0, 1.0)

    def is_obeyed(self, run: Trajectory) -> bool:
        header, (out, into) = self.header, self._flows(run)
        rooms = header.margins(run.levels[header.name], np.zeros(1)) > header.tolerance_nm3
        in_turn = not any((later & ~full).any() for _, full, later in self._valve_turns(run))
        return in_turn and not np.any([into * rooms[0], out * rooms[1], out * into])

    def follow(self, built: PlantProgram, run: Trajectory) -> None:
        """Hold the program to the run's pattern, and to the turn in which its valves opened."""
        pattern = self.pattern(run)
        self.impose(built, pattern)
        is_its_turn = pattern < 0
        for bank, full, later in self._valve_turns(run):
            for valve in bank:
                most = valve.highest(len(pattern))
                built.program.bound(
                    built.setpoints[valve],
                    np.where(full & later, most, 0),
                    np.where(is_its_turn, most, 0),
                )
            is_its_turn = is_its_turn & later

    def _valve_turns(self, run: Trajectory) -> Iterator[tuple[list[Unit], _Periods, _Periods]]:
        """Each source's valves in turn: when they are wide open, and when later ones pass gas."""
        banks = [bank for bank in run.plant.banks if bank[0] in self.valves]
        flows = np.array([run.setpoints[bank[0]] for bank in banks])
        for place, bank in enumerate(banks):
            full = flows[place] >= bank[0].high * (1 - 1e-6)
            yield bank, full, flows[place + 1 :].sum(axis=0) > self.header.tolerance_nm3

    def impose(self, built: PlantProgram, pattern: Array) -> None:
        low, high = self.header.min, self.header.max
        levels = np.where(pattern > 0, high, low), np.where(pattern < 0, low, high)
        built.program.bound(built.levels[self.header.name], *levels)
        for links, is_open in ((self.compressors, pattern > 0), (self.valves, pattern < 0)):
            for link in links:
                built.program.bound(
                    built.setpoints[link], 0, np.where(is_open, link.highest(len(pattern)), 0)
                )

    def favour(self, built: PlantProgram, pattern: Array) -> None:
        """A store may be unable to reach its limit in time, so it is only drawn towards it."""
        if self.header.stores:
            # Over the whole horizon, still less than it costs to get there by losing gas.
            price = built.plant.price(Cause.MAKEUP).min() / len(pattern)
            built.program.charge(built.levels[self.header.name], -price * pattern)
        else:
            self.impose(built, pattern)

    def _flows(self, run: Trajectory) -> Array:
        flows = np.zeros((2, run.plant.periods))
        for side, links in zip(flows, (self.compressors, self.valves), strict=True):
            side += sum(run.setpoints[link] for link in links)
        return np.where(flows > self.header.tolerance_nm3, flows, 0.0)


def _junctions(plant: Plant) -> Iterator[_Junction]:
    """On a header that stores nothing, gas sent round in a circle to one neighbour does no harm."""
    for header in plant.headers:
        compressors = links_that_hold(plant, header.name, Steering.TAKES_SURPLUS)
        valves = links_that_hold(plant, header.name, Steering.COVERS_DEFICIT)
        joined = {name for link in (*compressors, *valves) for name in link.feeds}
        if joined if header.stores else valves and len(joined) > 2:
            liquid = [unit for unit in plant.automatic if makes_up(unit, header.name)]
            yield _Junction(header, compressors, valves + liquid)


def attempt_with_links(built: PlantProgram, solver: Solver) -> Array | None:
    """A solution that the plant will follow, or None. `built` is left bound to its patterns.

    Those are found by stepping the plant on two guesses, and so may not be the very best.
    """
    free, junctions = solver.attempt(built.program.matrices()), list(_junctions(built.plant))
    if free is None or not junctions:
        return free

    def impose(run: Trajectory) -> None:
        for junction in junctions:
            junction.follow(built, run)

    wished = built.trajectory(free)
    if all(junction.is_obeyed(wished) for junction in junctions):
        impose(wished)
        return free
    favoured, found = built.copy(), []
    for junction in junctions:
        junction.favour(favoured, junction.pattern(wished))
    for guess in (free, solver.attempt(favoured.program.matrices())):
        if guess is not None:
            impose(run := run_plant(built.plant, built.setpoints_in(guess)))
            if (solution := solver.attempt(built.program.matrices())) is not None:
                found.append((solution, run))
    if not found:
        return None
    solution, run = min(found, key=lambda each: built.program.cost_of(each[0]))
    impose(run)
    return solution


def follow_plant(built: PlantProgram, setpoints: Setpoints) -> None:
    """Hold the program to the patterns in which the plant runs with these setpoints."""
    if junctions := list(_junctions(built.plant)):
        run = run_plant(built.plant, setpoints)
        for junction in junctions:
            junction.follow(built, run)


def solve_with_links(built: PlantProgram, solver: Solver) -> Array:
    """For a program that is feasible by construction."""
    solution = attempt_with_links(built, solver)
    if solution is None:
        raise solver.no_solution()
    return solution
