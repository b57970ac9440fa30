import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oxyplan.errors import SolverError
from oxyplan.forecast import process
from oxyplan.forecast.model import ForecastModel
from oxyplan.forecast.predict import predict
from oxyplan.forecast.training import retrain
from oxyplan.plant.series import Series
from tests.support import furnaces
from tests.support.furnaces import DAY, HOUR, LEVEL, ORIGIN, SHIFT, history

LEAD = 1800
NOW = ORIGIN + 40 * DAY - LEAD
STEADY = history(furnaces.steady, 41, step_s=900)


def trained(series=STEADY, now=NOW, kind="gp", previous=None, horizon_s=SHIFT, lead_s=LEAD):
    return retrain(
        series, now=now, horizon_s=horizon_s, lead_s=lead_s, kind=kind, previous=previous
    )


def forecast(model, series=STEADY, now=NOW, lead_s=LEAD, span_s=SHIFT):
    start = now + lead_s
    return predict(model, series, now=now, start=start, end=start + span_s, nominal=5000)


def with_values(values, where, series=STEADY):
    return Series(series.times, np.where(where, values, series.values))


@pytest.fixture(scope="module")
def model():
    return trained().model


def test_a_steady_furnace_gets_a_model_with_its_error_and_coverage():
    training = trained()
    assert training.outcome == "accepted"
    assert 0.005 < training.wape < 0.02
    assert training.coverage > 0.85


def test_a_short_history_keeps_the_old_model(model):
    training = trained(now=ORIGIN + DAY, previous=model)
    assert (training.outcome, training.model) == ("too_short", model)


def test_a_model_that_loses_to_a_baseline_does_not_replace_the_old_one(model):
    # A strong daily rhythm ends, and the model goes on expecting it.
    rhythm = 1 + 0.2 * np.sin(2 * np.pi * STEADY.times / DAY)
    changed = with_values(STEADY.values * rhythm, STEADY.times < ORIGIN + 7 * DAY)
    training = trained(changed, now=ORIGIN + 14 * DAY, previous=model)
    assert (training.outcome, training.model) == ("rejected", model)
    assert "against" in training.reason


def test_a_long_stoppage_does_not_replace_the_old_model(model):
    training = trained(with_values(0, STEADY.times > ORIGIN + 5 * DAY), previous=model)
    assert (training.outcome, training.model) == ("rejected", model)


def test_a_numerical_failure_is_a_solver_error(monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError("not positive definite")

    monkeypatch.setattr(process.GaussianProcessRegressor, "fit", fail)
    with pytest.raises(SolverError, match="not positive definite"):
        trained()


@pytest.mark.parametrize("kind", ["gp", "paper"])
def test_a_model_read_back_from_json_gives_the_same_forecast(kind):
    model = trained(kind=kind).model
    document = json.loads(model.model_dump_json())
    assert (document["format"], document["fit"]["kind"]) == (1, kind)
    assert forecast(ForecastModel.model_validate(document)) == forecast(model)
    assert forecast(model).mean == pytest.approx(LEVEL, rel=0.08)


def test_nothing_from_now_on_reaches_training_or_forecast(model):
    spoiled = with_values(1e9, STEADY.times >= NOW)
    assert trained(spoiled).model == model
    assert forecast(model, spoiled) == forecast(model)


def test_the_unit_of_the_flow_does_not_matter(model):
    in_thousands = Series(STEADY.times, STEADY.values / 1000)
    scaled = forecast(trained(in_thousands).model, in_thousands)
    assert 1000 * scaled.mean == pytest.approx(forecast(model).mean, rel=1e-5)
    assert scaled.deviation == pytest.approx(forecast(model).deviation, rel=1e-3)


def test_a_constant_flow_is_forecast_exactly():
    constant = with_values(1234.5, True)
    result = forecast(trained(constant).model, constant)
    assert (result.method, result.mean) == ("Gaussian process", pytest.approx(1234.5))
    assert result.lower < 1234.5 < result.upper


@pytest.mark.parametrize("share", [0, 0.5, 1.4])
def test_a_level_never_seen_before_is_followed_within_the_hour(model, share):
    changed = with_values(share * STEADY.values, STEADY.times >= NOW - HOUR)
    for each in (model, None):
        assert forecast(each, changed).mean == pytest.approx(share * LEVEL, rel=0.08)


def test_a_spike_in_the_last_reading_does_not_move_the_forecast(model):
    spiked = with_values(2 * LEVEL, STEADY.times == NOW - 900)
    assert forecast(model, spiked).mean == pytest.approx(forecast(model).mean, rel=0.03)


def test_with_no_history_the_nominal_flow_is_used_and_named(model):
    for each in (None, model):
        result = forecast(each, Series(np.array([]), np.array([])))
        assert (result.mean, result.method) == (5000, "nominal flow (no history)")


def test_with_a_short_history_the_last_hour_is_used_and_named():
    result = forecast(None, now=ORIGIN + 2 * HOUR)
    assert result.method == "last hour (history is short)"
    assert result.mean == pytest.approx(STEADY.values[4:8].mean())


def test_old_readings_are_named_and_widen_the_interval(model):
    result = forecast(model, with_values(np.nan, STEADY.times >= NOW - 3 * DAY))
    assert result.method == "Gaussian process, from readings 72 h old"
    assert result.deviation > 1.2 * forecast(model).deviation


@pytest.mark.parametrize("family", [furnaces.steady, furnaces.bursty])
def test_the_interval_holds_for_the_last_hour_of_a_shift(family):
    series = history(family, 70, step_s=900)
    model = trained(series).model
    held = []
    for now in ORIGIN + 40 * DAY + 7 * HOUR * np.arange(100):
        result = forecast(model, series, now, lead_s=0, span_s=HOUR)
        actual = series.values[(series.times >= now) & (series.times < now + HOUR)].mean()
        held.append(result.lower <= actual <= result.upper)
    assert np.mean(held) >= 0.88


def test_a_horizon_of_one_minute_is_trained_and_forecast():
    fast = Series(ORIGIN + 2.0 * np.arange(len(STEADY.times)), STEADY.values)
    now = fast.times[-1] + 2
    model = trained(fast, now, horizon_s=60, lead_s=4).model
    result = forecast(model, fast, now, lead_s=4, span_s=60)
    assert (result.method, result.mean) == ("Gaussian process", pytest.approx(LEVEL, rel=0.08))


readings = st.lists(
    st.tuples(
        st.sampled_from([0.5, 60, 900, HOUR, SHIFT, 30 * DAY]),
        st.sampled_from([0, 1e-9, -5, 100, LEVEL, 1e11, 6e30, np.nan, -np.inf]),
        st.integers(1, 60),
    ),
    max_size=8,
)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(readings, st.sampled_from([0, 1, HOUR, 400 * DAY]), st.sampled_from([0, 60, SHIFT]))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_readings_at_all_give_a_forecast(model, runs, age_s, span_s):
    steps, values, counts = np.array(runs, dtype=float).reshape(-1, 3).T
    times = ORIGIN + np.cumsum(np.repeat(steps, counts.astype(int)))
    series = Series(times, np.repeat(values, counts.astype(int)))
    now = times.max(initial=ORIGIN) + age_s
    for each in (None, model, trained(series, now).model):
        result = forecast(each, series, now, span_s=span_s)
        assert 0 <= result.lower <= result.mean <= result.upper < 1e14
