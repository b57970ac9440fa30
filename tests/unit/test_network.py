"""The one model, on a works that no configuration describes, with kinds of unit made up here.

An ASU feeds a header that stores nothing, from which a furnace draws. A compressor lifts the
surplus to a sphere, which feeds the shop, and a valve lets gas back down. The answers are sums.
"""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oxyplan.optimise.builder import build_program
from oxyplan.optimise.plan.operating import plan_plant
from oxyplan.optimise.plan.protection import Uncertainty
from oxyplan.optimise.solvers import open_solver
from oxyplan.optimise.trim.model import TrimModel
from oxyplan.plant.charges import Cause, Charge
from oxyplan.plant.costing import cost
from oxyplan.plant.network import Header, Plant, Steering, Unit
from oxyplan.plant.stepping import run_plant, step

ASU = Unit(
    "asu",
    "A",
    Steering.SETPOINT,
    feeds={"LP": 1},
    low=50,
    high=200,
    ramp=200,
    charges=(Charge(Cause.PRODUCTION), Charge(Cause.POWER, ((0, 0), (200, 100)))),
)
# Below 20 it recycles, and draws the power of that flow.
COMPRESSOR = Unit(
    "compressor",
    "C",
    Steering.TAKES_SURPLUS,
    feeds={"LP": -1, "HP": 1},
    high=60,
    charges=(Charge(Cause.POWER, ((0, 2), (20, 2), (60, 6))),),
)
VALVE = Unit("letdown", "V", Steering.COVERS_DEFICIT, feeds={"HP": -1, "LP": 1}, high=30)


def user(name, header, demand):
    return Unit("user", name, Steering.NONE, {header: -1}, setpoint=1, demand=np.array(demand))


def works(furnace, shop, *more, level=100, power=1.0):
    headers = Header("LP"), Header("HP", min=20, max=200, target=100, level=level)
    units = ASU, COMPRESSOR, VALVE, user("BF", "LP", furnace), user("shop", "HP", shop), *more
    plant = Plant(len(shop), headers, units, currency="EUR")
    return plant.with_prices({Cause.POWER: power, Cause.MAKEUP: 5})


def cheapest(built):
    with open_solver("highs", 60) as solver:
        return built.trajectory(solver.solve(built.program.matrices()))


def test_gas_is_vented_at_low_pressure_while_the_sphere_runs_short():
    run = run_plant(works([100, 100], [100, 130]), {ASU: np.array([180, 180])})
    assert run.setpoints[COMPRESSOR].tolist() == [60, 60]
    assert run.vent["LP"].tolist() == [20, 20]
    assert run.levels["HP"].tolist() == [60, 20]
    assert run.short["HP"].tolist() == [0, 30]


def test_the_valve_covers_a_deficit_up_to_its_capacity():
    run = run_plant(works([70, 100], [0, 0]), {ASU: np.array([50, 50])})
    assert run.setpoints[VALVE].tolist() == [20, 30]
    assert run.short["LP"].tolist() == [0, 20]
    assert run.levels["HP"].tolist() == [80, 50]


def test_a_compressor_that_is_out_passes_nothing():
    plant = works([100, 100], [0, 0])
    plant = plant.with_units([replace(COMPRESSOR, available=np.array([np.inf, 0]))])
    assert run_plant(plant, {ASU: np.array([140, 140])}).vent["LP"].tolist() == [0, 40]
    assert cheapest(build_program(plant)).setpoints[COMPRESSOR][1] == 0


def test_liquid_covers_what_the_valve_draws_from_an_empty_sphere_until_the_tank_is_dry():
    vaporiser = Unit("vaporiser", "E", Steering.COVERS_DEFICIT, {"tank": -1, "HP": 1}, high=99)
    plant = works([80, 80], [0, 0], level=20)
    tank = Header("tank", max=500, level=40, is_liquid=True)
    plant = replace(plant, headers=(*plant.headers, tank), units=(vaporiser, *plant.units))
    run = run_plant(plant, {ASU: np.array([50, 50])})
    assert run.setpoints[vaporiser].tolist() == [30, 10]
    assert run.short["HP"].tolist() == [0, 20]


def test_the_ledger_counts_each_unit_and_header_by_cause():
    plant = works([100, 100], [10, 170], power=[1, 2])
    ledger = cost(run_plant(plant, {ASU: np.array([110, 180])}))
    assert ledger.amounts[Cause.POWER].tolist() == [55 + 2, 90 + 6]
    assert (ledger.amount(Cause.VENT), ledger.amount(Cause.SHORTAGE)) == (20, 30)
    assert ledger.cost(Cause.POWER) == 57 + 2 * 96
    assert ledger.total == 249 + 5 * 30


def test_the_program_fills_the_sphere_ahead_of_a_peak_that_the_compressor_cannot_meet():
    plant = works([100] * 3, [0, 0, 180], level=20, power=[1.2, 1.1, 1.0])
    best = cheapest(build_program(plant))
    assert best.setpoints[ASU] == pytest.approx([160] * 3)
    assert cost(best).total == pytest.approx(3.3 * (80 + 6))
    stepped = run_plant(plant, {ASU: best.setpoints[ASU]})
    assert stepped.levels["HP"] == pytest.approx([80, 140, 20])


def test_bought_oxygen_is_taken_as_far_as_it_is_paid_for_anyway():
    take_or_pay = Charge(Cause.PRODUCTION, ((0, 40), (40, 40), (90, 90)))
    bought = Unit("supplier", "S", Steering.SETPOINT, {"LP": 1}, high=90, charges=(take_or_pay,))
    plant = works([120], [0], bought, level=20).with_prices({Cause.PRODUCTION: 2})
    plant = plant.with_units([replace(ASU, charges=ASU.charges[1:])])
    best = cheapest(build_program(plant))
    assert (best.setpoints[bought][0], best.setpoints[ASU][0]) == pytest.approx((40, 80))


def test_a_floor_under_a_by_product_holds_the_load_up_and_vents_the_oxygen():
    plant = works([60], [0], user("argon floor", "argon", [6]), level=200)
    plant = replace(plant, headers=(*plant.headers, Header("argon")))
    plant = plant.with_units([replace(ASU, feeds={"LP": 1, "argon": 0.04})])
    load = cheapest(build_program(plant.with_prices({Cause.SHORTAGE: 100}))).setpoints[ASU]
    run = run_plant(plant, {ASU: load})
    assert load == pytest.approx([150])
    assert run.vent["LP"] + run.vent["HP"] == pytest.approx([90])


def test_plan_and_trim_see_both_headers():
    plant = works([100] * 4, [30, 30, 30, 180])
    with open_solver("highs", 60) as solver:
        planned = plan_plant(plant, Uncertainty(np.ones(4), {"HP": np.full(4, 10.0)}), solver)
    trimmed = cheapest(TrimModel.of(plant, 0, errors={}, risk=0.1).program(plant))
    assert planned.protected
    assert planned.run.levels["HP"][-1] >= 30 - 1e-6
    for loads in (planned.run.setpoints[ASU], trimmed.setpoints[ASU]):
        run = run_plant(plant, {ASU: loads})
        assert run.lost_nm3 == 0
        assert run.setpoints[COMPRESSOR][-1] == pytest.approx(60)


def test_trials_stepped_side_by_side_each_go_as_they_would_alone():
    plant, loads = works([100], [0]), [40.0, 90.0, 130.0, 200.0]
    drawn = {user("BF", "LP", []): 100}
    together = step(plant, plant.levels, drawn | {ASU: np.array(loads)})
    alone = [step(plant, plant.levels, drawn | {ASU: load}) for load in loads]
    assert together.levels["HP"].tolist() == [each.levels["HP"] for each in alone]
    assert together.levels["HP"].tolist() == [70, 90, 130, 160]


@settings(max_examples=30, deadline=None)
@given(st.lists(st.tuples(*[st.integers(50, 200)] * 3), min_size=1, max_size=6))
def test_the_program_allows_whatever_stepping_does_and_both_cost_it_alike(periods):
    loads, furnace, shop = np.array(periods, float).T
    plant = works(furnace, shop - 50)
    stepped, built = run_plant(plant, {ASU: loads}), build_program(plant)
    for unit, variables in built.setpoints.items():
        built.program.bound(variables, stepped.setpoints[unit], stepped.setpoints[unit])
    built.program.bound(built.levels["HP"], stepped.levels["HP"], stepped.levels["HP"])
    with open_solver("highs", 60) as solver:
        solution = solver.solve(built.program.matrices())
    recycling = 2 * len(periods)
    assert built.program.cost_of(solution) + recycling == pytest.approx(cost(stepped).total)
