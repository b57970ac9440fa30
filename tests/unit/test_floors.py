"""Floors under argon and nitrogen, in hours. Gas costs 0.5 a Nm³. The answers are sums."""

import pytest
from pydantic import ValidationError

from oxyplan.optimise.level_errors import NO_ERRORS
from oxyplan.optimise.plan.envelope import envelope_for
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.optimise.solvers import open_solver
from oxyplan.optimise.trim.records import Observed, TrimState
from oxyplan.optimise.trim.trim import trim
from oxyplan.plant.case import Case
from oxyplan.plant.floors import with_lowest_loads
from oxyplan.plant.site import Site
from oxyplan.plant.translation import plant_of
from oxyplan.shop.retiming_program import plant_program
from oxyplan.shop.supply import supply_of
from oxyplan_adapters.simulator.site import simulated_site
from oxyplan_adapters.simulator.works import WORKS
from oxyplan_adapters.supply_checks import check_supply


def asu(name, load=100, **changes):
    return {"name": name, "min": 50, "max": 200, "ramp": 200, "load": load} | changes


ARGON = asu("A", yields={"argon": 0.04})


def with_floors(demand, floors, asus=(ARGON,), *, priced=True, room=0.002):
    economics = {
        "currency": "EUR",
        "liquid_price": 5,
        "cast_delay_per_minute": 1,
        "power_price": [1] * len(demand),
        "asu_power": {each["name"]: [[0, 0], [200, 100]] for each in asus},
    }
    return Case.model_validate(
        {
            "period_minutes": 60,
            "asus": asus,
            "gasholder": {"min": 0, "max": room, "target": room / 2, "level": room / 2},
            "furnaces": [],
            "other": demand,
            "scenarios": [{"name": "S", "demand": [0] * len(demand)}],
            "deviation": 0,
            "economics": economics if priced else None,
            "floors": floors,
        }
    )


@pytest.mark.parametrize(("priced", "price"), [(True, " That costs about 100 EUR."), (False, "")])
def test_a_floor_holds_the_load_up_and_is_blamed_only_for_the_venting_that_it_causes(priced, price):
    # 6 of argon take a load of 150. The lowest load would vent 10 in the first hour anyway.
    plan = make_plan(with_floors([40, 100, 100, 160], {"argon": 6}, priced=priced))
    assert plan.loads["A"] == pytest.approx([150, 150, 150, 160], abs=0.01)
    assert (sum(plan.vent), plan.floor_effect.vented_nm3) == pytest.approx((210, 200), abs=0.01)
    said = "The load is held up by the floor for argon, so 200 Nm³ more is vented."
    assert plan.explanation[1] == said + price


def test_the_load_goes_to_the_asu_that_yields_the_gas_before_any_is_vented():
    plan = make_plan(with_floors([200] * 2, {"argon": 6}, (ARGON, asu("B"))))
    assert plan.loads["A"] + plan.loads["B"] == pytest.approx([150, 150, 50, 50], abs=0.01)
    assert "The load is held up by the floor for argon." in plan.explanation


def test_a_floor_that_hides_behind_another_is_named_with_it():
    both = asu("A", yields={"argon": 0.04, "nitrogen": 2, "neon": 1})
    plan = make_plan(with_floors([100], {"argon": 6, "nitrogen": 240, "neon": 60}, (both,)))
    assert plan.floor_effect.gases == ("argon", "nitrogen")
    assert plan.floor_effect.cost == pytest.approx(25, abs=0.01)


def test_a_floor_out_of_reach_is_approached_and_reported():
    out = asu("B", yields={"argon": 0.04}, availability=[1, 0, 1])
    plan = make_plan(with_floors([250, 100, 250], {"argon": 10}, (ARGON, out)))
    assert plan.loads["A"][1] == pytest.approx(200)
    assert plan.below_floor == {"argon": pytest.approx((0, 2, 0))}
    assert plan.explanation[1] == (
        "The floor for argon cannot be met in period 2: the ASUs give up to 2 Nm³/h too little."
    )


def test_the_load_ramps_ahead_of_an_outage_to_keep_the_floor():
    slow = ARGON | {"ramp": 10, "load": 50}
    out = asu("B", yields={"argon": 0.04}, availability=[1] * 9 + [0])
    plan = make_plan(with_floors([100] * 10, {"argon": 6}, (slow, out)))
    assert plan.loads["A"] == pytest.approx(range(60, 151, 10))
    assert not plan.below_floor


def test_an_asu_run_by_hand_is_ordered_up_to_the_floor():
    by_hand = ARGON | {"by_hand": {"step": 20, "notice_minutes": 0}}
    plan = make_plan(with_floors([100] * 4, {"argon": 6}, (by_hand,)))
    assert plan.loads["A"] == pytest.approx([160] * 4)
    assert plan.floor_effect.vented_nm3 == pytest.approx(240, abs=0.01)


def test_a_floor_that_is_met_anyway_changes_nothing():
    plain, floored = (make_plan(with_floors([100, 120], f, room=50)) for f in ({}, {"argon": 2}))
    assert plain.model_dump() == floored.model_dump()
    assert "floor" not in plain.model_dump_json()


@pytest.mark.parametrize(
    ("demand", "asu_changes", "first_load", "reason"),
    [
        ([40, 100], {}, 150, "Of that, 150 Nm³ is due to the floor for argon."),
        ([149] * 2, {"load": 147}, 150, "The load of A rises, to keep to the floor for argon."),
        ([150, 100], {"availability": [1, 0.5]}, 150, "cannot be met, starting in period 2: 2 Nm³"),
    ],
)
def test_trim_keeps_to_a_floor_and_says_so(demand, asu_changes, first_load, reason):
    asus = [ARGON | asu_changes]
    case = with_floors(demand, {"argon": 6}, asus, room=0.002 if demand[0] == 40 else 50)
    nothing_yet = Observed(furnaces={}, other=(), steel=())
    loads, level = {"A": asus[0]["load"]}, case.gasholder.level
    state = TrimState(period=0, level=level, loads=loads, rates={}, observed=nothing_yet)
    trimmed = trim(case, envelope_for(case, make_plan(case)), state, errors=NO_ERRORS)
    assert trimmed.loads["A"][0] == pytest.approx(first_load, abs=0.01)
    assert reason in trimmed.reason


def test_advice_to_the_shop_counts_on_the_oxygen_that_a_floor_forces():
    supply = supply_of(with_floors([100] * 2, {"argon": 6}), 0, 4)
    built = plant_program(supply, 4, rationing=False)
    with open_solver("highs", 60) as solver:
        run = built.trajectory(solver.solve(built.program.matrices()))
    assert run.vent["holder"] == pytest.approx([50] * 4, abs=0.01)


def test_a_control_system_raises_the_lowest_loads_of_those_that_yield_the_gas():
    asus = ARGON, asu("B"), asu("C", yields={"argon": 0.02})
    plant = plant_of(with_floors([0], {"argon": 7.5}, asus))
    assert [u.low for u in with_lowest_loads(plant, plant.steered, {})] == [125, 50, 125]
    rest = with_lowest_loads(plant, plant.steered[:2], {"C": 75})
    assert [unit.low for unit in rest] == pytest.approx([150, 50])


def test_a_floor_that_no_load_could_meet_is_refused():
    with pytest.raises(ValidationError, match=r"floors\.argon: the ASUs' yields give at most 8 "):
        with_floors([100], {"argon": 9})


@pytest.mark.parametrize(
    ("argon", "status", "least"), [(1650, "ok", 65_143), (2150, "warning", 81_333)]
)
def test_check_says_how_much_oxygen_a_floor_takes(argon, status, least):
    # At their lowest the works' ASUs give 60,000 of oxygen and 1,470 of argon. ASU2 yields best.
    document = simulated_site("", WORKS, economics=True) | {"floors": {"argon": argon}}
    site = Site.model_validate({key: document[key] for key in document.keys() & Site.model_fields})
    floor, contract = check_supply(site)
    assert (floor.outcome, f"at least {least:,} Nm³/h" in floor.detail) == (status, True)
    assert "63,000 Nm³/h are paid for" in contract.detail
