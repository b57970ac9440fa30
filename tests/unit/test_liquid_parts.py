"""The level controller on a plant with liquid."""

import pytest

from oxyplan.rivals.level_controller import Tuning
from oxyplan.rivals.shadow import Readings, Settings, next_settings
from oxyplan_adapters.backtest.simulated import simulator_site


@pytest.mark.parametrize(
    ("out", "level", "cut"), [({1: 0}, 6000, True), ({1: 0}, 30_000, False), ({}, 6000, False)]
)
def test_the_level_controller_cuts_the_furnaces_only_while_a_trip_drains_the_holder(
    out, level, cut
):
    site = simulator_site(economics=True)
    last = Settings(loads=(70_000, 70_000), rates=(1, 1), smoothed=140_000)
    rates = next_settings(site, Tuning(rate_gain=0), last, Readings(level, 1e6, 140_000, out)).rates
    assert rates == pytest.approx([1 - cut * furnace.rate_step for furnace in site.furnaces])
