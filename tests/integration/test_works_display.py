"""What a dispatcher of the works reads, in the API and at a terminal."""

import pytest

from oxyplan_adapters.cli import client
from oxyplan_adapters.cli.status_text import show_status
from oxyplan_adapters.commissioning import check_installation
from oxyplan_adapters.demo.rehearsal import rehearsal_config
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import simulated_site
from oxyplan_adapters.simulator.works import WORKS
from tests.integration.test_simulator_server import simulating
from tests.support.needs import oxyplan_here
from tests.support.rig import MORNING, OPERATOR, PERIOD, Rig


def test_status_trim_audit_and_results_are_by_header_and_in_the_plant_s_units(tmp_path, capsys):
    plant = SimulatedPlant(MORNING, WORKS)
    with Rig(tmp_path, simulated=plant) as rig:
        rig.step()
        rig.approve()
        rig.actions.overrides.set(OPERATOR, "BF1", 0.9, 60, "hanging")
        plant.trip("OC1")
        plant.trip("OC2")
        rig.run(2 * PERIOD, 60)
        show_status(rig.views.status.now().model_dump(mode="json") | {"waiting": []}, [])
        (override,) = rig.audit("override.set")
        today = rig.wait_for(rig.views.results.by("day"))[-1]
        assert rig.controller("ASU2") == "by hand"
    shown = capsys.readouterr().out
    mpa = plant.level_nm3 / 3_000 * 0.101325 * 293.15 / 273.15 - 0.101325
    assert f"Holder: {mpa:.2f} MPa, limits 1.80 and 3.00" in shown
    assert "OC1, LP to holder: 0 Nm³/h, OUT" in shown
    assert "schedule" not in shown
    assert "0.900 (≈ 13," in shown
    assert override.detail.startswith("0.900 (≈ 13,")
    vented = plant.vented_nm3_by_header["LP"]
    assert today.headers["LP"].vented_nm3 == pytest.approx(vented, rel=0.02)
    assert today.headers["holder"].lowest_nm3 <= plant.level_nm3 + 1


def test_a_terminal_takes_a_pressure_and_tells_a_rate_s_flow(tmp_path, monkeypatch):
    with Rig(tmp_path, simulated=SimulatedPlant(MORNING, WORKS)) as rig:
        rig.cycle(60)
        status, sent = rig.views.status.now().model_dump(mode="json"), []
    answer = lambda url, method, path, body=None: sent.append(body) or body or status  # noqa: E731
    monkeypatch.setattr(client, "call", answer)
    assert oxyplan_here("confirm", "holder", 3, "--pressure").returncode == 0
    assert sent[-1]["value"] == pytest.approx(WORKS.holder.max_nm3)
    assert "'LP' is no header whose limits" in oxyplan_here("confirm", "LP", 3, "--pressure").stderr
    assert "to 0.9 (≈ 13," in oxyplan_here("override", "BF1", 0.9, "--reason", "hanging").stdout


def test_check_describes_the_network_and_reads_the_gauge_as_a_pressure(tmp_path):
    first, second = simulated_site("", WORKS)["compressors"]
    del second["running"]
    with simulating(tmp_path, "--plant", "works", last_words="Running it cost") as (endpoint, _):
        opcua = {"endpoint": endpoint}
        config = rehearsal_config(
            tmp_path, WORKS, opcua=opcua, control={"heartbeat": None}, compressors=[first, second]
        )
        findings = {each.subject: each for each in check_installation(config)}
    assert [each for each in findings.values() if each.outcome == "failed"] == []
    assert "MPa)" in findings["holder.level"].detail
    assert "33,105 Nm³ between 1.80 MPa and 3.00 MPa" in findings["holder"].detail
    assert findings["LP"].detail == "it stores nothing; in: ASU1, PRV1; out: BF1, BF2, OC1, OC2"
    assert ("OC1" in findings, findings["OC2"].outcome) == (False, "warning")
