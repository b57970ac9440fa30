"""Advice to stop or start a compressor, against sums. A period is an hour, and a kWh costs 1."""

import pytest

from oxyplan.optimise.plan.envelope import envelope_for
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.optimise.trim.records import Observed, SwitchRules, TrimState
from oxyplan.optimise.trim.trim import trim
from tests.support.two_levels import compressor, two_levels

RUNNING = SwitchRules(running=True, first_period=0, least_periods=2, start_cost=1)
RESTING = RUNNING._replace(running=False)


def advice(loads, shop, rule, **changes):
    """The ASU's loads are fixed, and the furnace takes 100. Each compressor draws 3 to 4 kWh."""
    spare = {} if rule.running else {"availability": [0] * len(loads)}
    pair = [compressor("C1", min=30, max=40), compressor("C2", min=30, max=40, **spare)]
    case = two_levels([100] * len(loads), shop, asu={"fixed": loads}, compressors=pair)
    case = case.model_copy(update=changes)
    observed = Observed(furnaces={"BF": ()}, other=(), steel=())
    state = TrimState(period=0, level=100, loads={"A": None}, rates={"BF": 1}, observed=observed)
    envelope = envelope_for(case, make_plan(case))
    return list(trim(case, envelope, state, switch_rules={"C2": rule}).switches)


def test_a_compressor_that_recycles_could_be_stopped_until_it_is_needed():
    (switch,) = advice([170, 130, 130, 130, 170], [70, 30, 30, 30, 70], RUNNING)
    assert (switch.action, switch.start, switch.end) == ("stop", 1, 4)
    assert (
        switch.text
        == "C2 could be stopped in periods 2–4. That saves about 8 EUR, net of its start."
    )


@pytest.mark.parametrize(
    "rule",
    [{"least_periods": 4}, {"first_period": 3}, {"start_cost": 9}],
    ids=["rest time", "run time", "start cost"],
)
def test_no_stop_is_advised_that_breaks_a_rule_or_does_not_pay(rule):
    assert advice([170, 130, 130, 130, 170], [70, 30, 30, 30, 70], RUNNING._replace(**rule)) == []


def test_a_spare_should_be_started_once_it_has_rested():
    """It lifts 30 a period that would be vented, and are worth 15, for 3 kWh more."""
    (switch,) = advice([170] * 4, [50] * 4, RESTING._replace(first_period=1))
    assert (switch.action, switch.start, switch.end) == ("start", 1, None)
    assert switch.text.endswith("That saves about 35 EUR, net of its start.")


def test_a_spare_is_left_alone_while_the_other_has_room():
    assert advice([130] * 4, [30] * 4, RESTING) == []


def test_without_prices_the_gain_is_in_power_or_in_oxygen():
    (stop,) = advice([130] * 3, [30] * 3, RUNNING, economics=None)
    (start,) = advice([170] * 3, [50] * 3, RESTING, economics=None)
    assert stop.text == "C2 could be stopped from now on. That saves about 9 kWh."
    assert start.text.endswith("About 90 Nm³ less would be lost.")
