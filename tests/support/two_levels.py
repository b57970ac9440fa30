"""A small case with two pressure levels, whose answers are sums. A period is an hour.

A ─► LP ─► OC ─► holder ─► shop
     │ ▲           │
    BF └─── PRV ◄──┘
"""

from oxyplan.plant.case import Case


def compressor(name="OC", **changes):
    usual = {"source": "LP", "destination": "holder", "max": 60, "kwh_per_nm3": 0.1}
    return {"name": name} | usual | changes


def two_levels(furnace, shop, *, level=100, power=1.0, asu=None, **changes):
    periods = len(shop)
    case = {
        "period_minutes": 60,
        "asus": [{"name": "A", "header": "LP", "min": 50, "max": 200, "ramp": 200} | (asu or {})],
        "gasholder": {"min": 20, "max": 200, "target": 100, "level": level},
        "furnaces": [
            {
                "name": "BF",
                "header": "LP",
                "min_rate": 1,
                "max_rate": 1,
                "rate": 1,
                "demand": furnace,
            }
        ],
        "other": [0] * periods,
        "scenarios": [{"name": "S", "demand": shop}],
        "deviation": 0,
        "headers": [{"name": "LP"}],
        "compressors": [compressor()],
        "letdowns": [{"name": "PRV", "source": "holder", "destination": "LP", "max": 30}],
    } | changes
    economics = {
        "currency": "EUR",
        "liquid_price": 5,
        "cast_delay_per_minute": 1,
        "power_price": power if isinstance(power, list) else [power] * periods,
        "furnaces": {each["name"]: {"worth": 2} for each in case["furnaces"]},
        "asu_power": {each["name"]: [[0, 0], [200, 100]] for each in case["asus"]},
    }
    return Case.model_validate({"economics": economics} | case)
