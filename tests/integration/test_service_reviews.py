"""Finished shifts are reviewed: their losses, and how they would have gone under oxyplan."""

import pytest

from oxyplan.evaluate.level_controller import Tuning
from oxyplan.service.history import reviews
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import simulated_site
from oxyplan_adapters.simulator.works import WORKS
from tests.support.rig import HOUR, MINUTE, MORNING, PERIOD, Rig

SHIFT = 2 * HOUR


def reviewed_rig(folder, plant, mode="advisory", hours=2, **options):
    tables = {"plant": {"shift_starts": [f"{hour:02}:00" for hour in range(0, 24, hours)]}}
    if plant.liquid:
        site = simulated_site("opc.tcp://127.0.0.1:4840", plant.description, economics=True)
        tables |= {key: site[key] for key in ("liquid", "vent", "economics")}
    control = {"mode": mode}
    return Rig(folder, simulated=plant, reviews=True, control=control, **tables, **options)


def venting_plant(**options):
    """Its operators leave both ASUs at their maximum."""
    plant = SimulatedPlant(MORNING, **options)
    plant.settle({name: asu.max_nm3_h for name, asu in plant.description.asus.items()})
    return plant


def sent_points(rig):
    points, record = [], rig.ports.journal.record
    rig.ports.journal.record = lambda new: (points.extend(new), record(new))
    return points


def test_a_shift_that_operators_ran_is_set_beside_oxyplan_s_and_its_losses_are_listed(tmp_path):
    with reviewed_rig(tmp_path, venting_plant(liquid=True)) as rig:
        points = sent_points(rig)
        rig.step()
        rig.run(SHIFT - PERIOD)
        so_far = rig.views.losses.between()
        assert sum(row.nm3 for row in so_far.rows) == pytest.approx(rig.plant.vented_nm3, rel=0.05)
        assert rig.views.comparison.by("day").total is None
        rig.run(PERIOD)

        total, books = rig.views.comparison.by("day").total, rig.plant.accounts
        assert total.hours == 2
        assert total.as_operated_vented_nm3 == pytest.approx(rig.plant.vented_nm3, rel=0.03)
        assert total.as_operated_cost == pytest.approx(books.cost, rel=0.02)
        assert 0 < total.saved <= total.as_operated_cost - total.oxyplan_cost
        assert total.oxyplan_vented_nm3 < 0.7 * total.as_operated_vented_nm3
        (cause,) = rig.views.losses.between().causes
        assert (cause.why, cause.nm3) == (
            "The load was too high",
            pytest.approx(total.as_operated_vented_nm3, rel=0.01),
        )
        assert cause.cost > 0 and cause.unavoidable_nm3 < cause.nm3
        (shift,) = [point for point in points if point.measurement == "comparison"]
        assert (shift.time, shift.fields["saved"]) == (MORNING, total.saved)
        assert sum(p.fields["nm3"] for p in points if p.measurement == "loss") == cause.nm3


def test_a_plant_with_no_prices_catches_up_after_a_restart_and_counts_no_loss_twice(tmp_path):
    with reviewed_rig(tmp_path, venting_plant(), hours=1) as rig:
        rig.ports.planning_worker.broken.add("run_review")
        rig.step()
        rig.run(2 * HOUR, MINUTE)
        vented = rig.plant.vented_nm3
        assert ("review_failed", "") in rig.alarms()
        assert not rig.views.comparison.by("shift").rows
        rig.restart()
        rig.run(PERIOD)
        assert ("review_failed", "") not in rig.alarms()
        first, second = rig.views.comparison.by("shift").rows
        assert second.saved is None and second.saved_nm3 > 0
        assert second.saved_nm3_so_far == pytest.approx(first.saved_nm3 + second.saved_nm3, rel=0.1)
        losses = rig.views.losses.between(MORNING, MORNING + 2 * HOUR)
        assert sum(row.nm3 for row in losses.rows) == pytest.approx(vented, rel=0.05)
        assert {row.cost for row in losses.rows} == {None}


def test_a_shift_with_a_bad_meter_says_so_and_lists_only_the_losses_that_were_measured(tmp_path):
    with reviewed_rig(tmp_path, venting_plant()) as rig:
        rig.step()
        rig.run(3 * PERIOD)
        rig.plant.spoil("BF1.flow")
        rig.run(2 * PERIOD)
        rig.plant.spoil("BF1.flow", bad=False)
        rig.run(3 * PERIOD)
        comparison, losses = rig.views.comparison.by("day"), rig.views.losses.between()
        assert comparison.total is None
        assert losses.rows and all(
            row.end <= MORNING + 3 * PERIOD or row.start >= MORNING + 5 * PERIOD
            for row in losses.rows
        )
        for (shift,) in comparison.left_out, losses.left_out:
            assert shift.start == MORNING and shift.reason.startswith("the meters have gaps for")


def test_a_works_names_the_header_and_the_compressor_and_tunes_its_rival(tmp_path, monkeypatch):
    monkeypatch.setattr(reviews, "_LEAST_TUNING_SECONDS", SHIFT)
    plant = SimulatedPlant(MORNING, WORKS, liquid=True)
    with reviewed_rig(tmp_path, plant) as rig:
        compressor = rig.config.compressors[0].name
        rig.step()
        rig.run(HOUR, MINUTE)
        plant.trip(compressor)
        rig.run(HOUR, MINUTE)
        vented = [row for row in rig.views.losses.between().rows if row.header == "LP"]
        assert sum(row.nm3 for row in vented) == pytest.approx(
            plant.vented_nm3_by_header["LP"], rel=0.05
        )
        assert (vented[-1].cause, vented[-1].unit) == ("compressor_full", compressor)
        total = rig.views.comparison.by("day").total
        assert total.as_operated_cost == pytest.approx(plant.accounts.cost, rel=0.02)
        rig.restart()
        assert rig.parts.totals._bookkeeper._shadow.value.tuning != Tuning()


def test_a_shift_in_control_lists_an_outage_s_loss_and_is_not_run_again(tmp_path):
    with reviewed_rig(tmp_path, SimulatedPlant(MORNING, liquid=True), "automatic") as rig:
        rig.step()
        rig.run(HOUR + PERIOD)
        rig.plant.trip("ASU2")
        rig.run(HOUR - PERIOD)
        loss = rig.views.losses.between().rows[-1]
        assert (loss.kind, loss.why) == ("made_up", "An ASU was out (ASU2)")
        assert loss.nm3 == pytest.approx(rig.plant.made_up_nm3, rel=0.25)
        comparison = rig.views.comparison.by("day")
        assert (comparison.total, comparison.left_out) == (None, ())
