import numpy as np
import pytest

from oxyplan.forecast.flow import Flow
from oxyplan.plant.series import Series
from tests.support.furnaces import HOUR, SHIFT

STEP = 600


def flow_of(values, times=None, now=None):
    times = np.arange(len(values)) * STEP if times is None else np.array(times)
    series = Series(times.astype(float), np.array(values, dtype=float))
    return Flow.before(series, times[-1] + STEP if now is None else now, SHIFT, 90)


def whole_mean(values):
    return flow_of(values).mean(0, len(values) * STEP)


def latest(values):
    return flow_of(values).latest(np.array([len(values) * STEP]))[0]


def test_a_gap_is_not_a_zero():
    assert whole_mean([100, np.nan, np.nan, 100]) == 100


def test_a_zero_is_not_a_gap():
    assert whole_mean([100, 0, 0, 100]) == 50


def test_uneven_readings_are_weighted_by_how_long_they_held():
    assert flow_of([100, 200, 200, 200], [0, 2700, 3000, 3300]).mean(0, HOUR) == 125


def test_missing_rows_are_a_gap_and_not_a_long_reading():
    flow = flow_of([100] * 7 + [200], [*range(0, 7 * STEP, STEP), 20 * HOUR])
    assert np.isnan(flow.mean(2 * HOUR, 20 * HOUR))


def test_a_span_that_is_mostly_gap_has_no_mean():
    flow = flow_of([100] + [np.nan] * 5)
    assert np.isnan(flow.mean(0, HOUR, least_coverage=0.5))


@pytest.mark.parametrize("spike", [6e30, np.inf, 99_999, 400, -9999])
@pytest.mark.parametrize("place", [0, 20, 47])
def test_a_spike_or_error_code_is_a_gap(spike, place):
    values = [100.0] * 48
    values[place] = spike
    assert whole_mean(values) == pytest.approx(100)


def test_a_high_flow_that_lasts_is_a_new_level():
    assert latest([100] * 2000 + [400] * 18) == 400


def test_a_meter_at_rest_just_below_zero_reads_zero():
    assert whole_mean([100, 100, -1, -1]) == 50


def test_a_jump_is_believed_at_once_from_a_meter_whose_jumps_last():
    assert latest(([100] * 10 + [50] * 10) * 3 + [100]) == 100


def test_a_jump_waits_for_a_second_reading_from_a_meter_that_glitches():
    glitching = ([100] * 10 + [0]) * 4
    assert latest(glitching) == 100
    assert latest([*glitching, 0]) == 0


def test_a_reading_at_or_after_now_is_not_seen():
    assert flow_of([100, 200], now=STEP).values.tolist() == [100]
    assert flow_of([100, 200], now=0) is None
