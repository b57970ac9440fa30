"""The site as a backtest runs it: in automatic mode, with plain tags that lead nowhere."""

from typing import Any

from oxyplan.errors import InputError
from oxyplan.plant.economics import EconomicsSettings
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.plant.site import Site


def site_document(site: Site) -> dict[str, Any]:
    """Without whatever a configuration adds to a site."""
    document = site.model_dump(include=set(Site.model_fields) - {"recorded", "control_room"})
    if "capacities" not in site.steel_shop.model_fields_set:
        del document["steel_shop"]["capacities"]  # the default depends on the converters
    if economics := document["economics"]:
        document["economics"] = {key: economics[key] for key in EconomicsSettings.model_fields}
    return document


def backtest_site(configured: Site) -> tuple[Site, list[str]]:
    """The site, and a note on each way in which it differs from the plant."""
    if configured.plant.period_seconds % 60:
        raise InputError("a backtest goes by minutes, so plant.period_seconds must be whole ones")
    document = site_document(configured)
    notes = _wire_loops(configured, document)
    _plain_meters(document)
    if configured.steel_shop.setpoint:
        document["steel_shop"] |= _loop("schedule")
    # A search that ends by the clock would give another result on every run.
    document["steel_shop"]["time_limit_seconds"] = 0
    document["control"] |= {"mode": "automatic", "heartbeat": None}
    return Site.model_validate(document), notes


def steered_freely(site: Site) -> Site:
    """For the rivals, which give no orders: each ASU that is run by hand takes setpoints."""
    document = site_document(site)
    for asu in (asu for asu in document["asus"] if asu["by_hand"]):
        asu |= _loop(asu["name"], unit="Nm3/h") | {"by_hand": None}
    return Site.model_validate(document)


def _wire_loops(configured: Site, document: dict[str, Any]) -> list[str]:
    connected = any(asu.setpoint or asu.by_hand for asu in configured.asus)
    followers = []
    for asu in document["asus"]:
        if asu["setpoint"] or not (asu["by_hand"] or asu["min_nm3_h"] == asu["max_nm3_h"]):
            followers += [asu["name"]] * (not asu["setpoint"])
            asu |= _loop(asu["name"], unit="Nm3/h")
    for furnace in document["furnaces"]:
        if furnace["setpoint"] or not connected:
            followers += [furnace["name"]] * (not furnace["setpoint"])
            furnace |= _loop(furnace["name"], unit="ratio")
        else:
            furnace |= {"min_rate": 1, "max_rate": 1}
    if liquefier := document["liquid"] and document["liquid"]["liquefier"]:
        followers += [LIQUEFIER] * (not liquefier["setpoint"])
        liquefier |= _loop(LIQUEFIER, unit="Nm3/h") | {"flow": _flow(LIQUEFIER)}
    notes = []
    if followers:
        notes.append(
            f"{', '.join(followers)}: taken to follow oxyplan, though no setpoint is configured."
        )
    if by_hand := [asu.name for asu in configured.asus if asu.by_hand]:
        notes.append(
            f"{', '.join(by_hand)}: run by hand, with each of oxyplan's orders carried out on "
            "time. The level controller, the plain re-solve and foresight move it at will."
        )
    return notes


def _plain_meters(document: dict[str, Any]) -> None:
    """The service gets no meters of its losses, and works them out from the balance."""
    document["vent"], document["holder"]["level"] = None, _level("holder")
    for header in document["headers"]:
        header |= {"vent": None} | ({"level": _level(header["name"])} if "level" in header else {})
    for kind in ("asus", "furnaces", "users", "converters", "compressors", "letdowns"):
        for unit in document[kind]:
            unit["flow"] = unit["flow"] and _flow(unit["name"])
            if unit.get("running"):
                unit["running"] = f"{unit['name']} running"
    if liquid := document["liquid"]:
        liquid |= {"level": _level("tank"), "vaporiser_flow": None}


def _flow(name: str) -> dict[str, str]:
    return {"node": f"{name} flow", "unit": "Nm3/h"}


def _level(name: str) -> dict[str, str]:
    return {"node": f"{name} level", "unit": "Nm3"}


def _loop(name: str, **unit: str) -> dict[str, object]:
    return {"setpoint": {"node": f"{name} setpoint", **unit}, "remote": f"{name} remote"}
