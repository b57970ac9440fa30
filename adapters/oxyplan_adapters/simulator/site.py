"""The simulated plant's equipment and tags, and the configuration that matches them."""

from typing import Any, NamedTuple

NAMESPACE = "urn:oxyplan:simulator"

HOLDER_MIN_NM3, HOLDER_TARGET_NM3, HOLDER_MAX_NM3, HOLDER_FULL_NM3 = 6_000, 30_000, 54_000, 60_000
ASUS = ("ASU1", "ASU2")
ASU_MIN_NM3_H, ASU_MAX_NM3_H, ASU_RAMP_NM3_H_PER_MIN = 60_000, 80_000, 80
FURNACES_NM3_H = {"BF1": 22_400, "BF2": 19_200}
MIN_RATE, MAX_RATE = 0.8, 1.2
USERS_NM3_H = {"other": 6_400}
CONVERTERS = ("DP1", "DP2", "DC1", "DC2", "DC3")
SHOP_NM3_H = 97_000
CAPACITIES = (5, 4)

# The liquid plant and the prices, which a simulation has only if it asks for them.
TANK_NM3, TANK_START_NM3, BOIL_OFF_PER_DAY, RESERVE_HOURS = 2_000_000, 1_200_000, 0.0025, 8
BOIL_OFF_NM3_H = BOIL_OFF_PER_DAY * TANK_NM3 / 24
VAPORISER_NM3_H, LIQUEFIER_NM3_H, LIQUEFIER_KWH_PER_NM3 = 70_000, 8_000, 0.6
# Pairs of Nm³/h and kW.
ASU_POWER = {
    "ASU1": ((60_000, 32_000), (80_000, 41_200)),
    "ASU2": ((60_000, 34_000), (70_000, 39_200), (80_000, 45_200)),
}
# Per kWh, from each hour of the day.
POWER_PRICES = {7: 0.11, 17: 0.16, 21: 0.11, 23: 0.06}
# These are per Nm³.
LIQUID_PRICE, LIQUID_CREDIT, FURNACE_WORTH, FURNACE_EXTRA_WORTH = 0.30, 0.08, 0.15, 0.04
USUAL_GAS_COST = 0.052


class PlantTag(NamedTuple):
    name: str
    type_name: str
    # Nm³/h, Nm³ or ratio for each raw unit. It is stated here, not derived from `unit`, so that
    # a wrong conversion in oxyplan does not cancel out.
    worth: float = 1.0
    unit: str | None = None
    scale: float = 1.0

    @property
    def node(self) -> str:
        return f"nsu={NAMESPACE};s={self.name}"


TAGS = {
    "holder.level": PlantTag("Holder.Level", "Double", HOLDER_FULL_NM3 / 100, "%"),
    "ASU1.flow": PlantTag("ASU1.Flow", "Double", 1, "Nm3/h"),
    "ASU1.setpoint": PlantTag("ASU1.Setpoint", "Double", 1, "Nm3/h"),
    "ASU2.flow": PlantTag("ASU2.Flow", "Float", 1000, "kNm3/h"),
    "ASU2.setpoint": PlantTag("ASU2.Setpoint", "Float", 1000, "kNm3/h"),
    "BF1.flow": PlantTag("BF1.Flow", "Float", 60, "Nm3/min"),
    "BF1.setpoint": PlantTag("BF1.Rate", "Int16", 0.0001, "%", scale=0.01),
    "BF2.flow": PlantTag("BF2.Flow", "Double", 1, "Nm3/h"),
    "BF2.setpoint": PlantTag("BF2.Rate", "Float", 1, "ratio"),
    "other.flow": PlantTag("Other.Flow", "Int32", 1, "Nm3/h"),
    **{f"{name}.flow": PlantTag(f"{name}.Flow", "Float", 60, "Nm3/min") for name in CONVERTERS},
    **{f"{name}.running": PlantTag(f"{name}.Running", "Boolean") for name in ASUS},
    **{
        f"{name}.remote": PlantTag(f"{name}.Remote", "Boolean") for name in (*ASUS, *FURNACES_NM3_H)
    },
    "schedule.setpoint": PlantTag("Shop.Schedule", "Int16"),
    "schedule.remote": PlantTag("Shop.Remote", "Boolean"),
    "heartbeat.counter": PlantTag("Oxyplan.Heartbeat", "Int16"),
}
LIQUID_TAGS = {
    "liquid tank.level": PlantTag("Tank.Level", "Float", TANK_NM3 / 100, "%"),
    "vaporiser.flow": PlantTag("Vaporiser.Flow", "Float", 1, "Nm3/h"),
    "vent.flow": PlantTag("Vent.Flow", "Float", 1, "Nm3/h"),
    "liquefier.flow": PlantTag("Liquefier.Flow", "Float", 1, "Nm3/h"),
    "liquefier.setpoint": PlantTag("Liquefier.Setpoint", "Float", 1, "Nm3/h"),
    "liquefier.remote": PlantTag("Liquefier.Remote", "Boolean"),
}
ALL_TAGS = TAGS | LIQUID_TAGS
WRITABLE = frozenset(key for key in ALL_TAGS if key.endswith((".setpoint", ".counter")))


def _tag(key: str) -> dict[str, Any]:
    tag = ALL_TAGS[key]
    table: dict[str, Any] = {"node": tag.node}
    if tag.unit:
        table["unit"] = tag.unit
    if tag.scale != 1:
        table["scale"] = tag.scale
    if key.endswith(".setpoint"):
        table["readback"] = tag.node  # it shows the value in use, in local too
    return table


def _tags(owner: str) -> dict[str, dict[str, Any]]:
    return {key.partition(".")[2]: _tag(key) for key in ALL_TAGS if key.startswith(f"{owner}.")}


def liquid_tables() -> dict[str, Any]:
    return {
        "liquid": {
            "capacity_nm3": TANK_NM3,
            "level": _tag("liquid tank.level") | {"full_nm3": TANK_NM3},
            "boil_off_per_day": BOIL_OFF_PER_DAY,
            "reserve_hours": RESERVE_HOURS,
            "vaporiser_nm3_h": VAPORISER_NM3_H,
            "vaporiser_flow": _tag("vaporiser.flow"),
            "liquefier": {
                "max_nm3_h": LIQUEFIER_NM3_H,
                "ramp_nm3_h_per_min": 200,
                "kwh_per_nm3": LIQUEFIER_KWH_PER_NM3,
                **_tags("liquefier"),
            },
        },
        "vent": _tags("vent"),
    }


def economics_table() -> dict[str, Any]:
    starts = {"start_cost": 15_000, "warm_start_cost": 60_000}
    worth = {"worth": FURNACE_WORTH, "extra_worth": FURNACE_EXTRA_WORTH}
    return {
        "currency": "EUR",
        "power_prices": [
            {"start": f"{hour:02}:00", "per_kwh": price} for hour, price in POWER_PRICES.items()
        ],
        "liquid_price": LIQUID_PRICE,
        "liquid_credit": LIQUID_CREDIT,
        "cast_delay_per_minute": 50,
        "furnaces": dict.fromkeys(FURNACES_NM3_H, worth),
        "asus": {name: {"power": list(map(list, ASU_POWER[name])), **starts} for name in ASUS},
    }


def simulated_site(endpoint: str, *, economics: bool = False) -> dict[str, Any]:
    """The configuration document of the simulated plant, served at `endpoint`.

    With `economics` it has prices, and is for a plant with liquid.
    """
    asu = {
        "min_nm3_h": ASU_MIN_NM3_H,
        "max_nm3_h": ASU_MAX_NM3_H,
        "ramp_nm3_h_per_min": ASU_RAMP_NM3_H_PER_MIN,
    }
    rates = {"min_rate": MIN_RATE, "max_rate": MAX_RATE}
    return {
        "plant": {"name": "Simulated plant", "time_zone": "UTC"},
        "opcua": {"endpoint": endpoint, "security": "none"},
        "holder": {
            "min_nm3": HOLDER_MIN_NM3,
            "target_nm3": HOLDER_TARGET_NM3,
            "max_nm3": HOLDER_MAX_NM3,
            "level": _tag("holder.level") | {"full_nm3": HOLDER_FULL_NM3},
        },
        "asus": [{"name": name, **asu, **_tags(name)} for name in ASUS],
        "furnaces": [
            {"name": name, "nominal_nm3_h": flow, **rates, **_tags(name)}
            for name, flow in FURNACES_NM3_H.items()
        ],
        "users": [
            {"name": name, "nominal_nm3_h": flow, **_tags(name)}
            for name, flow in USERS_NM3_H.items()
        ],
        "converters": [{"name": name, **_tags(name)} for name in CONVERTERS],
        "steel_shop": {
            "capacities": list(CAPACITIES),
            "nominal_nm3_h": SHOP_NM3_H,
            **_tags("schedule"),
        },
        "control": {"heartbeat": _tag("heartbeat.counter")},
        **(liquid_tables() | {"economics": economics_table()} if economics else {}),
    }
