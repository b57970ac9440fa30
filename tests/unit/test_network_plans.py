"""Plans and trims on small networks, against answers that are sums. A period is an hour."""

import numpy as np
import pytest

from oxyplan.evaluate.replay import Actual, replay
from oxyplan.optimise.plan.envelope import envelope_for
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.optimise.plan.reachability import PlanOffset, limit_out_of_reach
from oxyplan.optimise.trim.records import Observed, TrimState
from oxyplan.optimise.trim.trim import trim
from oxyplan.paper.published import published_plan
from tests.support.two_levels import compressor, two_levels

STORE = {"min": 10, "max": 50, "target": 30, "level": 30}


def trimmed(case, **changes):
    nothing = Observed(
        furnaces={each.name: () for each in case.furnaces},
        other=(),
        steel=(),
        headers={each.name: () for each in case.headers},
    )
    state = {
        "period": 0,
        "level": case.gasholder.level,
        "loads": {each.name: each.load for each in case.asus},
        "rates": {each.name: each.rate for each in case.furnaces},
        "observed": nothing,
    }
    return trim(case, envelope_for(case, make_plan(case)), TrimState(**state | changes))


def test_the_holder_is_filled_ahead_of_a_peak_that_the_compressor_cannot_meet():
    case = two_levels([100] * 3, [0, 0, 180], level=20, power=[1.2, 1.1, 1.0])
    plan = make_plan(case)
    assert plan.links["OC"] == pytest.approx([60] * 3)
    assert plan.level == pytest.approx([80, 140, 20])
    assert plan.cost.power == pytest.approx(3.3 * (160 / 2 + 6))
    assert "OC is at full flow throughout." in plan.explanation
    assert trimmed(case).loads["A"] == pytest.approx([160] * 3)


def test_gas_is_vented_at_low_pressure_while_the_holder_takes_liquid_and_both_are_explained():
    case = two_levels([100, 100], [100, 130], asu={"min": 180})
    plan = make_plan(case)
    assert plan.headers["LP"].vent == (20, 20)
    assert plan.makeup == (0, 30)
    assert plan.lost_nm3 == plan.alternatives[0].lost_nm3 == 70
    assert "40 Nm³ will be vented at LP throughout, because OC is at capacity." in plan.explanation
    assert (
        "Oxygen could be short by up to 30 Nm³ in period 2: OC is at full flow." in plan.explanation
    )


def test_no_sentence_says_that_nothing_is_lost_when_only_another_header_vents():
    stopped = [compressor(availability=[1, 0])]
    case = two_levels([100, 100], [20, 20], asu={"min": 120}, compressors=stopped)
    plan = make_plan(case)
    assert plan.status == "best_effort"
    assert plan.explanation[:2] == (
        "20 Nm³ will be vented at LP in period 2, because OC is stopped.",
        "The holder loses no oxygen.",
    )
    result = trimmed(case)
    assert not result.holds
    assert result.reason == "20 Nm³ would be vented at LP, starting in period 2: OC is stopped."


def test_a_shortage_behind_a_valve_leads_the_explanation_and_decides_nothing_else():
    plan = make_plan(two_levels([240], [0]))
    assert plan.headers["LP"].shortage == (10,)
    assert plan.shortage_nm3 == 10
    assert plan.explanation[0] == "LP will be 10 Nm³ short throughout, because PRV is wide open."
    assert any("PRV lets 30 Nm³ down to LP" in s and "about 3 EUR" in s for s in plan.explanation)


@pytest.mark.parametrize(("kwh", "through_compressor"), [(0.1, 40), (0.3, 0)])
def test_compression_decides_which_asu_feeds_the_holder(kwh, through_compressor):
    """Gas takes 0.5 kWh at LP, and 0.7 kWh at the holder's pressure."""
    case = two_levels([100] * 2, [40] * 2, level=20, compressors=[compressor(kwh_per_nm3=kwh)])
    second = case.asus[0].model_copy(update={"name": "B", "header": "holder", "min": 0})
    power = case.economics.asu_power | {"B": ((0, 0), (200, 140))}
    economics = case.economics.model_copy(update={"asu_power": power, "later_power_price": 0})
    plan = make_plan(case.model_copy(update={"asus": (*case.asus, second), "economics": economics}))
    assert plan.links["OC"] == pytest.approx([through_compressor] * 2)
    assert plan.links["PRV"] == (0, 0)


def test_a_plan_counts_on_no_more_than_each_compressors_share():
    """The sphere needs 30 a period, and gets a third of what the compressors take."""
    sphere = {"name": "HP", "gasholder": STORE | {"level": 10}, "other": [30] * 2}
    pair = [compressor(), compressor("C2", destination="HP", max=30)]
    case = two_levels([100] * 2, [0] * 2, headers=[{"name": "LP"}, sphere], compressors=pair)
    for result in (make_plan(case), trimmed(case)):
        assert result.loads["A"] == pytest.approx([190, 190])
        assert not any(result.headers["HP"].shortage)


def test_a_store_must_be_filled_before_its_compressor_passes_anything():
    """The holder needs 40 in each period, so the ASU first makes the store's missing 20 too."""
    case = two_levels([100] * 3, [40] * 3, level=20, headers=[{"name": "LP", "gasholder": STORE}])
    for result in (make_plan(case), trimmed(case)):
        assert result.lost_nm3 == 0
        assert result.headers["LP"].level == (50, 50, 50)
        assert result.loads["A"][0] >= 160 - 1e-6
    assert make_plan(case).status == "optimal"


def test_trim_starts_from_each_stores_live_level():
    case = two_levels([100] * 3, [60] * 3, level=20, headers=[{"name": "LP", "gasholder": STORE}])
    assert trimmed(case, levels={"LP": 15}).loads["A"][0] == pytest.approx(100 + 35 + 60)


def test_a_furnaces_errors_at_low_pressure_fall_on_the_holder():
    case = two_levels([100] * 2, [20] * 2, deviation=0.1, risk=0, budget_cap=1)
    assert make_plan(case).protection == pytest.approx([12, 24])


def test_headroom_ends_at_the_compressors_capacity_and_the_valves():
    case = two_levels([100], [0], asu={"load": 145, "fixed": None, "ramp": 100})
    result = trimmed(case)
    compressed, headroom = result.links["OC"][0], result.headroom["holder"]
    assert headroom.more[0] == pytest.approx(60 - compressed + result.links["PRV"][0])
    assert headroom.less[0] == pytest.approx(30 + compressed - result.links["PRV"][0])


def test_a_plan_is_out_of_reach_if_only_a_full_compressor_could_make_up_the_level():
    case = two_levels([100] * 3, [0, 0, 180], level=20, asu={"load": 160})
    plan = make_plan(case)
    offset = PlanOffset(1, 1.0, -40, {"A": 160, "BF": 1}, np.zeros(2))
    envelope = envelope_for(case, plan)
    assert limit_out_of_reach(case, plan, envelope, offset, trimmed=True) == "minimum"


def test_the_published_model_says_that_it_ignores_the_network():
    plan = published_plan(two_levels([100] * 2, [20] * 2))
    assert plan.links == {}
    assert plan.explanation[-1].endswith("headers, compressors and letdowns.")


def test_a_replay_draws_each_headers_recorded_demand():
    case = two_levels([100] * 2, [20] * 2, headers=[{"name": "LP", "other": [10, 10]}])
    drawn = {"furnaces": {"BF": [100] * 2}, "other": [0] * 2, "scenarios": {"S": [20] * 2}}
    result = replay(case, Actual(**drawn, headers={"LP": [10, 15]}))
    assert result.demand == (130, 135)
    net = np.subtract(result.links["OC"], result.links["PRV"])
    assert net == pytest.approx(np.subtract(result.loads["A"], [110, 115]))


@pytest.mark.parametrize(("most", "limit"), [(30, "minimum"), (60, None)])
def test_another_store_that_has_fallen_is_out_of_reach_only_if_its_asu_is_flat_out(most, limit):
    own = {"name": "B", "header": "HP", "min": 0, "max": most, "ramp": 60, "load": 30}
    usual = {"name": "A", "header": "LP", "min": 50, "max": 200, "ramp": 200}
    sphere = {"name": "HP", "gasholder": STORE | {"level": 10}, "other": [30] * 2}
    case = two_levels([100] * 2, [0] * 2, headers=[{"name": "LP"}, sphere], asus=[usual, own])
    plan = make_plan(case)
    offset = PlanOffset(0, 1.0, -15, {"B": 30}, np.zeros(2), "HP")
    assert limit_out_of_reach(case, plan, envelope_for(case, plan), offset, trimmed=True) == limit
