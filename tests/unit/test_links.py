"""Compressors and let-down valves, from a case to stepping and costing."""

import numpy as np
import pytest
from pydantic import ValidationError

from oxyplan.plant.charges import Cause
from oxyplan.plant.costing import cost
from oxyplan.plant.stepping import run_plant
from oxyplan.plant.translation import plant_of, site_plant
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.simulator.site import simulated_site
from oxyplan_adapters.simulator.works import WORKS
from tests.support.two_levels import compressor, two_levels

STORE = {"min": 10, "max": 50, "target": 30, "level": 30}


def run(case, loads):
    plant = plant_of(case)
    return run_plant(plant, {plant.of_kind("asu")[0]: np.array(loads, float)})


def test_compressors_share_by_capacity_and_recycle_below_their_minimum_unless_stopped():
    pair = [compressor("C1", max=40, min=20), compressor("C2", max=20, availability=[1, 1, 0])]
    stepped = run(two_levels([100] * 3, [50] * 3, compressors=pair), [145, 115, 150])
    assert stepped.by_name("compressor")["C1"] == pytest.approx([30, 10, 40])
    assert stepped.by_name("compressor")["C2"] == pytest.approx([15, 5, 0])
    assert stepped.vent["LP"].tolist() == [0, 0, 10]
    assert cost(stepped).amount(Cause.POWER) == pytest.approx(410 / 2 + 4.5 + 2.5 + 4)


def test_a_stopped_compressor_draws_no_power():
    case = two_levels([100] * 2, [0] * 2, compressors=[compressor(min=20, availability=[1, 0])])
    assert cost(run(case, [100, 100])).amounts[Cause.POWER].tolist() == [52, 50]


def test_liquid_takes_over_once_the_store_behind_a_valve_is_at_its_minimum():
    case = two_levels(
        [0, 0],
        [15, 15],
        level=20,
        asu={"header": "HP", "min": 0},
        headers=[{"name": "HP", "gasholder": STORE}],
        furnaces=[],
        compressors=[],
        letdowns=[{"name": "PRV", "source": "HP", "destination": "holder", "max": 99}],
    )
    stepped = run(case, [0, 0])
    assert stepped.by_name("letdown")["PRV"] == (15, 5)
    assert stepped.makeup("holder").tolist() == [0, 10]
    assert not stepped.short["HP"].any()


def test_users_and_a_share_of_the_shop_draw_on_their_own_header():
    case = two_levels([50], [40], headers=[{"name": "LP", "other": [10], "shop_share": 0.25}])
    stepped = run(case, [100])
    assert stepped.by_name("compressor")["OC"] == (30,)
    assert stepped.levels["holder"].tolist() == [100]


def test_a_header_that_stores_nothing_is_buffered_by_those_that_its_compressors_feed():
    case = two_levels(
        [0],
        [0],
        headers=[{"name": "LP"}, {"name": "HP", "gasholder": STORE, "other": [0]}],
        compressors=[compressor(), compressor("C2", destination="HP", max=20)],
    )
    assert plant_of(case).buffer_shares("LP") == {"holder": 0.75, "HP": 0.25}


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"compressors": [compressor(destination="MP")]}, "OC: there is no header 'MP'"),
        ({"compressors": []}, "no ASU's gas reaches"),
        ({"compressors": [compressor("PRV")]}, "PRV is a compressor's too"),
        ({"compressors": [compressor(availability=[1, 1])]}, r"availability \(OC\): has 2 values"),
        ({"headers": [{"name": "holder"}]}, "holder is reserved"),
    ],
)
def test_a_case_whose_network_cannot_work_is_refused_by_name(changes, fault):
    with pytest.raises(ValidationError, match=fault):
        two_levels([0], [0], **changes)


def test_a_configuration_gives_each_unit_on_its_header():
    plant = site_plant(Config.model_validate(simulated_site("opc.tcp://127.0.0.1:4840", WORKS)))
    feeds = {unit.name: dict(unit.feeds) for unit in plant.units}
    assert feeds["BF2"] == {"LP": -1}
    assert feeds["BOF1"] == {"holder": -1}
    assert feeds["OC2"] == {"LP": -1, "holder": 1}
    assert feeds["PRV1"] == {"holder": -1, "LP": 1}


def test_what_a_valve_draws_from_a_header_is_no_surplus_for_its_compressor():
    case = two_levels(
        [0],
        [0],
        headers=[{"name": "LP"}, {"name": "lower", "other": [25]}],
        letdowns=[{"name": "PRV", "source": "LP", "destination": "lower", "max": 30}],
    )
    stepped = run(case, [70])
    assert stepped.by_name("letdown") | stepped.by_name("compressor") == {"PRV": (25,), "OC": (45,)}
