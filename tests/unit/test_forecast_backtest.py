from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from oxyplan.forecast.backtest import backtest, coverage, score
from oxyplan.plant.series import Series
from tests.support import furnaces
from tests.support.furnaces import DAY, HOUR, ORIGIN, SHIFT, history


@pytest.mark.parametrize("family", furnaces.FURNACES)
def test_the_forecast_beats_both_baselines_and_its_interval_holds(family):
    blocks = backtest(history(family, 90, seed=7), UTC, "gp")
    assert score(blocks).wape < min(score(blocks, name).wape for name in blocks[0].baselines)
    # In the first weeks the model improves faster than its interval narrows.
    assert coverage(blocks) >= 0.92
    assert 0.92 <= coverage(blocks[90:]) <= 0.98


def test_a_user_that_works_by_day_is_expected_each_morning():
    blocks = backtest(history(furnaces.day_shift, 40), UTC, "gp")
    assert score(blocks[-30:]).wape < 0.1


@pytest.mark.parametrize("later", [0, 1e7, np.nan])
def test_later_data_cannot_change_an_earlier_block(later):
    series = history(furnaces.badly_metered, 12, step_s=30)
    cut = ORIGIN + 9 * DAY
    changed = Series(series.times, np.where(series.times >= cut, later, series.values))
    before, after = (
        [block for block in backtest(each, UTC, "gp") if block.start <= cut]
        for each in (series, changed)
    )
    assert before[-1].forecast.method == "Gaussian process"
    assert after[: len(before) - 1] == before[:-1]
    assert after[-1].forecast == before[len(after) - 1].forecast


def test_a_block_that_is_mostly_gap_is_left_out_and_the_next_is_still_forecast():
    series = history(furnaces.steady, 2)
    series.values[2 * 48 + 10 : 3 * 48] = np.nan
    blocks = backtest(series, UTC, "gp")
    assert [(block.start - ORIGIN) / SHIFT for block in blocks] == [1, 3, 4, 5]
    assert blocks[0].actual == pytest.approx(series.values[48:96].mean())
    assert blocks[0].baselines == {
        "last hour": pytest.approx(series.values[42:48].mean()),
        "previous shift": pytest.approx(series.values[:48].mean()),
    }


def test_blocks_keep_to_the_clock_when_it_goes_forward():
    zone = ZoneInfo("Europe/Berlin")
    times = datetime(2026, 3, 28, tzinfo=zone).timestamp() + np.arange(0, 3 * DAY, HOUR)
    blocks = backtest(Series(times, np.ones(len(times))), zone, "gp")
    assert [datetime.fromtimestamp(b.start, zone).hour for b in blocks] == [8, 16, 0] * 2 + [8, 16]
