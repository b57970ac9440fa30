import json
import os
import pty
import subprocess
import time
from contextlib import closing, suppress
from datetime import UTC, datetime

import numpy as np
import pytest
from typer.testing import CliRunner

from oxyplan.errors import InputError
from oxyplan.ports import HistoryRow
from oxyplan_adapters.cli.main import app
from oxyplan_adapters.sqlite.history import HistoryStore
from tests.support.exports import CONFIG, saved, utc
from tests.support.influx import InfluxServer
from tests.support.needs import OXYPLAN, shared

T0 = utc("2024-03-14 18:00")


class Plant:
    def __init__(self, folder):
        self.folder = folder
        self.config = saved(folder, CONFIG, "oxyplan.toml")
        self.state = folder / "oxyplan-state"

    def run(self, *arguments):
        arguments = ["import", *map(str, arguments), "-c", str(self.config), "--json"]
        return json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)

    def export(self, header, rows):
        """Each row begins with its minutes after T0."""
        lines = (
            ",".join([datetime.fromtimestamp(T0 + 60 * minute, UTC).isoformat(), *map(str, cells)])
            for minute, *cells in rows
        )
        return saved(self.folder, "\n".join([f"time,{header}", *lines]))

    def load(self, header, rows, *options):
        return self.run(self.export(header, rows), *options)

    def stored(self, user, origin=T0):
        """Flow by minutes after the origin."""
        with closing(HistoryStore(self.state)) as store:
            series = store.series(user, 0, 2**32)
        pairs = zip(series.times, series.values, strict=True)
        return {
            (start - origin) / 60: round(flow, 6) for start, flow in pairs if not np.isnan(flow)
        }


@pytest.fixture
def plant(tmp_path):
    return Plant(tmp_path)


def steady(*cells, minutes=30):
    return [(minute, *cells) for minute in range(0, minutes, 5)]


def test_means_are_weighted_by_time_and_a_zero_is_real(plant):
    plant.load("BF1", [(0, 21000), (10, 18000), (20, 0), (30, 0), (40, 0)])
    assert plant.stored("BF1") == {0: 20000, 15: 6000, 30: 0}


def test_gaps_stay_gaps_and_spikes_are_skipped_and_counted(plant):
    rows = dict(steady(20000, minutes=120)) | {5: "6e30", 20: 900_000, 30: "", 35: "", 50: -9999}
    report = plant.load("BF1", [row for row in rows.items() if not 60 <= row[0] < 90])
    assert plant.stored("BF1") == dict.fromkeys([0, 15, 45, 90, 105], 20000)
    assert report["users"][0]["gaps"] == 3
    assert "1 spike such as 6e+30" in str(report["summary"])
    assert "skipped 2 impossible readings" in str(report["summary"])


def test_importing_twice_changes_nothing_and_a_corrected_file_corrects(plant):
    reports = [plant.load("BF1", steady(flow)) for flow in (20000.1, 20000.1, 21000)]
    counts = [(report["added"], report["changed"], report["unchanged"]) for report in reports]
    assert counts == [(2, 0, 0), (0, 0, 2), (0, 2, 0)]


def test_what_a_running_service_measured_is_kept(plant):
    with closing(HistoryStore(plant.state)) as service:
        service.add([HistoryRow("BF1", T0, 900, 19000)])
        service.save(1)
        plant.load("BF1", steady(20000))
        assert service.series("BF1", T0, T0 + 1800).values.tolist() == [19000, 20000]


@pytest.mark.parametrize("title", ["bf 1", "ns=2;s=FI-101.PV", "FI-101.PV", "BF1_O2_Flow"])
def test_a_column_is_found_by_name_or_node(plant, title):
    plant.load(f"{title},BF1 pressure,BF10", steady(20000, 21000, 22000))
    assert plant.stored("BF1") == {0: 20000, 15: 20000}


def test_a_map_outranks_a_name(plant):
    plant.load("BF1,new meter", steady(20000, 21000), "--map", "bf1=New Meter")
    assert plant.stored("BF1")[0] == 21000


@pytest.mark.parametrize(
    ("title", "value", "options", "basis"),
    [
        ("cutting", 100, [], "Nm3/min (assumed from its flow tag"),
        ("cutting (kNm³/h)", 6, [], "kNm3/h (as the file states"),
        ("cutting (m3/h)", 6000, ["--unit", "Nm³/h"], "Nm3/h (from --unit"),
        ("cutting", 6, ["--unit", "Nm3/h", "--unit", "cutting=kNm3/h"], "kNm3/h (from --unit"),
    ],
)
def test_the_summary_says_which_unit_was_taken_and_why(plant, title, value, options, basis):
    report = plant.load(title, steady(value), *options)
    assert plant.stored("cutting")[0] == 6000
    assert basis in str(report["summary"])


@pytest.mark.parametrize("rate", [1.1, 110])
def test_a_rate_that_was_logged_once_is_divided_out_from_then_on(plant, rate):
    flows = [(minute, "BF1", 22000) for minute in range(0, 60, 5)]
    plant.load("tag,value", [*flows, (15, "rate", rate)], "--map", "BF1.setpoint=rate")
    assert plant.stored("BF1") == {15: 20000, 30: 20000, 45: 20000}


def test_converters_are_summed_only_when_all_are_there(plant):
    report = plant.load("BF1,DC1", steady(20000, 27000))
    assert plant.stored("steel shop") == {}
    assert "no column for 'DC2'" in str(report["summary"])
    plant.load("DC1,DC2", [*steady(27000, 3000, minutes=15), (15, 0, ""), (20, 0, ""), (25, 0, 0)])
    assert plant.stored("steel shop") == {0: 30000}


def test_a_converter_logged_on_change_is_at_rest_between_blows(plant):
    blows = [(45 * heat + m, 0 if m == 15 else 27000) for heat in range(5) for m in range(16)]
    plant.load("DC1,DC2", [(minute, flow, flow) for minute, flow in blows])
    assert list(plant.stored("steel shop").values()) == [54000, 0, 0] * 4 + [54000]


def test_times_with_no_offset_are_plant_time_unless_told(plant):
    path = saved(plant.folder, "time,BF1\n2024-03-14 19:00,20000\n2024-03-14 19:15,20000\n")
    assert plant.run(path)["users"][0]["start"] == "2024-03-14T19:00:00+01:00"
    assert plant.run(path, "--time-zone", "UTC")["users"][0]["start"] == "2024-03-14T20:00:00+01:00"


@pytest.mark.parametrize(
    ("header", "rows", "options", "message"),
    [
        ("BF1", steady(333), [], "333 Nm³/h.*20,000.*--unit"),
        ("BF1", steady(20), [], "--unit"),
        ("BF1,cutting", steady(20000, 6000), [], "cutting would draw about 360,000.*--unit"),
        ("DC1,DC2", steady(450, 450), [], "all converters.*--unit"),
        ("DC1,DC2", steady(27000, 27000), ["--unit", "Nm3/min"], "max_nm3_h.*--unit"),
        ("BF1 (t/h)", steady(20000), [], "'t/h'.*--unit"),
        ("BF1", steady(20000), ["--unit", "scfm"], "--unit: 'scfm'"),
        ("O2_FLOW", steady(20000), [], "'O2_FLOW'.*--map USER=COLUMN"),
        ("BF1 flow,BF1 O2", steady(1, 2), [], "choose with --map BF1=COLUMN"),
        ("x", steady(1), ["--map", "BF9=x"], "'BF9' is not one of 'BF1'"),
        ("x", steady(1), ["--map", "BF1=y"], "no column 'y'; there are 'x'"),
        ("x", steady(1), ["--map", "DC1=x", "--map", "DC2=x"], "both DC1 and DC2"),
        ("BF1,x", steady(20000, 5000), ["--map", "BF1.setpoint=x"], "no rate for BF1"),
        ("BF1", [(10**7 * 5 + m, 20000) for m in range(60)], [], "nothing to import.*not yet over"),
        ("BF1", steady(20000), ["--days", "3"], "only for --from-influx"),
        ("BF1", steady(20000), ["--from-influx"], "either"),
        ("BF1", steady(20000), ["--time-zone", "Mars"], "no time zone"),
    ],
)
def test_a_doubtful_import_is_refused_and_stores_nothing(plant, header, rows, options, message):
    with pytest.raises(InputError, match=message):
        plant.load(header, rows, *options)
    assert not plant.state.exists()


def test_the_real_furnace_is_imported(plant):
    report = plant.run(shared("history/furnace-oxygen.csv"), "--map", "BF1=O2_FLOW")
    assert "1,672 empty cells kept as gaps" in " ".join(report["summary"])
    stored = plant.stored("BF1", utc("2021-06-30 22:00"))
    assert stored[15] == pytest.approx((5 * 7296 + 10 * 7829) / 15)


def test_a_terminal_gets_a_progress_bar(plant):
    ours, theirs = pty.openpty()
    command = [OXYPLAN, "import", plant.export("BF1", steady(20000)), "-c", plant.config]
    shown = b""
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env={"TERM": "xterm"}) as process:
        os.close(theirs)
        with suppress(OSError):  # how Linux ends a terminal's output
            while block := os.read(ours, 4096):
                shown += block
    os.close(ours)
    assert process.returncode == 0
    assert "━" in shown.decode().partition("Reading")[2].partition("\n")[0]


def test_history_comes_from_an_existing_influxdb(plant):
    start = (time.time() // 900 - 4 * 96) * 900
    with InfluxServer(plant.folder / "influx", auth=True) as server:
        plant.config.write_text(
            f'{CONFIG}[influx]\nurl = "{server.url}"\nbucket = "other"\nusername = "admin"\n'
            f"password = {{ file = '{server.settings['password']['file']}' }}\n"
        )
        server.write(
            *(
                f"plant.o2,area={area} flow={flow},rate=110 {int(start + 300 * step)}000000000"
                for area, flow in [("iron", 22000), ("yard", 100)]
                for step in range(3 * 288)
            )
        )
        source = ["--from-influx", "--bucket", server.database]
        maps = [
            *("--map", "BF1=plant.o2.flow,area=iron", "--map", "cutting=plant.o2.flow,area=yard"),
            *("--map", "BF1.setpoint=plant.o2.rate,area=iron"),
        ]
        assert [plant.run(*source, *maps)["added"] for _ in range(2)] == [2 * 3 * 96, 0]
        assert plant.run(*source, *maps, "--days", 2)["unchanged"] in range(2 * 94, 2 * 97)
        for selection, message in [
            ("plant.o2.flow", "more than one series"),
            ("plant.o2.flow,area=steel", "no numbers"),
            ("flow", "measurement.field"),
        ]:
            with pytest.raises(InputError, match=message):
                plant.run(*source, "--map", f"BF1={selection}")
    assert set(plant.stored("BF1").values()) == {20000}
    assert set(plant.stored("cutting").values()) == {6000}


def test_of_a_users_several_quantities_the_flow_is_taken(plant):
    plant.load("furnace,pressure,flow", steady("BF1", 15000, 20000))
    assert plant.stored("BF1")[0] == 20000
