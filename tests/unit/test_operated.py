import numpy as np
import pytest

from oxyplan.evaluate.conditions import UNMETERED, Conditions
from oxyplan.evaluate.heat_plan_slips import is_hindsight, slips_by_lead
from oxyplan.evaluate.losses import find_losses
from oxyplan.evaluate.operated import as_operated
from oxyplan.evaluate.results import CostsByCause, Outcome
from oxyplan.evaluate.saving_range import saving_of
from oxyplan.plant.site import PlantSettings
from oxyplan.shop.heat_log import Revision
from oxyplan_adapters.backtest.hindsight import perfect_plan
from tests.support.operated import (
    LEAK,
    START,
    small_site,
    steady_flows,
    two_level_tables,
    with_meters,
)

SITE = small_site()


def operated(columns, site=SITE, without=()):
    meters = {name: values for name, values in columns.items() if name not in without}
    demand = {name: meters.pop(name) for name in site.consumers}
    if "holder" in meters:
        meters["holder.level"] = meters.pop("holder")
    return as_operated(Conditions(site, START, demand), meters, {})


@pytest.fixture
def troubled():
    """The furnace stops for 2 hours, and later A2 is out for 3."""
    flows = steady_flows(24)
    flows["BF"][300:420] = 0
    flows["A2"][800:980] = 0
    return with_meters(flows)


@pytest.mark.parametrize("without", [(), ("vent",), ("vent", "vaporiser")])
def test_the_plant_is_costed_by_its_meters_or_by_the_balance_at_a_limit(troubled, without):
    found = operated(troubled, without=without)
    outcome = Outcome.of(found.conditions, found.run)
    assert (outcome.score.vented_nm3, outcome.score.made_up_nm3) == pytest.approx((28_000, 39_000))
    made = 24 * (35_000 + LEAK) + 21 * 25_000
    assert outcome.account.cost == pytest.approx(0.05 * made + 0.3 * 39_000 + 0.05 * 24_000)
    assert outcome.costs.total.sum() == pytest.approx(outcome.account.cost)
    assert outcome.costs.venting.sum() == pytest.approx(0.05 * 28_000)
    assert found.conditions.demand_nm3_h[UNMETERED] == pytest.approx(np.full(1440, LEAK))
    assert len(found.notes) == len(without)


def test_the_start_and_the_outage_are_those_of_the_meters(troubled):
    troubled["A1"][100:102] = 0  # a meter's hiccup
    conditions = operated(troubled).conditions
    assert (conditions.levels, conditions.setpoints["A2"]) == ({"holder": 30_000}, 25_000)
    assert list(conditions.available_nm3_h) == ["A2"]
    assert np.flatnonzero(conditions.available_nm3_h["A2"] == 0).tolist() == list(range(800, 980))


def test_a_noisy_gauge_with_gaps_leaves_the_unmetered_demand_steady(troubled):
    troubled["holder"] += np.random.default_rng(0).normal(0, 100, 1440)
    troubled["holder"][500:560] = np.nan
    found = operated(troubled)
    assert found.unsupported is None
    assert found.conditions.demand_nm3_h[UNMETERED] == pytest.approx(np.full(1440, LEAK), abs=150)


@pytest.mark.parametrize(
    ("column", "factor", "without", "reason"),
    [
        ("vent", 1, ("holder", "vent"), "neither the holder's level nor the vent's flow"),
        ("vent", 1, ("A2",), "no flow of A2"),
        ("vent", 0, (), "the vent's meter gives 0 Nm³ where the balance gives 28,000"),
        ("vaporiser", 2, (), "the vaporiser's meter gives 78,000 Nm³"),
        ("DC1", 0, (), "leave 3"),
        ("A1", np.where(np.arange(1440) < 200, np.nan, 1), (), "A1 has no reading for 14%"),
    ],
)
def test_meters_that_cannot_tell_the_losses_say_why(troubled, column, factor, without, reason):
    found = operated(troubled | {column: troubled[column] * factor}, without=without)
    assert reason in found.unsupported
    assert found.modelled is None
    assert found.conditions.unmetered_nm3 is None


def losses_of(flows, level=30_000):
    found = operated(with_meters(flows, level))
    return find_losses(found.conditions, found.run)


def test_each_loss_has_its_time_size_cost_and_cause(troubled):
    found = operated(troubled)
    vented, made_up = find_losses(found.conditions, found.run)
    assert vented[:4] == (START + 60 * 336, START + 60 * 420, "vented", "holder")
    assert vented[4:8] == (pytest.approx(28_000), pytest.approx(1400), "furnace_stopped", "BF")
    assert made_up[4:8] == (pytest.approx(39_000), pytest.approx(11_700), "asu_out", "A2")
    # With the ASUs at their minimum, the holder can take all of the surplus.
    assert vented.unavoidable_nm3 == 0
    # A1 at its maximum and the furnace at 0.8 leave 15,200 Nm³/h, against a store of 36,000.
    assert made_up.unavoidable_nm3 == pytest.approx(3 * 15_200 - 36_000, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"A1": 42_000}, "load_too_high"),
        ({"A1": 28_000}, "load_too_low"),
        ({"DC1": 0, "DC2": 15_000}, "shop_paused"),
        ({"DC1": 40_000, "DC2": 40_000}, "blows_together"),
        ({"DC1": 0, "DC2": 0, "A1": 28_000, "A2": 20_000}, "asus_at_minimum"),
        ({"DC1": 0, "DC2": 0, "A1": 28_000, "A2": 30_000}, "shop_paused"),
        ({"DC1": 40_000, "DC2": 40_000, "A1": 42_000, "A2": 30_000}, "asus_at_maximum"),
    ],
)
def test_a_limit_is_blamed_only_if_every_asu_stood_at_it(changes, cause):
    flows = steady_flows(12)
    for name, flow in changes.items():
        flows[name][60:300] = flow
    if "DC1" in changes and "A1" in changes:  # the ASUs got there first
        for name in ("A1", "A2"):
            flows[name][:60] = changes[name]
    assert [loss.cause for loss in losses_of(flows)] == [cause]


def test_an_asu_on_standby_is_not_blamed_while_the_other_could_cover_the_demand():
    flows = steady_flows(12)
    flows["A2"][:], flows["A1"][:], flows["BF"][:] = 0, 35_000, 0
    assert [loss.cause for loss in losses_of(flows)] == ["load_too_low"]


def test_gas_vented_at_low_pressure_is_put_down_to_the_compressor():
    flows = steady_flows(4)
    level = 30_000 - np.arange(240) * (3000 + LEAK) / 60
    idle = {"holder": level, "vent": np.zeros(240), "vaporiser": np.zeros(240)}
    found = operated(flows | idle, small_site(**two_level_tables()))
    (loss,) = find_losses(found.conditions, found.run)
    assert (loss.header, loss.cause, loss.unit) == ("LP", "compressor_full", "OC1")
    assert loss.nm3 == pytest.approx(4 * 4200)
    assert found.conditions.unmetered_nm3 == pytest.approx(4 * LEAK)


def test_the_range_follows_from_the_spread_of_the_days_and_the_shifts_are_the_configured_ones():
    plant = PlantSettings(time_zone="UTC", shift_starts=("08:00", "20:00"))

    def saving(daily):
        nothing = np.zeros(96 * len(daily))
        rival = CostsByCause(np.repeat(daily, 96) / 96, *[nothing] * 5)
        return saving_of(CostsByCause(*[nothing] * 6), rival, plant, START)

    found = saving([100, 200, 300])
    assert (found.total, found.by_cause["power"]) == pytest.approx((600, 600))
    assert found.per_day_range == pytest.approx((200 - 168.6, 200 + 168.6), abs=0.1)
    hours = [(start - START) / 3600 for start, _ in found.by_shift]
    assert (hours[:3], found.by_shift[1][1]) == ([0, 2, 14], pytest.approx(50))
    assert saving([100, 200]).per_day_range is None


def test_slips_go_by_what_the_plan_said_at_each_lead():
    def row(hours_before, minutes_early, **facts):
        times = START - 3600 * hours_before, START - 60 * minutes_early
        return Revision(times[0], "H1", "C1", "DC", "DC1", times[1], 30, 12_000, **facts)

    log = [row(5, 40), row(1.5, -10), row(0, -10, actual_start=START)]
    slips = {s.lead_minutes: s.mean_minutes for s in slips_by_lead(log, START, START + 1)}
    assert slips == {15: -10, 30: -10, 60: -10, 120: 40, 240: 40}
    assert not is_hindsight(log, START, START + 1)
    assert is_hindsight(perfect_plan(log), START, START + 1)
