"""Lock-step: knowing that a link has caught up with the plant."""

import asyncio
import time
from collections.abc import Mapping

from oxyplan.errors import PlantError
from oxyplan.plant.signals import HEARTBEAT_KEY, Quality
from oxyplan_adapters.opcua.link import OpcUaLink

_PATIENCE_SECONDS = 60.0
_POLL_SECONDS = 0.001


async def caught_up(link: OpcUaLink, served: Mapping[str, float | None]) -> None:
    """Wait until the link has passed on every raw value in `served`. None is bad quality."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while behind := _behind(link, served):
        if time.monotonic() > deadline:
            cause = link.status().detail or link.status().problems.get(behind, "it never arrived")
            raise PlantError(f"{behind} did not reach the link: {cause}")
        await asyncio.sleep(_POLL_SECONDS)


def _behind(link: OpcUaLink, served: Mapping[str, float | None]) -> str | None:
    latest = link.latest()
    for key, raw in served.items():
        if key in link.signals and key != HEARTBEAT_KEY:
            value = None if raw is None else link.signals[key].from_tag(raw)
            sample = latest.get(key)
            if sample is None or sample.quality is Quality.GAP or sample.value != value:
                return key
    return None if link.status().connected else "the subscription"
