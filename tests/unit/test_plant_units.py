"""Levels as pressures, rates with their flows, and schedules that fit the shop."""

import re

import pytest

from oxyplan.optimise.plan.planner import make_plan
from oxyplan.plant.case import Case
from oxyplan.plant.loops import loops_of
from oxyplan.plant.site import Site
from oxyplan_adapters.charts.horizon import plan_figure
from oxyplan_adapters.simulator.site import simulated_site
from oxyplan_adapters.simulator.works import WORKS
from tests.support.two_levels import two_levels

# From 0.10 MPa at 20 Nm³ to 1.90 MPa at 200.
SCALE = {"unit": "MPa(g)", "nm3_per_unit": 100, "nm3_at_zero": 10}


def spheres(shop, level=100, **changes):
    store = {"min": 20, "max": 200, "target": 100, "level": level, "pressure": SCALE}
    return two_levels([50] * len(shop), shop, gasholder=store, **changes)


FIXED = {"asu": {"min": 100, "max": 100}}


@pytest.mark.parametrize(
    ("case", "sentence"),
    [
        (
            spheres([40, 70], **FIXED),
            "The holder's pressure is expected to range from 0.80 MPa to 1.00 MPa.",
        ),
        (spheres([40, 70], **FIXED), "0.70 MPa above the holder's minimum of 0.10 MPa"),
        (spheres([0, 0], 190, **FIXED), "will be at its maximum of 1.90 MPa"),
        (spheres([0, 0], 190, **FIXED), "starts high, at 1.80 MPa"),
        (spheres([200, 50], 30, **FIXED), "will be at its minimum of 0.10 MPa"),
        (spheres([0, 400], 190, **FIXED), "It is at 1.90 MPa in period 1, and at 0.10 MPa in"),
        (spheres([50, 50], 25, deviation=0.3, **FIXED), "could fall to its minimum of 0.10 MPa"),
        (spheres([50, 50], 195, deviation=0.3, **FIXED), "could rise to its maximum of 1.90 MPa"),
    ],
)
def test_a_plan_gives_pressures_and_never_calls_a_sphere_full_or_empty(case, sentence):
    words = " ".join(make_plan(case).explanation)
    assert sentence in words
    assert not re.search(r"empty|fill|full(?!y| ramp| flow)", words)


def test_a_plan_s_chart_is_drawn_in_pressures():
    case = spheres([40, 70], **FIXED)
    figure = plan_figure(case, make_plan(case))
    assert figure.layout.yaxis.title.text == "Pressure, MPa(g)"
    assert list(figure.data[0].y) == pytest.approx([0.9, 1.0, 0.8])
    assert [line.y0 for line in figure.layout.shapes] == pytest.approx([1.9, 0.9, 0.1])


def test_a_plan_gives_a_furnace_s_rate_with_its_flow():
    furnace = {"name": "BF", "header": "LP", "min_rate": 0.8, "max_rate": 1.2, "rate": 0.8}
    case = spheres([200], 30, furnaces=[furnace | {"demand": [50]}], **FIXED)
    assert "minimum rate (0.8, about 40 Nm³/h)" in " ".join(make_plan(case).explanation)


def test_a_case_keeps_its_pressures_and_one_without_them_gains_no_key():
    assert Case.model_validate_json(spheres([1]).model_dump_json()) == spheres([1])
    assert "pressure" not in two_levels([1], [1]).model_dump_json()


def works(**shop):
    document = simulated_site("", WORKS) | {"steel_shop": {"nominal_nm3_h": 48_000} | shop}
    return Site.model_validate({key: table for key, table in document.items() if key != "opcua"})


WIRED = {"setpoint": "ns=2;s=Schedule", "remote": "ns=2;s=Remote"}


@pytest.mark.parametrize(
    ("shop", "capacities", "has_loop"),
    [
        ({}, (3,), False),
        ({"capacities": [2]}, (2,), False),
        ({"capacities": [5, 4]}, (5, 4), True),
        (WIRED, (5, 4), True),
        (WIRED | {"capacities": [3]}, (3,), True),
    ],
)
def test_three_converters_get_one_schedule_unless_more_are_given_or_wired(
    shop, capacities, has_loop
):
    site = works(**shop)
    assert (site.shop_capacities(), "schedule" in loops_of(site)) == (capacities, has_loop)


def test_converters_with_no_meter_are_not_held_back_by_the_default():
    assert works().shop_capacities("ABCDA") == (4,)
    assert works().shop_capacities("ABCDEF") == (5, 4)


def test_a_rate_is_shown_with_the_flow_that_it_means_once_that_is_known():
    loops, readings = loops_of(works()), {"BF1.flow": 16_500, "BF1.setpoint": 1.1}
    assert loops["BF1"].show_with_flow(0.9, readings) == "0.900 (≈ 13,500 Nm³/h)"
    assert loops["BF1"].show_with_flow(0.9, {"BF1.flow": 16_500}) == "0.900"
    assert loops["ASU1"].show_with_flow(30_000, {"ASU1.flow": 1}) == "30,000 Nm³/h"
