"""What a server says of its own health: its state, ServiceLevel and kind of redundancy."""

from typing import NamedTuple

from asyncua import ua

from oxyplan.messages import Phrase
from oxyplan_adapters.opcua import values
from oxyplan_adapters.opcua.session import NAMESPACES, VALUE, Session

# The ranges of ServiceLevel (OPC UA part 4, 6.6.2.4.2). Those between are "degraded".
_MAINTENANCE, _NO_DATA, _LOWEST_HEALTHY = 0, 1, 200
# With a CommunicationFault the server still runs, and marks as Bad the tags that it has lost.
_SERVING_STATES = ua.ServerState.Running, ua.ServerState.CommunicationFault
_STATE_NAMES = {state.value: state.name for state in ua.ServerState}
_HEALTH_NODES = (
    ua.ObjectIds.Server_ServerStatus_State,
    ua.ObjectIds.Server_ServiceLevel,
    ua.ObjectIds.Server_ServerRedundancy_RedundancySupport,
)
_RETURN_NODES = (
    ua.ObjectIds.Server_EstimatedReturnTime,
    ua.ObjectIds.Server_ServerStatus_CurrentTime,
)

_STATE = Phrase("opcua.server_state", "the server's state is {state}")
_LEVEL = Phrase("opcua.no_service", "its ServiceLevel is {level}")
_SOURCES_LOST = Phrase(
    "opcua.sources_lost", "it cannot reach some of its data sources (CommunicationFault)"
)


class ServerHealth(NamedTuple):
    state: int = ua.ServerState.Running
    # None if it is not told, or does not count.
    service_level: int | None = None
    # It says that only one server of its set runs at a time.
    cold_redundancy: bool = False

    @property
    def in_maintenance(self) -> bool:
        return self.service_level == _MAINTENANCE

    @property
    def lost_sources(self) -> bool:
        return bool(self.state == ua.ServerState.CommunicationFault)

    @property
    def fault(self) -> str | None:
        """Why the server cannot be used at all, or None if it can."""
        if self.state not in _SERVING_STATES:
            # A suspended server goes on sending keep-alives for values that it no longer reads.
            return _STATE(state=_STATE_NAMES.get(self.state, self.state))
        if self.service_level is not None and self.service_level <= _NO_DATA:
            return _LEVEL(level=self.service_level)
        return None

    @property
    def degradation(self) -> str | None:
        """Why the server is less than healthy, or None if it is healthy."""
        if self.lost_sources:
            return _SOURCES_LOST()
        return _LEVEL(level=self.service_level) if self.rank < _LOWEST_HEALTHY else None

    @property
    def rank(self) -> int:
        """The ServiceLevel to compare by. A CommunicationFault puts it in the degraded range."""
        level = _LOWEST_HEALTHY if self.service_level is None else self.service_level
        if self.lost_sources:
            return min(level, _LOWEST_HEALTHY - 1)
        return level


async def read_health(session: Session, redundant: bool) -> ServerHealth:
    """Raises PlantError if the server's namespaces have moved."""
    nodes = NAMESPACES, *map(ua.NodeId, _HEALTH_NODES)
    namespaces, *answers = await session.read([(node, VALUE) for node in nodes])
    session.accept_namespaces(namespaces)
    state, level, redundancy = map(values.content, answers)
    return ServerHealth(
        state if isinstance(state, int) else ua.ServerState.Running,
        # Many a server that stands alone leaves its ServiceLevel at 0.
        level if redundant and isinstance(level, int) else None,
        redundancy == ua.RedundancySupport.Cold,
    )


async def read_seconds_to_return(session: Session) -> float | None:
    """How long a server in maintenance expects to stay there, if it says."""
    answers = await session.read([(ua.NodeId(node), VALUE) for node in _RETURN_NODES])
    back, now = (values.seconds_of(values.content(data)) for data in answers)
    return back - now if back and now and back > now else None
