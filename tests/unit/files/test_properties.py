"""Whatever is written comes back exactly, and whatever is damaged is read or refused."""

import csv
import io
import json
import tempfile
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from oxyplan.errors import InputError
from oxyplan.plant.case import Case
from oxyplan.plant.series import Series
from oxyplan_adapters.config.load import load_config
from oxyplan_adapters.files.actuals import read_actual
from oxyplan_adapters.files.cases import read_case
from oxyplan_adapters.files.heats import read_heat_plan
from oxyplan_adapters.files.history import read_history
from oxyplan_adapters.files.importing.means import flow_means, period_edges
from oxyplan_adapters.files.prices import PriceFormat, parse_prices
from tests.support import markets
from tests.support.exports import ACTUAL, CASE, CONFIG, HEAT_HEADER, HEATS, saved, utc, workbook

examples = settings(deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])
ZONES = st.sampled_from(["Europe/Berlin", "America/Chicago", "Asia/Kolkata"]).map(ZoneInfo)
CLOCK_CHANGES = ["2026-03-08", "2026-03-28 18:00", "2026-10-24 18:00", "2026-11-01"]
STARTS = st.sampled_from(CLOCK_CHANGES).map(utc) | st.integers(2 * 10**7, 3 * 10**7).map(
    lambda m: m * 60
)
DATE_FORMS = ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d-%b-%y %X", "%FT%X%z"]
NAMES = st.text('AZaz09é高炉 ,;"<&', max_size=8).map(lambda text: " ".join(f"N{text}".split()))
VOLUMES = st.integers(0, 10**8).map(lambda thousandths: thousandths / 1000)
SMALL_CASE = Case.model_validate_json(CASE)


@contextmanager
def file_of(content):
    with tempfile.TemporaryDirectory() as folder:
        yield saved(Path(folder), content)


@st.composite
def spreadsheets(draw):
    """A function that saves rows as one of the world's spreadsheets would."""
    separator, mark = draw(st.sampled_from([",.", ";,", ";.", "\t,", "\t."]))
    encoding, ending = draw(ENCODINGS), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    title = draw(st.sampled_from([[], [["Oxygen report"], []]]))
    grouping = draw(st.sampled_from(["", ","]))

    def spell(cell):
        if not isinstance(cell, float):
            return cell
        text = format(cell, grouping)
        return text.translate(str.maketrans(".,", ",.")) if mark == "," else text

    def save(rows):
        text = io.StringIO()
        writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
        writer.writerows([*title, *([spell(cell) for cell in row] for row in rows)])
        return text.getvalue().encode(encoding)

    return save, mark


@examples
@given(
    spreadsheets(),
    ZONES,
    STARTS,
    st.sampled_from(DATE_FORMS),
    NAMES,
    st.lists(VOLUMES, min_size=24, max_size=40),
    st.booleans(),
    st.booleans(),
)
def test_a_history_comes_back_exactly_or_asks_for_the_option_that_makes_it(
    spreadsheet, zone, start, form, name, values, is_long, newest_first
):
    save, mark = spreadsheet
    times = [start + 1800 * step for step in range(len(values))]
    rows = [
        [datetime.fromtimestamp(time, zone).strftime(form), *[name] * is_long, value]
        for time, value in zip(times, values, strict=True)
    ]
    header = ["time", "tag", "value"] if is_long else ["time", name]
    with file_of(save([header, *(rows[::-1] if newest_first else rows)])) as path:
        try:
            history = read_history(path, zone=zone)
        except InputError as error:
            assert "--day-first" in str(error) or "--decimal" in str(error)
            history = read_history(path, zone=zone, day_first=form[1] == "d", decimal=mark)
    assert history.series[name].times.tolist() == times
    assert history.series[name].values.tolist() == values


@examples
@given(spreadsheets(), NAMES, st.lists(st.tuples(st.integers(0, 9999), VOLUMES), min_size=1))
def test_a_heat_plan_comes_back_exactly(spreadsheet, name, heats):
    rows = []
    for number, (start, oxygen) in enumerate([(0, 0.5), *heats]):
        rows.append([f"{name}-{number}", name, "DC", "DC1", start, 30, 5, oxygen])
        rows.append([f"{name}-{number}", name, "CC", "CC1", start + 35, 40, 0, 0.0])
    fields = HEAT_HEADER.split(",")
    with file_of(spreadsheet[0]([fields, *rows])) as path:
        tasks = read_heat_plan(path).tasks
    assert [[getattr(task, field) for field in fields] for task in tasks] == rows


@examples
@given(spreadsheets(), st.lists(VOLUMES, min_size=5, max_size=5))
def test_actuals_come_back_exactly(spreadsheet, volumes):
    rows = [["period", "BF1", "other", "cap5"], [2, *volumes[:3]], [1, *volumes[3:], 0.5]]
    with file_of(spreadsheet[0](rows)) as path:
        actual = read_actual(path, SMALL_CASE)
    assert actual.furnaces["BF1"] + actual.other == (volumes[3], volumes[0], volumes[4], volumes[1])


@examples
@given(ENCODINGS, NAMES, VOLUMES, st.booleans())
def test_a_case_and_a_configuration_come_back_exactly(encoding, name, volume, escaped):
    def filled(text):
        text = text.replace('"BF1"', json.dumps(name, ensure_ascii=escaped))
        return text.replace("5700", repr(volume)).encode(encoding)

    with file_of(filled(CASE)) as case, file_of(filled(CONFIG)) as config:
        furnace = read_case(case).furnaces[0]
        assert (furnace.name, furnace.demand[1]) == (name, volume)
        assert load_config(config).furnaces[0].name == name


WIDE = "Title\n,A,B\ntime,x,x\n14.03.2026 06:00,1.5,2\n14.03.2026 06:10,Bad,3\n"
LONG = "VarName;TimeString;VarValue;Validity;Time_ms\nA;2/3/2026 6:00 PM;1,5;1;46056750000\n" * 2
INFLUX = "#group,a\n,result,table,_time,_value,_field\n,,0,2026-03-14T06:00:00Z,1,f\n" * 2
PAIRS = "A,,B,\ntime,value,time,value\n14-Mar-26,1,15-Mar-26,2\n"
DATED = f"{HEAT_HEADER},actual_start\nH,C,CC,M,2026-10-25 03:30,9,0,0,2026-10-25 03:40\n"
BOOK = workbook(data=[["time", "A"], [date(2026, 3, 14), 1]])
BERLIN = ZoneInfo("Europe/Berlin")
TWO_HOURS = [(t, t + 3600, 84.5) for t in (utc("2026-10-25 00:00"), utc("2026-10-25 01:00"))]
READERS = {
    "history": (lambda path: read_history(path, zone=BERLIN), [WIDE, LONG, INFLUX, PAIRS, BOOK]),
    "heat plan": (lambda path: read_heat_plan(path, zone=BERLIN), [HEATS, DATED]),
    "actuals": (lambda path: read_actual(path, SMALL_CASE), [ACTUAL]),
    "prices": (
        lambda path: parse_prices(path.read_bytes(), str(path), BERLIN, PriceFormat()),
        [write(TWO_HOURS) for write in (markets.entsoe, markets.smard_english, markets.aemo)],
    ),
    "case": (read_case, [CASE]),
    "configuration": (load_config, [CONFIG]),
}
SPLINTERS = st.binary(max_size=4) | st.sampled_from(
    [*',;"\n\r\t.-:/[]{}#0 ', "", "1e999", "nan", "9" * 30, "null", "time", "²", "٣", "\\ud800"]
).map(str.encode)


@pytest.mark.parametrize(("read", "samples"), READERS.values(), ids=READERS)
@settings(examples, max_examples=300)
@given(st.data())
def test_a_damaged_file_is_read_or_refused_by_name_and_never_crashes(read, samples, data):
    sample = data.draw(st.sampled_from(samples))
    content = bytearray(sample.encode() if isinstance(sample, str) else sample)
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.integers(0, 12))] = data.draw(SPLINTERS)
    with file_of(bytes(content)) as path:
        try:
            assert read(path)
        except InputError as error:
            assert str(error).startswith(str(path))


@examples
@given(st.integers(0, 899), st.integers(20, 900), st.lists(VOLUMES, min_size=50, max_size=99))
def test_quarter_hour_means_agree_with_a_sum_second_by_second(offset, step, values):
    series = Series(offset + step * np.arange(len(values), dtype=float), np.array(values))
    edges = period_edges([series])
    by_second = np.full(int(edges[-1]), np.nan)
    by_second[offset : offset + step * len(values)] = np.repeat(values, step)
    expected = [
        np.nanmean(period) if np.isnan(period).mean() <= 0.5 else np.nan
        for period in by_second.reshape(-1, 900)
    ]
    np.testing.assert_allclose(flow_means(series, edges), expected)
