"""Fits a plan to the trim that will follow it, and works out its chance of touching a limit."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from oxyplan.forecast.limit_risk import limit_risk
from oxyplan.forecast.shop.model import ShopForecast
from oxyplan.optimise.plan.envelope import Envelope, Range, centres_for, ranges_around
from oxyplan.optimise.plan.result import Plan
from oxyplan.optimise.trim.records import ControlHeadroom, Observed, Trim, TrimState
from oxyplan.optimise.trim.trim import trim
from oxyplan.plant.case import Case
from oxyplan.plant.translation import holder_of
from oxyplan.service.planning.plan_task import PlanTask


def fitted_to_trim(task: PlanTask, case: Case, shops: Mapping[str, ShopForecast]) -> Case:
    """The case, with the protection that trim leaves to it and the rates that suit trim best."""
    name = case.required_scenario or min(case.scenarios, key=lambda each: each.on_request).name
    ones = {furnace.name: 1.0 for furnace in case.furnaces}
    anywhere = Envelope(
        scenario=name,
        loads={asu.name: Range(low=asu.min, high=asu.max) for asu in case.asus},
        rates=ranges_around(case, ones, math.inf),
        planned_rates=ones,
    )
    # Orders will let an ASU that is run by hand take roughly the path that trim would give it.
    steered = tuple(asu.model_copy(update={"by_hand": None}) for asu in case.asus)
    ahead = _trim_ahead(task, case.model_copy(update={"asus": steered}), anywhere, shops[name])
    rates = centres_for(case, ahead.rates, task.rate_band)
    furnaces = tuple(q.model_copy(update={"planned_rate": rates[q.name]}) for q in case.furnaces)
    protection = _protection(task, shops.values())
    return case.model_copy(update={"furnaces": furnaces, "protection": protection})


def _protection(task: PlanTask, shops: Iterable[ShopForecast]) -> tuple[float, ...]:
    """Against the ripple of the blows, and the errors that build up before trim can answer them."""
    bands = [shop.level_errors(task.horizon).band(task.case.risk) for shop in shops]
    return tuple(np.max(bands, axis=(0, 1)).tolist())


def limit_chance(
    task: PlanTask, case: Case, plan: Plan, envelope: Envelope, shop: ShopForecast
) -> float:
    horizon, holder, case = task.horizon, holder_of(case), case.with_loads_by_hand(plan.loads)
    headroom = (
        _trim_ahead(task, case, envelope, shop).headroom if task.trims else _no_headroom(case, plan)
    )
    since = max(task.now, horizon.start)
    before, until_now = shop.draw.until([horizon.start, since]).tolist()
    supplied = headroom.supply_for_shop[0] * (since - horizon.start) / horizon.period_seconds
    level = holder.level + supplied - (until_now - before)
    return limit_risk(holder, level, shop, headroom, horizon, since, horizon.end).chance()


def _trim_ahead(task: PlanTask, case: Case, envelope: Envelope, shop: ShopForecast) -> Trim:
    state = TrimState(
        period=0,
        level=case.gasholder.level,
        loads={asu.name: asu.load for asu in case.asus},
        rates={furnace.name: furnace.rate for furnace in case.furnaces},
        observed=Observed(furnaces={q.name: () for q in case.furnaces}, other=(), steel=()),
    )
    errors, limit = shop.level_errors(task.horizon), task.planning.time_limit_seconds
    return trim(case, envelope, state, errors=errors, time_limit_s=limit)


def _no_headroom(case: Case, plan: Plan) -> ControlHeadroom:
    rise = np.diff(plan.level, prepend=case.gasholder.level) + plan.vent - np.array(plan.makeup)
    shop = case.with_stops().scenario_named(plan.scenario or "").demand
    nothing = (0.0,) * case.periods
    return ControlHeadroom(
        supply_for_shop=tuple((rise + shop).tolist()), more=nothing, less=nothing, ramp=nothing
    )
