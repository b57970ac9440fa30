"""The price file, the choice of heats to hold, and the simulator's liquid and accounts."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from oxyplan.errors import InputError
from oxyplan.rivals.level_controller import Tuning
from oxyplan.rivals.shadow import Readings, Settings, next_settings
from oxyplan_adapters.backtest.simulated import simulator_site
from oxyplan_adapters.files.prices import parse_prices
from oxyplan_adapters.simulator.accounts import Accounts
from oxyplan_adapters.simulator.equipment import Holder
from oxyplan_adapters.simulator.liquid import LiquidPlant

HOUR = 3600


def prices(text, **options):
    zone = ZoneInfo("Europe/Berlin")
    return parse_prices(text.encode(), "prices.csv", zone, usual_per_kwh=0.1, **options)


def test_prices_run_through_the_repeated_hour_and_an_empty_cell_is_a_gap():
    rows = zip(("01:00", "02:00", "02:00", "03:00", "04:00"), (10, 20, 30, "", 50), strict=True)
    spans = prices("start,per_mwh\n" + "".join(f"2026-10-25 {t},{p}\n" for t, p in rows))
    midnight = datetime(2026, 10, 25, tzinfo=UTC).timestamp()
    assert [((s.start - midnight) / HOUR, s.end - s.start, s.per_kwh) for s in spans] == [
        (-1, HOUR, 0.01),
        (0, HOUR, 0.02),
        (1, HOUR, 0.03),
        (3, HOUR, 0.05),
    ]


@pytest.mark.parametrize(
    "rows",
    [
        "02.03.2026 06:00;0,5\n02.03.2026 07:00;4000",
        "2026/3/2 7:00 AM;4000\n2026/3/2 6:00 AM;0,5",
        "2026-03-02T05:00Z;0,5\n2026-03-02T07:00+01:00;4000",
        "46083,25;0,5\n46083,2916666667;4000",
    ],
)
def test_times_are_read_as_spreadsheets_write_them_and_a_spike_is_believed(rows):
    spans = prices(f"start;per_mwh\n{rows}\n", day_first=True)
    five = datetime(2026, 3, 2, 5, tzinfo=UTC).timestamp()
    assert [(s.start - five, s.end - five, s.per_kwh) for s in spans] == [
        (0, HOUR, 0.0005),
        (HOUR, 2 * HOUR, 4),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,price\n2026-03-01 06:00,1\n", "per_kwh or per_mwh"),
        ("start,per_kwh\n2026-03-01 06:00,\n", "no prices"),
        ("start,per_kwh\n1.3.2026 06:00,1\n", "line 2.*set economics.power_price_day_first"),
        ("start,per_kwh\n2026-03-01 06:00,1\nnoon,1\n", "line 3.*not a time"),
        ("start,per_kwh\n2026-03-01 06:00,84.5\n", "100 times.*is per_kwh their unit"),
        ("start,per_mwh\n2026-03-01,0.08\n2026-03-02,0.1\n", "is per_mwh their unit"),
        ("start,per_kwh\n2026-03-01 06:00,cheap\n", "line 2"),
        ("start,per_kwh\n2026-03-01 06:00,1e9\n", "line 2.*per_kwh"),
        ("start,per_kwh\n2026-03-01 06:00,1\n2026-03-01 06:00,1\n", "line 3.*later than"),
        ("start,per_kwh\n2026-03-29 02:30,1\n", "skipped"),
        ("start,per_kwh\n0001-01-01 00:00,1\n2026-03-01 06:00,1\n", "line 3.*over a year"),
    ],
)
def test_a_bad_price_file_is_refused_by_its_line(text, cause):
    with pytest.raises(InputError, match=cause):
        prices(text)


def test_beyond_the_vaporiser_the_holder_drains_and_then_demand_goes_short():
    liquid, holder = LiquidPlant(), Holder(10_000)
    liquid.balance(holder, -78_000, HOUR)
    assert (holder.level_nm3, holder.made_up_nm3, liquid.shortage_nm3) == (2000, 70_000, 0)
    liquid.balance(holder, -78_000, HOUR)
    assert (holder.level_nm3, liquid.tank_nm3, liquid.shortage_nm3) == (0, 1_060_000, 6000)


def test_an_hour_s_accounts():
    flows = {"ASU1": 70_000, "ASU2": 75_000, "liquefier": 5000, "vaporiser": 1000}
    flows |= {"BF1": 18_000, "BF2": 22_000}
    books = Accounts()
    books.add_step(18 * HOUR, HOUR, flows, {"BF1": 0.9, "BF2": 1.1}, tank_nm3=1e6, level_rise_nm3=0)
    assert books.power_kwh == pytest.approx(36_600 + 42_200 + 3000)
    assert books.cost == pytest.approx(81_800 * 0.16 + 300 - 400 + 2000 * 0.15 - 2000 * 0.04)


@pytest.mark.parametrize(
    ("out", "level", "cut"), [({1: 0}, 6000, True), ({1: 0}, 30_000, False), ({}, 6000, False)]
)
def test_the_level_controller_cuts_the_furnaces_only_while_a_trip_drains_the_holder(
    out, level, cut
):
    site = simulator_site(economics=True)
    last = Settings(loads=(70_000, 70_000), rates=(1, 1), smoothed=140_000)
    rates = next_settings(site, Tuning(rate_gain=0), last, Readings(level, 1e6, 140_000, out)).rates
    assert rates == pytest.approx([1 - cut * furnace.rate_step for furnace in site.furnaces])
