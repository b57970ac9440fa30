"""An open session: requests in sizes that the server accepts."""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, TypeVar

from asyncua import Client, ua
from asyncua.ua.ua_binary import struct_from_binary

from oxyplan.errors import PlantError
from oxyplan.messages import Phrase
from oxyplan_adapters.opcua import nodeids, values
from oxyplan_adapters.opcua.certificates import Certificate

NAMESPACES = ua.NodeId(ua.ObjectIds.Server_NamespaceArray)
VALUE = ua.AttributeIds.Value
# Servers that state no limit often have this one.
_USUAL_NODES_PER_REQUEST = 100
_LIMITS = (
    ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
    ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
)
# A MaxAge of this many milliseconds asks for whatever the server has in its cache.
_ANY_AGE = 2**31 - 1

_MOVED = Phrase("opcua.namespaces_moved", "the server's namespaces have moved")

Item = TypeVar("Item")
Result = TypeVar("Result")


class RequestTooLargeError(PlantError):
    """The server did nothing of what was asked. The session's later requests are smaller."""


class ServerTimes(NamedTuple):
    """By the server's own clock."""

    started: float | None
    now: float | None


class Session:
    def __init__(self, client: Client, timeout_seconds: float, slow_seconds: float) -> None:
        self.services = client.uaclient
        # By whose they are: "client", "server" and "user".
        self.certificates: dict[str, Certificate] = {}
        self.unanswered_writes = 0
        self._timeout_seconds = timeout_seconds
        self._slow_seconds = max(timeout_seconds, slow_seconds)
        self.namespaces: list[str] = []
        self.nodes_per_request = _USUAL_NODES_PER_REQUEST

    async def read_limits_and_namespaces(self) -> None:
        for limit in await self.read([(ua.NodeId(node), VALUE) for node in _LIMITS]):
            if isinstance(stated := values.content(limit), int) and stated > 0:
                self.nodes_per_request = min(self.nodes_per_request, stated)
        self.accept_namespaces(*await self.read([(NAMESPACES, VALUE)]))

    def accept_namespaces(self, data: ua.DataValue) -> None:
        """New namespaces are welcome. If a known one has moved, every resolved id is wrong."""
        namespaces = values.content(data)
        if not isinstance(namespaces, list):
            raise PlantError("the server does not list its namespaces")
        if namespaces[: len(self.namespaces)] != self.namespaces:
            raise PlantError(_MOVED())
        self.namespaces = namespaces

    def resolve(self, node: str) -> ua.NodeId:
        return nodeids.resolve(node, self.namespaces)

    async def times(self) -> ServerTimes:
        nodes = (
            ua.ObjectIds.Server_ServerStatus_StartTime,
            ua.ObjectIds.Server_ServerStatus_CurrentTime,
        )
        answers = await self.read([(ua.NodeId(node), VALUE) for node in nodes])
        return ServerTimes(*(values.seconds_of(values.content(data)) for data in answers))

    async def read(
        self, attributes: Sequence[tuple[ua.NodeId, int]], cached: bool = False
    ) -> list[ua.DataValue]:
        """One answer for each attribute. A bad node shows in its status, and raises nothing."""

        async def request(batch: Sequence[tuple[ua.NodeId, int]]) -> list[ua.DataValue]:
            parameters = ua.ReadParameters(
                MaxAge=_ANY_AGE if cached else 0,
                TimestampsToReturn=ua.TimestampsToReturn.Both,
                NodesToRead=[ua.ReadValueId(node, attribute) for node, attribute in batch],
            )
            return list(await self.services.read(parameters))

        return await self.in_batches(request, attributes)

    async def write(self, writes: Sequence[tuple[ua.NodeId, ua.Variant]]) -> list[ua.StatusCode]:
        """Send one request, once. Raises RequestTooLargeError if smaller ones would do."""
        if not writes:
            return []
        message = ua.WriteRequest()
        # Kepware and S7 refuse a write that carries a status or a timestamp.
        message.Parameters.NodesToWrite = [
            ua.WriteValue(node, VALUE, Value=ua.DataValue(variant, StatusCode=None))
            for node, variant in writes
        ]
        with self._learning_limit(len(writes)):
            self.unanswered_writes += 1
            try:
                statuses = await self._send_now(message, ua.WriteResponse, self._timeout_seconds)
            except ua.UaStatusCodeError:
                self.unanswered_writes -= 1
                raise
            self.unanswered_writes -= 1
        return _one_each(statuses, writes)

    async def monitor(
        self, parameters: ua.CreateMonitoredItemsParameters
    ) -> list[ua.MonitoredItemCreateResult]:
        """Create monitored items. A gateway may ask each device first, so this may take long."""
        message = ua.CreateMonitoredItemsRequest(Parameters=parameters)
        return await self._send_now(message, ua.CreateMonitoredItemsResponse, self._slow_seconds)

    async def in_batches(
        self, request: Callable[[Sequence[Item]], Awaitable[list[Result]]], items: Sequence[Item]
    ) -> list[Result]:
        results: list[Result] = []
        while batch := items[len(results) : len(results) + self.nodes_per_request]:
            with suppress(RequestTooLargeError), self._learning_limit(len(batch)):
                results += _one_each(await request(batch), batch)
        return results

    async def _send_now(self, message: object, kind: type, seconds: float) -> list[Any]:
        """Bypass asyncua's queue, in which a write could wait after it was last wanted."""
        if self.services.protocol is None:
            raise ConnectionError
        answer = await self.services.protocol.send_request(message, seconds)
        response = struct_from_binary(kind, answer)
        # Some servers refuse a request in an ordinary response's header, with no ServiceFault.
        response.ResponseHeader.ServiceResult.check()
        return list(response.Results or ())

    @contextmanager
    def _learning_limit(self, size: int) -> Iterator[None]:
        """If the server refuses a request of this size, make later ones half as large."""
        try:
            yield
        except ua.uaerrors.BadTooManyOperations:
            if size == 1:
                raise
            self.nodes_per_request = min(self.nodes_per_request, size // 2)
            raise RequestTooLargeError(f"the server refuses {size} nodes in a request") from None


def _one_each(answers: list[Result], asked: Sequence[object]) -> list[Result]:
    if len(answers) != len(asked):
        raise PlantError(f"the server gave {len(answers)} answers for {len(asked)} nodes")
    return answers
