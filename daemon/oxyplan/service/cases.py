"""Turns the configuration and the plant's present state into the models' terms."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from oxyplan.plant.case import Case, Compressor, GivenOrder, OrderTerms
from oxyplan.plant.conversion import SECONDS_PER_HOUR, per_period
from oxyplan.plant.economics import Economics
from oxyplan.plant.equipment import AsuSettings, ByHand
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.kinds import liquid
from oxyplan.plant.kinds.user import CONVERTER
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.plant.network import Plant
from oxyplan.plant.power_prices import PowerTariff
from oxyplan.plant.signals import HOLDER, STEEL_SHOP
from oxyplan.plant.stepping import levels_before
from oxyplan.plant.stops import ExpectedReturn, due_back, lowest_share, machines_of, mean_share
from oxyplan.plant.tank import Liquid
from oxyplan.plant.translation import case_of, tariff_of
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.constraints import Constraints, below_range, planned_availability
from oxyplan.service.state.orders import OrderStanding

# Gas left in the holder at a horizon's end is used within about this long.
_LATER_SECONDS = 3 * 3600


def outline_case(
    setup: PlantSetup,
    horizon: Horizon,
    levels: Mapping[str, float],
    starts: Mapping[str, float],
    constraints: Constraints,
) -> Case:
    """A case with no demand yet. `starts` is where each loop will be as the horizon begins."""
    case = case_of(
        setup.site,
        horizon.period_seconds,
        horizon.periods,
        level_nm3=levels[HOLDER],
        levels=levels,
        setpoints=starts,
    )
    case = case.model_copy(
        update={
            "name": setup.calendar.local(horizon.start).isoformat(),
            "tariff": tariff_of(setup.site, horizon.period_starts()),
            "period_labels": tuple(map(setup.calendar.label, horizon.period_starts())),
        }
    )
    if not setup.site.control.trim:
        # The plan's own values will be written, so they may count on no new order.
        orders = {n: each._replace(free_from=horizon.end) for n, each in constraints.orders.items()}
        constraints = replace(constraints, orders=orders)
    return constrain(setup, case, horizon, constraints, starts)


def constrain(
    setup: PlantSetup,
    case: Case,
    horizon: Horizon,
    constraints: Constraints,
    starts: Mapping[str, float] | None = None,
) -> Case:
    """Replace the case's outages, stops, fixed setpoints, prices and liquid with those of now."""
    settings = {asu.name: asu for asu in setup.site.asus}
    asus = []
    for asu in case.asus:
        availability = _availability(settings[asu.name], horizon, constraints)
        flows = _fixed(setup, asu.name, horizon, constraints)
        fixed = [
            None if flow is None or share == 0 else per_period(flow, horizon.period_seconds)
            for flow, share in zip(flows, availability, strict=True)
        ]
        changes: dict[str, object] = {
            "availability": tuple(availability) if min(availability) < 1 else None,
            "fixed": _unless_free(fixed),
        }
        if standing := constraints.orders.get(asu.name):
            terms = _order_terms(setup.by_hand[asu.name], standing, horizon)
            changes |= {"fixed": None, "by_hand": terms, "load": asu.load or 0.0}
        asus.append(asu.model_copy(update=changes))
    furnaces = [
        furnace.model_copy(
            update={
                "fixed": _unless_free(_fixed(setup, furnace.name, horizon, constraints)),
                "ceiling": _ceiling(setup, furnace.name, horizon, constraints),
            }
        )
        for furnace in case.furnaces
    ]
    return case.model_copy(
        update={
            "asus": tuple(asus),
            "furnaces": tuple(furnaces),
            "compressors": tuple(_compressors(setup, case, horizon, constraints)),
            "shop_ceiling": _ceiling(setup, STEEL_SHOP, horizon, constraints),
            "economics": constraints.tariff and _economics(constraints.tariff, horizon),
            "liquid": _liquid(
                setup, horizon, constraints, {**constraints.positions, **(starts or {})}
            ),
        }
    )


def _compressors(
    setup: PlantSetup, case: Case, horizon: Horizon, constraints: Constraints
) -> Iterator[Compressor]:
    """One that stands still stays so until it is due back: no plan counts on advice to start it."""
    settings = {each.name: each for each in setup.site.compressors}
    now, stops, seconds = constraints.now, constraints.stops, horizon.period_seconds
    for compressor in case.compressors:
        name, back = compressor.name, -math.inf
        runs = constraints.running.get(name)
        if runs is False:
            back = max(due_back(settings[name], stops, now) or math.inf, now + 1)
        shares = []
        for start in horizon.period_starts():
            share = lowest_share(stops, name, start, start + seconds)
            still_runs = runs and share == 0 and start <= now < start + seconds
            shares.append(0.0 if start < back else 1.0 if still_runs else share)
        yield compressor.model_copy(
            update={"availability": tuple(shares) if min(shares) < 1 else None}
        )


def _order_terms(rules: ByHand, standing: OrderStanding, horizon: Horizon) -> OrderTerms:
    seconds = horizon.period_seconds
    return OrderTerms(
        step=per_period(rules.step_nm3_h, seconds),
        # The wait has the notice in it.
        notice_minutes=0,
        hold_minutes=rules.hold_minutes,
        wait_minutes=max(0.0, standing.free_from - horizon.start) / 60,
        given=[
            GivenOrder(
                load=per_period(o.value_nm3_h, seconds), minute=(o.start - horizon.start) / 60
            )
            for o in standing.confirmed
        ],
    )


def _ceiling(
    setup: PlantSetup, name: str, horizon: Horizon, constraints: Constraints
) -> tuple[float | None, ...] | None:
    seconds = horizon.period_seconds
    usual = per_period(setup.site.stoppable_users.get(name, 0.0), seconds)
    shares = (mean_share(constraints.stops, name, t, t + seconds) for t in horizon.period_starts())
    return _unless_free([share * usual if share < 1 else None for share in shares])


def _economics(tariff: PowerTariff, horizon: Horizon) -> Economics:
    seconds = horizon.period_seconds
    return tariff.settings.for_case(
        seconds / SECONDS_PER_HOUR,
        [tariff.mean(start, start + seconds) for start in horizon.period_starts()],
        tariff.mean(horizon.end, horizon.end + _LATER_SECONDS),
    )


def _liquid(
    setup: PlantSetup, horizon: Horizon, constraints: Constraints, starts: Mapping[str, float]
) -> Liquid | None:
    seconds = horizon.period_seconds
    tank = liquid.for_case(setup.site, seconds, constraints.tank_nm3, starts)
    if tank is None or tank.liquefier is None:
        return tank
    flows = _fixed(setup, LIQUEFIER, horizon, constraints)
    fixed = _unless_free([flow and per_period(flow, seconds) for flow in flows])
    return tank.model_copy(update={"liquefier": tank.liquefier.model_copy(update={"fixed": fixed})})


def levels_at_period_start(
    plant: Plant,
    period: int,
    elapsed: float,
    levels: Mapping[str, float],
    setpoints: Mapping[str, float],
    shop_nm3: float,
) -> dict[str, float]:
    """The models work in whole periods, so the `elapsed` share of this one is taken back out.

    The steered units have been at `setpoints`, and the steel shop has drawn `shop_nm3`.
    """
    flows = {}
    for unit in plant.units:
        if unit.kind == CONVERTER:
            flows[unit] = elapsed and shop_nm3 / elapsed
        elif not unit.is_automatic:
            setpoint = setpoints[unit.name] if unit in plant.steered else unit.setpoint or 0.0
            flows[unit] = setpoint * (1.0 if unit.demand is None else float(unit.demand[period]))
    return levels_before(plant, levels, flows, period=period, length=elapsed)


def tripped_units(setup: PlantSetup, constraints: Constraints) -> dict[str, float]:
    """Those that are out with no planned stop, each with its expected return, or infinity."""
    now, stops = constraints.now, constraints.stops
    planned = [stop for stop in stops if not isinstance(stop, ExpectedReturn)]
    return {
        name: due_back(machine, stops, now) or math.inf
        for name, machine in machines_of(setup.site).items()
        if name in constraints.out and not due_back(machine, planned, now)
    }


def _availability(asu: AsuSettings, horizon: Horizon, constraints: Constraints) -> list[float]:
    out_until = -math.inf
    if asu.name in constraints.out:
        out_until = max(
            due_back(asu, constraints.stops, constraints.now) or math.inf, constraints.now + 1
        )
    shares = []
    for start in horizon.period_starts():
        if start < out_until:
            shares.append(0.0)
            continue
        end = start + horizon.period_seconds
        share = planned_availability(asu, constraints.stops, start, end)
        share = 0.0 if asu.name in constraints.stopping else share
        # oxyplan never stops an ASU. One that is due out and still runs gives oxygen for now.
        still_runs = below_range(asu, share) and start <= constraints.now < end
        shares.append(1.0 if still_runs else share)
    return shares


def _fixed(
    setup: PlantSetup, name: str, horizon: Horizon, constraints: Constraints
) -> list[float | None]:
    loop = setup.loops[name]
    position = constraints.positions.get(name)
    override, catch_up = constraints.overrides.get(name), constraints.catching_up.get(name)
    values: list[float | None] = []
    for start in horizon.period_starts():
        periods_ahead = (
            start - setup.calendar.period_start(constraints.now)
        ) / setup.period_seconds
        if position is None or periods_ahead < 0:
            values.append(None)
        elif catch_up and abs(catch_up.setpoint - position) > catch_up.pace * periods_ahead:
            values.append(
                _towards(catch_up.setpoint, position, catch_up.pace * (periods_ahead + 1))
            )
        elif override and start < override.until:
            values.append(_towards(override.value, position, loop.ramp * (periods_ahead + 1)))
        elif name in constraints.held or (name in constraints.paused and periods_ahead == 0):
            values.append(position)
        else:
            values.append(None)
    return values


def _towards(goal: float, position: float, reach: float) -> float:
    return min(max(goal, position - reach), position + reach)


def _unless_free(values: list[float | None]) -> tuple[float | None, ...] | None:
    return tuple(values) if any(value is not None for value in values) else None
