import json
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.support import furnaces
from tests.support.needs import oxyplan_here, shared

MARKUP = "<b>[red]BF1"


def write_history(path, days):
    series = furnaces.history(furnaces.steady, days)
    rows = (
        f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M},{value:.1f},1"
        for time, value in zip(series.times, series.values, strict=True)
    )
    path.write_text("\n".join([f"time,{MARKUP},BF2", *rows]))
    return path


@pytest.fixture
def history(tmp_path):
    return write_history(tmp_path / "history.csv", 8)


def document(*arguments):
    result = oxyplan_here("forecast", *arguments, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def test_on_the_real_furnace_the_forecast_beats_the_last_hour_and_its_interval_holds():
    record = document(shared("history/furnace-oxygen.csv"), "--column", "o2_flow", "--backtest")
    shifts = record["shifts"]
    assert shifts[0]["start"] == "2021-07-01T08:00:00"
    error = sum(abs(shift["actual"] - shift["mean"]) for shift in shifts)
    assert record["wape"] == pytest.approx(error / sum(shift["actual"] for shift in shifts))
    assert record["wape"] < 0.95 * min(each["wape"] for each in record["baselines"].values())
    assert 0.92 <= record["coverage"] <= 0.98


def test_on_a_generated_furnace_the_backtest_s_figures_can_be_worked_out_from_the_file(tmp_path):
    record = document(write_history(tmp_path / "h.csv", 40), "--column", MARKUP, "--backtest")
    series, shifts = furnaces.history(furnaces.steady, 40), record["shifts"]
    times, flows = np.array(series.times), np.array(series.values)
    starts = [datetime.fromisoformat(f"{shift['start']}Z").timestamp() for shift in shifts]
    actual, last_hour = (
        np.array([flows[(times >= t + begin) & (times < t + end)].mean() for t in starts])
        for begin, end in ((0, furnaces.SHIFT), (-furnaces.HOUR, 0))
    )
    mean, lower, upper = (np.array([s[key] for s in shifts]) for key in ("mean", "lower", "upper"))
    assert record["wape"] == pytest.approx(np.abs(actual - mean).sum() / actual.sum(), rel=1e-3)
    assert np.abs(actual - mean).sum() < np.abs(actual - last_hour).sum()
    assert record["coverage"] == pytest.approx(np.mean((lower <= actual) & (actual <= upper)))
    assert record["coverage"] > 0.88


def test_the_backtest_prints_the_baselines_and_draws_its_band(history, tmp_path):
    chart = tmp_path / "chart.html"
    result = oxyplan_here("forecast", history, "--column", MARKUP, "--backtest", "--plot", chart)
    for text in (f"{MARKUP}: 23 blocks", "last hour", "previous shift"):
        assert text in result.stdout
    page = chart.read_text(encoding="utf-8")
    assert "95 % interval" in page
    assert "&lt;b&gt;[red]BF1" in page


def test_the_next_horizon_follows_the_last_reading_in_the_files_zone(tmp_path):
    history = write_history(tmp_path / "history.csv", 30)
    options = ("--time-zone", "Asia/Shanghai", "--model", "paper", "--plot", tmp_path / "next.html")
    outlook = document(history, "--column", MARKUP, *options)
    assert outlook["start"] == "2026-01-31T00:00:00+08:00"
    assert outlook["method"] == "the paper's Gaussian process"
    assert outlook["lower"] < outlook["mean"] < outlook["upper"]
    assert outlook["mean"] == pytest.approx(furnaces.LEVEL, rel=0.08)


def test_a_file_with_several_flows_needs_a_column(history):
    result = oxyplan_here("forecast", history)
    assert result.returncode == 2
    assert "--column" in result.stderr
    assert "BF2" in result.stderr


def test_a_history_too_short_for_a_backtest_is_refused_by_name(tmp_path):
    short = write_history(tmp_path / "short.csv", 0.2)
    result = oxyplan_here("forecast", short, "--column", "BF2", "--backtest")
    assert result.returncode == 2
    assert "short.csv" in result.stderr
    assert "too short" in result.stderr
