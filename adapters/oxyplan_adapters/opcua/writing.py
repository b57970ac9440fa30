"""Sending writes: each typed as its node, sent once, and in one request with its neighbours."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from asyncua import ua

from oxyplan.errors import PlantError, WithdrawnError
from oxyplan.messages import Phrase
from oxyplan.plant.signal_names import signal_name
from oxyplan.plant.signals import Signal
from oxyplan_adapters.opcua import values
from oxyplan_adapters.opcua.batching import start_quietly
from oxyplan_adapters.opcua.connection import explain
from oxyplan_adapters.opcua.session import NAMESPACES, VALUE, RequestTooLargeError, Session
from oxyplan_adapters.opcua.timeline import Timeline

_NO_NODE = Phrase("opcua.write_no_node", "{key}: the server reports {status} for {node}")
_WITHDRAWN = Phrase("opcua.write_withdrawn", "{key}: no longer wanted")
_REFUSED = Phrase("opcua.write_refused", "{key}: the server refused the write ({status})")
CANNOT_WRITE = Phrase("opcua.write_failed", "cannot write {key}: {cause}")


class Write(NamedTuple):
    signal: Signal
    # The raw value, given the name of the node's type.
    raw: Callable[[str], float]
    wanted: Callable[[], bool]


class Sent(NamedTuple):
    signal: Signal
    raw: float
    # The statuses of the whole request, and this write's place in it.
    answers: asyncio.Task[list[ua.StatusCode]]
    place: int

    def accepted(self) -> bool:
        """Whether the server has accepted it yet. Raises PlantError if it was refused."""
        if not self.answers.done() or isinstance(self.answers.exception(), TimeoutError):
            return False
        if isinstance(error := self.answers.exception(), RequestTooLargeError):
            raise error
        if error:
            raise PlantError(CANNOT_WRITE(key=signal_name(self.signal.key), cause=explain(error)))
        status = self.answers.result()[self.place]
        if not status.is_good():
            raise PlantError(_REFUSED(key=signal_name(self.signal.key), status=status.name))
        return True


async def send(
    session: Session, timelines: Mapping[str, Timeline], writes: Sequence[Write]
) -> list[Sent | PlantError]:
    """Send the writes without awaiting the answers, which a dead device may hold up."""
    types = await _node_types(session, timelines, [write.signal for write in writes])
    # All requests leave at once. One that waited its turn might no longer be wanted.
    size = session.nodes_per_request
    requests = await asyncio.gather(
        *(
            _send_request(session, writes[first : first + size], types[first : first + size])
            for first in range(0, len(writes), size)
        )
    )
    return [outcome for request in requests for outcome in request]


async def _send_request(
    session: Session, writes: Sequence[Write], types: Sequence[tuple[ua.NodeId, str] | PlantError]
) -> list[Sent | PlantError]:
    ready: dict[int, tuple[ua.NodeId, ua.Variant]] = {}
    faults: dict[int, PlantError] = {}
    left = asyncio.Event()

    # `wanted` is asked within the task that sends, so that no wait comes between the two.
    async def request() -> list[ua.StatusCode]:
        try:
            for number, (write, found) in enumerate(zip(writes, types, strict=True)):
                try:
                    ready[number] = _prepare(write, found)
                except PlantError as error:
                    faults[number] = error
        finally:
            left.set()
        return await session.write(list(ready.values()))

    answers = start_quietly(request())
    await left.wait()
    if len(ready) + len(faults) < len(writes):
        await answers  # raises the fault that cut the preparation short
    sent = {
        number: Sent(writes[number].signal, variant.Value, answers, place)
        for place, (number, (_, variant)) in enumerate(ready.items())
    }
    return [faults.get(number) or sent[number] for number in range(len(writes))]


def _prepare(
    write: Write, found: tuple[ua.NodeId, str] | PlantError
) -> tuple[ua.NodeId, ua.Variant]:
    if isinstance(found, PlantError):
        raise found
    if not write.wanted():
        raise WithdrawnError(_WITHDRAWN(key=signal_name(write.signal.key)))
    node, type_name = found
    return node, ua.Variant(write.raw(type_name), ua.VariantType[type_name])


async def _node_types(
    session: Session, timelines: Mapping[str, Timeline], signals: Sequence[Signal]
) -> list[tuple[ua.NodeId, str] | PlantError]:
    """Each node's id and type. Reading them also proves that the server and its ids are sound.

    Values are left out, since a gateway would ask the device for them.
    """
    found: dict[int, tuple[ua.NodeId, str] | PlantError] = {}
    nodes = {}
    for number, signal in enumerate(signals):
        try:
            nodes[number] = session.resolve(signal.written.node)
        except PlantError as error:
            found[number] = error
    asked = [(node, ua.AttributeIds.DataType) for node in nodes.values()]
    namespaces, *data_types = await session.read([(NAMESPACES, VALUE), *asked])
    session.accept_namespaces(namespaces)
    for (number, node), data_type in zip(nodes.items(), data_types, strict=True):
        signal = signals[number]
        if values.is_bad(data_type):
            status = values.status_name(values.status_of(data_type))
            fault = _NO_NODE(key=signal_name(signal.key), status=status, node=signal.written.node)
            found[number] = PlantError(fault)
            continue
        same_node = signal.written.node == signal.node
        name = values.type_name(data_type, timelines[signal.key].data if same_node else None)
        if name == "nothing":
            name = values.type_name(data_type, *await session.read([(node, VALUE)], cached=True))
        found[number] = node, name
    return [found[number] for number in range(len(signals))]
