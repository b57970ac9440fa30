"""Signal validation on plants that are odd, and yet true."""

import itertools

import numpy as np
import pytest
from pydantic import TypeAdapter

from oxyplan.plant.liquid import TANK_LEVEL_KEY
from oxyplan.plant.series import Series
from oxyplan.plant.site import Site
from oxyplan.plant.totals import Doubts, mean
from oxyplan.safety.image import Image
from oxyplan.safety.signal_validation.imbalance import likely_meter
from oxyplan.safety.signal_validation.validator import SignalValidator, ValidatorState
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import liquid_tables, simulated_site
from tests.support.misreadings import without_readbacks

SITE = Site.model_validate({k: v for k, v in simulated_site("").items() if k != "opcua"})
LEVEL = "holder.level"
STEADY = {key: 0.0 for key, signal in SITE.signals.items() if signal.role == "flow"} | {
    "ASU1.flow": 70_000,
    "ASU2.flow": 70_000,
    "BF1.flow": 22_000,
    "BF2.flow": 18_000,
}


def doubted(readings, seconds, live=False):
    """For each reading in turn, the keys that are doubted."""
    check, verdicts = SignalValidator(SITE), []
    for values in readings:
        image = Image(0, values, {}, None)
        check.update(values, seconds, live=live)
        verdicts.append(set(check.apply(image).faults))
    return verdicts


@pytest.mark.parametrize(("seconds", "hours"), [(2, 1), (60, 12), (300, 36), (900, 72)])
def test_the_simulated_plant_is_believed_at_any_step_through_trips_and_limits(seconds, hours):
    plant, steps = SimulatedPlant(1_800_000_000, seed=seconds), hours * 3600 // seconds
    events = {
        steps // 6: lambda: plant.trip("ASU1"),
        steps // 4: lambda: plant.restart("ASU1"),
        steps // 2: lambda: plant.delay_heats(200),
    }

    def readings():
        for step in range(steps):
            events.get(step, lambda: None)()
            plant.advance(seconds)
            yield {key: SITE.signals[key].from_tag(raw) for key, raw in plant.tags().items()}

    assert not any(doubted(readings(), seconds))
    assert plant.made_up_nm3 > 0 or hours == 1


@pytest.mark.parametrize("seconds", [60, 900])
@pytest.mark.parametrize(
    "values",
    [
        STEADY | {LEVEL: 54_000},
        STEADY | {LEVEL: 50_000, "BF1.flow": 0},
        STEADY | {LEVEL: 6_000, "DP1.flow": 150_000},
        STEADY | {LEVEL: 30_000, "DP1.flow": 100_000},
        STEADY | {LEVEL: 30_000, "DP1.flow": 104_000},
    ],
    ids=["venting", "a vent set low", "making up", "in balance", "meter error"],
)
def test_a_replayed_plant_may_stand_quite_still(values, seconds):
    assert not any(doubted([values] * 200, seconds, live=True))


def test_a_level_that_is_sent_once_a_minute_is_believed():
    levels = [6_000 + 100_000 / 60 * (second // 60) for second in range(1_500)]
    flows = (STEADY | {"BF1.flow": 22_000 + second % 2} for second in itertools.count())
    assert not any(doubted([f | {LEVEL: x} for x, f in zip(levels, flows, strict=False)], 1))


def test_a_level_that_alone_stands_still_is_doubted_alone():
    readings = [STEADY | {LEVEL: 30_000, "BF1.flow": 22_000 + step} for step in range(600)]
    assert doubted(readings, 1)[-1] == {LEVEL}


@pytest.mark.parametrize(("share", "believed"), [(1, True), (0.5, False)])
def test_a_level_that_jumped_is_believed_again_only_if_it_follows_the_balance(share, believed):
    """A gauge that was set right moves as the flows say. A sum that lost one tank does not."""
    rising = [STEADY | {LEVEL: 10_000 + share * 100_000 / 360 * step} for step in range(40)]
    verdicts = doubted([STEADY | {LEVEL: 30_000}, *rising], 10)
    assert verdicts[1] == {LEVEL}
    assert verdicts[-1] == (set() if believed else {LEVEL})


def test_a_wrong_first_reading_does_not_discredit_the_true_ones():
    verdicts = doubted([STEADY | {LEVEL: level} for level in (0, 30_000, 30_010)], 1)
    assert verdicts == [{LEVEL}, set(), set()]


def test_a_doubted_stretch_is_a_gap_until_it_is_taken_back():
    series, doubts = Series(np.array([0.0, 10, 12, 20]), np.array([5.0, 0, 0, 7])), Doubts()
    for end, expected in [(np.inf, (5, 0.2)), (20, (45 / 7, 0.7)), (8, (4.75, 1))]:
        doubts.mark("level", 8, end)
        assert mean(doubts.mask("level", series), 0, 40, 40) == pytest.approx(expected)


def test_a_stall_of_the_service_is_no_frozen_plant():
    check = SignalValidator(SITE)
    for step, seconds in [*((step, 0.5) for step in range(40)), (39, 25)]:
        image = Image(0, STEADY | {LEVEL: 30_000 + step, "BF1.flow": 22_000 + step}, {}, None)
        check.update(image.values, seconds)
    assert check.apply(image).link_fault is None


@pytest.mark.parametrize(
    ("faults", "named"),
    [
        ({"BF1": lambda flow: flow - 8_000}, "BF1"),
        ({"other": lambda flow: 0}, "other"),
        ({"ASU2": lambda flow: flow + 8_000}, "ASU2"),
        ({"DC2": lambda flow: 1.5 * flow}, "DC2"),
        ({"DC1": lambda flow: 0}, "DC1"),
        ({"leak": lambda flow: -8_000}, None),
        ({"BF1": lambda flow: flow - 4_000, "BF2": lambda flow: flow - 4_000}, None),
    ],
)
def test_the_meter_behind_an_imbalance_is_named_only_if_it_can_be_told(faults, named):
    plant, noise = SimulatedPlant(1_800_000_000, seed=3), np.random.default_rng(1)
    signs = {"ASU1": 1, "ASU2": 1} | dict.fromkeys([*SITE.consumers, "leak"], -1)
    inflows, imbalance = {name: [] for name in signs}, []
    for period in range(24):
        plant.advance(900)
        true = {name: plant.readings().get(f"{name}.flow", 0.0) for name in signs}
        read = {n: faults[n](f) if n in faults and period >= 17 else f for n, f in true.items()}
        imbalance.append(sum(signs[n] * (read[n] - true[n]) for n in signs) + noise.normal(0, 500))
        for name, sign in signs.items():
            inflows[name].append(sign * read[name])
    del inflows["leak"]
    arrays = {name: np.array(flows) for name, flows in inflows.items()}
    assert likely_meter(np.array(imbalance), arrays) == named


def restarted(check, away_seconds, site=SITE):
    """Through JSON, as the service stores it."""
    stored = TypeAdapter(ValidatorState)
    check = SignalValidator(site, stored.validate_json(stored.dump_json(check.state)))
    check.resume_after(away_seconds)
    return check


def usable(check, key, values, seconds):
    check.update(values, seconds)
    return check.apply(Image(0, values, {}, None)).can_write_on([key])


def flickering(level, step, surplus=100_000):
    """A gauge whose last digit, 1 % of its span, flickers."""
    flows = {"BF1.flow": 22_000 + step % 3, "DP1.flow": 100_000 - surplus}
    return STEADY | flows | {LEVEL: level + 600 * (step % 2)}


@pytest.mark.parametrize("restarts", [False, True])
def test_a_stuck_level_is_found_through_its_noise_and_through_restarts(restarts):
    check = SignalValidator(SITE)
    for step in range(60):
        if restarts and step % 4 == 3:
            check = restarted(check, 5)
        check.update(flickering(30_000, step), 20)
    assert LEVEL in check.doubts


def test_noise_does_not_prove_a_level_after_a_long_gap_and_nor_does_a_later_lull():
    check = SignalValidator(SITE)
    check.update(flickering(20_000, 0), 1)
    check = restarted(check, 3 * 3600)
    assert not any(usable(check, LEVEL, flickering(30_000, step), 10) for step in range(30))
    check = restarted(check, 30)
    assert LEVEL in check.doubts
    assert not any(usable(check, LEVEL, flickering(30_000, step, 0), 10) for step in range(30))
    assert usable(check, LEVEL, flickering(32_000, 0), 10)


@pytest.mark.parametrize("surplus", [0, 9_000, 100_000])
def test_a_true_level_is_proven_within_two_minutes_of_a_long_gap(surplus):
    check = SignalValidator(SITE)
    check.update(flickering(20_000, 0), 1)
    check = restarted(check, 3 * 3600)
    levels = [flickering(30_000 + surplus / 360 * step, step, surplus) for step in range(13)]
    assert [usable(check, LEVEL, values, 10) for values in levels][-1]


@pytest.mark.parametrize("first", [{}, {LEVEL: 30_001}], ids=["bad quality", "noise"])
def test_a_stuck_level_is_not_cleared_by_its_controller_stopping_and_starting(first):
    check, flows = SignalValidator(SITE), STEADY | {"DP1.flow": 100_000}
    for step in range(60):
        check.update(STEADY | {LEVEL: 30_000, "BF1.flow": 22_000 + min(step, 30)}, 10)
    check.update(flows | first, 10)
    assert not any(usable(check, LEVEL, flickering(30_000, step, 0), 10) for step in range(30))


def test_an_asu_that_tripped_while_the_service_was_down_is_not_taken_to_run():
    check, tripped = SignalValidator(SITE), STEADY | {LEVEL: 30_000, "ASU2.flow": 0}
    check.update(STEADY | {LEVEL: 30_000}, 0.5)
    check = restarted(check, 600)
    check.update(tripped, 0.5)
    assert check.apply(Image(0, tripped, {}, None)).values["ASU2.flow"] == 0


def test_a_furnace_whose_demand_fell_during_a_gap_does_not_bear_out_its_stuck_readback():
    check, key = SignalValidator(SITE), "BF1.setpoint"
    sound = STEADY | {LEVEL: 54_000, key: 1.0, "BF1.remote": 1}
    check.update(sound, 1)
    check.update(sound | {key: 0.9}, 1)
    check = restarted(check, 8 * 3600)
    check.update(sound | {key: 0.9, "BF1.flow": 0.9 * 22_000}, 1)
    assert key in check.doubts


@pytest.mark.parametrize("period_minutes", [1, 5, 15])
def test_a_move_that_the_node_missed_is_found_however_short_the_period(period_minutes):
    tables = {k: v for k, v in simulated_site("").items() if k != "opcua"} | without_readbacks()
    tables["plant"] = tables.get("plant", {}) | {"period_seconds": 60 * period_minutes}
    site, key = Site.model_validate(tables), "ASU1.setpoint"
    check, sound = SignalValidator(site), STEADY | {LEVEL: 54_000, key: 70_000, "ASU1.remote": 1}
    check.update(sound, 1)
    check = restarted(check, 10, site)
    falling = [sound | {"ASU1.flow": 70_000 - 80 / 6 * step} for step in range(90)]
    assert not any(usable(check, key, values, 10) for values in falling)


WITH_TANK = Site.model_validate(
    {k: v for k, v in (simulated_site("") | liquid_tables()).items() if k != "opcua"}
)


def tank_at(share, step=0, **flows):
    level = share * WITH_TANK.liquid.capacity_nm3
    flows = {f"{name}.flow": flow for name, flow in flows.items()}
    return flickering(54_000, step) | {TANK_LEVEL_KEY: level} | flows


@pytest.mark.parametrize(("wrong", "away_seconds"), [(0, 0), (0, 86_400), (0.95, 30)])
def test_a_tank_level_that_leaps_is_doubted_until_it_is_back(wrong, away_seconds):
    check = SignalValidator(WITH_TANK)
    check.update(tank_at(0.6), 1)
    for step in range(3):
        check = restarted(check, away_seconds, WITH_TANK)
        check.update(tank_at(wrong, step), 1)
        assert TANK_LEVEL_KEY in check.doubts
    check.update(tank_at(0.6), 1)
    assert TANK_LEVEL_KEY not in check.doubts


@pytest.mark.parametrize(
    ("shown_nm3_h", "flows", "believed"),
    [
        (40_000, {}, True),
        (-40_000, {"liquefier": 5_000}, True),
        (-40_000, {"vaporiser": 40_000}, True),
        (0, {"vaporiser": 40_000}, False),
    ],
    ids=["a delivery", "a sale", "making up", "stuck"],
)
def test_a_tank_level_may_move_with_no_meter_but_not_stand_against_one(
    shown_nm3_h, flows, believed
):
    check, capacity = SignalValidator(WITH_TANK), WITH_TANK.liquid.capacity_nm3
    doubts = set()
    for step in range(31):
        share = 0.5 + shown_nm3_h / 40_000 * step / 100
        check.update(tank_at(share, step, **flows), capacity / 100 / 40_000 * 3600)
        doubts |= check.doubts.keys()
    assert (TANK_LEVEL_KEY not in doubts) == believed


def test_a_tank_whose_liquid_is_sold_as_it_is_made_is_not_stuck():
    check, capacity = SignalValidator(WITH_TANK), WITH_TANK.liquid.capacity_nm3
    for hour in range(72):
        check.update(tank_at(0.5 + 7_000 * (hour % 2) / capacity, hour, liquefier=7_000), 3600)
        assert TANK_LEVEL_KEY not in check.doubts
