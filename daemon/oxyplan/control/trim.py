"""Trim: the rest of the horizon, solved again from what is measured, inside the envelope."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from oxyplan.control import bias
from oxyplan.control.envelope import Envelope
from oxyplan.control.trim_model import caution_inputs, trim_program
from oxyplan.control.trim_records import Trim, TrimState
from oxyplan.distribution import balance, network, reach, wording
from oxyplan.distribution.balance import Course
from oxyplan.distribution.network import Inputs
from oxyplan.distribution.program import Array
from oxyplan.distribution.protection import own_deviation
from oxyplan.distribution.reach import Corridor
from oxyplan.distribution.solvers import open_solver
from oxyplan.errors import InputError
from oxyplan.plant.case import Case

# Errors older than this have been corrected by later trims, so they need no protection.
_CORRECTION_MINUTES = 60.0
_LEAST_RISK = 1e-3


class _Outlook(NamedTuple):
    """Demand in the periods that remain, corrected by what the shift has shown so far."""

    base: Array
    others: Array
    level_sd: Array


class _Setpoints(NamedTuple):
    """The ASUs or the furnaces."""

    name: str
    corridors: list[Corridor]
    live: list[float | None]
    ramps: list[float]


def trim(
    case: Case,
    envelope: Envelope,
    state: TrimState,
    *,
    solver: str = "highs",
    deadband: float = 0.05,
    time_limit_s: float = 10.0,
) -> Trim:
    """`deadband` is the share of one period's ramp below which a move is not made.

    The case's live loads, rates and level are ignored in favour of the state's.
    """
    _check(case, envelope, state)
    outlook = _outlook(case, envelope, state)
    groups = _load_setpoints(case, envelope, state), _rate_setpoints(case, envelope, state)
    protection = -NormalDist().inv_cdf(max(case.risk, _LEAST_RISK)) * outlook.level_sd
    inputs = _inputs(case, envelope, state, outlook, groups)
    inputs |= network.protection_inputs(case.gasholder, protection)
    program = trim_program(len(case.asus), *outlook.base.shape)
    with open_solver(solver, time_limit_s) as session:
        decisions = session.solve(program, inputs)
        for group in groups:
            inputs |= _first_step(group, decisions[f"{group.name}.setpoint"], deadband, inputs)
        decisions = session.solve(program, inputs)
    left = case.periods - state.periods_beyond - state.period
    loads, rates = (decisions[f"{group.name}.setpoint"][:, :left] for group in groups)
    demand = outlook.others[:left] + (rates * outlook.base[:, :left]).sum(axis=0)
    course = balance.run_holder(case.gasholder, state.level, loads.sum(axis=0) - demand)
    return Trim(
        loads=balance.by_name(case.asus, loads),
        rates=balance.by_name(case.furnaces, rates),
        level=tuple(course.level.tolist()),
        protection=tuple(protection[:left].tolist()),
        demand=tuple(demand.tolist()),
        lost_nm3=course.lost_nm3,
        holds=course.lost_nm3 == 0,
        reason=_reason(case, state, loads, course),
    )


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
        ("load range in the envelope", asus, envelope.loads.keys()),
        ("rate range in the envelope", furnaces, envelope.rates.keys()),
        ("scenario in the case", {envelope.scenario}, {each.name for each in case.scenarios}),
    ):
        if missing := needed - present:
            raise InputError(f"trim has no {what} for {wording.listed(sorted(missing))}")
    series = observed.other, observed.steel, *observed.furnaces.values()
    if any(len(each) != state.period for each in series):
        raise InputError(f"trim needs one observation for each of the {state.period} past periods")


def _outlook(case: Case, envelope: Envelope, state: TrimState) -> _Outlook:
    def predict(
        forecast: tuple[float, ...],
        observed: tuple[float | None, ...],
        deviation: float | None,
        mixes: Array = bias.CONTINUOUS,
    ) -> bias.Prediction:
        size = own_deviation(case, deviation)
        return bias.predict(forecast, observed, size, mixes, case.period_minutes)

    shop, seen = case.scenario_named(envelope.scenario), state.observed
    steel = predict(shop.demand, seen.steel, shop.deviation, bias.BATCH)
    other = predict(case.other, seen.other, case.other_deviation)
    furnaces = [predict(q.demand, seen.furnaces[q.name], q.deviation) for q in case.furnaces]
    drift = np.sqrt(sum(each.drift**2 for each in (steel, other, *furnaces)))
    uncorrected = max(1, round(_CORRECTION_MINUTES / case.period_minutes))
    return _Outlook(
        base=np.array([each.demand for each in furnaces]).reshape(-1, len(drift)),
        others=steel.demand + other.demand,
        level_sd=drift[np.minimum(np.arange(len(drift)), uncorrected - 1)],
    )


def _load_setpoints(case: Case, envelope: Envelope, state: TrimState) -> _Setpoints:
    left = range(state.period, case.periods)
    live = [state.loads[asu.name] for asu in case.asus]
    corridors = []
    for asu, load in zip(case.asus, live, strict=True):
        allowed = envelope.loads[asu.name].within(asu.min, asu.max)
        corridors.append(reach.load_corridor(asu, left, load, *allowed))
    return _Setpoints("loads", corridors, live, [asu.ramp for asu in case.asus])


def _rate_setpoints(case: Case, envelope: Envelope, state: TrimState) -> _Setpoints:
    live = [state.rates[furnace.name] for furnace in case.furnaces]
    corridors = []
    for furnace, rate in zip(case.furnaces, live, strict=True):
        allowed = envelope.rates[furnace.name].within(furnace.min_rate, furnace.max_rate)
        windows = [
            reach.Window(*allowed) if value is None else reach.fixed_window(value, *allowed)
            for value in (furnace.fixed or (None,) * case.periods)[state.period :]
        ]
        corridors.append(reach.corridor(windows, rate, furnace.rate_step))
    return _Setpoints("rates", corridors, live, [furnace.rate_step for furnace in case.furnaces])


def _inputs(
    case: Case,
    envelope: Envelope,
    state: TrimState,
    outlook: _Outlook,
    groups: tuple[_Setpoints, _Setpoints],
) -> Inputs:
    weight, gain = network.level_weight(case), balance.production_gain(case)[state.period :]
    planned = balance.unadjustable_demand(case, case.scenario_named(envelope.scenario))
    correction = (outlook.others - planned[state.period :]).mean()
    inputs: Inputs = {
        **network.holder_inputs(case, state.level, gain),
        **caution_inputs(weight, outlook.level_sd),
        "gain": gain,
        "others": np.append(outlook.others, network.demand_after(planned) + correction),
        "base": np.column_stack([outlook.base, network.demand_after(outlook.base)]),
    }
    sizes = np.ones(len(case.asus)), np.maximum(outlook.base.mean(axis=1), 1e-3)
    for group, size in zip(groups, sizes, strict=True):
        inputs |= network.setpoint_inputs(
            group.name, group.corridors, group.live, len(gain), weight * size
        )
    return inputs


def _first_step(group: _Setpoints, solved: Array, deadband: float, inputs: Inputs) -> Inputs:
    """Pin the setpoints that are written now, leaving alone those that would hardly move."""
    low, high = (np.array(inputs[f"{group.name}.{side}"]) for side in ("low", "high"))
    live, first = np.array(group.live, dtype=float), solved[:, 0]
    may_stay = (low[:, 0] <= live) & (live <= high[:, 0])
    stays = may_stay & (np.abs(first - live) < deadband * np.array(group.ramps))
    low[:, 0] = high[:, 0] = np.where(stays, live, first)
    return {f"{group.name}.low": low, f"{group.name}.high": high}


def _reason(case: Case, state: TrimState, loads: Array, course: Course) -> str:
    losses = [
        f"{wording.volume(amounts.sum())} would be {verb}, starting "
        f"{wording.during(case, state.period + int((amounts > 0).argmax()))}"
        for amounts, verb in ((course.vent, "vented"), (course.makeup, "made up from liquid"))
        if amounts.any()
    ]
    if losses:
        return f"The approved envelope cannot hold the level: {'; '.join(losses)}."
    live = np.array([state.loads[asu.name] for asu in case.asus], dtype=float)
    change = float(np.nansum(loads[:, 0] - live))
    action = f"{'rises' if change > 0 else 'falls'} by {wording.flow(case, abs(change))}"
    return (
        f"The level is {wording.volume(state.level)} and is expected to stay between "
        f"{wording.volume(course.level.min())} and {wording.volume(course.level.max())}. "
        f"Supply {action if abs(wording.flow_nm3_h(case, change)) >= 1 else 'is unchanged'}."
    )
