"""Price files: markets' downloads, and a plant's own lists."""

import json
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from typer.testing import CliRunner

from oxyplan.errors import InputError
from oxyplan_adapters.cli.main import app
from oxyplan_adapters.files.prices import PriceFormat, parse_prices
from tests.support import markets
from tests.support.exports import BARE_CONFIG, saved, utc, workbook

HOUR = 3600
BERLIN = markets.BERLIN


def read(content, zone=BERLIN, currency="EUR", **keys):
    form = PriceFormat(**{f"power_price_{key}": value for key, value in keys.items()})
    data = content.encode() if isinstance(content, str) else content
    return parse_prices(data, "prices.csv", zone, form, currency=currency, dearest_per_kwh=0.16)


def hours(content, origin="2026-03-01 23:00", **options):
    """Each price's start and end, in hours after midnight in Berlin, and its price per MWh."""
    return [
        ((s.start - utc(origin)) / HOUR, (s.end - utc(origin)) / HOUR, round(1000 * s.per_kwh, 6))
        for s in read(content, **options).spans
    ]


def listing(header, *rows):
    """A row is its hours after 2 March 2026, then its cells."""
    start = utc("2026-03-01 23:00")
    lines = ([markets.at(start + HOUR * hour, "%Y-%m-%d %H:%M"), *cells] for hour, *cells in rows)
    return markets.csv([[header], *lines])


LAYOUTS = {
    markets.entsoe_old: {},
    markets.entsoe_old_workbook: {},
    markets.entsoe: {},
    markets.entsoe_workbook: {},
    markets.smard: {"column": "Deutschland/Luxemburg"},
    markets.smard_english: {},
    markets.smard_old: {},
    markets.smard_workbook: {},
    markets.nord_pool: {"column": "FI"},
    markets.nord_pool_workbook: {"column": "FI"},
    markets.elspot: {"column": "FI"},
    markets.elspot_html: {"column": "FI"},
    markets.pjm: {"rows": {"pnode_name": "AEP"}, "currency": "USD"},
    markets.aemo: {"currency": "AUD"},
    markets.aemo_report: {"rows": {"REGIONID": "NSW1"}, "currency": "$"},
}


def invented(first, seconds, length=26 * HOUR):
    starts = range(int(utc(first)), int(utc(first)) + length, seconds)
    return [(s, s + seconds, {3: -12.5, 5: 4000.25}.get(n, 60.5 + n)) for n, s in enumerate(starts)]


@pytest.mark.parametrize("write", LAYOUTS, ids=lambda write: write.__name__)
def test_a_market_s_file_reads_the_same_in_any_plant_and_through_changes_of_the_clock(write):
    step = HOUR if write in (markets.elspot, markets.elspot_html) else 900
    prices = [
        *invented("2026-03-07 22:00", HOUR),
        *invented("2026-03-28 22:00", step),
        *invented("2026-10-24 22:00", step),
        *invented("2026-10-31 22:00", step),
    ]
    for zone in (ZoneInfo("Europe/Helsinki"), None)[: 1 if "workbook" in write.__name__ else 2]:
        spans = read(write(prices), zone, **LAYOUTS[write]).spans
        assert [(s.start, s.end, round(1000 * s.per_kwh, 6)) for s in spans] == prices


@pytest.mark.parametrize(
    "write", [markets.entsoe_old, markets.smard, markets.nord_pool, markets.pjm]
)
def test_hours_run_through_the_repeated_one_and_one_day_needs_no_order_of_dates(write):
    for prices in (
        invented("2026-10-24 22:00", HOUR),
        invented("2026-03-02 08:00", HOUR, 2 * HOUR),
    ):
        spans = read(write(prices), **LAYOUTS[write]).spans
        assert [(s.start, s.end) for s in spans] == [price[:2] for price in prices]


@pytest.mark.parametrize(
    ("write", "options", "cause"),
    [
        (markets.smard, {}, "power_price_column to one of '∅ Anrainer DE/LU', 'Deutschland/Lux"),
        (markets.smard, {"column": "DE/LU"}, "no column of prices is called 'DE/LU'"),
        (markets.smard, {"column": "DE/AT/LU"}, "no prices under 'DE/AT/LU"),
        (markets.elspot, {}, "one of 'SYS', 'Tromsø', 'Kr.sand', 'FI'"),
        (markets.pjm, {}, 'power_price_rows, as in { "pnode_name" = "RTO" }'),
        (markets.pjm, {"rows": {"pnode_name": "X"}}, "no row has 'X'.*'RTO', 'AEP'"),
        (markets.pjm, {"rows": {"node": "AEP"}}, "no column 'node'"),
        (markets.aemo, {}, "in AUD, and economics.currency is EUR.*power_price_exchange"),
        (markets.entsoe, {"unit": "ct/kWh"}, "in EUR per MWh, but economics.power_price_unit"),
    ],
)
def test_what_a_market_s_file_leaves_open_is_asked_for_by_its_key(write, options, cause):
    with pytest.raises(InputError, match=cause):
        read(write(invented("2026-03-14", HOUR)), **options)


def test_another_auction_may_be_chosen_and_another_currency_converted():
    content = markets.entsoe(invented("2026-03-01 23:00", HOUR, HOUR))
    assert hours(content, rows={"Sequence": "Sequence Sequence 2"}) == [(0, 1, 61.5)]
    assert hours(content, currency="kr", exchange={"EUR": 10}) == [(0, 1, 605)]


def test_a_market_s_row_that_repeats_a_time_counts_once_unless_its_price_differs():
    def content(*prices):
        rows = (
            f"02/03/2026 0{hour}:00 - 02/03/2026 0{hour + 1}:00,{price},{intraday}"
            for hour in range(2)
            for intraday, price in enumerate(prices)
        )
        return "\n".join(["MTU (CET/CEST),Day-ahead Price (EUR/MWh),Intraday Auction", *rows])

    assert hours(content("", 80, 80)) == [(0, 1, 80), (1, 2, 80)]
    with pytest.raises(InputError, match="several series"):
        read(content(80, 81))


def test_a_report_that_gives_its_table_in_two_versions_is_read_once():
    lines = [
        line
        for version in (2, 3)
        for line in (
            f"I,DREGION,,{version},SETTLEMENTDATE,REGIONID,RRP",
            f"D,DREGION,,{version},2026/03/02 09:30:00,SA1,80",
            f"D,DREGION,,{version},2026/03/02 10:00:00,SA1,75",
        )
    ]
    assert hours("\n".join(lines), currency="AUD") == [(0, 0.5, 80), (0.5, 1, 75)]


def test_a_single_dispatch_interval_lasts_five_minutes():
    prices = invented("2026-03-14", 300, 300)
    (span,) = read(markets.aemo_report(prices), **LAYOUTS[markets.aemo_report]).spans
    assert (span.start, span.end) == prices[0][:2]


def test_each_row_s_own_currency_goes_before_the_title_s():
    content = listing("start,Price [EUR/MWh],Currency", (0, 400, "PLN"), (1, 90, "EUR"))
    assert hours(content, exchange={"PLN": 0.25}) == [(0, 1, 100), (1, 2, 90)]


@pytest.mark.parametrize(
    ("title", "cell", "options"),
    [
        ("per_kwh", 0.084, {}),
        ("Preis ct/kWh", 8.4, {}),
        ("CT ($/MWh)", 84, {"currency": "USD"}),
        ("price_eur_mwh", 84, {}),
        ("price", "84 €/MWh", {}),
        ("电价(元/千瓦时)", 0.084, {"currency": "CNY"}),
        ("per_kwh", 8.4, {"unit": "ct/kWh"}),
        ("price", 84, {"unit": "EUR/MWh"}),
    ],
)
def test_the_unit_comes_from_the_title_the_cell_or_the_key(title, cell, options):
    assert hours(listing(f"start,{title}", (0, cell)), **options) == [(0, 1, 84)]


@pytest.mark.parametrize("cell", ["(12.5)", "12.5-", "-€12.50", "(€12.50)", "−12.5 EUR"])
def test_a_price_below_zero_may_be_written_as_accountants_do(cell):
    assert hours(listing("start,per_mwh", (0, cell))) == [(0, 1, -12.5)]


def test_a_download_survives_a_spreadsheet_that_put_each_line_into_one_cell():
    content = markets.entsoe_old(invented("2026-03-14", HOUR))
    lines = content.decode("utf-8-sig").splitlines()
    assert read(workbook(data=[[line] for line in lines])).spans == read(content).spans


def day_of(title, prices):
    return listing(f"start,{title}", *enumerate(prices))


@pytest.mark.parametrize(
    ("title", "prices"),
    [
        ("per_kwh", [8.4, 9.1]),
        ("per_kwh", [0] * 13 + [-2.5] * 3 + [3.1] * 8),
        ("per_mwh", [0.08] * 23 + [4.0]),
    ],
)
def test_the_usual_price_shows_a_wrong_unit(title, prices):
    with pytest.raises(InputError, match=r"the usual price.*power_price_unit"):
        read(day_of(title, prices))


def test_cents_on_a_cheap_day_show_in_its_dear_hours():
    with pytest.raises(InputError, match="33% of the prices are over 10 times"):
        read(day_of("per_kwh", [0.02] * 16 + [5.2] * 8))


@pytest.mark.parametrize(
    ("title", "prices"),
    [
        ("per_kwh", [0.08] * 18 + [4] * 6),
        ("per_kwh", [0.08] * 20 + [4, 15, -0.5, 0]),
        ("per_kwh", [0.7] * 24),
        ("per_mwh", [0.01] * 14 + [60] * 10),
    ],
)
def test_spikes_crises_and_free_hours_are_believed(title, prices):
    assert len(read(day_of(title, prices)).spans) == 24


@pytest.mark.parametrize(
    ("starts", "ends"),
    [
        ([0, 1, 2, 27, 28], [1, 2, 3, 28, 29]),
        ([0, 1, 3, 4], [1, 2, 4, 5]),
        ([0, 1, 2, 26, 50, 51, 52], [1, 2, 3, 27, 51, 52, 53]),
        ([0, 1, 2, 2.25, 2.5, 3, 3.25], [1, 2, 2.25, 2.5, 2.75, 3.25, 3.5]),
        ([0, 500], [1, 501]),
        ([*range(0, 20, 2), 40], [*range(2, 22, 2), 42]),
        ([6, 22, 30, 46], [22, 30, 46, 62]),
        ([0, 24, 48, 96], [24, 48, 72, 120]),
    ],
)
def test_a_price_holds_until_the_next_row_unless_rows_are_missing(starts, ends):
    found = hours(listing("start,per_mwh", *((start, 80) for start in starts)))
    assert found == [(start, end, 80) for start, end in zip(starts, ends, strict=True)]


@pytest.mark.parametrize("nothing", ["", "-", "n/e", "N/A"])
def test_no_price_is_a_gap_but_an_hour_s_price_may_stand_in_its_first_quarter(nothing):
    assert hours(day_of("per_mwh", [80, nothing, 75])) == [(0, 1, 80), (2, 3, 75)]

    def quarters(*prices):
        return hours(
            listing("start,per_mwh", *((n / 4, p or nothing) for n, p in enumerate(prices)))
        )

    assert quarters(80, 0, 0, 0, 75, 0, 0, 0) == [(0, 1, 80), (1, 2, 75)]
    assert quarters(80, 81, 82, 83, 75, 0, 0, 0)[-1] == (1, 1.25, 75)


@pytest.mark.parametrize(
    "text",
    [
        "start;per_mwh\n02.03.2026 06:00;0,5\n02.03.2026 07:00;4000",
        "start;per_mwh\n2026/3/2 7:00 AM;4000\n2026/3/2 6:00 AM;0,5",
        "start;per_mwh\n2026-03-02T05:00Z;0,5\n2026-03-02T07:00+01:00;4000",
        "start;per_mwh\n46083,25;0,5\n46083,2916666667;4000",
        "start;per_mwh\n2026-03-02 06:00 - 07:00;0,5\n2026-03-02 07:00 - 07:59;4000",
        "start;per_mwh\n2026-03-02 06:00-07:00;0,5\n2026-03-02 07:00-08:00;4000",
        "Exported 05:00 UTC;by EMS\nstart;per_mwh\n2026-03-02 06:00;0,5\n2026-03-02 07:00;4000",
        ";Hours;per_mwh\n02-03-2026;06Ê-Ê07;0,5\n02-03-2026;07\ufffd-\ufffd08;4000",
        "Interval ending (UTC);per_mwh\n2026-03-02 06:00;0,5\n2026-03-02 07:00;4000",
        "Date;Hour Ending;per_mwh\n2026-03-02;7;0,5\n2026-03-02;8;4000",
        "Year;Month;Day;Hour;per_mwh\n2026;3;2;6;0,5\n2026;3;2;7;4000",
        "Datum;von;Zeitzone;bis;€/MWh\n2.3.2026;05:00;UTC;06:00;0,5\n2.3.2026;06:00;UTC;07:00;4000",
    ],
)
def test_times_are_read_as_people_and_spreadsheets_write_them(text):
    assert hours(text, day_first=True) == [(6, 7, 0.5), (7, 8, 4000)]


@pytest.mark.parametrize(("day", "ends"), [("03-08", (1, 2, 4)), ("11-01", (1, 2, 2, 3))])
def test_hours_ending_run_through_both_changes_of_the_clock(day, ends):
    text = "Date,Hour Ending,per_mwh\n" + "".join(f"2026-{day},{end},80\n" for end in ends)
    midnight = datetime.fromisoformat(f"2026-{day}").replace(tzinfo=markets.EASTERN).timestamp()
    spans = read(text, markets.EASTERN).spans
    assert [(s.start - midnight, s.end - s.start) for s in spans] == [
        (HOUR * n, HOUR) for n in range(len(ends))
    ]


def test_times_that_may_be_ends_are_asked_about():
    content = listing("time,per_mwh", *((hour, 80) for hour in range(1, 25)))
    with pytest.raises(InputError, match="power_price_times"):
        read(content)
    assert hours(content, times="end")[0] == (0, 1, 80)
    assert hours(content, times="start", time_zone="UTC")[0] == (2, 3, 80)
    rows = [*(f"2026-03-02,{hour},80" for hour in range(1, 25)), "2026-03-03,1,80"]
    with pytest.raises(InputError, match="power_price_times"):
        read("\n".join(["date,hour,per_mwh", *rows]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "start,price\n2026-03-01 06:00,1\n",
            "per_kwh or per_mwh, or set economics.power_price_unit",
        ),
        ("start,per_kwh\n2026-03-01 06:00,\n", "no prices"),
        ("Start (CST),per_mwh\n2026-03-01 06:00,1\n", "CST may be several.*power_price_time_zone"),
        ("start,per_kwh\n1.3.2026 06:00,1\n", "line 2.*set economics.power_price_day_first"),
        ("start;per_mwh\n2026-03-01 06:00;1.250\n", "line 2.*power_price_decimal"),
        ("start,per_kwh\n2026-03-01 06:00,1\nnoon,1\n", "line 3.*not a time"),
        ("start,end,per_kwh\n2026-03-03 06:00,2026-03-01 07:00,1\n", "line 2.*after the start"),
        ("start,per_kwh\n2026-03-01 06:00,cheap\n", "line 2"),
        ("start,per_kwh\n2026-03-01 06:00,1e9\n", "line 2.*per_kwh"),
        ("start,per_kwh\n2026-03-01 06:00,1\n2026-03-01 06:00,1\n", "line 3.*later than"),
        ("start,per_kwh\n2026-03-29 02:30,1\n", "skipped that time.*power_price_time_zone"),
        ("start,per_kwh\n0001-01-01 00:00,1\n2026-03-01 06:00,1\n", "line 3.*over a year"),
    ],
)
def test_a_bad_price_file_is_refused_by_its_line(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_the_command_shows_what_was_read_in_plant_time(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = saved(
        tmp_path, "start,per_mwh\n2027-03-28 01:00,80\n2027-03-28 02:00,\n2027-03-28 03:00,75"
    )

    def shown(*options):
        return (
            CliRunner().invoke(app, ["prices", str(file), *options], catch_exceptions=False).stdout
        )

    assert "read as UTC" in shown() and "1 gap" in shown()
    saved(tmp_path, BARE_CONFIG, "oxyplan.toml")
    assert json.loads(shown("--json"))["prices"] == [
        {"start": "2027-03-28T01:00:00+01:00", "end": "2027-03-28T03:00:00+02:00", "per_kwh": 0.08},
        {
            "start": "2027-03-28T03:00:00+02:00",
            "end": "2027-03-28T04:00:00+02:00",
            "per_kwh": 0.075,
        },
    ]
    with pytest.raises(InputError, match="no such configuration"):
        shown("--config", "absent.toml")
