"""Small cases in money, each with an answer worked out by hand."""

import numpy as np
import pytest
from pydantic import ValidationError

from oxyplan.evaluate.replay import Actual, replay
from oxyplan.optimise.level_errors import NO_ERRORS, normal_errors
from oxyplan.optimise.plan.envelope import envelope_for
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.optimise.trim.records import Observed, TrimState
from oxyplan.optimise.trim.trim import trim
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Cause, Charge


def asu(name, low=0, high=1000, **more):
    return {"name": name, "min": low, "max": high, "ramp": 1000, **more}


def furnace(periods, demand=500):
    return {"name": "BF", "min_rate": 0.8, "max_rate": 1.2, "demand": [demand] * periods}


def tank(**more):
    return {"capacity": 10_000, "level": 5000, "vaporiser": 1000, **more}


def liquefier(most=200):
    return {"max": most, "ramp": most, "kwh_per_nm3": 0.6}


def priced(demand, prices=None, *, asus=None, level=500, economics=None, **more):
    """A holder of 0 to 1,000 Nm³, demand that is certain, and gas at 0.5 kWh a Nm³."""
    asus = asus or [asu("A")]
    return Case.model_validate(
        {
            "asus": asus,
            "gasholder": {"min": 0, "max": 1000, "target": 500, "level": level},
            "furnaces": [],
            "other": [0] * len(demand),
            "scenarios": [{"name": "only", "demand": demand}],
            "deviation": 0,
            "economics": {
                "currency": "EUR",
                "power_price": prices or [0.1] * len(demand),
                "liquid_price": 0.3,
                "cast_delay_per_minute": 10,
                "asu_power": {each["name"]: [[0, 0], [1000, 500]] for each in asus},
                **(economics or {}),
            },
            **more,
        }
    )


def test_the_cheaper_asu_carries_the_load():
    curves = {"A": [[400, 300], [1000, 660]], "B": [[400, 300], [1000, 540]]}
    asus = [asu("A", 400), asu("B", 400)]
    plan = make_plan(priced([1500] * 4, asus=asus, economics={"asu_power": curves}))
    assert plan.loads["B"] == pytest.approx([1000] * 4)
    held_back = plan.level[-1] - 500
    assert sum(plan.loads["A"]) == pytest.approx(2000 + held_back)
    # A at 500 takes 360 kWh, and B at 1,000 takes 540.
    assert plan.cost.power == pytest.approx(0.1 * (4 * 900 + 0.6 * held_back))


def test_load_passes_to_the_other_asu_where_a_curve_bends():
    curves = {"A": [[0, 0], [600, 240], [1000, 520]], "B": [[0, 0], [1000, 550]]}
    plan = make_plan(priced([1000] * 4, asus=[asu("A"), asu("B")], economics={"asu_power": curves}))
    assert plan.loads["A"] == pytest.approx([600] * 4)


def test_the_holder_fills_ahead_of_dear_hours():
    plan = make_plan(
        priced([600] * 4, [0.05, 0.05, 0.2, 0.2], economics={"later_power_price": 0.1})
    )
    assert (plan.level[1], plan.level[3]) == pytest.approx((1000, 0))
    # 1,700 Nm³ are made at 0.025 and 200 at 0.1; the 500 taken from the holder are worth 0.05.
    assert (plan.cost.power, plan.cost.holder) == pytest.approx((62.5, 25))
    assert plan.cost.total == pytest.approx(87.5) == -plan.objective
    assert sum(plan.vent) == sum(plan.makeup) == 0


def test_power_below_zero_is_no_reason_to_vent():
    plan = make_plan(priced([300] * 4, [-0.2, -0.2, 0.1, 0.1]))
    assert (max(plan.level), sum(plan.vent)) == pytest.approx((1000, 0))


@pytest.mark.parametrize(("worth", "rate", "liquid"), [(0.1, 0.8, 400), (0.5, 1, 800)])
def test_a_furnace_is_cut_only_if_liquid_costs_more_than_its_oxygen_is_worth(worth, rate, liquid):
    worths = {"furnaces": {"BF": {"worth": worth}}}
    plan = make_plan(priced([700] * 4, level=0, furnaces=[furnace(4)], economics=worths))
    assert (plan.rates["BF"], sum(plan.makeup)) == pytest.approx((rate, liquid))
    assert plan.cost.total == pytest.approx(200 + 0.3 * liquid + worth * 2000 * (1 - rate))


@pytest.mark.parametrize(("extra_worth", "rate"), [(0.03, 1), (0.08, 1.2)])
def test_a_furnace_gets_extra_only_if_that_is_worth_the_power(extra_worth, rate):
    worths = {"furnaces": {"BF": {"worth": 0.1, "extra_worth": extra_worth}}}
    plan = make_plan(priced([200] * 4, furnaces=[furnace(4)], economics=worths))
    assert plan.rates["BF"] == pytest.approx(rate)


def test_a_furnace_is_cut_at_any_worth_before_the_shop_goes_short():
    worths = {"furnaces": {"BF": {"worth": 0.5}}}
    case = priced(
        [700] * 4, level=0, furnaces=[furnace(4)], economics=worths, liquid=tank(vaporiser=60)
    )
    plan = make_plan(case)
    assert plan.rates["BF"] == pytest.approx(0.8)
    assert plan.shortage == pytest.approx([40] * 4)
    assert plan.tank[-1] == pytest.approx(5000 - 240)


def test_a_tank_that_runs_dry_is_a_shortage_too():
    plan = make_plan(priced([1200] * 4, level=0, liquid=tank(level=510, boil_off=10)))
    assert plan.shortage == pytest.approx([0, 0, 120, 200])


@pytest.mark.parametrize("in_money", [True, False])
@pytest.mark.parametrize(("room", "liquefied"), [(5000, 800), (300, 300)])
def test_surplus_goes_to_liquid_before_the_vent(in_money, room, liquefied):
    liquid = tank(level=10_000 - room, liquefier=liquefier())
    case = priced(
        [500] * 4, asus=[asu("A", 800)], level=1000, economics={"liquid_credit": 0}, liquid=liquid
    )
    plan = make_plan(case if in_money else case.model_copy(update={"economics": None}))
    assert (sum(plan.liquefied), sum(plan.vent)) == pytest.approx((liquefied, 1200 - liquefied))


def test_liquid_is_made_on_purpose_only_when_it_pays():
    # Gas and liquefying take 1.1 kWh, which is 0.055 at first, and then 0.165.
    case = priced(
        [500] * 4,
        [0.05, 0.05, 0.15, 0.15],
        asus=[asu("A", high=700)],
        economics={"liquid_credit": 0.1},
        liquid=tank(liquefier=liquefier()),
        gasholder={"min": 499, "max": 501, "target": 500, "level": 501},
    )
    assert make_plan(case).liquefied == pytest.approx([200, 200, 0, 0], abs=2)


def test_the_reserve_is_refilled_though_liquid_would_not_pay():
    liquid = tank(reserve=5300, liquefier=liquefier())
    plan = make_plan(priced([500] * 4, economics={"liquid_credit": 0.02}, liquid=liquid))
    assert plan.tank[-1] == pytest.approx(5300)
    assert plan.cost.liquid == pytest.approx(-0.3 * 300)


@pytest.mark.parametrize(("per_minute", "chosen"), [(1, "slow"), (10, "quick")])
def test_a_delay_is_weighed_against_the_power_it_saves(per_minute, chosen):
    # Waiting for cheap power saves 2 × 300 Nm³ × 0.5 kWh × 0.15 = 45, for 10 minutes.
    scenarios = [
        {"name": "quick", "demand": [900, 900, 600, 600], "makespan": 60},
        {"name": "slow", "demand": [600, 600, 900, 900], "makespan": 70},
    ]
    case = priced(
        [0] * 4,
        [0.2, 0.2, 0.05, 0.05],
        scenarios=scenarios,
        economics={"cast_delay_per_minute": per_minute, "later_power_price": 0.05},
    )
    plan = make_plan(case)
    quick, slow = (each.cost for each in plan.alternatives)
    assert (plan.scenario, quick - slow) == (chosen, pytest.approx(45 - 10 * per_minute))


def test_a_dearer_schedule_wins_if_it_leaves_less_short():
    scenarios = [
        {"name": "quick", "demand": [1400, 1000], "makespan": 60},
        {"name": "slow", "demand": [1200, 1200], "makespan": 70},
    ]
    plan = make_plan(priced([0, 0], level=0, scenarios=scenarios, liquid=tank(vaporiser=200)))
    assert "Schedule slow is used because it leaves the least oxygen short." in plan.explanation
    other = next(each for each in plan.explanation if each.startswith("Schedule quick"))
    assert "200 Nm³ short" in other and "100 EUR less" in other


def test_a_plan_ramps_down_ahead_of_a_stop():
    stopping = furnace(8) | {"ceiling": [None] * 4 + [0] * 4, "min_rate": 1, "max_rate": 1}
    slow = asu("A", load=800) | {"ramp": 60}
    case = priced(
        [300] * 8, asus=[slow], furnaces=[stopping], economics={"furnaces": {"BF": {"worth": 0.1}}}
    )
    plan = make_plan(case)
    assert plan.demand == pytest.approx([800] * 4 + [300] * 4)
    assert plan.loads["A"][3] < 700
    assert sum(plan.vent) == sum(plan.makeup) == 0


def test_trim_saves_as_the_plan_does_and_runs_the_liquefier():
    case = priced(
        [500] * 8,
        [0.05] * 4 + [0.2] * 4,
        economics={"liquid_credit": 0.1, "later_power_price": 0.1},
        liquid=tank(level=9500, liquefier=liquefier()),
    )
    result = replay(case, Actual(furnaces={}, other=(0,) * 8, scenarios={"only": (500,) * 8}))
    assert sum(result.liquefied) == pytest.approx(500, abs=10)
    assert result.level[3] > 950
    assert result.cost.total == pytest.approx(make_plan(case).cost.total, rel=0.02)


@pytest.mark.parametrize(
    ("level", "liquid", "load", "reason"),
    [
        (950, {}, 0, "More oxygen is liquefied, because the holder is high."),
        (500, {"reserve": 9000}, 0, "More oxygen is liquefied, because the tank is below its"),
        (100, {}, 200, "Less oxygen is liquefied, because the holder is low."),
        (500, {}, 0, "No move is needed"),
    ],
)
def test_trim_says_why_the_liquefier_moves(level, liquid, load, reason):
    case = priced(
        [500] * 4,
        asus=[asu("A", 500, 500)],
        economics={"liquid_credit": 0.1 if level > 900 else 0, "later_power_price": 0.05},
        liquid=tank(liquefier=liquefier() | {"load": load}, **liquid),
    )
    seen = Observed(furnaces={}, other=[], steel=[])
    state = TrimState(period=0, level=level, loads={"A": 500}, rates={}, observed=seen)
    assert trim(case, envelope_for(case, make_plan(case), 0.1), state).reason.startswith(reason)


def test_trim_says_so_when_load_only_passes_to_the_cheaper_asu():
    curves = {"A": [[400, 300], [1000, 660]], "B": [[400, 300], [1000, 540]]}
    asus = [asu("A", 400, ramp=50), asu("B", 400, ramp=50)]
    case = priced([1500] * 8, asus=asus, economics={"asu_power": curves})
    seen = Observed(furnaces={}, other=[], steel=[])
    state = TrimState(period=0, level=500, loads={"A": 750, "B": 750}, rates={}, observed=seen)
    result = trim(case, envelope_for(case, make_plan(case), 0.1), state, errors=NO_ERRORS)
    assert (result.loads["A"][0], result.loads["B"][0]) == pytest.approx((700, 800))
    assert result.reason.startswith("A goes down and B goes up, because that costs less")


def test_in_money_trim_keeps_further_from_buying_liquid_than_from_venting():
    seen = Observed(furnaces={}, other=[], steel=[])
    state = TrimState(period=0, level=500, loads={"A": 500}, rates={}, observed=seen)

    def level_kept(liquid_price):
        case = priced([500] * 12, economics={"liquid_price": liquid_price})
        errors = normal_errors(100 * np.sqrt(np.arange(1, 13)), 15)
        return trim(case, envelope_for(case, make_plan(case), 0.1), state, errors=errors).level[6]

    # Gas costs 0.05, so with liquid at 0.1 either limit loses as much.
    assert level_kept(0.1) == pytest.approx(500, abs=30)
    assert level_kept(0.3) > 560


def test_a_curve_that_bends_down_is_planned_straight_and_costed_as_it_is():
    curve = ((400, 300), (700, 500), (1000, 600))
    power = Charge(Cause.POWER, curve, stopped_at=60)
    assert [slope for _, slope in power.convex_pieces()] == [0.5]
    assert power.amount(np.array([0, 550, 1100])) == pytest.approx([0, 400, 633.33], abs=0.01)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"economics": {"asu_power": {}}}, "asu_power: A is missing"),
        ({"economics": {"asu_power": {"A": [[5, 1], [5, 2]]}}}, "higher load"),
        ({"economics": {"furnaces": {"X": {"worth": 1}}}}, "there is no X"),
        ({"economics": {"power_price": [1]}}, "power_price: has 1 values"),
        ({"economics": {"liquid_credit": 1}}, "above liquid_price"),
        ({"liquid": tank(liquefier=liquefier())}, "liquid_credit is needed"),
        ({"liquid": tank(reserve=20_000)}, "above capacity"),
        ({"tariff": [1, 1]}, "tariff: leave it out"),
    ],
)
def test_bad_economics_are_refused_by_name(changes, cause):
    with pytest.raises(ValidationError, match=cause):
        priced([1, 1], **changes)


def test_a_shortage_that_both_schedules_have_is_not_held_against_one():
    both = [{"name": name, "demand": [2000] * 2} for name in ("5", "4")]
    plan = make_plan(priced([0] * 2, level=0, scenarios=both, liquid=tank(vaporiser=500)))
    assert sum(plan.shortage) == pytest.approx(1000)
    assert "Schedule 4 would cost the same in all." in plan.explanation
