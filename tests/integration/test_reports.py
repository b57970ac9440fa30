"""The shift report says what really happened."""

import math

import pytest

from oxyplan.records import iso
from oxyplan.safety.audit import AuditEntry
from tests.support.rig import HOUR, MINUTE, MORNING, OPERATOR, PERIOD

SHORT_SHIFTS = {"horizon_periods": 4}


def test_each_override_is_reported_with_its_real_end_in_every_shift_that_it_touched(make_rig):
    rig = make_rig(plant=SHORT_SHIFTS)
    overrides = rig.actions.overrides
    overrides.set(OPERATOR, "BF1", 0.9, 240, "released in the next shift")
    overrides.set(OPERATOR, "BF2", 0.9, 240, "replaced")
    rig.step(PERIOD)
    overrides.set(OPERATOR, "BF2", 0.95, 10, "runs out")
    rig.step(HOUR)
    overrides.release(OPERATOR, "BF1")

    first, second, third = (rig.views.reports.shift(MORNING + n * HOUR).overrides for n in range(3))

    ends = [iso(MORNING + minutes * MINUTE) for minutes in (75, 15, 25)]
    assert [entry.data["until"] for entry in first] == ends
    assert first[0].detail.startswith("Released by operator1 at 07:15")
    assert (second, third) == (first[:1], ())


def test_a_forecast_is_judged_by_its_whole_shift_or_not_at_all(make_rig):
    rig = make_rig(plant=SHORT_SHIFTS)
    rig.run(2 * PERIOD, PERIOD)
    assert rig.views.reports.shift().forecasts == ()
    rig.run(4 * PERIOD, PERIOD)
    assert "BF1" in {score.user for score in rig.views.reports.shift(MORNING).forecasts}
    rig.plant.spoil("BF1.flow")
    rig.run(2 * PERIOD, PERIOD)
    judged = {score.user for score in rig.views.reports.shift(MORNING + HOUR).forecasts}
    assert judged & {"BF1", "BF2"} == {"BF2"}


def test_each_period_has_the_level_s_true_extremes(rig):
    rig.approve()
    levels = [rig.plant.level_nm3]
    for _ in range(30):
        rig.step(MINUTE)
        levels.append(rig.plant.level_nm3)
    periods = rig.views.reports.shift().periods
    extremes = [level for p in periods for level in (p.lowest_nm3, p.highest_nm3)]
    true = [pick(levels[first : first + 16]) for first in (0, 15) for pick in (min, max)]
    assert extremes == pytest.approx(true)
    assert set(true) - set(levels[::15]), "an extreme must lie inside a period"


@pytest.mark.parametrize(
    "query",
    [{"end": MORNING + 8 * HOUR}, {"end": math.inf, "people": True}],
    ids=["shift", "people"],
)
def test_finding_a_shift_s_or_people_s_entries_does_not_walk_the_whole_trail(rig, query):
    store, steps = rig.ports.store, []
    rig.approve()
    with store.transaction():
        for number in range(5000):
            store.append(AuditEntry(time=MORNING + 9 * HOUR + number, actor="oxyplan", action="x"))
    store._connection.set_progress_handler(lambda: steps.append(1), 100)
    assert "plan.approved" in {entry.action for entry in store.audit(MORNING, limit=500, **query)}
    assert 100 * len(steps) < 5000
