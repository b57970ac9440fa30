"""Whether a plan that keeps the holder within its limits can still do so from where the plant is.

It needs no solver, so an approval never waits for one. The level is followed twice: with every
free loop moving at its ramp to raise it, and again to lower it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from oxyplan.optimise.plan.envelope import Envelope, within_ranges
from oxyplan.optimise.plan.result import Plan
from oxyplan.plant.buffering import losing_limits, shop_exposure
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array
from oxyplan.plant.conversion import per_period
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.kinds.links import COMPRESSOR, LETDOWN
from oxyplan.plant.network import Header, Plant
from oxyplan.plant.ramping import ramp_towards
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.translation import plant_of

# Of the holder's range. A few minutes of one blow must not outdate a plan as it is being read.
_MARGIN = 0.05
_NO_LOSS_NM3 = 1.0


@dataclass(frozen=True)
class PlanOffset:
    """How far the plant is from what a plan assumed."""

    period: int
    share_of_period_left: float
    level_over_plan_nm3: float
    # Where each loop's ramp counts from, in the loop's unit.
    positions: Mapping[str, float]
    # For each period from this one on.
    demand_over_plan_nm3: Sequence[float]
    # The store whose level this is.
    header: str = HOLDER


def limit_out_of_reach(
    case: Case, plan: Plan, envelope: Envelope, offset: PlanOffset, *, trimmed: bool
) -> Literal["minimum", "maximum"] | None:
    """None for a plan that foresees a loss anyway. An optimal one must keep its protection too."""
    own = plan if offset.header == HOLDER else plan.headers[offset.header]
    level = np.array(own.level[offset.period :])
    if not level.size or plan.lost_nm3 > _NO_LOSS_NM3:
        return None
    plant = within_ranges(plant_of(case), FURNACE, envelope.rates)
    holder = plant.header(offset.header)
    losing = losing_limits(plant, holder)
    shop_share = shop_exposure(plant, holder.name)
    # Protection grows with the lead time, which now counts from the present.
    protection = np.array(own.protection[: level.size]) * (plan.status == "optimal")
    limits: tuple[Literal["minimum", "maximum"], ...] = "minimum", "maximum"
    for side, (name, inwards) in enumerate(zip(limits, (1, -1), strict=True)):
        direction = inwards if trimmed else 0
        gain = _supply_over_plan(plant, plan, offset, direction, 60 * case.period_minutes)
        gain -= shop_share * np.array(offset.demand_over_plan_nm3)
        gain[0] *= offset.share_of_period_left
        best = level + offset.level_over_plan_nm3 + gain.cumsum()
        room, planned_room = (losing.margins(p, protection)[side].min() for p in (best, level))
        if room < min(0.0, planned_room) - _MARGIN * (holder.max - holder.min):
            return name
    return None


def _supply_over_plan(
    plant: Plant, plan: Plan, offset: PlanOffset, direction: int, period_seconds: float
) -> Array:
    """Net supply in each period, less the plan's. A `direction` of 0 heads for the plan's own."""
    first, gains = offset.period, {each.name: np.zeros(plant.periods) for each in plant.headers}
    gas = [header for header in plant.headers if not header.is_liquid]
    periods_ahead = np.maximum(np.arange(plant.periods) + 1 - first, 0)
    for unit, planned in plan.setpoints(plant).items():
        live = offset.positions.get(unit.name)
        if live is None or unit.fixed is not None or unit.available is not None:
            continue
        if not unit.is_rate:
            live = per_period(live, period_seconds)
            if not unit.low - unit.ramp <= live <= unit.high + unit.ramp:
                continue
        raises = direction * sum(unit.feeds.get(each.name, 0) for each in gas) > 0
        goal = (unit.high if raises else unit.low) if direction else planned
        change = unit.scale * (ramp_towards(unit, live, goal, periods_ahead) - planned)
        for header, share in unit.feeds.items():
            gains[header] += share * change
    passed = (_passed_on(plant, plan, each, offset.header, gains[each.name]) for each in gas)
    return np.asarray(sum(passed))[first:]


def _passed_on(plant: Plant, plan: Plan, header: Header, holder: str, gain: Array) -> Array:
    """What a holder gets of a header's gain over the plan, as far as the links have room."""
    if header.name == holder:
        return gain
    share = np.full(plant.periods, plant.buffer_shares(header.name).get(holder, 0.0))
    more, less = np.zeros((2, plant.periods))
    for link in plant.of_kind(COMPRESSOR, LETDOWN):
        if header.name in link.feeds:
            flow = np.array(plan.links[link.name])
            spare, is_outwards = link.highest(plant.periods) - flow, link.source == header.name
            more += spare if is_outwards else flow
            less += flow if is_outwards else spare
            if header.stores and holder in link.feeds:
                # A store passes a change on while it stands at the limit where this link opens.
                share[(flow > 0) & (is_outwards == (link.kind == COMPRESSOR))] = 1
    return np.asarray(share * np.clip(gain, -less, more))
