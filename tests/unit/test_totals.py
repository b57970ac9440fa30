import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oxyplan.plant import totals
from oxyplan.plant.series import Series
from oxyplan.plant.signals import Quality, Signal

LATER = 1e6


def series(*pairs):
    return Series(*np.array(pairs, dtype=float).reshape(-1, 2).T)


def test_a_value_counts_for_as_long_as_it_held():
    assert totals.mean(series((-50, 10), (90, 110)), 0, 100, LATER) == (20, 1)


def test_a_gap_lowers_the_coverage_and_not_the_mean():
    assert totals.mean(series((0, 10), (25, math.nan), (75, 30)), 0, 100, LATER) == (20, 0.5)


def test_zero_is_a_value_and_no_sample_is_not():
    assert totals.mean(series((0, 0)), 0, 100, LATER) == (0, 1)
    assert totals.mean(series(), 0, 100, LATER) == (None, 0)
    assert totals.mean(series((100, 5)), 0, 100, LATER) == (None, 0)
    assert totals.mean(series((0, 5)), 50, 50, LATER) == (None, 0)


def test_no_value_holds_into_the_future():
    assert totals.mean(series((0, 5)), 0, 100, now=25) == pytest.approx((5, 0.25), abs=1e-4)
    assert totals.trend(series((0, 5)), 0, 40, 10, now=21) == [5, 5, 5, None]


def test_the_value_at_this_very_moment_can_be_asked_for():
    assert totals.mean(series((0, 5), (25, 7)), 25, 25.001, now=25) == pytest.approx((7, 1))


def test_only_good_and_plausible_values_are_usable():
    values = np.array([5, 5, 5, 5, -1, 11, math.inf, math.nan])
    qualities = np.array([*Quality, 0, 0, 0, 0], dtype=float)
    signal = Signal("BF1", "flow", "", low=0, high=10)
    usable = totals.usable(signal, np.arange(8.0), values, qualities)
    assert np.flatnonzero(~np.isnan(usable.values)).tolist() == [0]


def test_a_trend_shows_a_mostly_empty_step_as_a_gap_and_cuts_its_last_step_short():
    flow = series((0, 1), (12, math.nan), (21, 3), (32, 5))
    assert totals.trend(flow, 0, 34, 10, LATER) == [1, None, 3, 4]


@settings(deadline=None)
@given(
    st.dictionaries(st.integers(-20, 120), st.none() | st.integers(0, 1000), max_size=30),
    st.integers(0, 50),
    st.integers(51, 100),
)
def test_a_mean_equals_a_count_made_second_by_second(samples, start, end):
    held = [
        samples.get(max((t for t in samples if t <= second), default=None))
        for second in range(start, end)
    ]
    known = [value for value in held if value is not None]
    expected = sum(known) / len(known) if known else None, len(known) / len(held)
    assert totals.mean(series(*sorted(samples.items())), start, end, LATER) == pytest.approx(
        expected
    )
