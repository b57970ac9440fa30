"""One round of retiming: the plant's program, with the tasks' starts added to it.

With each machine's order fixed, the shop's rules are linear in the starts. So is the oxygen drawn
in each period, for moves that are small.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from oxyplan.optimise import terms
from oxyplan.optimise.builder import MovePrice, PlantProgram, build_program
from oxyplan.optimise.links import price_links
from oxyplan.optimise.penalties import MOVE_SHARE, reserve_price, shortage_price
from oxyplan.optimise.program import Places, Program
from oxyplan.optimise.solvers import Solver
from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.liquid import VAPORISER
from oxyplan.shop.problem import Link
from oxyplan.shop.supply import Supply

# Distances from the target, as shares of the way to the limit, and each band's share of the price.
# Close to the target a level is not known well enough to chase; far from it, it is a risk.
_BAND_WIDTHS = (0.05, 0.45, 0.5)
_BAND_PRICES = (0.5, 1.0, 2.0)
# Trim needs the rest of each ramp for the errors that are yet to come.
_RAMP_SHARE = 0.75
_FULL_RAMP_FACTOR = 6


class Blows(NamedTuple):
    """For each task: the minutes from its start to its blow, the blow's length, and its Nm³."""

    wait: Array
    length: Array
    oxygen: Array

    def by_period(self, starts: Array, edges: Array) -> Array:
        """What each task draws between each two edges, by period and task."""
        blown = np.clip((edges[:, None] - starts - self.wait) / self.length, 0, 1)
        return np.diff(blown, axis=0) * self.oxygen


class Rationing(NamedTuple):
    """For each task: the number of its cast, and the start beyond which that cast is late."""

    casts: Places
    on_time: Array


@dataclass(frozen=True)
class Timing:
    """The shop's side of the program. Arrays have an entry for each task."""

    blows: Blows
    # The minutes at which the periods start and end.
    edges: Array
    low: Array
    high: Array
    # Moving a task from where it was wished costs this much a minute.
    wished: Array
    move_price: Array
    # A minute beyond a link's upper limit.
    breach_price: float
    rationing: Rationing | None = None


class Round(NamedTuple):
    starts: Array
    cost: float
    made_up_nm3: float
    shortage_nm3: float


def plant_program(supply: Supply, periods: int, *, rationing: bool) -> PlantProgram:
    """The plant's part of the program, without the shop. It is the same in every round."""
    plant, usual = supply.plant.over(periods), supply.penalties
    vent, makeup = usual.vent[-1], usual.makeup[-1]
    if plant.currency is None:
        # A cast is held for what a loss really costs, and not to keep a plan free of any.
        makeup = usual.overshoot
        vent = makeup + np.abs(plant.price(Cause.PRODUCTION)).max()
    # At its full weight, distance from the target alone would justify delaying casts.
    weight = min(usual.off_target, makeup / (8 * periods)) if rationing else usual.off_target
    # No oxygen is lost merely to move the level.
    early = max(_BAND_PRICES) * weight * np.arange(periods, 0, -1)
    penalties = replace(usual, off_target=weight, vent=vent + early, makeup=makeup + early)
    shortage = {Cause.SHORTAGE: shortage_price(plant, float(usual.makeup.max()))}
    moves = {
        unit: (MovePrice(_RAMP_SHARE, price), MovePrice(1 - _RAMP_SHARE, _FULL_RAMP_FACTOR * price))
        for unit in plant.steered
        for price in [MOVE_SHARE * penalties.per_setpoint(unit)]
    }
    built = build_program(penalties.applied_to(plant).with_prices(shortage), moves=moves)
    for header in plant.holders:
        prices = weight * np.array(_BAND_PRICES)[:, None]
        terms.price_distance_from_target(built, header, prices, _BAND_WIDTHS)
    price_links(built)
    # No cast is held to spare the reserve.
    if not rationing:
        terms.price_missing_reserve(built, reserve_price(plant))
    return built


def solve_round(
    supply: Supply,
    plant: PlantProgram,
    timing: Timing,
    links: Sequence[Link],
    starts: Array,
    reach: int,
    solver: Solver,
) -> Round:
    """The best starts within `reach` minutes of these. With no reach, the cost of these."""
    program = plant.program.copy()
    moves = _Moves(program, timing, starts, reach)
    slopes = _slopes(timing, starts, reach)[:, moves.tasks]
    demand = timing.blows.by_period(starts, timing.edges).sum(axis=1)
    demand += slopes @ (timing.wished - starts)[moves.tasks]
    periods, places = np.nonzero(slopes)
    for header, share in supply.shop.feeds.items():
        balance = plant.balances[header]
        program.add_constant(balance, share * demand)
        moves.add_to(balance[periods], moves.tasks[places], share * slopes[periods, places])
    _add_links(program, moves, timing, links)
    if timing.rationing:
        _add_lateness(program, moves, *timing.rationing, supply.lateness_price)
    solution = solver.solve(program.matrices())
    run = plant.trajectory(solution)
    # A program may put a shortage on any header that a valve joins to the shop's.
    short = float(sum(each.sum() for each in run.short.values()))
    made_up = float(run.total(VAPORISER).sum())
    return Round(moves.starts(solution), program.cost_of(solution), made_up, short)


class _Moves:
    """A start is its wished time, plus minutes later, less minutes earlier."""

    def __init__(self, program: Program, timing: Timing, starts: Array, reach: int) -> None:
        self._program = program
        self.tasks = tasks = np.flatnonzero(timing.low < timing.high)
        self.base = starts.copy()
        self.base[tasks] = wished = timing.wished[tasks]
        low = np.maximum(timing.low, starts - reach)[tasks] - wished
        high = np.minimum(timing.high, starts + reach)[tasks] - wished
        price = timing.move_price[tasks]
        self._later = program.variables(len(tasks), *np.maximum([low, high], 0), cost=price)
        self._earlier = program.variables(len(tasks), *np.maximum([-high, -low], 0), cost=price)
        self._place = np.full(len(starts), -1)
        self._place[tasks] = np.arange(len(tasks))

    def add_to(self, rows: Places, tasks: Places, values: Array | float) -> None:
        """Add each task's move from its base to a row. Tasks that cannot move are passed over."""
        places = self._place[tasks]
        free = places >= 0
        factors = np.broadcast_to(values, free.shape)[free]
        self._program.add(rows[free], self._later[places[free]], factors)
        self._program.add(rows[free], self._earlier[places[free]], -factors)

    def starts(self, solution: Array) -> Array:
        """In whole minutes. All are rounded the same way, so the gaps between tasks still hold."""
        starts = self.base.copy()
        starts[self.tasks] += np.floor(solution[self._later] - solution[self._earlier] + 0.5001)
        return starts


def _slopes(timing: Timing, starts: Array, reach: int) -> Array:
    """The change in each period's demand for a minute's delay, as a mean over the reach."""
    step = max(reach, 1) / 2
    later, earlier = (timing.blows.by_period(starts + s, timing.edges) for s in (step, -step))
    slopes = (later - earlier) / (2 * step)
    return np.where(np.abs(slopes) > 1e-6, slopes, 0.0)


def _add_links(program: Program, moves: _Moves, timing: Timing, links: Sequence[Link]) -> None:
    """Only those that can bind. An upper limit may be out of reach, so it is priced."""
    table = [(b, a, least, np.inf if most is None else most) for b, a, least, most, _ in links]
    first, second, least, most = np.array(table, float).reshape(-1, 4).T
    before, after = first.astype(np.intp), second.astype(np.intp)
    gap, movable = moves.base[after] - moves.base[before], timing.low < timing.high
    open_ = movable[before] | movable[after]
    tight = open_ & (timing.low[after] - timing.high[before] < least)
    loose = open_ & (timing.high[after] - timing.low[before] > most)
    lower = program.constraints(tight.sum(), (least - gap)[tight], np.inf)
    upper = program.constraints(loose.sum(), -np.inf, (most - gap)[loose])
    for rows, chosen in ((lower, tight), (upper, loose)):
        moves.add_to(rows, after[chosen], 1)
        moves.add_to(rows, before[chosen], -1)
    program.add(upper, program.variables(len(upper), cost=timing.breach_price), -1)


def _add_lateness(
    program: Program, moves: _Moves, casts: Places, on_time: Array, price: float
) -> None:
    late = program.variables(casts.max() + 1, cost=price)
    rows = program.constraints(len(moves.tasks), -np.inf, (on_time - moves.base)[moves.tasks])
    moves.add_to(rows, moves.tasks, 1)
    program.add(rows, late[casts[moves.tasks]], -1)
