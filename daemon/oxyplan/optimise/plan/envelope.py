"""The envelope: how far trim may move from a plan without a new approval."""

from collections.abc import Mapping, Sequence
from statistics import fmean

from oxyplan.optimise.plan.result import Plan
from oxyplan.plant.case import Case
from oxyplan.plant.network import Plant
from oxyplan.records import Record


class Range(Record):
    low: float
    high: float


class Envelope(Record):
    scenario: str
    loads: dict[str, Range]
    rates: dict[str, Range]
    planned_rates: dict[str, float]


def envelope_for(case: Case, plan: Plan, rate_band: float = 0.1) -> Envelope:
    """ASUs anywhere in their range, and each furnace within `rate_band` of its planned rate."""
    if plan.scenario is None:
        raise ValueError("an infeasible plan has no envelope")
    return Envelope(
        scenario=plan.scenario,
        loads={asu.name: Range(low=asu.min, high=asu.max) for asu in case.asus},
        rates=ranges_around(case, plan.rates, rate_band),
        planned_rates=plan.rates,
    )


def within_ranges(plant: Plant, kind: str, ranges: Mapping[str, Range]) -> Plant:
    """With each unit of that kind kept to its range, by name."""
    units = plant.of_kind(kind)
    return plant.with_units(u.within(ranges[u.name].low, ranges[u.name].high) for u in units)


def ranges_around(case: Case, rates: Mapping[str, float], rate_band: float) -> dict[str, Range]:
    ranges = {}
    for furnace in case.furnaces:
        centre = min(max(rates[furnace.name], furnace.min_rate), furnace.max_rate)
        ranges[furnace.name] = Range(
            low=max(furnace.min_rate, centre - rate_band),
            high=min(furnace.max_rate, centre + rate_band),
        )
    return ranges


def centres_for(
    case: Case, paths: Mapping[str, Sequence[float]], rate_band: float
) -> dict[str, float]:
    """The planned rates whose ranges best suit a trim that would like to take these paths.

    A rate at its limit wastes half of its range, so it is planned only if trim would stay there.
    """
    centres = {}
    for furnace in case.furnaces:
        path, limits = paths[furnace.name], (furnace.min_rate, furnace.max_rate)
        later = path[len(path) // 2 :]
        low, high = sorted((limits[0] + rate_band, limits[1] - rate_band))
        centre = min(max(fmean(path), low, limits[0]), high, limits[1])
        stays = (limit for limit in limits if all(abs(rate - limit) < 1e-6 for rate in later))
        centres[furnace.name] = next(stays, centre)
    return centres
