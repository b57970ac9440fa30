"""What a dispatcher of the works reads, in the API and at a terminal."""

import pytest

from oxyplan_adapters.cli.status_text import show_status
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.works import WORKS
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
