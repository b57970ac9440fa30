"""Retimes the shop's tasks to smooth its oxygen against supply, staying near its own times."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oxyplan.optimise.solvers import open_solver
from oxyplan.plant.charges import Array
from oxyplan.shop.advice import WAITS, as_schedule, listed_starts, new_breaches, with_wait_notes
from oxyplan.shop.demand import blow_within
from oxyplan.shop.heats import HeatPlan
from oxyplan.shop.own_times import Times, carried_times
from oxyplan.shop.problem import Link, Starts
from oxyplan.shop.retiming_program import (
    Blows,
    Rationing,
    Round,
    Timing,
    plant_program,
    solve_round,
)
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.schedule import Schedule
from oxyplan.shop.shop_state import ShopState, as_of, minute_of
from oxyplan.shop.start_windows import StartWindows, start_windows
from oxyplan.shop.supply import Supply

log = logging.getLogger(__name__)

# Each round's reach, as a share of the largest move.
_REACHES = (1.0, 0.5, 0.25, 0.1)
_RATIONING_REACH_MINUTES = (60, 60, 60, 60, 40, 40, 20, 20, 10, 5, 2)
# The price of a minute's move: to be worth it, a move must take this many minutes of a blow's
# oxygen out of the level's distance from its target for one period.
_FIRST_MOVE_PRICE = 0.1
# The same, for changing advice that has been given.
_CHANGE_PRICE = 0.5
# A task with no oxygen only makes way.
_NO_OXYGEN_SHARE = 0.1
# So dear that a cast is broken, or the longest wait passed, only where it cannot be helped.
_BREACH_PRICE = 1e4
# New times must be worth bringing the level this share of its range nearer to its target.
_WORTHWHILE = 0.0025
# With an ASU out, make-up of this share of the holder's range is a shortage.
_SHORTAGE = 0.25
# A task that is overdue by more has probably run with no report, or never will.
_STILL_TO_COME_MINUTES = 45


def retime(
    heats: HeatPlan,
    rules: ShopRules,
    capacity: int,
    supply: Supply,
    *,
    now: float,
    in_force: Schedule | None,
    may_ration: bool = False,
) -> Schedule:
    """A levelled schedule for this capacity.

    It makes a cast late only to keep the capacity or, with `may_ration`, to avoid a shortage that
    costs more than the delay.
    """
    state = as_of(now, heats.origin, heats, in_force)
    times = carried_times(state)
    free_from = max(state.now + rules.notice_minutes, minute_of(supply.start, state.origin))
    windows = start_windows(state, rules, capacity, times, free_from)
    standing = windows.nearest(times.advised)
    retiming = _Retiming(state, rules, windows, times, supply, standing, free_from)
    starts, short = retiming.retime()
    schedule = as_schedule(state, capacity, times.own, starts)
    if may_ration and short:
        held_back = retiming.ration(starts)
        rationed = as_schedule(state, capacity, times.own, held_back)
        if sum(rationed.late_casts().values()) > sum(schedule.late_casts().values()):
            starts, schedule = held_back, rationed.model_copy(update={"rationed": True})
    excused = WAITS if schedule.late_casts() else ()
    known = listed_starts(state), standing
    for breach in new_breaches(state, rules, starts, *known) if starts not in known else ():
        if breach.rule not in excused:
            log.warning(
                "levelled times are not used: heat %s at %s has %s", *breach[1:3], breach.rule
            )
            schedule = as_schedule(state, capacity, times.own, standing)
            break
    return with_wait_notes(schedule, state, rules)


class _Retiming:
    def __init__(
        self,
        state: ShopState,
        rules: ShopRules,
        windows: StartWindows,
        times: Times,
        supply: Supply,
        standing: Starts,
        free_from: int,
    ) -> None:
        self._windows, self._supply, self._rules, self._standing = windows, supply, rules, standing
        blows, wished = _blows(state, rules, windows, standing), np.array(standing, float)
        free = wished >= free_from
        free[list(windows.problem.fixed)] = False
        unit_price = supply.penalties.off_target * _usual_nm3_per_minute(blows)
        given = np.array(times.advised) != np.array(times.own)
        shares = np.where(given, _CHANGE_PRICE, _FIRST_MOVE_PRICE)
        self._timing = Timing(
            blows=blows,
            edges=_edges(state, supply, blows, standing),
            low=np.where(free, _floors(state, windows, standing, free_from), wished),
            high=np.where(free, windows.forced(standing), wished),
            wished=wished,
            move_price=unit_price * shares * np.where(blows.oxygen, 1, _NO_OXYGEN_SHARE),
            breach_price=unit_price * _BREACH_PRICE,
        )
        self._free = free

    def retime(self) -> tuple[Starts, bool]:
        """The starts, and whether oxygen is short even so."""
        timing, supply, most = self._timing, self._supply, self._rules.most_move_minutes
        periods = len(timing.edges) - 1
        if not periods:
            return self._standing, False
        reaches = [math.ceil(share * most) for share in _REACHES]
        if any(self._standing[t] > self._windows.latest[t] for t in self._windows.deliveries):
            reaches.insert(0, int((timing.high - timing.low).max()))
        else:
            unseen = timing.wished >= timing.edges[-1]
            low, high = (np.where(unseen, timing.wished, b) for b in (timing.low, timing.high))
            timing = replace(timing, low=low, high=high)
        before, after = self._improve(timing, self._windows.links, timing.wished, reaches)
        span_nm3 = supply.holder.max - supply.holder.min
        worthwhile = _WORTHWHILE * span_nm3 * supply.penalties.off_target * periods
        best = after if after.cost < before.cost - worthwhile else before
        liquid_is_used = supply.is_impaired and best.made_up_nm3 > _SHORTAGE * span_nm3
        return _whole(best.starts), liquid_is_used or best.shortage_nm3 > 1

    def ration(self, starts: Starts) -> Starts:
        """Any task may be held back, at the price of its cast's lateness."""
        timing, supply = self._timing, self._supply
        names = [task.cast for task in self._windows.problem.tasks]
        minute_price = supply.lateness_price or supply.penalties.off_target
        rationing = replace(
            timing,
            high=timing.high + self._free * sum(_RATIONING_REACH_MINUTES),
            move_price=np.full(len(names), 1e-3 * minute_price),
            breach_price=minute_price,
            rationing=Rationing(np.unique(names, return_inverse=True)[1], timing.high),
        )
        links = [self._without_long_waits(link) for link in self._windows.links]
        rounds = self._improve(rationing, links, np.array(starts, float), _RATIONING_REACH_MINUTES)
        return _whole(min(rounds, key=lambda each: each.cost).starts)

    def _without_long_waits(self, link: Link) -> Link:
        """A heat that is held back should wait before it is charged, not in its ladle."""
        before, after = (self._windows.problem.tasks[task] for task in link[:2])
        if before.heat != after.heat or link.most is not None:
            return link
        gap = self._standing[link.after] - self._standing[link.before]
        return link._replace(most=gap + self._rules.most_move_minutes)

    def _improve(
        self, timing: Timing, links: Sequence[Link], starts: Array, reaches: Sequence[int]
    ) -> tuple[Round, Round]:
        """The cost of `starts`, and the result of one round for each reach (the largest move)."""
        rounds: list[Round] = []
        supply, periods = self._supply, len(timing.edges) - 1
        plant = plant_program(supply, periods, rationing=timing.rationing is not None)
        with open_solver("highs", math.inf) as solver:
            for reach in (0, *reaches, 0):
                rules = [*links, *self._windows.lanes(_whole(starts))]
                rounds.append(solve_round(supply, plant, timing, rules, starts, reach, solver))
                starts = rounds[-1].starts
        return rounds[0], rounds[-1]


def _blows(state: ShopState, rules: ShopRules, windows: StartWindows, starts: Starts) -> Blows:
    problem = windows.problem
    wait, length = (
        np.array([blow_within(m, rules) for m in problem.minutes], float).reshape(-1, 2).T
    )
    for task in problem.free:
        if 0 < state.now - starts[task] <= _STILL_TO_COME_MINUTES:
            wait[task] += state.now - starts[task]
    return Blows(wait, length, np.array([task.oxygen_nm3 for task in problem.tasks], float))


def _usual_nm3_per_minute(blows: Blows) -> float:
    flows = (blows.oxygen / blows.length)[blows.oxygen > 0]
    return float(np.median(flows)) if len(flows) else 1.0


def _edges(state: ShopState, supply: Supply, blows: Blows, starts: Starts) -> Array:
    """The periods' boundaries up to the last listed blow, after which demand is unknown."""
    first = (supply.start - (state.origin or 0.0)) / 60
    last = np.max(np.array(starts)[blows.oxygen > 0], initial=first)
    periods = min(supply.plant.periods, math.ceil((last - first) / supply.period_minutes))
    return first + supply.period_minutes * np.arange(periods + 1)


def _floors(state: ShopState, windows: StartWindows, starts: Starts, free_from: int) -> Array:
    """The earliest starts: not within the notice, and not before a late task has finished."""
    problem = windows.problem
    floors = [max(earliest, free_from) for earliest in windows.earliest]
    for before, after, least, *_ in problem.links:
        if before in problem.fixed:
            floors[after] = max(floors[after], starts[before] + least)
        elif starts[before] < state.now:
            floors[after] = max(floors[after], state.now + least)
    return np.minimum(floors, starts).astype(float)


def _whole(starts: Array) -> Starts:
    return [round(start) for start in starts.tolist()]
