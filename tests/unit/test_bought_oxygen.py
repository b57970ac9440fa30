"""Oxygen from a supplier, in hours. Own gas costs half the price of power. The answers are sums."""

import numpy as np
import pytest
from pydantic import ValidationError

from oxyplan.optimise.plan.planner import make_plan
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Cause
from oxyplan.plant.costing import cost
from oxyplan.plant.economics import AsuEconomics
from oxyplan.plant.stepping import run_plant
from oxyplan.plant.translation import plant_of


def buying(demand, power=1.0, *, supplier=None, own=True, **economics):
    asus = [{"name": "S", "min": 20, "max": 100, "ramp": 100} | (supplier or {})]
    asus += [{"name": "A", "min": 0, "max": 100, "ramp": 100}] * own
    prices = {
        "currency": "EUR",
        "liquid_price": 5,
        "cast_delay_per_minute": 1,
        "power_price": [power] * len(demand),
        "asu_power": {"A": [[0, 0], [100, 50]]} if own else {},
        "bought": {"S": {"price": 0.8, "take_or_pay": 40}},
    }
    return Case.model_validate(
        {
            "period_minutes": 60,
            "asus": asus,
            "gasholder": {"min": 0, "max": 0.002, "target": 0.001, "level": 0.001},
            "furnaces": [],
            "other": demand,
            "scenarios": [{"name": "S", "demand": [0] * len(demand)}],
            "deviation": 0,
            "economics": prices | economics,
        }
    )


@pytest.mark.parametrize(
    ("demand", "power", "bought", "paid", "total"),
    [
        (30, 1, 30, 32, 32),  # below the take-or-pay, more of it is free
        (120, 1, 40, 32, 32 + 40),  # above it, own gas at 0.5 is cheaper
        (160, 1, 60, 48, 48 + 50),  # until the own ASU is at its highest
        (120, 2, 100, 80, 80 + 20),  # or its gas costs 1.0
    ],
)
def test_a_plan_buys_what_is_paid_for_anyway_and_more_only_if_it_pays(
    demand, power, bought, paid, total
):
    plan = make_plan(buying([demand] * 2, power))
    assert plan.loads["S"] == pytest.approx([bought] * 2, abs=0.01)
    assert (plan.cost.bought, plan.cost.total) == pytest.approx((2 * paid, 2 * total), abs=0.02)


def test_take_or_pay_lapses_as_far_as_the_supplier_cannot_deliver():
    plant = plant_of(buying([20] * 3, supplier={"availability": [1, 0.3, 0]}))
    supplier, own = plant.steered
    run = run_plant(plant, {supplier: np.array([20.0, 20, 0]), own: np.array([0.0, 0, 20])})
    assert cost(run).amounts[Cause.BOUGHT] == pytest.approx([0.8 * 40, 0.8 * 30, 0])


def test_a_works_with_no_asu_of_its_own_values_stored_gas_at_the_suppliers_price():
    case = buying([50] * 2, own=False)
    assert plant_of(case).price(Cause.STORED) == pytest.approx([0.8] * 2)
    assert make_plan(case).cost.total == pytest.approx(80, abs=0.01)


def test_a_plant_that_buys_nothing_sees_nothing_of_it():
    curves = dict.fromkeys("AS", ((0, 0), (100, 50)))
    case = buying([50], asu_power=curves, bought={})
    assert "bought" not in case.model_dump_json() + make_plan(case).model_dump_json()


@pytest.mark.parametrize(
    ("economics", "cause"),
    [
        ({"bought": {}}, "asu_power: S is missing"),
        ({"bought": {"S": {"price": 1}, "T": {"price": 1}}}, "bought: there is no T"),
        ({"bought": {"S": {"price": 1}, "A": {"price": 1}}}, "A is in asu_power too"),
        ({"bought": {"S": {"price": 1, "take_or_pay": 101}}}, "take_or_pay is above its max"),
    ],
)
def test_a_bad_contract_in_a_case_is_refused(economics, cause):
    with pytest.raises(ValidationError, match=cause):
        buying([50], **economics)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({}, "either power or"),
        ({"power": [[0, 0], [1, 1]], "price_per_nm3": 1}, "either power or"),
        ({"power": [[0, 0], [1, 1]], "take_or_pay_nm3_h": 1}, "goes with price_per_nm3"),
        ({"price_per_nm3": 1, "start_cost": 1}, "a supplier starts its own ASU"),
    ],
)
def test_a_bad_contract_in_the_configuration_is_refused(table, cause):
    with pytest.raises(ValidationError, match=cause):
        AsuEconomics.model_validate(table)
