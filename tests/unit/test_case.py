import pytest
from pydantic import ValidationError

from oxyplan.limits import MAX_PERIODS, MAX_UNITS
from oxyplan.plant.case import Case
from oxyplan.records import describe
from tests.support.cases import asu, furnace, holder, plain_case, scenario


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"asus": []}, "asus: must not be empty"),
        ({"scenarios": []}, "scenarios: must not be empty"),
        ({"other": []}, "other: must not be empty"),
        ({"asus": [asu(), asu()]}, "asus: the name ASU1 is used 2 times"),
        ({"asus": [asu(min=21_000)]}, "ASU1: min (21000) is above max (20000)"),
        ({"asus": [asu(max=1e30)]}, "asus[1].max"),
        ({"asus": [asu(availability=[1])]}, "asus[1].availability (ASU1): has 1 values"),
        ({"asus": [asu(f"A{n}") for n in range(MAX_UNITS + 1)]}, "at most 100"),
        ({"furnaces": [furnace(min_rate=1.3)]}, "BF1: min_rate (1.3) is above max_rate (1.2)"),
        ({"scenarios": [scenario(periods=3)]}, "scenarios[1].demand (steady): has 3 values"),
        ({"gasholder": holder(min=54_000)}, "gasholder: min (54000) must be below max"),
        ({"gasholder": holder(target=60_000)}, "target (60000) must lie between min and max"),
        ({"other": [1] * (MAX_PERIODS + 1)}, "at most 2000"),
        ({"asus": [asu(f"A{n}") for n in range(30)], "other": [1] * 2000}, "than 50,000 setpoints"),
        ({"tariff": [1, 2]}, "tariff: has 2 values, but `other` has 12"),
        ({"risk": 0.9}, "risk: Input should be less than or equal to 0.5"),
        ({"required_scenario": "x"}, "no scenario is named x; the case has steady"),
    ],
)
def test_a_faulty_case_is_refused_with_the_place_and_the_cause(changes, message):
    with pytest.raises(ValidationError) as refusal:
        plain_case(**changes)
    assert message in describe(refusal.value)


def test_a_case_survives_being_stored():
    case = plain_case(asus=[asu(fixed=[None, 1 / 3] * 6)], required_scenario="steady")
    assert Case.model_validate_json(case.model_dump_json()) == case
