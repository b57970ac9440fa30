"""Which limits a plan runs against, and when."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oxyplan.distribution.plan import Plan
from oxyplan.distribution.wording import flow, listed, volume, when
from oxyplan.plant.case import Asu, Case, Furnace

Mask = NDArray[np.bool_]


class _Limit(NamedTuple):
    """`state` completes "ASU1 is …"."""

    unit: str
    state: str
    applies: Mask
    holds_level_down: bool
    holds_level_up: bool


def binding_limits(case: Case, plan: Plan) -> Iterator[str]:
    """One sentence for each set of units that meet the same limits at the same times."""
    states: dict[str, list[str]] = {}
    for limit in _limits(case, plan):
        states.setdefault(limit.unit, []).append(f"{limit.state} {when(case, limit.applies)}")
    yield from (f"{clause}." for clause in _grouped(states, "; ".join))
    if not states:
        yield "No ASU or furnace is at a limit."


def shortage_causes(case: Case, plan: Plan, period: int) -> list[str]:
    causes = _causes(case, plan, period, lambda limit: limit.holds_level_down)
    level, holder = case.gasholder.level, case.gasholder
    is_low = level < holder.min + holder.half_range / 2
    return [f"the holder starts low, at {volume(level)}", *causes] if is_low else causes


def surplus_causes(case: Case, plan: Plan, period: int) -> list[str]:
    causes = _causes(case, plan, period, lambda limit: limit.holds_level_up)
    level, holder = case.gasholder.level, case.gasholder
    is_high = level > holder.max - holder.half_range / 2
    return [f"the holder starts high, at {volume(level)}", *causes] if is_high else causes


def _causes(case: Case, plan: Plan, period: int, matters: Callable[[_Limit], bool]) -> list[str]:
    """For each unit, the first limit of that kind that it meets in the run-up to `period`."""
    states: dict[str, list[str]] = {}
    for limit in _limits(case, plan):
        if matters(limit) and limit.applies[period // 2 : period + 1].any():
            states.setdefault(limit.unit, [limit.state])
    return list(_grouped(states, listed))


def _grouped(states: dict[str, list[str]], join: Callable[[list[str]], str]) -> Iterator[str]:
    units: dict[str, list[str]] = {}
    for unit, unit_states in states.items():
        units.setdefault(join(unit_states), []).append(unit)
    for state, names in units.items():
        yield f"{listed(names)} {'is' if len(names) == 1 else 'are'} {state}"


def _limits(case: Case, plan: Plan) -> list[_Limit]:
    """The most telling come first."""
    limits = [limit for asu in case.asus for limit in _asu_limits(case, plan, asu)]
    limits += [limit for furnace in case.furnaces for limit in _rate_limits(plan, furnace)]
    return [limit for limit in limits if limit.applies.any()]


def _is_fixed(plan: Plan, unit: Asu | Furnace) -> Mask:
    if unit.fixed is None or plan.model == "published":
        return np.zeros(len(plan.level), bool)
    return np.array([value is not None for value in unit.fixed])


def _asu_limits(case: Case, plan: Plan, asu: Asu) -> Iterator[_Limit]:
    loads, slack = np.array(plan.loads[asu.name]), 1e-6 * (1 + asu.max)
    share = np.array(asu.availability if asu.availability and plan.model == "operating" else 1.0)
    share = np.broadcast_to(share, loads.shape)
    derated = (share > 0) & (share < 1) & (loads >= share * asu.max - slack)
    fixed = _is_fixed(plan, asu) & (share > 0) & ~derated
    free = (share > 0) & ~derated & ~fixed
    at_max, at_min = np.abs(loads - asu.max) <= slack, np.abs(loads - asu.min) <= slack
    moves = np.diff(loads, prepend=loads[0] if asu.load is None else asu.load)
    at_ramp = free & (np.abs(np.abs(moves) - asu.ramp) <= slack)
    name = asu.name
    yield _Limit(name, "out of service", share == 0, True, False)
    yield _Limit(name, "derated", derated, True, False)
    yield _Limit(name, "held at a fixed load", fixed, True, True)
    yield _Limit(name, "below minimum load", free & (loads < asu.min - slack), True, False)
    yield _Limit(name, "above maximum load", free & (loads > asu.max + slack), False, True)
    yield _Limit(name, f"at maximum load ({flow(case, asu.max)})", free & at_max, True, False)
    yield _Limit(name, f"at minimum load ({flow(case, asu.min)})", free & at_min, False, True)
    if asu.ramp == 0:
        yield _Limit(name, "unable to ramp", free, True, True)
    else:
        yield _Limit(name, "rising at full ramp", at_ramp & (moves > 0), True, False)
        yield _Limit(name, "falling at full ramp", at_ramp & (moves < 0), False, True)


def _rate_limits(plan: Plan, furnace: Furnace) -> Iterator[_Limit]:
    path, rate, name = (
        np.array(plan.rate_paths[furnace.name]),
        plan.rates[furnace.name],
        furnace.name,
    )
    fixed = _is_fixed(plan, furnace)
    at_min, at_max = (np.abs(path - limit) < 1e-6 for limit in (furnace.min_rate, furnace.max_rate))
    yield _Limit(name, "held at a fixed rate", fixed, True, True)
    yield _Limit(name, f"at minimum rate ({furnace.min_rate:g})", ~fixed & at_min, True, False)
    yield _Limit(name, f"at maximum rate ({furnace.max_rate:g})", ~fixed & at_max, False, True)
    yield _Limit(name, f"stepping down to {rate:.2f}", ~fixed & (path > rate + 1e-6), True, False)
    yield _Limit(name, f"stepping up to {rate:.2f}", ~fixed & (path < rate - 1e-6), False, True)
