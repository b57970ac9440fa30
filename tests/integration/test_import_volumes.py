"""`oxyplan import` with volumes, several files, and a dry run."""

import io
import sys

import numpy as np
import pytest

from oxyplan.errors import InputError
from oxyplan_adapters.cli.main import main
from oxyplan_adapters.files.history import read_history
from tests.integration.test_import import T0, Plant, steady
from tests.support.exports import saved


@pytest.fixture
def plant(tmp_path):
    return Plant(tmp_path)


def quarters(*cells):
    return [(15 * number, cell) for number, cell in enumerate(cells)]


@pytest.mark.parametrize(
    ("title", "cells", "options"),
    [
        ("BF1 (Nm3)", [5000, 5100, 5200], []),
        ("BF1 [kNm³]", [5, 5.1, 5.2], []),
        ("BF1 (Nm3)", [9e6, 9_005_000, 9_010_100, 9_015_300], []),
        ("BF1", [0, 5000, 10_100, 15_300], ["--unit", "Nm3"]),
        ("BF1", [0, 5000, 10_100, 15_300], ["--unit", "BF1=Nm3-total"]),
    ],
)
def test_volumes_and_totalisers_become_flows(plant, title, cells, options):
    plant.load(title, quarters(*cells), *options)
    assert plant.stored("BF1") == {0: 20_000, 15: 20_400, 30: 20_800}


def test_a_totaliser_s_reset_and_its_dropping_out_are_gaps(plant):
    cells = [90_000, 95_000, 0, 5000, 10_000, 15_000, 0, 25_000, 30_000, 35_000]
    plant.load("BF1 (Nm3)", quarters(*cells))
    assert plant.stored("BF1") == dict.fromkeys([0, 30, 45, 60, 105, 120], 20_000)


def test_a_totaliser_with_no_unit_is_not_taken_for_a_flow(plant):
    with pytest.raises(InputError, match=r"keeps rising.*--unit BF1=Nm3-total"):
        plant.load("BF1", quarters(*(5000 * (n % 32) for n in range(64))))


def test_volumes_from_1_to_24_o_clock_are_of_the_hour_before(plant):
    rows = "".join(f"2024-03-14,{hour},{20_000 + hour % 2}\n" for hour in range(1, 25))
    report = plant.run(saved(plant.folder, f"date,hour,BF1 (Nm3)\n{rows}"))
    (user,) = report["users"]
    assert (user["start"][:16], user["end"][:16]) == ("2024-03-14T00:00", "2024-03-15T00:00")


def test_volumes_at_uneven_times_are_refused(plant):
    rows = [(n * n, 5000 + n % 2) for n in range(20)]
    with pytest.raises(InputError, match="not evenly spaced"):
        plant.load("BF1 (Nm3)", rows)


def test_a_forecast_too_is_of_the_flow(plant):
    history = read_history(plant.export("BF1 (Nm3)", quarters(5000, 5100))).with_flows("BF1 (Nm3)")
    np.testing.assert_allclose(history.column("BF1").values, [20_000, 20_400])


def test_several_files_are_one_import_whatever_unit_each_states(plant):
    first = plant.export("BF1 (Nm3/h)", steady(20_000)).rename(plant.folder / "first.csv")
    second = plant.export("BF1 (kNm3/h)", [(minute + 30, 21) for minute, _ in steady(0)])
    assert plant.run(first, second)["added"] == 4
    assert plant.stored("BF1") == {0: 20_000, 15: 20_000, 30: 21_000, 45: 21_000}


def test_a_dry_run_counts_as_the_import_would_and_stores_nothing(plant):
    assert plant.load("BF1", steady(20_000), "--dry-run")["added"] == 2
    assert not plant.state.exists()
    plant.load("BF1", steady(20_000))
    chart = plant.folder / "chart.html"
    report = plant.load("BF1", steady(21_000, minutes=45), "--dry-run", "--plot", chart)
    assert (report["added"], report["changed"], report["dry_run"]) == (1, 2, True)
    assert plant.stored("BF1", T0) == {0: 20_000, 15: 20_000}
    assert "Flows to store" in chart.read_text(encoding="utf-8")


def test_output_that_the_terminal_cannot_encode_is_spelt_out(plant, monkeypatch):
    path = plant.export("高炉", steady(20_000))
    command = ["oxyplan", "import", str(path), "-c", str(plant.config), "--map", "BF1=高炉"]
    terminal = io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)
    monkeypatch.setattr(sys, "argv", command)
    monkeypatch.setattr(sys, "stdout", terminal)
    with pytest.raises(SystemExit, match="0"):
        main()
    assert b"Nm3/h" in terminal.buffer.getvalue()
    assert rb"\u9ad8\u7089" in terminal.buffer.getvalue()
