"""The site as a backtest runs it: in automatic mode, with plain tags that lead nowhere."""

from typing import Any

from oxyplan.errors import InputError
from oxyplan.plant.economics import EconomicsSettings
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.plant.site import Site


def backtest_site(configured: Site) -> tuple[Site, list[str]]:
    """The site, and a note on each way in which it differs from the plant."""
    if configured.plant.period_seconds % 60:
        raise InputError("a backtest goes by minutes, so plant.period_seconds must be whole ones")
    document = configured.model_dump(include=set(Site.model_fields) - {"recorded", "control_room"})
    notes = []
    connected = any(asu.setpoint for asu in configured.asus)
    if unwired := [asu.name for asu in configured.asus if not asu.setpoint]:
        names = ", ".join(unwired if connected else [*unwired, *_names(document["furnaces"])])
        notes.append(f"{names}: taken to follow oxyplan, though no setpoint is configured.")
    if any(asu.outages for asu in configured.asus):
        notes.append("The configured outages are left out: every ASU runs throughout.")

    document["holder"]["level"] = {"node": "level", "unit": "Nm3"}
    for kind in ("asus", "furnaces", "users", "converters"):
        for unit in document[kind]:
            unit["flow"] = {"node": f"{unit['name']} flow", "unit": "Nm3/h"}
    for asu in document["asus"]:
        asu |= _loop(asu["name"], unit="Nm3/h") | {"outages": ()}
        asu["running"] = asu["running"] and f"{asu['name']} running"
    for furnace in document["furnaces"]:
        if furnace["setpoint"] or not connected:
            furnace |= _loop(furnace["name"], unit="ratio")
        else:
            furnace |= {"min_rate": 1, "max_rate": 1}
    notes += _plain_liquid_and_prices(document)
    if configured.steel_shop.setpoint:
        document["steel_shop"] |= _loop("schedule")
    if "capacities" not in configured.steel_shop.model_fields_set:
        del document["steel_shop"]["capacities"]  # the default depends on the converters
    # A search that ends by the clock would give another result on every run.
    document["steel_shop"]["time_limit_seconds"] = 0
    document["control"] |= {"mode": "automatic", "heartbeat": None}
    return Site.model_validate(document), notes


def _plain_liquid_and_prices(document: dict[str, Any]) -> list[str]:
    """With no meters, vent and make-up are worked out from the balance, which here is exact."""
    notes, document["vent"] = [], None
    if liquid := document["liquid"]:
        liquid |= {"level": {"node": "tank", "unit": "Nm3"}, "vaporiser_flow": None}
        if unit := liquid["liquefier"]:
            if not unit["setpoint"]:
                notes.append(
                    "liquefier: taken to follow oxyplan, though no setpoint is configured."
                )
            unit |= _loop(LIQUEFIER, unit="Nm3/h")
            unit["flow"] = {"node": "liquefier flow", "unit": "Nm3/h"}
    if economics := document["economics"]:
        document["economics"] = {key: economics[key] for key in EconomicsSettings.model_fields}
        if economics.get("power_price_file"):
            notes.append("The price file is left out: power is priced by the time of day.")
    return notes


def _names(units: list[dict[str, Any]]) -> list[str]:
    return [unit["name"] for unit in units]


def _loop(name: str, **unit: str) -> dict[str, object]:
    return {"setpoint": {"node": f"{name} setpoint", **unit}, "remote": f"{name} remote"}
