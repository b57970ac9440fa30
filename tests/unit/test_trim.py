import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from benchmarks.shifts import generated_case, generated_shift
from benchmarks.yardsticks import foresight
from oxyplan.errors import InputError, RefusedError
from oxyplan.evaluate.replay import Actual, replay
from oxyplan.optimise.plan.envelope import Envelope, Range, envelope_for
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.optimise.trim import bias
from oxyplan.optimise.trim.records import Observed, TrimState
from oxyplan.optimise.trim.trim import trim
from tests.support.actuators import assert_loads_are_lawful, assert_rates_are_lawful
from tests.support.cases import asu, furnace, plain_case, random_cases

# Nothing is gained by making more, so a plant in balance has no reason to move.
CALM = {"weights": {"production": 0}}
ENVELOPE = Envelope(
    scenario="steady",
    loads={name: Range(low=15_000, high=20_000) for name in ("ASU1", "ASU2")},
    rates={"BF1": Range(low=0.9, high=1.1)},
    planned_rates={"BF1": 1.0},
)


def state(period=4, level=30_000, load=18_000, rate=1.0, steel=24_000):
    observed = Observed(
        furnaces={"BF1": [10_000] * period}, other=[2_000] * period, steel=[steel] * period
    )
    loads = {"ASU1": load, "ASU2": 18_000}
    return TrimState(
        period=period, level=level, loads=loads, rates={"BF1": rate}, observed=observed
    )


def test_a_plant_on_plan_is_left_alone():
    result = trim(plain_case(**CALM), ENVELOPE, state())
    assert (result.loads["ASU1"][0], result.rates["BF1"][0]) == (18_000, 1.0)
    assert result.level == approx([30_000] * 8)
    assert result.holds
    assert result.reason.startswith("No move is needed")


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_a_low_level_raises_the_loads_and_eases_the_furnace(solver):
    result = trim(plain_case(), ENVELOPE, state(level=15_000), solver=solver)
    assert (result.loads["ASU1"][0], result.rates["BF1"][0]) == approx((18_300, 0.98))
    assert result.reason == "Supply rises by 2,400 Nm³/h, because the holder is low."


def test_a_lasting_bias_is_met_before_the_level_shows_it():
    result = trim(plain_case(**CALM), ENVELOPE, state(period=6, steel=25_000))
    assert result.loads["ASU1"][0] > 18_000


def test_a_lull_just_past_the_horizon_is_prepared_for_and_not_reported():
    def last_steps(beyond):
        shop = {"name": "steady", "demand": [24_000] * 8 + [beyond] * 4}
        ending = state(period=6).model_copy(update={"periods_beyond": 4})
        return trim(plain_case(scenarios=[shop], **CALM), ENVELOPE, ending)

    assert last_steps(24_000).loads["ASU1"] == (18_000, 18_000)
    lull = last_steps(8_000)
    assert lull.loads["ASU1"] == approx((17_700, 17_400))
    assert (len(lull.level), len(lull.protection), lull.holds) == (2, 2, True)


def test_a_move_inside_the_deadband_is_not_made():
    nearly = state(load=19_990, level=12_000)
    assert trim(plain_case(), ENVELOPE, nearly, deadband=0).loads["ASU1"][0] == approx(20_000)
    assert trim(plain_case(), ENVELOPE, nearly, deadband=0.05).loads["ASU1"][0] == 19_990


def test_the_deadband_does_not_leave_a_load_out_of_range():
    assert trim(plain_case(), ENVELOPE, state(load=20_005, level=12_000)).loads["ASU1"][0] <= 20_000


def test_a_rate_outside_the_envelope_returns_step_by_step():
    rates = trim(plain_case(), ENVELOPE, state(rate=0.83)).rates["BF1"]
    assert rates[:3] == approx([0.85, 0.87, 0.89])
    assert min(rates[3:]) >= 0.9


def test_a_trip_that_the_envelope_cannot_cover_is_reported():
    case = plain_case(asus=[asu(availability=[1] * 4 + [0] * 8), asu("ASU2")])
    result = trim(case, ENVELOPE, state())
    assert not result.holds
    assert result.lost_nm3 > 80_000
    assert result.reason.endswith("would be made up from liquid, starting in period 6.")
    assert result.loads["ASU2"][0] == approx(18_300)


@pytest.mark.parametrize(
    ("setpoint", "low", "high"), [(0, 15_000, 15_000), (18_000, 17_700, 18_300)]
)
def test_an_asu_comes_back_at_its_minimum_unless_its_setpoint_was_kept(setpoint, low, high):
    case = plain_case(asus=[asu(availability=[0] * 4 + [1] * 8), asu("ASU2")])
    assert low <= trim(case, ENVELOPE, state(load=setpoint)).loads["ASU1"][0] <= high


def test_trim_works_around_an_overridden_furnace():
    case = plain_case(furnaces=[furnace(fixed=[None] * 4 + [1.2] * 8)])
    result = trim(case, ENVELOPE, state(rate=1.2))
    assert result.rates["BF1"] == (1.2,) * 8
    assert result.loads["ASU1"][0] == approx(18_300)


def test_gaps_are_not_read_as_zeros():
    gaps = Observed(furnaces={"BF1": [None] * 4}, other=[None] * 4, steel=[None] * 4)
    result = trim(plain_case(**CALM), ENVELOPE, state().model_copy(update={"observed": gaps}))
    assert result.demand == approx([36_000] * 8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"period": 12}, "outside a horizon of 12 periods"),
        ({"period": 5}, "one observation for each of the 5 past periods"),
        ({"loads": {"ASU1": 18_000}}, "no live load for ASU2"),
    ],
)
def test_a_state_that_does_not_fit_the_case_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        trim(plain_case(), ENVELOPE, state().model_copy(update=changes))


def predicted_errors(errors, mixes=bias.BATCH, forecast=1_000):
    observed = [forecast + error for error in errors]
    return bias.predict([forecast] * 32, observed, 0.05, mixes, 15).demand - forecast


def test_a_slipped_blow_is_expected_back_and_a_bias_to_last():
    slipped = predicted_errors([100, -100, 0, -150, 150, 0, 80, -80, 0, -150])
    assert slipped[0] > 30
    assert abs(slipped[4:]).max() < 10
    assert predicted_errors([40] * 10)[8] == approx(40, abs=12)


def test_a_stopped_furnace_is_expected_to_stay_stopped():
    assert predicted_errors([0] * 6 + [-1_000] * 4, bias.CONTINUOUS)[3] < -600


def test_a_user_forecast_at_zero_is_learnt():
    assert predicted_errors([500] * 6, bias.CONTINUOUS, forecast=0)[3] > 400


@settings(max_examples=30, deadline=None, derandomize=True)
@given(random_cases(), st.integers(0, 99))
def test_every_replayed_move_respects_the_ramps_and_the_envelope(case, seed):
    result = replay(case, generated_shift(case, seed))
    assert_loads_are_lawful(case, result.loads)
    assert_rates_are_lawful(case, result.rates, envelope_for(case, make_plan(case)))


def test_a_replay_sees_only_the_past():
    case = generated_case(0, periods=12)
    actual = generated_shift(case, 0)
    changed = actual.model_copy(update={"other": actual.other[:6] + (9_000,) * 6})
    one, two = (replay(case, each).loads["ASU1"] for each in (actual, changed))
    assert one[:7] == two[:7]
    assert one[7:] != two[7:]


def test_trim_earns_more_than_a_fixed_plan_and_less_than_foresight():
    shifts = [(case := generated_case(seed), generated_shift(case, seed)) for seed in range(3)]
    fixed, trimmed = (
        np.array([replay(*shift, policy).objective for shift in shifts])
        for policy in ("deterministic", "trim")
    )
    assert trimmed.mean() > fixed.mean()
    assert (trimmed < [foresight(*shift) for shift in shifts]).all()


def steady_shift(steel):
    return Actual(furnaces={"BF1": [10_000] * 12}, other=[2_000] * 12, scenarios={"steady": steel})


def test_the_realised_objective_counts_what_the_holder_cannot_take_as_lost():
    asus = [asu(ramp=0), asu("ASU2", ramp=0)]
    case = plain_case(asus=asus, furnaces=[furnace(min_rate=1, max_rate=1)])
    result = replay(case, steady_shift([24_000] * 10 + [0, 20_000]), "deterministic")
    assert result.level[-3:] == approx([30_000, 54_000, 54_000])
    assert result.lost == approx(4_000)
    assert result.objective == approx(12 * 36_000 - 2 * 48_000 - 20 * 4_000)


def test_a_replay_says_why_it_cannot_start():
    with pytest.raises(InputError, match="has 1 values for steady, but the case has 12 periods"):
        replay(plain_case(), steady_shift([0]))
    with pytest.raises(RefusedError, match="outgrows half the holder's range"):
        replay(plain_case(deviation=0.5), steady_shift([0] * 12), "published")
