"""One write: typed as its node, sent once, and read back."""

import asyncio
import math
import time
from collections.abc import Callable

from asyncua import ua

from oxyplan.errors import PlantError, WithdrawnError
from oxyplan.plant.signals import Signal
from oxyplan_adapters.opcua import values
from oxyplan_adapters.opcua.numbers import FLOAT_PRECISION, raw_to_write
from oxyplan_adapters.opcua.session import NAMESPACES, VALUE, Session

# A gateway shows a write only after its next poll of the controller.
_READ_BACK_SECONDS = 2.0
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.005, 0.25


async def write_and_read_back(
    session: Session,
    signal: Signal,
    value: float,
    low: float,
    high: float,
    wanted: Callable[[], bool],
) -> float:
    node = session.resolve(signal.node)
    # Asking first proves that the server is answering and that the id still means this node.
    namespaces, data_type, present = await session.read(
        [(NAMESPACES, VALUE), (node, ua.AttributeIds.DataType), (node, VALUE)]
    )
    session.accept_namespaces(namespaces)
    if values.is_bad(data_type):
        status = values.status_name(values.status_of(data_type))
        raise PlantError(f"{signal.key}: the server reports {status} for {signal.node}")
    type_name = values.type_name(data_type, present)
    raw = raw_to_write(signal, type_name, value, low, high)
    # Kepware and S7 refuse a write that carries a status or a timestamp.
    bare = ua.DataValue(ua.Variant(raw, ua.VariantType[type_name]), StatusCode=None)
    if not wanted():
        raise WithdrawnError(f"{signal.key}: no longer wanted")
    (status,) = await session.services.write_attributes([node], [bare], VALUE)
    if not status.is_good():
        raise PlantError(f"{signal.key}: the server refused the write ({status.name})")
    return await _read_back(session, signal, node, raw)


async def _read_back(session: Session, signal: Signal, node: ua.NodeId, raw: float) -> float:
    deadline = time.monotonic() + _READ_BACK_SECONDS
    tolerance = 0.0 if isinstance(raw, int) else FLOAT_PRECISION
    pause = _FIRST_PAUSE_SECONDS
    while True:
        last_try = time.monotonic() >= deadline
        (data,) = await session.read([(node, VALUE)])
        held = values.content(data)
        if isinstance(held, (int, float)) and math.isclose(held, raw, rel_tol=tolerance):
            return signal.from_tag(held)
        if last_try:
            value, _, problem = values.decode(signal, data)
            found = problem or f"read back {value:g}"
            raise PlantError(f"{signal.key}: wrote {signal.from_tag(raw):g}, but {found}")
        await asyncio.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
