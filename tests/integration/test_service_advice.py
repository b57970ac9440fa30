"""Each period's advice is kept beside what the plant did."""

import csv

import pytest

from oxyplan.errors import InputError
from oxyplan.service.views.advice import AdviceRow
from oxyplan_adapters.web.csv_text import records_csv
from tests.support.rig import MORNING, PERIOD, Rig


def wanted(rig):
    return {loop.name: loop.wanted for loop in rig.views.status.now().loops}


def test_advice_that_nobody_takes_is_kept_beside_the_meters_across_a_restart(tmp_path):
    with Rig(tmp_path, control={"mode": "advisory"}) as rig:
        points, record = [], rig.ports.journal.record
        rig.ports.journal.record = lambda new: (points.extend(new), record(new))
        rig.step()
        advised, load = wanted(rig), rig.setpoint("ASU1")
        rig.run(PERIOD)
        rig.restart()
        rows = {row.loop: row for row in rig.views.advice.between()}
        assert set(rows) == {"ASU1", "ASU2", "BF1", "BF2"}
        assert {name: row.advised for name, row in rows.items()} == pytest.approx(
            {name: advised[name] for name in rows}
        )
        assert rows["ASU1"].done == pytest.approx(load, rel=0.01)
        assert abs(rows["ASU1"].advised - load) > 0.01 * load
        assert (rows["BF1"].done, rows["BF1"].in_control) == (pytest.approx(1), 0)
        sent = {p.tags["loop"]: (p.time, p.fields) for p in points if p.measurement == "advice"}
        assert sent["ASU1"] == (MORNING, rows["ASU1"].model_dump(include={"advised", "done"}))
        text = records_csv(AdviceRow, rows.values(), rig.config.plant.zone)
        first = next(csv.DictReader(text.splitlines()))
        assert (first["start"], first["loop"]) == ("2026-03-02T06:00:00+00:00", "ASU1")
        with pytest.raises(InputError, match="at most 92 days"):
            rig.views.advice.between(0)


def test_a_period_in_which_the_service_was_down_has_no_advice(tmp_path):
    with Rig(tmp_path, control={"mode": "advisory"}) as rig:
        rig.step()
        rig.run(PERIOD)
        rig.restart(down_seconds=2 * PERIOD)
        rig.step()
        rig.run(PERIOD)
        assert {row.start for row in rig.views.advice.between()} == {MORNING, MORNING + 3 * PERIOD}
