import numpy as np

from oxyplan.forecast.limit_risk import LimitRisk
from oxyplan.safety.limit_warning import LimitWarning


def risk(full=0, empty=0, minutes=20):
    """So many of a hundred errors touch each limit."""
    touches = np.where(np.arange(100) < full + empty, minutes, np.inf)
    return LimitRisk(touches, np.arange(100) < full, np.zeros(60))


def test_a_touch_must_be_likelier_to_be_warned_of_further_ahead():
    assert LimitWarning().updated(risk(full=39), 0) is None
    assert LimitWarning().updated(risk(full=40), 0) == ("full", 1200)
    assert LimitWarning().updated(risk(empty=69, minutes=50), 0) is None
    assert LimitWarning().updated(risk(empty=70, minutes=50), 0) == ("empty", 3000)


def test_a_warning_outlasts_a_lull_of_under_ten_minutes():
    warning = LimitWarning()
    warning.updated(risk(empty=50), 0)
    assert warning.updated(risk(empty=5), 900) == ("empty", 2100)
    assert warning.updated(risk(empty=2), 1200) == ("empty", 2400)
    assert warning.updated(risk(empty=2), 1500) is None


def test_a_warning_ends_at_once_when_no_touch_is_in_sight():
    warning = LimitWarning()
    warning.updated(risk(full=50), 0)
    assert warning.updated(risk(empty=3), 120) is None


def test_a_warning_turns_to_the_other_limit_only_when_that_calls_for_one_itself():
    warning = LimitWarning()
    warning.updated(risk(full=30, empty=20), 0)
    assert warning.updated(risk(full=20, empty=30), 120)[0] == "full"
    assert warning.updated(risk(full=20, empty=45), 240)[0] == "empty"
