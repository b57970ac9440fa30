from itertools import pairwise

import numpy as np
import pytest

from oxyplan.shop.heat_log import LogReplay
from oxyplan_adapters.backtest.simulated import START, TroubledPlant, record, simulator_site
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import CONVERTERS


@pytest.fixture(scope="module")
def slipping():
    recording = record(TroubledPlant(START, 1, real_slips=True), simulator_site(), days=2)
    final = {row.key: row for row in recording.log}
    return recording, [r for r in final.values() if r.actual_end and r.actual_start > START]


def test_a_shop_that_slips_still_runs_one_heat_at_a_time_and_each_in_order(slipping):
    _, done = slipping
    for field in ("machine", "heat"):
        ordered = sorted(done, key=lambda row: (getattr(row, field), row.actual_start))
        pairs = [(a, b) for a, b in pairwise(ordered) if getattr(a, field) == getattr(b, field)]
        assert len(pairs) > 500
        assert all(a.actual_end <= b.actual_start for a, b in pairs)


def test_durations_and_reblows_are_spread_as_in_real_shops(slipping):
    recording, done = slipping
    minutes = {stage: [r.minutes for r in done if r.stage == stage] for stage in ("DC", "LF")}
    assert np.std(minutes["LF"]) / np.mean(minutes["LF"]) == pytest.approx(13 / 37, abs=0.06)
    assert np.percentile(minutes["DC"], 95) / np.median(minutes["DC"]) > 1.3
    flows = [recording.flows[name] for name in CONVERTERS if name.startswith("DC")]
    blows = sum((np.diff((flow > 0).astype(int)) == 1).sum() for flow in flows)
    assert blows / len(minutes["DC"]) == pytest.approx(1.5, abs=0.2)


def test_errors_are_mostly_delays_and_grow_with_the_lead_time(slipping):
    recording, done = slipping
    began, replay, errors = {r.key: r.actual_start for r in done}, LogReplay(recording.log), {}
    for hour in range(36):
        replay.advance(now := START + 3600 * hour)
        for row in replay.standing():
            if row.key in began:
                lead = round((row.start - now) / 3600)
                errors.setdefault(lead, []).append((began[row.key] - row.start) / 60)
    assert 0 < np.mean(errors[1]) < np.mean(errors[6]) / 2
    assert np.percentile(errors[6], 90) > -3 * np.percentile(errors[6], 10)


def test_a_delayed_cast_starts_that_much_later():
    plant = SimulatedPlant(START)
    before, _ = plant.heat_plan_changes()
    cast = plant.delay_cast(40)
    moved, _ = plant.heat_plan_changes()
    first = [min(task.start for task in tasks if task.cast == cast) for tasks in (before, moved)]
    assert first[0] >= START
    assert first[1] - first[0] >= 40 * 60
