from datetime import UTC

import numpy as np
import pytest

from oxyplan.errors import InputError
from oxyplan_adapters.backtest.reading import FileOptions, read_recording
from oxyplan_adapters.backtest.variants import parse_variants
from oxyplan_adapters.files.stops import read_stops
from tests.support.operated import START, small_site, steady_flows, write_flows

SITE = small_site()
SPHERE = {"pressure": {"min": 1, "target": 2, "max": 2.5, "unit": "MPa(g)", "geometric_m3": 1000}}
AT_2_MPA = 1000 * 2101.325 / 101.325 * 273.15 / 293.15


def read_level(tmp_path, title, value, site=SITE, **options):
    path = write_flows(tmp_path / "flows.csv", steady_flows(1) | {title: np.full(60, value)})
    return read_recording(site, path, None, FileOptions(**options))


@pytest.mark.parametrize(
    ("title", "value", "options"),
    [
        ("holder", 2, {}),
        ("holder", AT_2_MPA, {}),
        ("Holder pressure [bar]", 20, {}),
        ("holder [kNm3]", AT_2_MPA / 1000, {}),
        ("PT101", 2101.325, {"maps": ["holder=PT101"], "units": ["holder=kPa(a)"]}),
    ],
)
def test_the_level_is_read_as_a_volume_or_a_pressure(tmp_path, title, value, options):
    read = read_level(tmp_path, title, value, small_site(holder=SPHERE), **options)
    assert read.recording.operated["holder.level"][:60] == pytest.approx(np.full(60, AT_2_MPA))


def test_a_column_that_is_no_level_is_left_out_with_a_note_or_refused_if_it_was_named(tmp_path):
    read = read_level(tmp_path, "holder", 2.1)
    assert "holder.level" not in read.recording.operated
    assert "about 2.1, which in Nm3 is no level" in read.notes[0]
    with pytest.raises(InputError, match="if it has geometric_m3"):
        read_level(tmp_path, "holder", 2.1, units=["holder=MPa"])


def stops_in(tmp_path, text):
    (tmp_path / "stops.csv").write_text(text, encoding="utf-8")
    return read_stops(tmp_path / "stops.csv", ["A1", "steel shop"], UTC)


def test_stops_are_read_with_what_is_left_and_when_they_were_declared(tmp_path):
    stops = stops_in(
        tmp_path,
        "Unit;From;To;Share;Declared\n"
        "a1;2026-03-02 06:00;2026-03-02 08:00;0,5;2026-03-02 05:00\n"
        "Steel Shop;2026-03-02 07:00;2026-03-02 08:00;;\n"
        "A1;2026-03-02 08:00;2026-03-02 09:00;80%;\n",
    )
    assert [((at - START) / 3600, s.unit, (s.end - START) / 3600, s.share) for at, s in stops] == [
        (-1, "A1", 2, 0.5),
        (-23, "steel shop", 2, 0),
        (-22, "A1", 3, 0.8),
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A9,2026-03-03 06:00,2026-03-03 08:00,", "line 3.*'A9' is not one of"),
        ("A1,2026-03-03 06:00,2026-03-03 05:00,", "the end must come after"),
        ("A1,soon,2026-03-03 05:00,", "'soon' is no date"),
        ("A1,2026-03-03 06:00,2026-03-03 08:00,50", "'50' is no share"),
        ("A1,2026-03-02 07:00,2026-03-03 08:00,", "overlaps the stop of A1 at line 2"),
    ],
)
def test_a_bad_stop_is_named(tmp_path, row, cause):
    with pytest.raises(InputError, match=cause):
        stops_in(tmp_path, f"unit,start,end,share\nA1,2026-03-02 06:00,2026-03-02 08:00,\n{row}\n")


def test_a_variant_changes_keys_by_name_by_number_or_all_at_once():
    changes = (
        "holder.max_nm3=60000, asus.A2.max_nm3_h=31000,asus[1].min_nm3_h=25000,"
        "economics.asus.A1.power=[[1, 2], [3, 4]],asus.*.ramp_nm3_h_per_min=200,"
        "asus.A2.by_hand={step_nm3_h = 500, hold_minutes = 60}"
    )
    site = parse_variants(SITE, [f"all at once:{changes}"])["all at once"]
    assert (site.holder.max_nm3, site.asus[1].by_hand.hold_minutes) == (60_000, 60)
    assert [(a.min_nm3_h, a.max_nm3_h, a.ramp_nm3_h_per_min) for a in site.asus] == [
        (25_000, 42_000, 200),
        (20_000, 31_000, 200),
    ]
    assert site.economics.asus["A1"].power == ((1, 2), (3, 4))


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("holder.max_nm3=60000", "write it as NAME:KEY=VALUE"),
        ("x:holder.max=60000", "--variant x: holder.max"),
        ("x:holder.max_nm3=10", "must lie between"),
        ("x:holder.max_nm3=true", "must be a number"),
        ("x:holder.max_nm3.more=1", "within a plain value"),
        ("x:asus.A3.max_nm3_h=1", "no 'A3'; there are 'A1', 'A2'"),
        ("x:plant.period_seconds=300", "must stay as it is"),
    ],
)
def test_a_bad_variant_is_named(entry, cause):
    with pytest.raises(InputError, match=cause):
        parse_variants(SITE, [entry])
