"""Fits a plan to the trim that will follow it, and works out its chance of touching a limit."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from oxyplan.forecast.limit_risk import limit_risk
from oxyplan.forecast.shop.model import ShopForecast
from oxyplan.optimise.plan.envelope import Envelope, Range, centres_for, ranges_around
from oxyplan.optimise.plan.result import Plan
from oxyplan.optimise.trim.headroom import without_headroom
from oxyplan.optimise.trim.records import ControlHeadroom, Observed, Trim, TrimState
from oxyplan.optimise.trim.trim import trim
from oxyplan.plant.buffering import losing_limits, shop_exposure
from oxyplan.plant.case import Case
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.stepping import run_plant
from oxyplan.plant.translation import plant_of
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
    plant, of_shop = plant_of(case), _protection(task, shops.values())
    protection = {HOLDER: ahead.protection} | {n: h.protection for n, h in ahead.headers.items()}
    for holder in plant.holders:
        if share := shop_exposure(plant, holder.name):
            protection[holder.name] = tuple(share * each for each in of_shop)
    headers = (
        h.model_copy(update={"protection": protection[h.name] or None}) for h in case.headers
    )
    changes = {"furnaces": furnaces, "protection": protection[HOLDER], "headers": tuple(headers)}
    return case.model_copy(update=changes)


def _protection(task: PlanTask, shops: Iterable[ShopForecast]) -> tuple[float, ...]:
    """Against the ripple of the blows, and the errors that build up before trim can answer them."""
    bands = [shop.level_errors(task.horizon).band(task.case.risk) for shop in shops]
    return tuple(np.max(bands, axis=(0, 1)).tolist())


def limit_chance(
    task: PlanTask, case: Case, plan: Plan, envelope: Envelope, shop: ShopForecast
) -> float:
    """Of any header that stores gas."""
    horizon, plant, case = task.horizon, plant_of(case), case.with_loads_by_hand(plan.loads)
    headrooms = (
        _trim_ahead(task, case, envelope, shop).headroom if task.trims else _no_headroom(case, plan)
    )
    since = max(task.now, horizon.start)
    before, until_now = shop.draw.until([horizon.start, since]).tolist()
    touches = []
    for holder in plant.holders:
        headroom, limits = headrooms[holder.name], losing_limits(plant, holder)
        supplied = headroom.supply_for_shop[0] * (since - horizon.start) / horizon.period_seconds
        level = holder.level + supplied - headroom.shop_share * (until_now - before)
        risk = limit_risk(limits, level, shop, headroom, horizon, since, horizon.end)
        touches.append(np.isfinite(risk.minutes))
    return float(np.any(touches, axis=0).mean())


def _trim_ahead(task: PlanTask, case: Case, envelope: Envelope, shop: ShopForecast) -> Trim:
    state = TrimState(
        period=0,
        level=case.gasholder.level,
        loads={asu.name: asu.load for asu in case.asus},
        rates={furnace.name: furnace.rate for furnace in case.furnaces},
        observed=Observed(
            furnaces={q.name: () for q in case.furnaces},
            other=(),
            steel=(),
            headers={h.name: () for h in case.headers},
        ),
    )
    errors, limit = shop.level_errors(task.horizon), task.planning.time_limit_seconds
    return trim(case, envelope, state, errors=errors, time_limit_s=limit)


def _no_headroom(case: Case, plan: Plan) -> dict[str, ControlHeadroom]:
    plant = plant_of(case, case.scenario_named(plan.scenario or ""))
    run = run_plant(plant, plan.setpoints(plant))
    return {holder.name: without_headroom(run, holder.name) for holder in plant.holders}
