from datetime import datetime, time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from oxyplan.plant.horizon import Calendar
from oxyplan.plant.site import PlantSettings
from oxyplan.plant.timetable import Timetable


def at(text):
    return datetime.fromisoformat(text).timestamp()


def calendar(zone="Europe/Berlin", **settings):
    return Calendar(PlantSettings(time_zone=zone, **settings))


@pytest.mark.parametrize(
    ("moment", "start", "periods"),
    [
        ("2026-06-01T13:59+02:00", "2026-06-01T06:00+02:00", 32),
        ("2026-06-01T14:00+02:00", "2026-06-01T14:00+02:00", 32),
        ("2026-03-29T04:00+02:00", "2026-03-28T22:00+01:00", 28),
        ("2026-10-25T02:30+01:00", "2026-10-24T22:00+02:00", 36),
    ],
)
def test_shifts_keep_their_hour_on_the_wall(moment, start, periods):
    horizon = calendar().horizon_at(at(moment))
    assert (horizon.start, horizon.periods) == (at(start), periods)


def test_a_shift_can_be_cut_into_horizons_of_seconds():
    horizon = calendar(period_seconds=2, horizon_periods=30).horizon_at(
        at("2026-06-01T06:01:07+02:00")
    )
    assert (horizon.start, horizon.periods) == (at("2026-06-01T06:01:00+02:00"), 30)


@given(
    st.sampled_from(["Europe/Berlin", "America/Sao_Paulo", "Australia/Lord_Howe", "Asia/Kolkata"]),
    st.sampled_from([at("2026-03-29T00:00Z"), at("2026-10-25T00:00Z"), at("2026-10-03T15:00Z")]),
    st.integers(-86_400, 86_400),
    st.sampled_from([(time(2, 30), time(14, 30)), (time(0),), (time(2), time(3))]),
)
def test_horizons_leave_no_gap_and_never_overlap(zone, change, offset, starts):
    horizon = calendar(zone, shift_starts=starts).horizon_at(change + offset)
    assert horizon.covers(change + offset)
    assert calendar(zone, shift_starts=starts).horizon_at(horizon.end).start == horizon.end


@pytest.mark.parametrize("hour", ["0", "2", "3"])
@pytest.mark.parametrize("week", ["2026-03-26T12:00Z", "2026-10-22T12:00Z"])
def test_a_daily_job_runs_once_a_day_across_daylight_saving(hour, week):
    due, days = at(week), []
    for _ in range(7):
        due = Timetable(hour).next_after(due, calendar().zone)
        days.append(calendar().local(due).toordinal())
    assert days == list(range(days[0], days[0] + 7))
