"""Seasonal and weekday tariffs, and grid fees."""

from datetime import datetime, time

import pytest
from pydantic import ValidationError

from oxyplan.plant.economics import EconomicsSettings
from oxyplan.plant.horizon import Calendar
from oxyplan.plant.power_prices import PowerTariff, PriceSpan
from oxyplan.plant.site import PlantSettings

CALENDAR = Calendar(PlantSettings(time_zone="Europe/Berlin"))
WORKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def band(start, per_kwh, **when):
    return {"start": start, "per_kwh": per_kwh, **when}


def settings(*bands, **more):
    fixed = {"currency": "EUR", "liquid_price": 0.3, "cast_delay_per_minute": 1, "asus": {}}
    return EconomicsSettings.model_validate({**fixed, "power_prices": bands, **more})


def instant(text):
    return datetime.fromisoformat(text).replace(tzinfo=CALENDAR.zone).timestamp()


@pytest.mark.parametrize(
    ("when", "price"),
    [
        ("2026-03-06 06:59", 0.06),
        ("2026-03-06 07:00", 0.11),
        ("2026-03-07 12:00", 0.06),  # Friday night's band runs on through the weekend
        ("2026-02-27 12:00", 0.15),
        ("2026-02-28 12:00", 0.06),
        ("2026-03-30 07:00", 0.11),  # on the wall, after the clocks have changed
    ],
)
def test_a_band_begins_on_its_days_and_a_season_goes_before_the_whole_year(when, price):
    tariff = settings(
        band("07:00", 0.11, days=WORKDAYS),
        band("07:00", 0.15, days=WORKDAYS, months=[12, 1, 2]),
        band("23:00", 0.06, days=WORKDAYS),
    )
    assert PowerTariff(tariff, CALENDAR).at(instant(when)) == price


def test_grid_fees_are_added_to_listed_and_configured_prices():
    fees = [band("16:00", 0.05, months=[1]), band("19:00", 0.02)]
    noon, evening = instant("2026-01-05 12:00"), instant("2026-01-05 17:00")
    listed = (PriceSpan(start=noon, end=noon + 3600, per_kwh=-0.01),)
    tariff = PowerTariff(settings(band("00:00", 0.1), grid_fees=fees), CALENDAR, listed)
    assert [tariff.at(noon), tariff.at(evening)] == pytest.approx([0.01, 0.15])


def test_the_usual_price_is_the_year_s_mean_with_a_flat_fee():
    tariff = settings(band("07:00", 0.17, days=WORKDAYS), band("23:00", 0.1), grid_fees=0.02)
    assert tariff.band_price(time(12)) == pytest.approx(0.17)
    assert EconomicsSettings.model_validate(tariff.model_dump()) == tariff


@pytest.mark.parametrize(
    ("bands", "cause"),
    [
        ([], "at least 1"),
        ([band("07:00", 1), band("07:00", 2)], "same start"),
        ([band("07:00", 1, days=["mon"]), band("07:00", 2, months=[1])], "same start"),
        ([band("07:00", 1, months=[1, 2])], "no band has the month 3"),
        ([band("07:00+01:00", 1)], "no offset"),
        ([band("07:00", 1), band("00:00", 2, days=["sat", "sun"])], "07:00 names no days"),
    ],
)
def test_bands_that_leave_a_price_in_doubt_are_refused(bands, cause):
    with pytest.raises(ValidationError, match=cause):
        settings(*bands)
