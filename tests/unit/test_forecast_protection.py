import numpy as np
import pytest

from oxyplan.forecast.protection import recorded_protection
from tests.support.demand_errors import (
    PERIODS,
    independent,
    observed_risk,
    one_sided,
    persistent,
    with_stoppages,
)


def record(family=persistent, shifts=180, seed=0):
    return family(np.random.default_rng(seed), shifts).tolist()


@pytest.mark.parametrize("family", [independent, persistent, one_sided, with_stoppages])
@pytest.mark.parametrize("risk", [0.05, 0.1, 0.25])
def test_the_configured_risk_is_the_one_observed_on_new_shifts(family, risk):
    protections = [recorded_protection(record(family, seed=s), risk, PERIODS) for s in range(20)]
    new = record(family, 10_000, seed=99)
    observed = observed_risk(new, np.repeat(protections, 500, axis=0))
    assert observed.mean() == pytest.approx(risk, rel=0.2)


def test_protection_grows_with_time_under_bias_and_with_its_root_under_noise():
    for family, growth in ((persistent, 4), (independent, 2)):
        protection = recorded_protection(record(family), 0.1, PERIODS)
        assert protection[31] / protection[7] == pytest.approx(growth, rel=0.2)


def test_a_short_record_gives_no_protection():
    assert recorded_protection([], 0.1, PERIODS) is None
    assert recorded_protection(record(shifts=19), 0.1, PERIODS) is None
    assert recorded_protection([path[:5] for path in record()], 0.1, PERIODS) is None


def test_a_risk_rarer_than_the_record_protects_beyond_its_worst_shift():
    errors = record(shifts=20)
    worst = np.abs(np.sum(errors, axis=1)).max()
    rare, none = (recorded_protection(errors, risk, PERIODS)[-1] for risk in (0.01, 0))
    assert worst < rare < none


def test_horizons_of_any_length_count_and_a_longer_one_is_extended():
    errors = [[100.0] * 32] * 25 + [[100.0] * 28, [], [100.0, np.nan, 1e9]]
    assert recorded_protection(errors, 0.1, 36) == pytest.approx(100 * np.arange(1, 37))


def test_old_errors_are_forgotten():
    old = [[1e6] * PERIODS] * 100
    assert recorded_protection(old + record(), 0.1, 8) == recorded_protection(record(), 0.1, 8)
