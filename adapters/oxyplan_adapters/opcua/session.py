"""An open session: requests in sizes that the server accepts."""

from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple, TypeVar

from asyncua import Client, ua
from cryptography import x509

from oxyplan.errors import PlantError
from oxyplan_adapters.opcua import nodeids, values

REQUEST_SECONDS = 4.0
NAMESPACES = ua.NodeId(ua.ObjectIds.Server_NamespaceArray)
VALUE = ua.AttributeIds.Value
# Servers that state no limit often have this one.
_USUAL_NODES_PER_REQUEST = 100
_LIMITS = (
    ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
)

Item = TypeVar("Item")
Result = TypeVar("Result")


class ServerTimes(NamedTuple):
    """By the server's own clock."""

    started: float | None
    now: float | None


class Session:
    def __init__(self, client: Client, server_certificate: x509.Certificate | None) -> None:
        self.services = client.uaclient
        self.server_certificate = server_certificate
        self.namespaces: list[str] = []
        self.nodes_per_request = _USUAL_NODES_PER_REQUEST

    async def learn_server(self) -> None:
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
            raise PlantError("the server's namespaces have moved")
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

    async def read(self, attributes: Sequence[tuple[ua.NodeId, int]]) -> list[ua.DataValue]:
        """One answer for each attribute. A bad node shows in its status, and raises nothing."""

        async def request(batch: Sequence[tuple[ua.NodeId, int]]) -> list[ua.DataValue]:
            parameters = ua.ReadParameters(
                MaxAge=0,
                TimestampsToReturn=ua.TimestampsToReturn.Both,
                NodesToRead=[ua.ReadValueId(node, attribute) for node, attribute in batch],
            )
            return list(await self.services.read(parameters))

        return await self.in_batches(request, attributes)

    async def in_batches(
        self, request: Callable[[Sequence[Item]], Awaitable[list[Result]]], items: Sequence[Item]
    ) -> list[Result]:
        results: list[Result] = []
        while batch := items[len(results) : len(results) + self.nodes_per_request]:
            try:
                answers = await request(batch)
            except ua.uaerrors.BadTooManyOperations:
                if len(batch) == 1:
                    raise
                self.nodes_per_request = len(batch) // 2
                continue
            if len(answers) != len(batch):
                raise PlantError(f"the server gave {len(answers)} answers for {len(batch)} nodes")
            results.extend(answers)
        return results
