"""Which edits of the configuration leave an approved plan standing.

They are listed by exclusion, so that a new key ends the plans until it is known to be harmless.
"""

import hashlib
import json
from typing import Any

from pydantic import TypeAdapter

from oxyplan.plant.site import Site

_HARMLESS: dict[str, Any] = {
    "recorded": True,
    "control_room": True,
    "forecast": True,
    "planning": {"lead_minutes", "solver", "time_limit_seconds", "replan_gap_minutes"},
    # A change of mode has rules of its own.
    "control": {
        *("mode", "heartbeat", "heartbeat_seconds", "feedback_seconds", "stale_seconds"),
        *("deadband", "longest_override_hours"),
    },
    # Prices change under a plan anyway, and trim follows them.
    "economics": {"power_prices", "grid_fees"},
}
_EQUIPMENT = {"plant", "holder", "asus", "furnaces", "users", "converters", "steel_shop"}


def planning_digest(site: Site) -> str:
    """Defaults are left out, so that a key which a later release adds is no change."""
    # As a plain Site, which has none of the adapters' keys.
    document = TypeAdapter(Site).dump_python(
        site, mode="json", exclude=_HARMLESS, exclude_defaults=True
    )
    tables = {name: table for name, table in document.items() if table}
    return _sha256(json.dumps(tables, sort_keys=True))


def equipment_digest(site: Site) -> str:
    """What releases up to 0.2.0 stored."""
    return _sha256(site.model_dump_json(include=_EQUIPMENT, exclude_defaults=True))


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
