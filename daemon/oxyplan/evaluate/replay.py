"""One recorded shift in closed loop, with the service's own trim seeing only the past."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from oxyplan.errors import InputError, RefusedError
from oxyplan.optimise.header_results import HeaderResult, header_results, link_flows
from oxyplan.optimise.plan.envelope import envelope_for
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.optimise.plan.result import Plan
from oxyplan.optimise.trim.records import Observed, TrimState
from oxyplan.optimise.trim.trim import trim
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array
from oxyplan.plant.costing import cost
from oxyplan.plant.economics import Cost
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.liquid import LIQUEFIER, TANK
from oxyplan.plant.network import Plant, Unit
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.stepping import Trajectory, run_plant, step
from oxyplan.plant.translation import plant_of
from oxyplan.records import Record

Policy = Literal["trim", "published", "deterministic"]


class Actual(Record):
    """What was really drawn in each period: furnaces at rate 1, and the shop by scenario."""

    furnaces: dict[str, tuple[float, ...]]
    other: tuple[float, ...]
    scenarios: dict[str, tuple[float, ...]]
    # As `other`, for each other header that has such users.
    headers: dict[str, tuple[float, ...]] = {}  # noqa: RUF012 - pydantic copies defaults

    def until(self, period: int, scenario: str) -> Observed:
        return Observed(
            furnaces={name: drawn[:period] for name, drawn in self.furnaces.items()},
            other=self.other[:period],
            steel=self.scenarios[scenario][:period],
            headers={name: drawn[:period] for name, drawn in self.headers.items()},
        )


class Replay(Record):
    policy: Policy
    scenario: str
    loads: dict[str, tuple[float, ...]]
    rates: dict[str, tuple[float, ...]]
    demand: tuple[float, ...]
    level: tuple[float, ...]
    vent: tuple[float, ...]
    makeup: tuple[float, ...]
    lost: float
    objective: float
    # The sum of all setpoint changes: loads in Nm³ per period, rates as ratios.
    load_movement: float
    rate_movement: float
    # With a liquefier, and with economics.
    liquefied: tuple[float, ...] = ()
    cost: Cost | None = None
    # As in a plan.
    headers: dict[str, HeaderResult] = {}  # noqa: RUF012 - pydantic copies defaults
    links: dict[str, tuple[float, ...]] = {}  # noqa: RUF012 - pydantic copies defaults


def replay(case: Case, actual: Actual, policy: Policy = "trim") -> Replay:
    """`trim` follows the operating plan. The other policies hold a published plan all shift."""
    _check(case, actual)
    plan = _plan_for(case, policy)
    if plan.scenario is None:
        raise RefusedError(" ".join(plan.explanation))
    plant = _with_actual_demand(plant_of(case), actual, plan.scenario)
    if policy == "trim":
        run = run_plant(plant, _trim_each_period(case, plan, actual, plant))
    else:
        # The paper has no liquefier.
        idle = {unit: np.zeros(case.periods) for unit in plant.of_kind(LIQUEFIER)}
        run = run_plant(plant, plan.setpoints(plant) | idle)
    ledger = cost(run)
    return Replay(
        policy=policy,
        scenario=plan.scenario,
        loads=run.by_name(ASU),
        rates=run.by_name(FURNACE),
        demand=run.demand.tolist(),
        level=run.levels[HOLDER].tolist(),
        vent=run.vent[HOLDER].tolist(),
        makeup=run.makeup(HOLDER).tolist(),
        lost=run.lost_nm3,
        objective=-ledger.total,
        liquefied=run.by_name(LIQUEFIER).get(LIQUEFIER, ()),
        cost=ledger.in_money(),
        headers=header_results(case, run, {}),
        links=link_flows(run),
        load_movement=_movement(run, ASU),
        rate_movement=_movement(run, FURNACE),
    )


def _check(case: Case, actual: Actual) -> None:
    series = [("other", actual.other)]
    series += [(each.name, actual.furnaces.get(each.name, ())) for each in case.furnaces]
    series += [(each.name, actual.scenarios.get(each.name, ())) for each in case.scenarios]
    series += [
        (each.name, actual.headers.get(each.name, ())) for each in case.headers if each.other
    ]
    for name, values in series:
        if len(values) != case.periods:
            raise InputError(
                f"the recorded shift has {len(values)} values for {name}, "
                f"but the case has {case.periods} periods"
            )


def _plan_for(case: Case, policy: Policy) -> Plan:
    if policy == "trim":
        return make_plan(case)
    from oxyplan.paper.published import published_plan

    changes = {"deviation": 0.0} if policy == "deterministic" else {}
    return published_plan(case.model_copy(update=changes))


def _with_actual_demand(plant: Plant, actual: Actual, scenario: str) -> Plant:
    drawn = actual.until(plant.periods, scenario)
    users = (unit for unit in plant.units if unit.is_rate)
    return plant.with_units(replace(unit, demand=np.array(drawn.of(unit))) for unit in users)


def _trim_each_period(case: Case, plan: Plan, actual: Actual, plant: Plant) -> dict[Unit, Array]:
    envelope, levels = envelope_for(case, plan), plant.levels
    case = case.with_loads_by_hand(plan.loads)
    paths = {unit: unit.held(case.periods) for unit in plant.units if not unit.is_automatic}
    loads = {asu.name: asu.load for asu in case.asus}
    rates = {furnace.name: furnace.rate for furnace in case.furnaces}
    for t in range(case.periods):
        observed = actual.until(t, envelope.scenario)
        state = TrimState(
            period=t,
            level=levels[HOLDER],
            levels={h.name: levels[h.name] for h in case.headers if h.gasholder},
            loads=loads,
            rates=rates,
            observed=observed,
        )
        trimmed = trim(case, envelope, state)
        loads = {name: path[0] for name, path in trimmed.loads.items()}
        rates = {name: path[0] for name, path in trimmed.rates.items()}
        liquefied = sum(trimmed.liquefied[:1])
        written: dict[str, Mapping[str, float | None]] = {ASU: loads, FURNACE: rates}
        written[LIQUEFIER] = {LIQUEFIER: liquefied}
        for unit in plant.steered:
            paths[unit][t] = written[unit.kind][unit.name]
        flows = {unit: (path * unit.scale)[t] for unit, path in paths.items()}
        levels = step(plant, levels, flows, period=t).levels
        if case.liquid:
            case = case.model_copy(update={"liquid": case.liquid.at(levels[TANK], liquefied)})
    return paths


def _movement(run: Trajectory, kind: str) -> float:
    total = 0.0
    for unit in run.plant.of_kind(kind):
        path = run.setpoints[unit]
        start = path[0] if unit.setpoint is None else unit.setpoint
        total += float(np.abs(np.diff(path, prepend=start)).sum())
    return total
