"""A configuration for work on files, which may leave out its tags and its OPC UA table."""

from collections.abc import Iterator
from typing import Any

from pydantic import model_validator

from oxyplan_adapters.config.settings import Config


class OfflineConfig(Config):
    """A missing tag leads nowhere, and is in Nm³/h, in Nm³ or in the unit of the pressures."""

    @model_validator(mode="before")
    @classmethod
    def _supply_tags(cls, document: Any) -> Any:
        if not isinstance(document, dict):
            return document
        document.setdefault("opcua", {"endpoint": "opc.tcp://127.0.0.1", "security": "none"})
        for kind in ("asus", "furnaces", "users", "converters"):
            for unit in _tables(document, kind):
                unit.setdefault("flow", {"node": f"{unit.get('name')} flow", "unit": "Nm3/h"})
        for header in (*_tables(document, "holder"), *_tables(document, "headers")):
            if header.keys() - {"name", "vent"}:
                header.setdefault("level", _level_tag(header))
        for liquid in _tables(document, "liquid"):
            liquid.setdefault("level", {"node": "liquid tank level", "unit": "Nm3"})
            for liquefier in _tables(liquid, "liquefier"):
                liquefier.setdefault("flow", {"node": "liquefier flow", "unit": "Nm3/h"})
        return document


def _tables(document: dict[str, Any], key: str) -> Iterator[dict[str, Any]]:
    """Whatever is no table is left for the validation to name."""
    found = document.get(key)
    for table in found if isinstance(found, list | tuple) else [found]:
        if isinstance(table, dict):
            yield table


def _level_tag(header: dict[str, Any]) -> dict[str, Any]:
    tag = {"node": f"{header.get('name', 'holder')} level", "unit": "Nm3"}
    for pressure in _tables(header, "pressure"):
        if {"unit", "geometric_m3"} <= pressure.keys():
            tag |= {
                key: pressure[key] for key in pressure.keys() & {"unit", "geometric_m3", "celsius"}
            }
    return tag
