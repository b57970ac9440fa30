"""State as a release wrote it must open, whole, in every later one. The archives never change.

Each holds four hours of the simulated plant, during which InfluxDB was out of reach. From 0.2.0 on,
the plant has liquid and prices, and from 0.3.0 on it is the works.
"""

import tarfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from oxyplan.optimise.plan.planner import make_plan
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import economics_table, liquid_tables, simulated_site
from oxyplan_adapters.simulator.works import WORKS
from oxyplan_adapters.sqlite.state.users import password_matches
from tests.support.influx import InfluxServer
from tests.support.installation import PASSWORD
from tests.support.misreadings import without_readbacks
from tests.support.rig import OPERATOR, Rig

STOPPED_AT, STOPPED_AT_0_2_0, STOPPED_AT_0_3_0 = 1_772_468_460, 1_772_463_600, 1_772_467_200


@contextmanager
def opened(version, folder, plant, **tables):
    with tarfile.open(Path(__file__).with_name(f"state-{version}.tar.xz")) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (folder / member.name).parent.mkdir(exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    with (
        InfluxServer(folder / "influx") as influx,
        Rig(folder, simulated=plant, influx=influx.settings, **tables) as rig,
    ):
        yield rig, influx


@pytest.fixture
def reopened(tmp_path):
    plant = SimulatedPlant(STOPPED_AT)
    with opened(
        "0.1.0", tmp_path, plant, control={"mode": "automatic"}, **without_readbacks()
    ) as parts:
        yield parts


@pytest.fixture
def reopened_0_2_0(tmp_path):
    plant, tables = (
        SimulatedPlant(STOPPED_AT_0_2_0, liquid=True),
        liquid_tables() | without_readbacks(),
    )
    with opened("0.2.0", tmp_path, plant, economics=economics_table(), **tables) as parts:
        yield parts


def test_decisions_plans_users_and_models_of_0_1_0_open(reopened):
    rig, _ = reopened
    status, store = rig.views.status.now(), rig.ports.store
    assert (status.mode, status.active_plan.decided_by) == ("supervised", "operator1")
    assert rig.state.overrides.in_force(STOPPED_AT)["BF2"].reason == "furnace is running hot"
    assert "export_failed" in {alarm.code for alarm in status.alarms}
    assert len(rig.audit()) == 212 + 1
    assert len(store.periods(0, STOPPED_AT)) == 17
    assert password_matches(rig.assembly.users.password_hash("operator1"), PASSWORD)
    records = store.plans(0, 2 * STOPPED_AT)
    assert len(records) == 4
    for record in records:
        proposal = store.proposal(record.id)
        assert rig.views.plans.of(record, proposal).level_nm3 == proposal.plan.level
        assert len(make_plan(proposal.case).level) == record.horizon.periods

    rig.ports.planning_worker.broken.add("run_training")
    rig.step()
    _, fresh = rig.wait_for(rig.actions.plans.preview(OPERATOR, records[0].what_if, None))
    assert fresh.forecasts["BF1"].method == "Gaussian process"


def test_the_history_and_the_unsent_samples_of_0_1_0_are_whole(reopened):
    rig, influx = reopened
    assert len(rig.ports.journal.history("BF1", 0, STOPPED_AT).times) == 593
    assert rig.assembly.exporter.drain(60)
    assert influx.query("SELECT count(value) FROM sample")[0]["count"] == 380
    assert influx.query("SELECT count(supply_nm3_h) FROM balance")[0]["count"] == 17


def test_what_people_decided_in_0_2_0_opens(reopened_0_2_0):
    rig, _ = reopened_0_2_0
    status, users = rig.views.status.now(), rig.assembly.users
    assert (status.mode, status.active_plan.decided_by) == ("supervised", "operator1")
    assert rig.state.overrides.in_force(STOPPED_AT_0_2_0)["BF2"].reason == "furnace is running hot"
    (stop,) = rig.views.stops.pending().stops
    assert (stop.unit, stop.end - stop.start, stop.reason) == ("BF1", 86_400, "relining")
    (shelved,) = (alarm for alarm in rig.state.alarms.listed() if alarm.shelved_until)
    assert (shelved.subject, shelved.shelved_by) == ("ASU2", "operator1")
    assert [note.detail for note in rig.audit("note.")] == ["BF2 is running hot; 二号高炉炉温偏高"]
    assert len(rig.audit()) == 140 + 1
    assert password_matches(users.password_hash("operator1"), PASSWORD)
    assert (users.find("mes1").role, len(users.tokens())) == ("mes", 1)


def test_the_plans_records_and_unsent_samples_of_0_2_0_are_whole(reopened_0_2_0):
    rig, influx = reopened_0_2_0
    store = rig.ports.store
    assert len(store.heat_log(0, 2 * STOPPED_AT_0_2_0)) == 1137
    assert len(store.periods(0, STOPPED_AT_0_2_0)) == 16
    savings = rig.views.savings.total(0, STOPPED_AT_0_2_0)
    assert savings.actual.cost == pytest.approx(33_720.76)
    records = store.plans(0, 2 * STOPPED_AT_0_2_0)
    assert len(records) == 4
    for record in records:
        proposal = store.proposal(record.id)
        assert rig.views.plans.of(record, proposal).level_nm3 == proposal.plan.level
        assert len(make_plan(proposal.case).liquefied) == record.horizon.periods
    assert rig.assembly.exporter.drain(60)
    assert influx.query("SELECT count(supply_nm3_h) FROM balance")[0]["count"] == 16

    rig.ports.planning_worker.broken.add("run_training")
    rig.step()
    _, fresh = rig.wait_for(rig.actions.plans.preview(OPERATOR, records[0].what_if, None))
    assert fresh.forecasts["BF1"].method == "Gaussian process"


def test_the_works_of_0_3_0_opens_with_its_orders_doubts_and_reviews(tmp_path):
    site = simulated_site("", WORKS, economics=True)
    tables = {name: site[name] for name in ("liquid", "vent", "economics")}
    plant = SimulatedPlant(STOPPED_AT_0_3_0, WORKS, liquid=True)
    with opened("0.3.0", tmp_path, plant, **tables) as (rig, influx):
        status, store = rig.views.status.now(), rig.ports.store
        assert (status.active_plan.decided_by, status.confirmable) == ("operator1", ("BF1",))
        assert [(out.name, out.given_by) for out in status.outages] == [("ASU3", "operator1")]
        assert [(o.unit, o.value_nm3_h, o.state) for o in status.orders] == [
            ("ASU2", 26_000, "confirmed")
        ]
        assert rig.state.overrides.in_force(STOPPED_AT_0_3_0)["ASU1"].value == 41_000
        assert [stop.unit for stop in rig.views.stops.pending().stops] == ["OC2"]
        assert password_matches(rig.assembly.users.password_hash("operator1"), PASSWORD)
        periods = store.periods(0, STOPPED_AT_0_3_0)
        assert [set(period.headers) for period in periods] == 16 * [{"holder", "LP"}]
        assert len(store.reviews(0, 2 * STOPPED_AT_0_3_0)) == 2
        records = store.plans(0, 2 * STOPPED_AT_0_3_0)
        assert len(records) == 4
        for record in records:
            proposal = store.proposal(record.id)
            assert rig.views.plans.of(record, proposal).level_nm3 == proposal.plan.level
            assert make_plan(proposal.case).headers.keys() == {"LP"}
        assert rig.assembly.exporter.drain(60)
        assert influx.query("SELECT count(vented_nm3) FROM header")[0]["count"] == 32
