"""Trim: the rest of the horizon, solved again from what is measured, inside the envelope."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from oxyplan.errors import InputError
from oxyplan.optimise.builder import PlantProgram
from oxyplan.optimise.explain.floors import reason_with_floors
from oxyplan.optimise.floor_effect import without_floors
from oxyplan.optimise.header_results import header_results, link_flows, lost_at
from oxyplan.optimise.level_errors import LevelErrors, normal_errors
from oxyplan.optimise.links import solve_with_links
from oxyplan.optimise.orders.advice import orders_ahead
from oxyplan.optimise.plan.envelope import (
    Envelope,
    Range,
    centres_for,
    ranges_around,
    within_ranges,
)
from oxyplan.optimise.solvers import Solver, open_solver
from oxyplan.optimise.terms import usual_at_end
from oxyplan.optimise.trim import bias
from oxyplan.optimise.trim.compressors import compressor_switches
from oxyplan.optimise.trim.headroom import headroom_of
from oxyplan.optimise.trim.model import TrimModel
from oxyplan.optimise.trim.reason import reason_for
from oxyplan.optimise.trim.records import DueOrder, ExpectedDemand, SwitchRules, Trim, TrimState
from oxyplan.plant.buffering import exposure, shop_exposure
from oxyplan.plant.by_hand import as_ordered
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array
from oxyplan.plant.floors import at_floor
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.kinds.user import CONVERTER, USER
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.plant.network import Plant, Unit
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.stepping import Trajectory, run_plant
from oxyplan.plant.translation import plant_of

_AT_EDGE = 1e-6


def trim(
    case: Case,
    envelope: Envelope,
    state: TrimState,
    *,
    errors: LevelErrors | None = None,
    rate_band: float = 0.0,
    switch_rules: Mapping[str, SwitchRules] | None = None,
    solver: str = "highs",
    deadband: float = 0.05,
    time_limit_s: float = 10.0,
) -> Trim:
    """`deadband` is the share of one period's ramp below which a move is not made.

    The case's live loads, rates and level are ignored in favour of the state's. With `errors`, from
    the plant's record, the shop's demand is taken as it stands in the case. Without, it is
    corrected and its errors are sized by what the shift has shown so far. With `rate_band`, it
    also works out what a new plan's ranges of that size would gain. With `switch_rules`, it
    advises on stopping and starting those compressors.

    The setpoints for this period count on no order that has yet to be given. Later periods show the
    orders that will be asked for.
    """
    open_to_orders, model, demands, strays = _problem(case, envelope, state, errors)
    plant, due_orders = as_ordered(open_to_orders), list[DueOrder]()
    allowed = within_ranges(plant, FURNACE, envelope.rates)
    built, replan_benefit = model.program(allowed), 0.0
    with open_solver(solver, time_limit_s) as session:
        solution = solve_with_links(built, session)
        if rate_band and _envelope_binds(plant, envelope.rates, built.setpoints_in(solution)):
            saved = built.program.cost_of(solution) - _cost_with_new_ranges(
                case, plant, model, rate_band, session
            )
            replan_benefit = saved / max(model.penalties.overshoot, model.penalties.off_target)
        solution = _without_small_moves(built, solution, deadband, session)
        if open_to_orders.by_hand:
            ahead = within_ranges(open_to_orders, FURNACE, envelope.rates)
            written = built.setpoints_in(solution)
            ordered, due_orders = orders_ahead(case, state.period, ahead, written, model, session)
            if ordered:
                allowed, built = ordered, model.program(ordered)
                solution = solve_with_links(built, session)
        run = run_plant(allowed, built.setpoints_in(solution))
        switches = compressor_switches(case, state.period, run, model, switch_rules or {}, session)
        left, holder = plant.periods - state.periods_beyond, plant.header(HOLDER)
        reason = reason_for(case, state, run)
        if plant.floors:
            free = partial(_run_without_floors, allowed, model, session)
            reason = reason_with_floors(reason, case, state.period, run, left, free)
    level, vent, makeup = run.levels[HOLDER][:left], run.vent[HOLDER][:left], run.makeup(HOLDER)
    bands = {name: each.over(left).band(case.risk) for name, each in strays.items()}
    below, above = bands[HOLDER]
    headers = header_results(case, run, {n: np.maximum(*band) for n, band in bands.items()}, left)
    lost_nm3 = vent.sum() + makeup[:left].sum() + lost_at(headers.values())
    others = {user.source or "": demands[user].tolist() for user in plant.of_kind(USER)}
    return Trim(
        loads=run.by_name(ASU, left),
        rates=run.by_name(FURNACE, left),
        liquefied=run.by_name(LIQUEFIER, left).get(LIQUEFIER, ()),
        demand=run.demand[:left].tolist(),
        expected=ExpectedDemand(
            furnaces={unit.name: demands[unit].tolist() for unit in plant.of_kind(FURNACE)},
            other=others.pop(HOLDER),
            headers=others,
        ),
        level=level.tolist(),
        level_low=np.maximum(level - below, holder.min).tolist(),
        level_high=np.minimum(level + above, holder.max).tolist(),
        protection=np.maximum(below, above).tolist(),
        vent=vent.tolist(),
        makeup=makeup[:left].tolist(),
        makeup_beyond=makeup[left:].tolist(),
        headers=headers,
        links=link_flows(run, left),
        lost_nm3=lost_nm3,
        holds=lost_nm3 == 0,
        reason=reason,
        headroom={each.name: headroom_of(built, run, each.name) for each in plant.holders},
        replan_benefit_nm3=replan_benefit,
        due_orders=due_orders,
        switches=switches,
    )


def _problem(
    case: Case, envelope: Envelope, state: TrimState, errors: LevelErrors | None
) -> tuple[Plant, TrimModel, dict[Unit, Array], dict[str, LevelErrors]]:
    """The plant from now on, with its furnaces free; its model; and what is expected of demand."""
    _check(case, envelope, state)
    horizon = plant_of(case, case.scenario_named(envelope.scenario))
    demands, strays = _expected_demand(horizon, state, errors, case.period_minutes)
    plant = within_ranges(_from_now_on(horizon, state, demands), ASU, envelope.loads)
    after = _demand_after(horizon, demands)
    model = TrimModel.of(horizon, state.period, strays, case.risk, after)
    return plant, model, demands, strays


def _check(case: Case, envelope: Envelope, state: TrimState) -> None:
    periods = case.periods - state.periods_beyond
    if not 0 <= state.period < periods:
        raise InputError(f"period {state.period} is outside a horizon of {periods} periods")
    asus, furnaces = {each.name for each in case.asus}, {each.name for each in case.furnaces}
    observed = state.observed
    for what, needed, present in (
        ("live load", asus, state.loads.keys()),
        ("live rate", furnaces, state.rates.keys()),
        ("observed demand", furnaces, observed.furnaces.keys()),
        (
            "observed demand",
            {each.name for each in case.headers if each.other},
            observed.headers.keys(),
        ),
        ("load range in the envelope", asus, envelope.loads.keys()),
        ("rate range in the envelope", furnaces, envelope.rates.keys()),
        ("scenario in the case", {envelope.scenario}, {each.name for each in case.scenarios}),
    ):
        if missing := needed - present:
            raise InputError(f"trim has no {what} for {', '.join(sorted(missing))}")
    series = observed.other, observed.steel, *observed.furnaces.values(), *observed.headers.values()
    if any(len(each) < state.period for each in series):
        raise InputError(f"trim needs one observation for each of the {state.period} past periods")


def _expected_demand(
    horizon: Plant, state: TrimState, errors: LevelErrors | None, period_minutes: float
) -> tuple[dict[Unit, Array], dict[str, LevelErrors]]:
    """Each user's demand in the periods that remain, corrected by what the shift has shown.

    With it, how far each holder's level may stray. `errors` are the shop's, and outweigh the rest.
    """
    demands, drifts = {}, {}
    for unit in horizon.units:
        if unit.demand is None:
            continue
        if unit.kind == CONVERTER and errors is not None:
            demands[unit] = unit.demand[state.period :]
            continue
        seen = state.observed.of(unit)
        forecast = [unit.demand[0]] * (len(seen) - state.period) + unit.demand.tolist()
        mixes = bias.BATCH if unit.kind == CONVERTER else bias.CONTINUOUS
        demands[unit], drifts[unit] = bias.predict(
            forecast, seen, unit.deviation, mixes, period_minutes
        )
    strays = {}
    for name in (holder.name for holder in horizon.holders):
        if errors is not None and (share := shop_exposure(horizon, name)):
            strays[name] = LevelErrors(*(share * each for each in errors))
        else:
            variance = sum(
                (exposure(horizon, u, name) * drift()) ** 2 for u, drift in drifts.items()
            )
            strays[name] = normal_errors(np.sqrt(variance), period_minutes)
    return demands, strays


def _from_now_on(horizon: Plant, state: TrimState, demands: Mapping[Unit, Array]) -> Plant:
    plant = horizon.over(horizon.periods - state.period, state.period)
    live = {ASU: state.loads, FURNACE: state.rates}
    return plant.with_levels({HOLDER: state.level, **state.levels}).with_units(
        replace(
            unit,
            setpoint=live[unit.kind][unit.name] if unit.kind in live else unit.setpoint,
            demand=demands.get(unit),
        )
        for unit in plant.units
    )


def _demand_after(horizon: Plant, demands: Mapping[Unit, Array]) -> dict[Unit, float]:
    """Late in a shift, the periods that remain are too few to say what the next one will draw."""
    return {
        unit: usual_at_end(unit.demand) + (demand - unit.demand[-len(demand) :]).mean()
        for unit in horizon.of_kind(CONVERTER, USER)
        if unit.demand is not None and (demand := demands[unit]).size
    }


def _envelope_binds(
    plant: Plant, ranges: Mapping[str, Range], setpoints: Mapping[Unit, Array]
) -> bool:
    return any(
        (allowed.low > furnace.low and setpoints[furnace].min() <= allowed.low + _AT_EDGE)
        or (allowed.high < furnace.high and setpoints[furnace].max() >= allowed.high - _AT_EDGE)
        for furnace in plant.of_kind(FURNACE)
        if (allowed := ranges[furnace.name])
    )


def _cost_with_new_ranges(
    case: Case, plant: Plant, model: TrimModel, rate_band: float, solver: Solver
) -> float:
    """With the ranges that a new plan would give the furnaces: those around their free paths."""
    free = model.program(plant)
    paths = free.trajectory(solve_with_links(free, solver)).by_name(FURNACE)
    ranges = ranges_around(case, centres_for(case, paths, rate_band), rate_band)
    built = model.program(within_ranges(plant, FURNACE, ranges))
    return built.program.cost_of(solve_with_links(built, solver))


def _run_without_floors(plant: Plant, model: TrimModel, solver: Solver) -> Trajectory:
    """Orders stay as they are, so what a floor adds by way of them is not counted."""
    built = model.program(without_floors(plant))
    return run_plant(plant, built.setpoints_in(solve_with_links(built, solver)))


def _without_small_moves(
    built: PlantProgram, solution: Array, deadband: float, solver: Solver
) -> Array:
    """A setpoint that would hardly move now is left alone, and later periods make up for it.

    They cannot make up for a floor that is missed now.
    """
    floors = at_floor(built.plant, built.setpoints_in(solution))
    changed, binding = False, {gas for gas, periods in floors.items() if periods[0]}
    for unit, limits in built.limits.items():
        first, live = built.setpoints[unit][:1], unit.setpoint
        value = solution[first[0]]
        if (
            live is not None
            and limits.low[0] <= live <= limits.high[0]
            and 0 < abs(value - live) < deadband * unit.ramp
            and not (value > live and binding & unit.yields.keys())
        ):
            value, changed = live, True
        built.program.bound(first, value, value)
    return solver.solve(built.program.matrices()) if changed else solution
