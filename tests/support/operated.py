"""A small plant run by hand, with meters whose true totals follow from plain arithmetic."""

from copy import deepcopy
from datetime import UTC, datetime

import numpy as np

from oxyplan_adapters.config.offline import OfflineConfig

START = datetime(2026, 3, 2, 6, tzinfo=UTC).timestamp()
LOW, HIGH, LEAK = 6000, 42_000, 1200
# It has no tags and no OPC UA table.
DOCUMENT = {
    "plant": {"time_zone": "UTC"},
    "holder": {"min_nm3": LOW, "target_nm3": 24_000, "max_nm3": HIGH},
    "asus": [
        {"name": "A1", "min_nm3_h": 28_000, "max_nm3_h": 42_000, "ramp_nm3_h_per_min": 120},
        {"name": "A2", "min_nm3_h": 20_000, "max_nm3_h": 30_000, "ramp_nm3_h_per_min": 60},
    ],
    "furnaces": [{"name": "BF", "nominal_nm3_h": 20_000}],
    "converters": [{"name": "DC1"}, {"name": "DC2"}],
    "steel_shop": {"nominal_nm3_h": 40_000},
    "economics": {
        "currency": "EUR",
        "power_prices": [{"start": "00:00", "per_kwh": 0.1}],
        "liquid_price": 0.3,
        "cast_delay_per_minute": 50,
        "furnaces": {"BF": {"worth": 0.15}},
        "asus": {
            "A1": {"power": [[28_000, 14_000], [42_000, 21_000]]},
            "A2": {"power": [[20_000, 10_000], [30_000, 15_000]]},
        },
    },
}


def small_site(**tables):
    return OfflineConfig.model_validate(deepcopy(DOCUMENT) | tables)


def two_level_tables():
    """A1 and the furnace are at low pressure."""
    asus, furnaces = deepcopy(DOCUMENT["asus"]), deepcopy(DOCUMENT["furnaces"])
    asus[0]["header"] = furnaces[0]["header"] = "LP"
    up = {"name": "OC1", "from": "LP", "to": "holder", "max_nm3_h": 12_000, "kwh_per_nm3": 0.15}
    down = {"name": "PRV", "from": "holder", "to": "LP", "max_nm3_h": 5000}
    links = {"compressors": [up], "letdowns": [down]}
    return {"asus": asus, "furnaces": furnaces, "headers": [{"name": "LP"}], **links}


def steady_flows(hours):
    """In balance, with the leak. The converters take turns."""
    first = np.arange(round(60 * hours)) // 15 % 2
    levels = {"A1": 35_000 + LEAK, "A2": 25_000, "BF": 20_000}
    flows = {name: np.full(len(first), float(flow)) for name, flow in levels.items()}
    return flows | {"DC1": 40_000.0 * first, "DC2": 40_000.0 * (1 - first)}


def with_meters(flows, level=30_000):
    """Adds the level as each minute starts, and the flows of the vent and the vaporiser."""
    rows = []
    for net in (flows["A1"] + flows["A2"] - flows["BF"] - flows["DC1"] - flows["DC2"] - LEAK) / 60:
        after = level + net
        rows.append((level, 60 * max(after - HIGH, 0), 60 * max(LOW - after, 0)))
        level = min(max(after, LOW), HIGH)
    return flows | dict(zip(("holder", "vent", "vaporiser"), np.array(rows).T, strict=True))


def write_flows(path, columns):
    lines = [",".join(["time", *columns])]
    for minute, row in enumerate(zip(*columns.values(), strict=True)):
        time = datetime.fromtimestamp(START + 60 * minute, UTC)
        lines.append(f"{time:%Y-%m-%d %H:%M}," + ",".join(f"{value:.5f}" for value in row))
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
