"""What reaches InfluxDB from the whole service."""

from dataclasses import replace

import pytest

from oxyplan_adapters.simulator.description import PlantTag
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import economics_table, simulated_site
from oxyplan_adapters.simulator.works import WORKS
from tests.support.grafana import empty_columns, grafana_queries
from tests.support.influx import InfluxServer
from tests.support.needs import eventually
from tests.support.rig import HOUR, MORNING, OPERATOR, PERIOD, Rig


def shifts_of(hours):
    starts = sorted(f"{(6 + hour) % 24:02}:00" for hour in range(0, 24, hours))
    return {"shift_starts": starts, "horizon_periods": 4 * hours}


def drain(rig):
    rig.assembly.journal.flush()
    assert rig.assembly.exporter.drain(120)


def test_every_panel_and_alert_has_data_after_a_shift(tmp_path):
    with (
        InfluxServer(tmp_path / "influx") as influx,
        Rig(
            tmp_path, plant=shifts_of(1), influx=influx.settings, economics=economics_table()
        ) as rig,
    ):
        rig.step()
        rig.approve()
        rig.actions.overrides.set(OPERATOR, "BF1", 0.95, 30, 'a "quoted", back\\slashed\nreason\\')
        rig.run(HOUR + PERIOD)
        drain(rig)
        queries = grafana_queries(MORNING, rig.clock.now())
        lacking = {title: empty_columns(influx.query(query)) for title, query in queries}
        (override,) = influx.query("SELECT * FROM decision WHERE action = 'override.set'")
        assert rig.assembly.journal.status().set_aside == 0
        (total,) = influx.query("SELECT * FROM savings_total")
        (periods,) = influx.query(
            f"SELECT sum(saved) FROM savings WHERE time < {round(MORNING + HOUR)}s"
        )
        shift = rig.views.savings.by("shift").rows[0]
    assert (total["span"], total["cost"]) == ("shift", pytest.approx(shift.actual.cost))
    assert total["saved"] == pytest.approx(periods["sum"])
    assert len(queries) > 20
    assert {title: columns for title, columns in lacking.items() if columns} == {}
    assert 'a "quoted", back\\slashed' in override["detail"]


class WorksWithASecondStore(SimulatedPlant):
    """MP is a vessel that stands at 10 bar(a), with nothing drawing on it."""

    def readings(self):
        return super().readings() | {"MP.level": 10}


def test_the_dashboards_for_a_works_show_its_pressures_headers_and_compressors(tmp_path):
    works = simulated_site("", WORKS)
    gauge = {"node": "ns=2;s=MP", "unit": "bar(a)", "geometric_m3": 100, "celsius": 0}
    store = {"name": "MP", "pressure": {"min": 8, "target": 10, "max": 12}, "level": gauge}
    valve = {"name": "PRV2", "from": "holder", "to": "MP", "max_nm3_h": 1_000}
    tables = {"headers": [*works["headers"], store], "letdowns": [*works["letdowns"], valve]}
    pump = {"name": "OC3", "from": "MP", "to": "holder", "max_nm3_h": 1_000, "kwh_per_nm3": 0.1}
    tables["compressors"] = [*works["compressors"], pump]
    tags = {**WORKS.tags, "MP.level": PlantTag("MP.Pressure", "Float")}
    plant = WorksWithASecondStore(MORNING, replace(WORKS, tags=tags))
    with (
        InfluxServer(tmp_path / "influx") as influx,
        Rig(tmp_path, simulated=plant, plant=shifts_of(1), influx=influx.settings, **tables) as rig,
    ):
        rig.step()
        rig.approve()
        rig.run(2 * PERIOD)
        drain(rig)
        rows = {
            title: influx.query(query)
            for title, query in grafana_queries(MORNING, rig.clock.now(), "works")
            if not title.endswith("Alarms")
        }
    assert {title: empty_columns(r) for title, r in rows.items() if empty_columns(r)} == {}
    now_mpa = plant.level_nm3 / 3_000 * 0.101325 * 293.15 / 273.15 - 0.101325
    assert rows["Holder pressure: Holder pressure (A)"][0]["last"] == pytest.approx(now_mpa)
    margin = rows["Holder pressure: To the nearer limit (A)"][0]["last"]
    assert margin == pytest.approx(min(now_mpa - 1.8, 3.0 - now_mpa))
    assert all(
        1.8 <= r["Planned"] <= 3.01 for r in rows["Holder pressure: Plan against actual (A)"]
    )
    planned = rows["Headers and compressors: Pressure of each store (B)"]
    assert planned[0]["planned"] == pytest.approx(10)


@pytest.mark.endurance("shift_hours", short=1, full=8)
def test_planning_goes_on_for_three_shifts_without_influxdb_and_no_sample_is_lost(
    tmp_path, shift_hours
):
    plant = shifts_of(shift_hours)
    with (
        InfluxServer(tmp_path / "influx") as influx,
        Rig(tmp_path, plant=plant, influx=influx.settings, control={"mode": "automatic"}) as rig,
    ):
        rig.run(PERIOD)
        drain(rig)
        influx.kill()
        rig.run(3 * shift_hours * HOUR, PERIOD)
        eventually(lambda: rig.step() or ("export_failed", "") in rig.alarms())
        assert rig.views.status.now().not_ready == ()
        assert (
            len({plan.horizon.end for plan in rig.ports.store.plans(0, 2e9) if plan.activated_at})
            == 4
        )
        influx.start()
        drain(rig)
        stored = rig.assembly.journal.status().samples_stored
        assert (
            influx.query("SELECT count(quality) FROM sample")[0]["count"]
            == stored
            > 100 * shift_hours
        )
