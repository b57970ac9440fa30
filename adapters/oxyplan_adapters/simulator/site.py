"""The configuration that matches a simulated plant."""

from typing import Any

from oxyplan.plant.signals import HOLDER
from oxyplan_adapters.simulator.description import (
    NAMESPACE,
    AsuSpec,
    LowPressureSpec,
    PlantDescription,
    UserSpec,
)
from oxyplan_adapters.simulator.paper import ALL_TAGS, CONVERTERS, LIQUID_TAGS, PAPER, TAGS

__all__ = [
    "ALL_TAGS",
    "CONVERTERS",
    "LIQUID_TAGS",
    "NAMESPACE",
    "TAGS",
    "economics_table",
    "liquid_tables",
    "simulated_site",
]

Table = dict[str, Any]


def simulated_site(
    endpoint: str, plant: PlantDescription = PAPER, *, economics: bool = False
) -> Table:
    """The configuration document of a simulated plant, served at `endpoint`.

    With `economics` it has prices, and is for a plant with liquid.
    """
    return {
        "plant": {"name": plant.name, "time_zone": "UTC"},
        "opcua": {"endpoint": endpoint, "security": "none"},
        "holder": _holder(plant),
        "asus": [_asu(plant, name, asu) for name, asu in plant.asus.items()],
        "furnaces": [
            _user(plant, name, furnace, min_rate=furnace.min_rate, max_rate=furnace.max_rate)
            for name, furnace in plant.furnaces.items()
        ],
        "users": [_user(plant, name, user) for name, user in plant.users.items()],
        "converters": [{"name": name, **_tags(plant, name)} for name in plant.shop.converters],
        "steel_shop": {
            "capacities": list(plant.shop.capacities),
            "nominal_nm3_h": plant.shop.nominal_nm3_h,
            **_tags(plant, "schedule"),
        },
        "control": {"heartbeat": _tag(plant, "heartbeat.counter")},
        **(_network_tables(plant, plant.low_pressure) if plant.low_pressure else {}),
        **({"floors": dict(plant.floors)} if plant.floors else {}),
        **(liquid_tables(plant) | {"economics": economics_table(plant)} if economics else {}),
    }


def liquid_tables(plant: PlantDescription = PAPER) -> Table:
    liquid = plant.liquid
    return {
        "liquid": {
            "capacity_nm3": liquid.tank_nm3,
            "level": _tag(plant, "liquid tank.level"),
            "boil_off_per_day": liquid.boil_off_per_day,
            "reserve_hours": liquid.reserve_hours,
            "vaporiser_nm3_h": liquid.vaporiser_nm3_h,
            "vaporiser_flow": _tag(plant, "vaporiser.flow"),
            "liquefier": {
                "max_nm3_h": liquid.liquefier_nm3_h,
                "ramp_nm3_h_per_min": 200,
                "kwh_per_nm3": liquid.liquefier_kwh_per_nm3,
                **_tags(plant, "liquefier"),
            },
        },
        "vent": _tags(plant, "vent"),
    }


def economics_table(plant: PlantDescription = PAPER) -> Table:
    prices = plant.prices
    worth = {"worth": prices.furnace_worth, "extra_worth": prices.furnace_extra_worth}
    return {
        "currency": "EUR",
        "power_prices": [
            {"start": f"{hour:02}:00", "per_kwh": price} for hour, price in prices.power.items()
        ],
        "liquid_price": prices.liquid,
        "liquid_credit": prices.liquid_credit,
        "cast_delay_per_minute": 50,
        "furnaces": dict.fromkeys(plant.furnaces, worth),
        "asus": {name: _asu_costs(asu) for name, asu in plant.asus.items()},
    }


def _asu_costs(asu: AsuSpec) -> Table:
    if asu.contract:
        return asu.contract._asdict()
    return {"power": list(map(list, asu.power)), "start_cost": 15_000, "warm_start_cost": 60_000}


def _holder(plant: PlantDescription) -> Table:
    holder, level = plant.holder, _tag(plant, "holder.level")
    if holder.pressures:
        return {
            "pressure": holder.pressures._asdict(),
            "level": level | {"geometric_m3": sum(holder.tanks_m3)},
        }
    return {
        "min_nm3": holder.min_nm3,
        "target_nm3": holder.target_nm3,
        "max_nm3": holder.max_nm3,
        "level": level,
    }


def _asu(plant: PlantDescription, name: str, asu: AsuSpec) -> Table:
    return {
        "name": name,
        **_header(asu.header),
        "min_nm3_h": asu.min_nm3_h,
        "max_nm3_h": asu.max_nm3_h,
        "ramp_nm3_h_per_min": asu.ramp_nm3_h_per_min,
        **({"by_hand": asu.by_hand._asdict()} if asu.by_hand else {}),
        **({"yields": dict(asu.yields)} if asu.yields else {}),
        **_tags(plant, name),
    }


def _user(plant: PlantDescription, name: str, user: UserSpec, **rates: float) -> Table:
    size = {"nominal_nm3_h": user.nominal_nm3_h, **rates}
    return {"name": name, **_header(user.header), **size, **_tags(plant, name)}


def _header(name: str) -> Table:
    return {} if name == HOLDER else {"header": name}


def _network_tables(plant: PlantDescription, header: LowPressureSpec) -> Table:
    up, down = {"from": header.name, "to": HOLDER}, {"from": HOLDER, "to": header.name}
    rests = {"min_up_hours": 4, "min_down_hours": 1}
    valve = {"max_nm3_h": header.letdown_nm3_h, **_tags(plant, header.letdown)}
    return {
        "headers": [{"name": header.name, "vent": _tags(plant, header.vent)}],
        "compressors": [
            {"name": name, **up, **compressor._asdict(), **rests, **_tags(plant, name)}
            for name, compressor in header.compressors.items()
        ],
        "letdowns": [{"name": header.letdown, **down, **valve}],
    }


def _tags(plant: PlantDescription, owner: str) -> Table:
    keys = (key for key in plant.tags if key.startswith(f"{owner}."))
    return {key.partition(".")[2]: _tag(plant, key) for key in keys}


def _tag(plant: PlantDescription, key: str) -> Table:
    tag = plant.tags[key]
    table: Table = {"node": tag.node}
    if tag.unit:
        table["unit"] = tag.unit
    if tag.scale != 1:
        table["scale"] = tag.scale
    if key.endswith(".level") and tag.unit == "%":
        table["full_nm3"] = round(100 * tag.worth)
    if key.endswith(".setpoint"):
        table["readback"] = tag.node  # it shows the value in use, in local too
    return table
