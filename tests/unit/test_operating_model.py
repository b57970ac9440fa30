import re

import numpy as np
import pytest
from pytest import approx

from benchmarks.shifts import generated_case
from oxyplan.errors import InputError
from oxyplan.messages.phrase import rounded
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.paper.published import published_plan
from oxyplan_adapters.files.cases import read_case
from tests.support.cases import asu, furnace, holder, plain_case, scenario
from tests.support.needs import shared

LABELS = [f"{14 + t // 4}:{t % 4 * 15:02}" for t in range(12)]


def with_first_asu(**changes):
    return plain_case(asus=[asu(**changes), asu("ASU2")])


def sentence(plan, start):
    return next(each for each in plan.explanation if each.startswith(start))


@pytest.mark.parametrize("name", "ABC")
def test_on_the_papers_cases_the_level_is_centred_and_the_furnaces_are_fed(name):
    plan = make_plan(read_case(shared(f"cases/{name}.json")))
    assert plan.status == "optimal"
    assert np.abs(np.array(plan.level) - 30_000).mean() < 1_500
    assert min(plan.rates.values()) >= 1


def test_a_low_level_is_brought_to_the_target():
    plan = make_plan(plain_case(gasholder=holder(level=20_000)))
    assert plan.level[-3:] == approx([30_000] * 3, abs=1_000)


def test_no_furnace_is_cut_to_shrink_protection_that_does_not_fit():
    plan = make_plan(plain_case(deviation=0.3))
    assert plan.status == "best_effort"
    assert plan.rates["BF1"] >= 1
    assert "there is room for 24,000 Nm³" in sentence(plan, "Demand is too uncertain")


def test_a_high_level_is_not_vented_even_when_venting_is_free():
    plan = make_plan(plain_case(gasholder=holder(level=50_000), weights={"imbalance": 0}))
    assert sum(plan.vent) == 0


def test_a_level_above_the_maximum_vents_at_once_and_only_then():
    plan = make_plan(plain_case(gasholder=holder(level=60_000)))
    assert plan.status == "best_effort"
    assert plan.vent[0] > 0 == sum(plan.vent[1:])
    assert "the holder starts high, at 60,000 Nm³" in sentence(plan, "There could be")


@pytest.mark.parametrize(
    ("load", "expected"), [(14_200, [14_500, 14_800]), (20_800, [20_500, 20_200])]
)
def test_a_load_outside_its_range_returns_at_full_ramp(load, expected):
    assert make_plan(with_first_asu(load=load)).loads["ASU1"][:2] == approx(expected)


def test_an_asu_stops_at_once_and_restarts_at_its_minimum():
    plan = make_plan(with_first_asu(availability=[1] * 5 + [0] * 2 + [1] * 5))
    assert plan.loads["ASU1"][5:9] == approx([0, 0, 15_000, 15_300])
    assert plan.level[4] > 35_000, "the holder is filled ahead of the outage"
    assert "out of service in periods 6–7" in sentence(plan, "ASU1 is")


def test_an_asu_derated_below_its_minimum_makes_what_it_can():
    plan = make_plan(with_first_asu(availability=[0.5] * 12))
    assert plan.loads["ASU1"] == approx([10_000] * 12)


def test_an_asu_ramps_down_ahead_of_a_derating():
    loads = make_plan(with_first_asu(availability=[1] * 8 + [0.8] * 4)).loads["ASU1"]
    assert max(loads[8:]) <= 16_000 + 1e-6
    assert np.abs(np.diff(loads, prepend=18_000)).max() <= 300 + 1e-6


def test_the_rest_of_the_plant_works_around_a_fixed_load():
    plan = make_plan(with_first_asu(fixed=[17_000] * 6 + [None] * 6))
    assert plan.loads["ASU1"][:6] == (17_000,) * 6
    assert abs(plan.loads["ASU1"][6] - 17_000) <= 300
    assert min(plan.loads["ASU2"][3:6]) > 18_500


def test_a_live_rate_reaches_the_planned_one_step_by_step():
    case = plain_case(furnaces=[furnace(rate=1.0)], scenarios=[scenario(demand=32_000)])
    plan = make_plan(case)
    assert plan.rates["BF1"] == approx(0.8)
    assert plan.rate_paths["BF1"][:3] == approx([0.98, 0.96, 0.94])
    assert plan.demand[0] == approx(32_000 + 2_000 + 9_800)


def test_the_rate_is_found_that_balances_a_plant_whose_asus_cannot_move():
    asus = [asu(ramp=0), asu("ASU2", ramp=0)]
    case = plain_case(asus=asus, furnaces=[furnace(rate=0.95)], scenarios=[scenario(demand=23_700)])
    assert make_plan(case).rates["BF1"] == approx(1.04, abs=0.01)


def test_the_tariff_moves_production_to_the_cheap_hours():
    case = plain_case(furnaces=[], other=[12_000] * 12, weights={"deviation": 0.1})
    cheap_first = make_plan(case.model_copy(update={"tariff": (0,) * 6 + (3,) * 6}))
    dear_first = make_plan(case.model_copy(update={"tariff": (3,) * 6 + (0,) * 6}))
    assert cheap_first.level[5] > 31_000 > 29_000 > dear_first.level[5]


def test_the_next_shift_is_not_left_a_holder_that_is_filling_fast():
    plan = make_plan(plain_case(furnaces=[], other=[12_000] * 12, weights={"production": 3}))
    surplus = sum(path[-1] for path in plan.loads.values()) - plan.demand[-1]
    assert plan.level[-1] + 2 * surplus == approx(30_000, abs=1_500)


def test_equal_asus_share_the_load_also_from_slightly_different_starts():
    case = plain_case(asus=[asu(load=18_010), asu("ASU2")], scenarios=[scenario(demand=22_500)])
    loads = make_plan(case).loads
    assert loads["ASU1"] == approx(loads["ASU2"], abs=20)


def test_each_users_own_deviation_sizes_its_share_of_protection():
    case = plain_case(
        furnaces=[furnace(min_rate=1, max_rate=1, deviation=0.1)],
        other_deviation=0.2,
        scenarios=[scenario(deviation=0)],
    )
    assert make_plan(case).protection[0] == approx(1_000 + 400)


def test_protection_from_the_record_replaces_the_budget():
    plan = make_plan(plain_case(protection=[23_500] * 12, deviation=0.9))
    assert (plan.status, plan.protection) == ("optimal", (23_500,) * 12)


def two_schedules(**changes):
    slow = scenario("slow", 24_100, makespan=700, waiting=200)
    return plain_case(scenarios=[slow, scenario("quick", makespan=650, waiting=50)], **changes)


def test_a_slower_schedule_pays_for_its_delay():
    assert make_plan(two_schedules(weights={"delay": 0})).scenario == "slow"
    plan = make_plan(two_schedules())
    assert plan.scenario == "quick"
    assert "cost the steel shop 200 min of delay" in sentence(plan, "Schedule slow would")


def test_a_forced_schedule_is_used_and_a_stored_case_reproduces_it():
    plan = make_plan(two_schedules(), scenario="slow")
    assert plan == make_plan(two_schedules(required_scenario="slow"))
    assert plan.alternatives == make_plan(two_schedules()).alternatives
    assert "Schedule slow is used because it was asked for." in plan.explanation
    with pytest.raises(InputError, match="no scenario is named x; the case has slow, quick"):
        make_plan(two_schedules(), scenario="x")


def test_the_cure_that_a_best_effort_names_does_cure_it():
    def short_of_oxygen(other):
        steel = [scenario(demand=33_000)]
        return make_plan(plain_case(scenarios=steel, other=[other] * 12, period_labels=LABELS))

    plan = short_of_oxygen(2_000)
    assert re.match("The holder will be empty from 15:.. on, .* from liquid", plan.explanation[0])
    assert "ASU1 and ASU2 are at maximum load (80,000 Nm³/h)" in sentence(plan, "Oxygen could")
    cure = re.search(r"([\d,]+) Nm³/h more supply", " ".join(plan.explanation))
    per_period = int(cure[1].replace(",", "")) / 4
    for share, status in ((1, "optimal"), (0.95, "best_effort")):
        extra = asu("ASU3", min=share * per_period, max=share * per_period, load=None)
        case = plain_case(scenarios=[scenario(demand=33_000)], asus=[asu(), asu("ASU2"), extra])
        assert make_plan(case).status == status


def test_a_holder_overfilled_ahead_of_an_outage_is_explained_as_such():
    plan = make_plan(with_first_asu(availability=[1] * 8 + [0] * 3 + [1]))
    assert sentence(plan, "There could be").endswith(
        "allow for a shortage later; the plan raises ASU1 to 76,800 Nm³/h and ASU2 to 78,800 Nm³/h."
    )
    assert "ASU1 is out of service" in sentence(plan, "Oxygen could be short")


def test_an_optimal_plan_gives_its_tightest_margin():
    plan = make_plan(plain_case(gasholder=holder(level=10_000), period_labels=LABELS))
    margin = plan.level[0] - plan.protection[0] - 6_000
    expected = f"Tightest margin: {rounded(margin)} Nm³ above the holder's minimum around 14:00"
    assert sentence(plan, "Tightest").startswith(expected)
    assert plan.explanation[0] == "The holder stays within its limits, and no oxygen is lost."


@pytest.mark.parametrize(
    ("level", "demand", "headline", "wrong_words"),
    [
        (54_000, 10_000, "headline.vents", "short|empty"),
        (6_000, 33_000, "headline.makes_up", "too much|be full"),
    ],
)
def test_the_explanation_names_the_limit_that_is_at_risk(level, demand, headline, wrong_words):
    case = plain_case(gasholder=holder(level=level), scenarios=[scenario(demand=demand)])
    plan = make_plan(case)
    assert plan.explanation[0].code == headline
    assert not re.search(wrong_words, " ".join(plan.explanation))


@pytest.mark.parametrize("model", [make_plan, published_plan])
def test_a_plan_does_not_depend_on_what_was_solved_before(model):
    first = model(generated_case(1))
    model(generated_case(2))
    assert model(generated_case(1)) == first


def test_gurobi_finds_a_plan_as_good():
    case = generated_case(4)
    assert make_plan(case, solver="gurobi").objective == approx(make_plan(case).objective)


@pytest.mark.parametrize(
    ("shortages", "lateness", "chosen"),
    [
        ((800, 600), 10, "cheap"),
        ((800, 600), 0, "dear"),
        ((2000, 600), 10, "dear"),
        ((200, 0), 10, "dear"),
    ],
)
def test_less_shortage_wins_unless_the_other_holds_heats_and_is_about_as_short(
    shortages, lateness, chosen
):
    cheap, dear = ({"demand": [24_000 + short]} for short in shortages)
    case = plain_case(
        periods=1,
        asus=[asu("ASU1", ramp=0), asu("ASU2", ramp=0)],
        gasholder=holder(level=6_000),
        furnaces=[furnace(periods=1, min_rate=1, max_rate=1)],
        scenarios=[
            {"name": "cheap", "makespan": 0, "lateness": lateness, **cheap},
            {"name": "dear", "makespan": 1000, **dear},
        ],
        liquid={"capacity": 1, "level": 0, "vaporiser": 0},
    )
    assert make_plan(case).scenario == chosen
