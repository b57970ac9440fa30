"""From a case to a plan: solve each scenario, choose one, and explain the choice."""

from collections.abc import Mapping, Sequence

import numpy as np

from oxyplan.errors import InputError
from oxyplan.optimise.explain.summary import explain
from oxyplan.optimise.floor_effect import floor_effect, without_floors
from oxyplan.optimise.header_results import header_results, link_flows
from oxyplan.optimise.plan.operating import Outcome, plan_orders, plan_plant
from oxyplan.optimise.plan.protection import Uncertainty, budget
from oxyplan.optimise.plan.result import Alternative, Plan, PlannedOrder
from oxyplan.optimise.solvers import Solver, open_solver
from oxyplan.plant.by_hand import Orders, as_ordered
from oxyplan.plant.case import Case, Scenario
from oxyplan.plant.costing import cost
from oxyplan.plant.floors import at_floor, shortfalls
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.liquid import LIQUEFIER, TANK
from oxyplan.plant.network import Plant
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.stepping import run_plant
from oxyplan.plant.translation import plant_of

# Of the holder's range.
_FORECAST_ERROR_SHARE = 0.02


def make_plan(
    case: Case, *, solver: str = "highs", time_limit_s: float = 30.0, scenario: str | None = None
) -> Plan:
    """A pure function of the case. `scenario` stands in for the case's `required_scenario`.

    Raises SolverError if the solver times out, fails, or lacks a licence.
    """
    case = requiring(case, scenario)
    with open_solver(solver, time_limit_s) as session:
        plan = best_of(case, {each.name: _plan_for(case, each, session) for each in case.scenarios})
        assert plan is not None  # the operating model has an answer for every scenario
        plan = _with_floor_effect(case, plan, session)
    return plan.model_copy(update={"explanation": explain(case, plan)})


def requiring(case: Case, scenario: str | None) -> Case:
    if scenario is None:
        return case
    try:
        case.scenario_named(scenario)
    except ValueError as error:
        raise InputError(str(error)) from None
    return case.model_copy(update={"required_scenario": scenario})


def best_of(case: Case, plans: Mapping[str, Plan | None]) -> Plan | None:
    """`plans` is by scenario, with None for one that is infeasible."""
    allowed = [plan for plan in plans.values() if plan]
    allowed = [plan for plan in allowed if case.required_scenario in (None, plan.scenario)]
    unasked = [plan for plan in allowed if not case.scenario_named(plan.scenario or "").on_request]
    if not (candidates := unasked or allowed):
        return None
    # Rounded, so that a tie goes to the first scenario on any solver.
    best = max(
        _least_short(case, candidates),
        key=lambda plan: (plan.status == "optimal", round(plan.objective or 0.0, 3)),
    )
    return best.model_copy(update={"alternatives": alternatives_of(plans)})


def _least_short(case: Case, plans: Sequence[Plan]) -> list[Plan]:
    """Steel comes first. But a schedule that holds heats goes on to hold more as they fall due.

    So where all go short, it is not ruled out by a difference within the forecast's error.
    """
    shortages = [round(plan.shortage_nm3) for plan in plans]
    latenesses = [case.scenario_named(plan.scenario or "").lateness for plan in plans]
    least, its_lateness = min(zip(shortages, latenesses, strict=True))
    error = _FORECAST_ERROR_SHARE * (case.gasholder.max - case.gasholder.min) if least else 0
    return [
        plan
        for plan, shortage, lateness in zip(plans, shortages, latenesses, strict=True)
        if shortage <= least + error * (lateness > its_lateness)
    ]


def alternatives_of(plans: Mapping[str, Plan | None]) -> tuple[Alternative, ...]:
    return tuple(
        Alternative(
            scenario=name,
            status=plan.status,
            objective=plan.objective,
            lost_nm3=plan.lost_nm3,
            shortage_nm3=plan.shortage_nm3,
            cost=plan.cost and plan.cost.total,
        )
        if plan
        else Alternative(scenario=name, status="infeasible", objective=None, lost_nm3=0)
        for name, plan in plans.items()
    )


def _with_floor_effect(case: Case, plan: Plan, solver: Solver) -> Plan:
    if not case.floors:
        return plan
    plant = plant_of(case, case.scenario_named(plan.scenario or ""))
    run = run_plant(plant, plan.setpoints(plant))
    # A load that moves in steps may be held up by a floor, and still stand well above it.
    if not (at_floor(plant, run.setpoints) or plant.by_hand):
        return plan
    free, _ = _solve(case, without_floors(plant), solver)
    return plan.model_copy(update={"floor_effect": floor_effect(run, free.run)})


def _solve(case: Case, plant: Plant, solver: Solver) -> tuple[Outcome, Orders]:
    given = {HOLDER: case.protection} | {h.name: h.protection for h in case.headers if h.gasholder}
    recorded = {name: np.array(each) for name, each in given.items() if each is not None}
    settled = {
        unit: furnace.planned_rate
        for unit, furnace in zip(plant.of_kind(FURNACE), case.furnaces, strict=True)
        if furnace.planned_rate is not None
    }
    uncertainty = Uncertainty(budget(case), recorded)
    orders = plan_orders(plant, uncertainty, solver, settled)
    return plan_plant(as_ordered(plant, orders), uncertainty, solver, settled), orders


def _plan_for(case: Case, scenario: Scenario, solver: Solver) -> Plan:
    outcome, orders = _solve(case, plant_of(case, scenario), solver)
    run, ledger = outcome.run, cost(outcome.run, case.delay_minutes(scenario))
    return Plan(
        model="operating",
        solver=solver.name,
        status="optimal" if outcome.protected else "best_effort",
        objective=-ledger.total - outcome.missing_protection_cost,
        scenario=scenario.name,
        loads=run.by_name(ASU),
        rates={unit.name: rate for unit, rate in outcome.rates.items()},
        rate_paths=run.by_name(FURNACE),
        demand=run.demand.tolist(),
        level=run.levels[HOLDER].tolist(),
        protection=outcome.protection[HOLDER].tolist(),
        vent=run.vent[HOLDER].tolist(),
        makeup=run.makeup(HOLDER).tolist(),
        tank=run.levels[TANK].tolist() if case.liquid else (),
        shortage=run.short[HOLDER].tolist() if case.liquid else (),
        liquefied=run.by_name(LIQUEFIER).get(LIQUEFIER, ()),
        orders=[
            PlannedOrder(unit=unit.name, period=period, load=load)
            for unit, schedule in orders.items()
            for period, load in schedule
        ],
        headers=header_results(case, run, outcome.protection),
        links=link_flows(run),
        below_floor={
            gas: short.tolist() for gas, short in shortfalls(run.plant, run.setpoints).items()
        },
        cost=ledger.in_money(),
    )
