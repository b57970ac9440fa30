"""A market's file on its way into the running service."""

import pytest

from oxyplan_adapters.simulator.site import economics_table
from tests.integration.test_service_economics import priced_rig
from tests.support import markets
from tests.support.exports import utc


def test_a_large_download_is_followed_with_its_fee_and_a_hole_or_wrong_unit_is_alarmed(tmp_path):
    file, first = tmp_path / "prices.csv", utc("2026-02-25")
    keys = {"power_price_file": file.name, "grid_fees": 0.02}
    with priced_rig(tmp_path, economics=economics_table() | keys) as rig:

        def price_after(content):
            file.write_bytes(content)
            for _ in range(3):
                rig.wait_for(rig.assembly.price_feed.poll())
            return rig.views.status.now().power_price, ("prices_missing", "") in rig.alarms()

        quarters = [(first + 900 * n, first + 900 * (n + 1), 50) for n in range(7 * 96)]
        assert price_after(markets.entsoe(quarters)) == (pytest.approx(0.07), False)
        cents = b"start,per_kwh\n2026-03-02 06:00,8.4\n"
        assert price_after(cents) == (pytest.approx(0.07), True)
        hole = b"start,per_mwh\n2026-03-01 06:00,9\n2026-03-01 07:00,9\n2026-03-03 06:00,9\n"
        assert price_after(hole) == (pytest.approx(0.08), True)


def test_a_file_that_is_read_while_the_clock_is_ahead_costs_no_prices(tmp_path):
    file = tmp_path / "prices.csv"
    with priced_rig(tmp_path, economics=economics_table() | {"power_price_file": file.name}) as rig:
        now, day = rig.clock.now(), 86_400

        def follow(days, per_mwh):
            starts = (now + day * number for number in days)
            file.write_bytes(markets.entsoe([(start, start + day, per_mwh) for start in starts]))
            for _ in range(2):
                rig.wait_for(rig.assembly.price_feed.poll())

        follow([0], 50)
        rig.clock.step(20 * day)
        follow(range(1, 100), 60)
        rig.clock.step(-20 * day)
        tariff = rig.state.prices.tariff
        assert [tariff.listed_at(now + day * number) for number in (0, 1)] == [0.05, 0.06]
