"""Waiting for the control system to show a setpoint that was sent."""

import asyncio
import math
import time

from oxyplan.errors import PlantError
from oxyplan.messages import Phrase
from oxyplan.plant.signal_names import signal_name
from oxyplan.plant.signals import Quality, Signal
from oxyplan_adapters.opcua import values
from oxyplan_adapters.opcua.numbers import FLOAT_PRECISION
from oxyplan_adapters.opcua.session import VALUE
from oxyplan_adapters.opcua.subscription import Subscription
from oxyplan_adapters.opcua.timeline import Timeline
from oxyplan_adapters.opcua.writing import Sent

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.002, 0.1

_OTHER_VALUE = Phrase(
    "opcua.readback_differs",
    "{key}: wrote {sent:,.8g}, but read back {held:,.8g} after {seconds:g} s",
)
_NO_VALUE = Phrase("opcua.readback_bad", "{key}: wrote {sent:,.8g}, but {problem}")


async def read_back(
    sent: Sent, timeline: Timeline, subscription: Subscription, seconds: float
) -> float:
    """Wait for the subscription to show the sent value, and return it. Raises PlantError."""
    signal, before = sent.signal, _shown(timeline)
    value = signal.written.from_tag(sent.raw)
    seconds += subscription.granted.lag(signal.key)
    deadline, pause = time.monotonic() + seconds, _FIRST_PAUSE_SECONDS
    while time.monotonic() < deadline:
        subscription.require_alive()
        accepted, held = sent.accepted(), _shown(timeline)
        # A move smaller than the tolerance looks done at once, so wait for a change.
        arrived = held != before or (accepted and _same(held, value))
        if held is not None and arrived and _near(signal, held, value):
            return held
        await asyncio.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
    # A server's deadband may hide a small change from the subscription.
    session = subscription.session
    (data,) = await session.read([(session.resolve(signal.node), VALUE)])
    held, _, problem = values.decode(signal, data)
    if held is None:
        raise PlantError(_NO_VALUE(key=signal_name(signal.key), sent=value, problem=problem))
    if not _near(signal, held, value):
        raise PlantError(
            _OTHER_VALUE(key=signal_name(signal.key), sent=value, held=held, seconds=seconds)
        )
    return held


def _shown(timeline: Timeline) -> float | None:
    latest = timeline.latest
    return latest.value if latest and latest.quality is Quality.GOOD else None


def _same(held: float | None, value: float) -> bool:
    return held is not None and math.isclose(held, value, rel_tol=FLOAT_PRECISION)


def _near(signal: Signal, held: float, value: float) -> bool:
    return _same(held, value) or abs(held - value) <= signal.tolerance
