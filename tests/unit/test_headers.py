"""A works' network as it is configured."""

import pytest
from pydantic import ValidationError

from oxyplan.plant.site import Site
from oxyplan.records import describe
from oxyplan_adapters.simulator.site import simulated_site
from oxyplan_adapters.simulator.works import WORKS

UP = {"name": "OC1", "from": "LP", "to": "holder", "max_nm3_h": 20_000, "kwh_per_nm3": 0.15}
DOWN = {"name": "PRV1", "from": "holder", "to": "LP", "max_nm3_h": 9_000}
SPHERES = [
    {"node": f"i={n}", "unit": "MPa(g)", "geometric_m3": 1_000, "celsius": 0} for n in (1, 2)
]
PRESSURES = {"min": 1.8, "target": 2.4, "max": 3.0}


def site(on_low=("ASU1", "BF1"), **tables):
    document = simulated_site("") | {"headers": [{"name": "LP"}], "compressors": [UP]} | tables
    del document["opcua"]
    for unit in (*document["asus"], *document["furnaces"]):
        unit["header"] = "LP" if unit["name"] in on_low else "holder"
    return Site.model_validate(document)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"compressors": [UP | {"to": "HP"}]}, "OC1: there is no header 'HP', only holder, LP"),
        ({"compressors": [UP | {"to": "LP"}]}, "OC1: from and to are both LP"),
        ({"on_low": ["BF1"]}, "BF1: no ASU's gas reaches its header LP"),
        ({"on_low": ["ASU1"], "compressors": []}, "ASU1: its gas reaches no user"),
        ({"on_low": [], "compressors": []}, "nothing is connected to the header LP"),
        ({"letdowns": [DOWN | {"from": "LP", "to": "holder"}]}, "OC1 and PRV1 disagree"),
        ({"headers": [{"name": "LP"}, {"name": "BF2"}]}, "'BF2' is used twice"),
        ({"headers": [{"name": "LP", "max_nm3": 5}]}, "headers[1].min_nm3: missing"),
        ({"headers": [{"name": "LP", "colour": 5}]}, "headers[1].colour: unknown key"),
        ({"floors": {"argon": 10}}, "floors.argon: the ASUs' yields give at most 0"),
        ({"holder": {"level": SPHERES, "pressure": PRESSURES, "max_nm3": 1}}, "not both"),
        ({"holder": {"level": SPHERES, "pressure": {"min": 1}}}, "holder.pressure.max: missing"),
        (
            {"holder": {"level": {"node": "i=1", "unit": "Nm3"}, "pressure": PRESSURES}},
            "pressure needs a unit",
        ),
    ],
)
def test_a_network_that_cannot_work_is_refused_by_name(changes, cause):
    with pytest.raises(ValidationError) as refusal:
        site(**changes)
    assert cause in describe(refusal.value)


def test_limits_given_as_pressures_become_volumes_and_read_back_as_pressures():
    holder = site(holder={"level": SPHERES, "pressure": PRESSURES}).holder
    assert holder.range_nm3 == pytest.approx(2_000 * 1.2 / 0.101325)
    assert holder.min_nm3 == pytest.approx(2_000 * (1.8 / 0.101325 + 1))
    assert holder.pressure.scale.show(holder.target_nm3) == "2.40 MPa"


def test_the_simulated_works_is_accepted_and_survives_a_round_trip():
    document = simulated_site("", WORKS)
    works = Site.model_validate({key: table for key, table in document.items() if key != "opcua"})
    assert Site.model_validate(works.model_dump()) == works
    assert {"LP vent.flow", "OC1.running"} <= works.signals.keys()
